"""Itineraries, tasks under way and the calendar of events, laid out for kernels."""

import math
import sys
from typing import NamedTuple

import numpy as np

from skyqueue.scenarios.network import STATE_RULES, Network, PerSlot, Source
from skyqueue.scenarios.network.arrivals import Closed
from skyqueue.scenarios.network.disciplines import Order
from skyqueue.scenarios.network.distributions import Distribution
from skyqueue.scenarios.plumbing.arrays import Floats, Ints, Row, Table
from skyqueue.sim.draws import Values, key_of
from skyqueue.sim.fast.general.special.tables import SPECIAL_CELL, Special, special_of
from skyqueue.sim.fast.model import (
    CELL,
    NONE,
    SPAN,
    STOP,
    Model,
    Numbering,
    allot,
    is_ranked,
    model_of,
)
from skyqueue.sim.itinerary import Action, Instruction, Itinerary, is_predrawn
from skyqueue.sim.laws import LAW
from skyqueue.sim.layout import Address, Kind, NodeGroup, groups_of, kind_of, work_per_task
from skyqueue.sim.thinking import pace_of
from skyqueue.sim.timelines.tables import Timelines

ROUND_ROBIN, SHORTEST_QUEUE, LEAST_WORK, BEST_RATE = range(4)

NEVER = int(np.float64(math.inf).view(np.int64))

_RULES = ("round-robin", *STATE_RULES)
_NO_LAW = (NONE, 0.0, 0.0, 0)
_SHORTEST_RING = 2**13

_CELL = np.dtype(
    [
        ("task", "i8"),
        ("earlier", "i8"),  # the task's visit that was made before
        ("turn", "i8"),
        ("exit", "i8"),
        ("entry", "i8"),  # the rest is for ranked stations: its place in the order of entry,
        ("expiry", "f8"),
        ("spent", "f8"),  # and its active seconds before it was last pre-empted
        *CELL.descr,  # last, or numba would take this for a subtype of `CELL`
    ]
)

_TASK = np.dtype(
    [
        ("source", "i8"),
        ("serial", "i8"),
        ("arrival", "f8"),
        ("size", "f8"),
        ("finish", "f8"),  # of the parts that have ended
        ("first_cell", "i8"),  # its registers, and then its visits if they are drawn ahead
        ("latest", "i8"),  # the visit that was made last
        ("visits", "i8"),
        ("deadline", "f8"),
        ("parts", "i4"),
        ("dropped", "i4"),
    ]
)

_PER_SLOT = np.dtype([("slot_length", "f8"), ("first", "i8"), ("count", "i8")])

# As a stop of `Routes` an instruction has nothing following, so that a station sends no task on.
_INSTRUCTION = np.dtype(
    [
        ("action", "i8"),
        *STOP.descr,
        ("branches", SPAN),
        *((name, "i8") for name in ("then", "slot", "register", "limit", "exit", "rule")),
        *((name, "i8") for name in ("rescue", "within")),
        ("priority", "f8"),
        ("demand", _PER_SLOT),
        ("service", LAW),
        ("patience", LAW),
    ]
)

_BRANCH = np.dtype(
    [
        *(("instruction", "i8"), ("threshold", "f8")),
        *(("station", "i4"), ("line", "i4"), ("priority", "f8")),  # where a rule looks
    ]
)

_SOURCE = np.dtype(
    [
        *((name, "i8") for name in ("key", "begin", "end", "registers", "predrawn", "sent")),
        ("deadline", "f8"),
        ("members", SPAN),
        ("pace", SPAN),
        ("think", LAW),
        ("size", LAW),
        ("size_factor", _PER_SLOT),
        ("instant", "f8"),  # when a member last sent a task
        ("sent_at_once", "i8"),
    ]
)

_NODE = np.dtype(
    [
        ("group", "i8"),
        ("leaf", "i8"),
        ("order", "i8"),  # that of its heap; `ENTRY` where cells wait in lists
        ("preempts", "i8"),
        ("count", "i8"),  # of entries, or of a round robin's decisions
        ("others", "i8"),  # tasks neither in service nor in line: blocked, or led by another
        ("units", "f8"),  # as stated; those of its station lack any that are off or kept
        ("most", "i8"),  # of a batch
        ("per_task", "f8"),
        ("wake", "f8"),  # its next event of those that only `Special` networks have
        ("mean_rate", "f8"),
        ("work_per_task", "f8"),
    ]
)

