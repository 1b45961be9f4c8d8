"""Which stations have no steady state, and whose tasks they hold up."""

from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import TypeAlias

from skyqueue.analysis.claims import Prediction
from skyqueue.analysis.load.channels import settled_links
from skyqueue.analysis.load.offered import Flow, flows, open_load
from skyqueue.analysis.load.order import no_later, rank_of
from skyqueue.analysis.load.retries import insisting, is_retrial_queue
from skyqueue.analysis.statistics.episodes.surges import ancestors
from skyqueue.analysis.theory.predictions import predictions_for
from skyqueue.scenarios.network import Choice, Fork, Network, Station, Visit
from skyqueue.scenarios.network.arrivals import Releases, is_poisson
from skyqueue.scenarios.network.routes import steps_of
from skyqueue.scenarios.network.traffic_equations import BALANCING

_ROUNDING = 1e-12

Group: TypeAlias = tuple[Station, ...]
Inflows: TypeAlias = Mapping[str, list[Flow]]


class Doubt(Enum):
    """What the run has to show at a station."""

    LOAD = auto()  # its capacity is known, but not how much reaches it
    BACKLOG = auto()  # a rule, a loop or interference decides how much it gets done


@dataclass(frozen=True)
class Stability:
    """Where work piles up without end.

    Attributes:
        loads: The load of each overloaded station.
        sources: For each source whose delay grows without end, the station that causes it.
        doubtful: The stations that only the run can decide.
        channels: The channel of each link for which `loads` has the load of that channel.
    """

    loads: dict[str, float] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    doubtful: dict[str, Doubt] = field(default_factory=dict)
    channels: dict[str, str] = field(default_factory=dict)

    def leaving(self, undecided: Container[str]) -> "Stability":
        """The same, with doubts about these stations only."""
        return replace(self, doubtful={n: d for n, d in self.doubtful.items() if n in undecided})


def stability(network: Network, seen: Mapping[str, float] | None = None) -> Stability:
    """Follow the flows downstream as a fluid; an overloaded station lets through what it can.

    `seen` gives the loads of doubtful stations that a run showed to be overloaded. A trace or a
    batch ends, so it overloads nothing for good. Nor does a population, which waits for its tasks.
    """
    if any(isinstance(source.arrivals, Releases) for source in network.sources):
        return Stability()
    found = _follow(network, seen or {}, losses={})
    if Doubt.LOAD in found.doubtful.values() and (losses := _exact_losses(network)):
        return _follow(network, seen or {}, losses)
    return found


def piling_up(network: Network) -> Iterator[str]:
    """A caution if a replay that ends offers a station more than it could do for long."""
    offered = ((n, open_load(network.station(n), own), own) for n, own in flows(network).items())
    loads = {name: load for name, load, own in offered if _is_too_much(network, name, load, own)}
    if loads:
        worst = max(loads, key=loads.__getitem__)
        yield (
            f"{worst} is offered a load of {loads[worst]:.3g}, so the delays are those of these "
            "tasks alone and would grow with a longer replay"
        )


def _follow(network: Network, seen: Mapping[str, float], losses: Mapping[str, float]) -> Stability:
    """Behind a station that lets an unknown share through, the loads are only upper bounds."""
    found, passing, unknown = Stability(), dict[str, float](), set[str]()
    inflows, counted = flows(network), 0
    balanced = _balanced_sources(network, inflows)
    settled = settled_links(network, inflows)
    for layer in _layers(network):
        if len(passing) > counted:
            inflows, counted = flows(network, passing), len(passing)
        for group in layer:
            loads = {each.name: open_load(each, inflows[each.name]) for each in group}
            loads |= {s.name: settled.get(s.name, 0.0) for s in group if s.scheduled_on}
            full = {n for n, load in loads.items() if _is_too_much(network, n, load, inflows[n])}
            inexact = any(network.upstream[name] & unknown for name in loads)
            found.doubtful.update(
                _doubts(network, group, inflows, full, inexact, balanced, settled)
            )
            for station in group:
                name, own = station.name, inflows[station.name]
                overloaded = name in (seen if name in found.doubtful else full)
                if overloaded:
                    found.loads[name] = seen.get(name, loads[name])
                    if station.scheduled_on and name not in found.doubtful:
                        found.channels[name] = station.scheduled_on.name
                    for source in held_up(station, own):
                        found.sources.setdefault(source, name)
                if overloaded and _drains_evenly(station, own) and not _loops(network, group):
                    passing[name] = 1 / max(found.loads[name], 1)
                elif name in losses and _loses_evenly(station, own):
                    passing[name] = 1 - losses[name]
                if inexact or ((overloaded or station.can_drop) and name not in passing):
                    unknown |= set(loads)
    return found


