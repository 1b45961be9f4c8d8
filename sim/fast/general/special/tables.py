"""What the kernels need to know of deadlines, retries, full buffers, batches and setups."""

import math
from typing import NamedTuple

import numpy as np

from skyqueue.scenarios.network import Network
from skyqueue.scenarios.network.network import Gauge
from skyqueue.scenarios.network.stations import Full
from skyqueue.scenarios.plumbing.arrays import Floats, Table
from skyqueue.scenarios.records import DETAIL, GAUGE_CHANGE
from skyqueue.sim.draws import Values, setup_key
from skyqueue.sim.fast.model import NONE, Numbering
from skyqueue.sim.itinerary import Action, Itinerary
from skyqueue.sim.laws import LAW

SPECIAL_CELL = [
    ("late_at", "f8"),  # when it is withdrawn
    ("served_at", "f8"),  # when it began to keep its unit
    *((name, "i8") for name in ("held", "keepers")),  # as of a `Job`
    *((name, "i8") for name in ("mate", "prior")),  # its neighbours in the circle of its batch
    ("is_withdrawn", "i8"),
    *((name, "f8") for name in ("blocked", "batch", "cold")),
]

_STATE = np.dtype(
    [
        ("left", "i8"),  # the cell whose unit a part has just ceased to keep
        ("logged", "i8"),  # rows of `changes`
        ("is_cramped", "i8"),  # these or a row of timers are full
    ]
)

_SOURCE = np.dtype([("drops_late", "i8"), ("deadlines", LAW)])

_STOP = np.dtype(
    [
        ("holds", "i8"),  # a task that has been served here keeps its unit
        ("may_block", "i8"),  # a task that is sent here does not yet let go
    ]
)

_NODE = np.dtype(
    [
        *((name, "i8") for name in ("blocks", "pushes_out", "batches", "least")),
        *((name, [("head", "i8"), ("tail", "i8")]) for name in ("blocked", "leaving")),
        ("next_late", "f8"),  # or an earlier time
        ("timeout", "f8"),
        ("setup", LAW),  # the rest is as in `sim.reference.setups`
        *((name, "i8") for name in ("key", "setups", "ready", "starting", "idle", "gauge")),
        ("keep_alive", "f8"),
    ]
)

_FIRST_TIMERS, _LOGGED = 8, 2**14


class Special(NamedTuple):
    """More about each source, stop and node.

    Attributes:
        state: A single row.
        starting, idle: For each node, when its units are ready and when they switch off.
        changes: A log of how many units are on.
        deadline, details: The columns of the outgoing records.
    """

    state: Table
    sources: Table
    stops: Table
    nodes: Table
    starting: Floats
    idle: Floats
    changes: Table
    deadline: Floats
    details: Table

    def with_blank_records(self, tasks: int, visits: int) -> "Special":
        return self._replace(deadline=np.empty(tasks), details=np.zeros(visits, DETAIL))


def special_of(
    network: Network, itineraries: list[Itinerary], numbering: Numbering, seed: int, values: Values
) -> Special | None:
    """None unless the network has `special_keys`."""
    if not network.special_keys:
        return None
    sources = np.zeros(len(network.sources), _SOURCE)
    for row, source in zip(sources, network.sources, strict=True):
        row["drops_late"] = source.drops_late
        row["deadlines"] = values.law(source.deadlines) if source.deadlines else (NONE, 0, 0, 0)
    nodes = _nodes(network, numbering, seed, values)
    return Special(
        state=np.array([(NONE, 0, 0)], _STATE),
        sources=sources,
        stops=_stops(network, itineraries),
        nodes=nodes,
        starting=np.empty((len(nodes), _FIRST_TIMERS)),
        idle=np.empty((len(nodes), _FIRST_TIMERS)),
        changes=np.empty(_LOGGED, GAUGE_CHANGE),
        deadline=np.empty(0),
        details=np.empty(0, DETAIL),
    )


def _stops(network: Network, itineraries: list[Itinerary]) -> Table:
    steps = [(each.source, step) for each in itineraries for step in each.instructions]
    stops = np.zeros(len(steps), _STOP)
    for stop, (source, step) in zip(stops, steps, strict=True):
        stop["may_block"] = step.action == Action.DISPATCH
        if step.action == Action.VISIT:
            station = network.station(source.visits[step.position].station)
            stop["holds"] = network.keeps_unit(source, station)
            stop["may_block"] = station.when_full is Full.BLOCK
    return stops


def _nodes(network: Network, numbering: Numbering, seed: int, values: Values) -> Table:
    nodes = np.zeros(len(numbering.rows), _NODE)
    nodes["blocked"] = nodes["leaving"] = NONE, NONE
    nodes["next_late"], nodes["setup"] = math.inf, (NONE, 0, 0, 0)
    for station in network.stations:
        node = nodes[numbering.rows[station.name]]
        node["blocks"] = station.when_full is Full.BLOCK
        node["pushes_out"] = station.when_full is Full.PUSH_OUT
        node["batches"] = station.batch is not None
        node["least"], node["timeout"] = station.batching.least, station.batching.timeout
        if station.setup:
            node["setup"], node["key"] = values.law(station.setup), setup_key(station, seed)
            node["keep_alive"] = station.keep_alive
            node["gauge"] = network.gauges.get((station.name, Gauge.UNITS_ON), NONE)
    return nodes