_STATE = np.dtype(
    [
        *((name, "i8") for name in ("cells", "tasks", "written")),  # the next number of each
        *((name, "i8") for name in ("counted", "allowed", "width", "margin", "step")),
        ("row", "i8"),  # of the next incoming task
        ("filled", "i8"),  # tasks in the outgoing records
        ("running", "i8"),  # the group whose calendar is kept up to date
        ("served", SPAN),  # a list of cells that a recursion has served, yet to be sent on
        ("stuck", "i8"),  # a closed source at which time stands still
        *((name, "f8") for name in ("solved", "stop", "horizon")),
    ]
)

_PART = np.dtype([*((n, "i8") for n in ("instruction", "turn", "exit", "held")), ("time", "f8")])


class RoutingState(NamedTuple):
    """What the kernels need beside the `Model`, whose stops are the instructions of all sources.

    Attributes:
        state: A single row.
        tasks: A ring of those that are not yet written.
        branches: What follows each instruction.
        values: The lists of numbers that other tables refer to.
        nodes: More about each row of `Routes.stations`.
        members: The source and the next serial of each member of a population.
        calendar: For each group a tree, as `sim.fast.general.calendar` describes.
        trees: Where that of each group is.
        parts: Space for those of one task that are yet to move.
        costs: Space for the branches that a rule compares.
        ahead: The timelines again, for questions about the time from now on.
    """

    state: Table
    tasks: Table
    sources: Table
    branches: Table
    values: Floats
    nodes: Table
    members: Table
    calendar: Table
    trees: Table
    parts: Table
    costs: Table
    ahead: Timelines
    special: Special | None


def lay_out(network: Network, seed: int) -> tuple[Model, RoutingState]:
    """The empty network. With a closed source or special keys it is one group, with one clock."""
    itineraries = [Itinerary(source) for source in network.sources]
    groups = groups_of(network, itineraries)
    if network.special_keys or any(source.is_closed for source in network.sources):
        groups = [NodeGroup([node for group in groups for node in group.nodes], loops=True)]
    numbering, values = Numbering(network, groups), Values()
    first_stops, stops, branches = _instructions(network, itineraries, numbering, values)
    sources, members = _sources(itineraries, first_stops, seed, values)
    longest = max(len(each.instructions) + each.registers for each in itineraries)
    ring = max(_SHORTEST_RING, 1 << (4 * longest).bit_length())
    tables = first_stops, stops, np.empty(0, np.int64)
    special = special_of(network, itineraries, numbering, seed, values)
    cells = np.empty(ring, SPECIAL_CELL + _CELL.descr if special else _CELL)
    model = model_of(network, seed, numbering, tables, cells)
    nodes = _nodes(network, numbering, itineraries)
    for station in (each for each in network.stations if each.setup):
        row = model.routes.stations[numbering.rows[station.name]]
        row["units"], row["buffer"] = 0, row["buffer"] + row["units"] * station.batching.most
    state = np.zeros(1, _STATE)
    state["width"], state["margin"], state["horizon"] = network.width + 1, longest, network.horizon
    state["running"], state["stuck"] = 0 if len(members) else NONE, NONE
    state["solved"], state["stop"] = -1.0, sys.float_info.max
    return model, RoutingState(
        state,
        np.empty(_SHORTEST_RING, _TASK),
        sources,
        branches,
        values.array(),
        nodes,
        members,
        *_calendar(model.groups, nodes, len(members)),
        parts=np.empty(len(branches), _PART),
        costs=np.empty(len(branches), [("branch", "i8"), ("cost", "f8")]),
        ahead=model.timelines.copy(),
        special=special,
    )


def _instructions(
    network: Network, itineraries: list[Itinerary], numbering: Numbering, values: Values
) -> tuple[Ints, Table, Table]:
    steps = [step for itinerary in itineraries for step in itinerary.instructions]
    firsts = np.cumsum([0, *(len(itinerary.instructions) for itinerary in itineraries)])
    stops = np.zeros(len(steps), _INSTRUCTION)
    branches = np.zeros(allot(stops["branches"], [len(s.following) for s in steps]), _BRANCH)
    for name in ("action", "position", "slot", "register", "limit", "within"):
        stops[name] = [getattr(step, name) for step in steps]
    for number, (itinerary, first) in enumerate(zip(itineraries, firsts.tolist(), strict=False)):
        source = itinerary.source
        for index, step in enumerate(itinerary.instructions):
            stop = stops[first + index]
            own = branches[stop["branches"]["first"] : stop["branches"]["last"]]
            own["instruction"] = [first + each for each in step.following]
            own["threshold"][: len(step.thresholds)] = step.thresholds
            stop["then"], stop["exit"] = first + sum(step.following[:1]), first + step.exit
            stop["rescue"] = first + step.rescue
            if step.pause:
                stop["service"] = values.law(step.pause)
            elif step.action == Action.VISIT:
                _describe_visit(stop, step, source, network, numbering, values)
            elif step.choice and step.action == Action.DISPATCH:
                stop["station"] = numbering.rows[Address(number, index)]
                stop["rule"] = _RULES.index(step.choice.by)
                stop["limit"] = step.choice.sample or len(own)
                for branch, name in zip(own, step.choice.compared_stations, strict=False):
                    branch["station"] = numbering.rows[name]
                    priority = source.priorities[name] * network.station(name).uses_priority
                    branch["line"], branch["priority"] = numbering.line(name, priority), priority
    return firsts, stops, branches