def _doubts(
    network: Network,
    group: Group,
    inflows: Inflows,
    full: set[str],
    inexact: bool,
    balanced: set[str],
    settled: Mapping[str, float],
) -> Iterator[tuple[str, Doubt]]:
    """The stations of a group that the loads leave open; the `full` have loads of 1 or more."""
    loops = _loops(network, group)
    throttled = loops and (len(full) > 1 or any(station.can_drop for station in group))
    together = sum(open_load(station, inflows[station.name]) for station in group)
    for station in group:
        name, own = station.name, inflows[station.name]
        if insisting(station, own):
            if not is_retrial_queue(network, station, own) or (inexact and name in full):
                yield name, Doubt.BACKLOG
            continue
        if name not in full and _is_hindered(network, station, own):
            yield name, Doubt.BACKLOG
            continue
        if station.can_drop or station.units is None or all(flow.source.is_closed for flow in own):
            continue
        contested = station.scheduled_on and name not in settled
        if network.is_live or contested or any(_is_ruled(flow, balanced) for flow in own):
            yield name, Doubt.BACKLOG
        elif name in full:
            if throttled or inexact:
                yield name, Doubt.BACKLOG if loops or station.is_coupled else Doubt.LOAD
        elif _can_be_starved(station, own) or (
            len(group) > 1 and together >= 1 and _tells_classes_apart(station, own)
        ):
            yield name, Doubt.BACKLOG


def _is_hindered(network: Network, station: Station, inflows: list[Flow]) -> bool:
    """Whether tasks can pile up because of blocking, retries, or others that leave when late."""
    staying = [flow for flow in inflows if not (flow.source.is_closed or flow.source.drops_late)]
    if not (network.special_keys and staying):
        return False
    if network.can_be_blocked(station):
        return station.buffer is None and station.patience is None
    if not station.units or replace(station, late_after=None).can_drop:
        return False
    is_crowded = bool(station.late_after) and open_load(station, inflows) >= 1 - _ROUNDING
    return is_crowded or any(flow.position in flow.source.retried for flow in inflows)


def _is_too_much(network: Network, name: str, load: float, inflows: list[Flow]) -> bool:
    """A load of exactly 1 is too much only if something random reaches the station.

    Where tasks are dropped, only those count that come back without end.
    """
    if (station := network.station(name)).can_drop:
        load = open_load(station, insisting(station, inflows))
    if load < 1 - _ROUNDING:
        return False
    return load > 1 + _ROUNDING or _part_before(network, name).is_random


def _part_before(network: Network, name: str) -> Network:
    names = ancestors(network, [name])
    sources = (s for s in network.sources if any(visit.station in names for visit in s.visits))
    return Network(tuple(sources), tuple(map(network.station, names)))


def _is_ruled(flow: Flow, balanced: set[str]) -> bool:
    """Whether a rule decides the flow's rate, unless its source is among the `balanced`."""
    return not (flow.known or flow.source.is_closed or flow.source.name in balanced)


