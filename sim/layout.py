"""What both engines derive from a network before they start."""

from collections import defaultdict
from enum import IntEnum
from typing import NamedTuple, TypeAlias

from skyqueue.scenarios.network import STATE_RULES, Network, Station
from skyqueue.scenarios.network.graphs import strong_groups
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.sim.itinerary import END, Action, Itinerary

SHARING_ROUNDING = 1e-12
"""Under sharing, a task with no more than this share of its work left has ended."""

TIE = 1e-9
"""A rule takes amounts for equal that differ by no more than this share."""

LOOK_AHEAD = 64
"""Behind more waiting tasks than this, a wait is taken as all work left over all units."""


class Kind(IntEnum):
    """How a node serves."""

    UNLIMITED = 0
    QUEUE = 1
    COUPLED = 2
    SHARING = 3
    CAPPED_SHARING = 4
    DISPATCHER = 5
    MEDIUM = 6


def kind_of(station: Station) -> Kind:
    """Only weighted sharing of several units can give a task more than a whole one."""
    if not station.discipline.conserves_work:
        raise InputError(f"no engine knows the order of the discipline {station.discipline}")
    if station.is_coupled:
        if station.units != 1 or not station.queues:
            raise InputError(
                f"{station.name!r} shares the air, so it must be a single queueing unit"
            )
        return Kind.COUPLED
    if station.queues:
        return Kind.QUEUE
    if station.units is None:
        return Kind.UNLIMITED
    return Kind.CAPPED_SHARING if station.weighted and station.units > 1 else Kind.SHARING


def has_own_power(network: Network) -> bool:
    """Whether `Records.powered` can differ from `Records.active`."""
    return any(channel.access == "ofdma" for channel in network.channels) or any(
        each.discipline.shares and each.power_exponent != 1 for each in network.stations
    )


def scales_by_band(station: Station) -> bool:
    """Whether `Records.scaled` goes with its share of a channel, not with its time on the air."""
    return bool(station.scheduled_on and station.scheduled_on.fixed_density)


def work_per_task(station: Station) -> float:
    """What a rule divides the station's rate by, so that a shorter `service` is a better rate."""
    return (station.service.mean if station.service else 0.0) or 1.0


class Address(NamedTuple):
    """An instruction, by the index of its source and its own."""

    source: int
    instruction: int


Node: TypeAlias = str | Address | int
"""Where events take place: a station by its name, the dispatcher of a choice, or a medium."""


class NodeGroup(NamedTuple):
    """Nodes that depend on each other. It `loops` unless it is one node that does not on itself."""

    nodes: list[Node]
    loops: bool


def groups_of(network: Network, itineraries: list[Itinerary]) -> list[NodeGroup]:
    """All nodes in the order in which they act at one instant: each group after those it needs.

    Within a group the dispatchers come last, so that they see what the stations have done. A
    medium is listed first, but acts when all else at an instant is over.
    """
    needs = _dependencies(network, itineraries)
    order: dict[Node, int] = {each.name: index for index, each in enumerate(network.flow_order)}
    order |= {medium: medium - len(network.media) for medium in range(len(network.media))}
    for source, itinerary in enumerate(itineraries):
        for index, instruction in enumerate(itinerary.instructions):
            if instruction.action == Action.DISPATCH:
                order[Address(source, index)] = len(order)
    groups = []
    for members in strong_groups(needs):
        if nodes := sorted((node for node in members if node in order), key=order.__getitem__):
            groups.append(NodeGroup(nodes, len(members) > 1 or nodes[0] in needs[nodes[0]]))
    return groups


def _dependencies(network: Network, itineraries: list[Itinerary]) -> dict[Node, list[Node]]:
    """For each station and instruction, those that hand it tasks, disturb it, or that it reads."""
    needs: dict[Node, list[Node]] = defaultdict(list)
    for station in network.stations:
        needs[station.name] += sorted(network.upstream[station.name])
    for medium, stations in enumerate(network.media):
        for station in stations:
            needs[station.name].append(medium)
            needs[medium].append(station.name)
    for source, itinerary in enumerate(itineraries):
        if itinerary.source.is_fixed:
            continue
        visits = itinerary.source.visits
        nodes: list[Node] = [
            visits[each.position].station if each.action == Action.VISIT else Address(source, index)
            for index, each in enumerate(itinerary.instructions)
        ]
        for node, instruction in zip(nodes, itinerary.instructions, strict=True):
            choice = instruction.choice
            needs[node] += choice.compared_stations if choice and choice.by in STATE_RULES else ()
            for index in instruction.following:
                if index != END:
                    needs[nodes[index]].append(node)
    return dict(needs)