def _describe_visit(
    stop: Row,
    step: Instruction,
    source: Source,
    network: Network,
    numbering: Numbering,
    values: Values,
) -> None:
    def law(quantity: Distribution | None) -> tuple[int, float, float, int]:
        return _NO_LAW if quantity is None or is_predrawn(source) else values.law(quantity)

    visit = source.visits[step.position]
    stop["station"] = numbering.rows[visit.station]
    priority = source.priority_of(visit) * network.station(visit.station).uses_priority
    stop["line"], stop["priority"] = numbering.line(visit.station, priority), priority
    stop["demand"], stop["service"] = (
        _per_slot(visit.demand, values),
        law(network.service_of(visit)),
    )
    stop["patience"] = law(network.station(visit.station).patience)


def _per_slot(value: float | PerSlot, values: Values) -> tuple[float, int, int]:
    slotted = value if isinstance(value, PerSlot) else PerSlot(math.inf, (value,))
    return slotted.slot_length, values.keep(slotted.values), len(slotted.values)


def _sources(
    itineraries: list[Itinerary], first_stops: Ints, seed: int, values: Values
) -> tuple[Table, Table]:
    sources, members = np.zeros(len(itineraries), _SOURCE), list[tuple[int, int]]()
    for number, (row, itinerary) in enumerate(zip(sources, itineraries, strict=True)):
        source, first = itinerary.source, first_stops[number]
        row["key"], row["begin"], row["end"] = key_of(source, seed), first + itinerary.first, first
        row["registers"] = itinerary.registers
        row["predrawn"] = len(source.visits) if is_predrawn(source) else 0
        row["deadline"] = math.inf if source.deadline is None else source.deadline
        if isinstance(closed := source.arrivals, Closed):
            row["members"] = len(members), len(members) + closed.population
            members += [(number, serial) for serial in range(closed.population)]
            row["pace"] = values.keep(pace_of(source)), values.keep(())
            row["think"], row["size"] = values.law(closed.think), values.law(source.size)
            row["size_factor"], row["instant"] = _per_slot(source.size_factor, values), -1.0
    return sources, np.array(members, [("source", "i8"), ("serial", "i8")])


def _nodes(network: Network, numbering: Numbering, itineraries: list[Itinerary]) -> Table:
    """In a special network every line is a heap, in which equal priorities keep their order."""
    nodes = np.zeros(len(numbering.rows), _NODE)
    nodes["wake"] = math.inf
    choices = (choice for each in itineraries for choice in each.source.choices)
    timed = {name for each in choices if each.by == "least-work" for name in each.compared_stations}
    for station in network.stations:
        node = nodes[numbering.rows[station.name]]
        if is_ranked(station):
            node["order"] = station.discipline.order
        elif network.special_keys and kind_of(station) not in (Kind.SHARING, Kind.CAPPED_SHARING):
            node["order"] = Order.PRIORITY
        node["preempts"], node["units"] = station.preempts, station.units or math.inf
        node["most"], node["per_task"] = station.batching.most, station.batching.per_task
        node["mean_rate"] = station.mean_rate if station.name in timed else math.nan
        node["work_per_task"] = work_per_task(station)
    return nodes


def _calendar(groups: Table, nodes: Table, members: int) -> tuple[Table, Table]:
    """Trees without events. The members' leaves come after those of the one group's nodes."""
    counts = (groups["last"] - groups["first"] + members).tolist()
    leaves = [1 << (count - 1).bit_length() for count in counts]
    trees = np.zeros(len(groups), SPAN)
    calendar = np.zeros(
        allot(trees, [2 * each for each in leaves]), [("time", "i8"), ("node", "i8")]
    )
    calendar["time"] = NEVER
    for index, (first, last, _) in enumerate(groups.tolist()):
        nodes["group"][first:last] = index
        nodes["leaf"][first:last] = leaves[index] + np.arange(last - first)
    return calendar, trees