def _balanced_sources(network: Network, inflows: Inflows) -> set[str]:
    """Those whose rules all share the traffic out by capacity, as the flows assume."""
    return {
        source.name
        for source in network.sources
        if not source.policies
        and all(each.shares or _balances(network, each, inflows) for each in source.choices)
    }


def _balances(network: Network, choice: Choice, inflows: Inflows) -> bool:
    """Whether it fills its stations evenly: they are alike, or it sees all and has them alone."""
    single = all(len(branch) == 1 and isinstance(branch[0], Visit) for branch in choice.branches)
    stations = [network.station(name) for name in choice.compared_stations]
    if choice.by not in BALANCING or not single or any(each.can_drop for each in stations):
        return False
    if choice.sample is None and all(len(inflows[each.name]) == 1 for each in stations):
        return True
    served = ([(flow.source.name, flow.work) for flow in inflows[each.name]] for each in stations)
    return len({(s.mean_rate, s.units, *own) for s, own in zip(stations, served, strict=True)}) == 1


def _can_be_starved(station: Station, inflows: list[Flow]) -> bool:
    """Whether interference, or a population that is served first, may take the capacity needed."""
    if (heard := station.interference) and not (heard.moving or station.factors):
        return open_load(station, inflows) >= heard.worst - _ROUNDING
    if station.interference:
        return True
    return station.discipline.has_classes and any(flow.source.is_closed for flow in inflows)


def _tells_classes_apart(station: Station, inflows: list[Flow]) -> bool:
    """In a loop, such stations can starve one another in turn, although each has time to spare."""
    if station.discipline.shares and not station.weighted:
        return False
    unequal = len({flow.work for flow in inflows}) > 1
    return unequal or (not station.discipline.keeps_order and len(inflows) > 1)


def held_up(station: Station, inflows: list[Flow]) -> Iterator[str]:
    """The sources that an overloaded station cannot keep up with.

    It does keep up with a flow as long as the tasks that go no later have a load below 1.
    """
    ranks = [rank_of(station, flow) for flow in inflows]
    last = max(ranks, default=0.0)
    fits = {
        rank: open_load(station, list(no_later(station, inflows, rank))) < 1 - _ROUNDING
        for rank in set(ranks) - {last}
    }
    return (f.source.name for f, rank in zip(inflows, ranks, strict=True) if not fits.get(rank))


def _drains_evenly(station: Station, inflows: list[Flow]) -> bool:
    """Whether the same known share of each flow gets past the overloaded station."""
    ranks = {flow.priority for flow in inflows}
    in_order = station.discipline.keeps_order or (station.uses_priority and len(ranks) == 1)
    return in_order and not station.is_coupled


def _loses_evenly(station: Station, inflows: list[Flow]) -> bool:
    alike = all(is_poisson(flow.source.arrivals) and not flow.source.batch for flow in inflows)
    forks = any(isinstance(step, Fork) for f in inflows for step in steps_of(f.source.route))
    return not forks and (len(inflows) == 1 or (alike and not station.uses_priority))


def _exact_losses(network: Network) -> dict[str, float]:
    """The share of tasks that each station drops, where theory gives it exactly."""
    return {
        each.scope.removeprefix("station:"): each.value
        for each in predictions_for(network)
        if isinstance(each, Prediction) and (each.metric, each.claim) == ("loss", "exact")
        if each.scope.startswith("station:")
    }


def _loops(network: Network, group: Group) -> bool:
    return len(group) > 1 or group[0].name in network.upstream[group[0].name]


def _layers(network: Network) -> list[list[Group]]:
    """The groups of stations, each in the first layer after all that feed it."""
    depth: dict[str, int] = {}
    layers: dict[int, list[Group]] = defaultdict(list)
    for group in network.groups:
        feeders = (name for station in group for name in network.upstream[station.name])
        own = 1 + max((depth.get(name, 0) for name in feeders), default=0)
        depth |= {station.name: own for station in group}
        layers[own].append(group)
    return [layers[own] for own in sorted(layers)]
