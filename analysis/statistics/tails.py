"""Heavy tails: where a mean or a variance is infinite, and a sample would hide it.

A tail index is the order from which a quantity's moments are infinite.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from skyqueue.analysis.load.offered import Flow, flows, load_of
from skyqueue.analysis.metrics import metric_named
from skyqueue.analysis.statistics.episodes.surges import Surges, ancestors
from skyqueue.analysis.statistics.estimate import Estimate, Estimates
from skyqueue.analysis.statistics.inputs.spells import of_station
from skyqueue.analysis.statistics.measures import measured_as
from skyqueue.scenarios.network import Network, Source, Station
from skyqueue.scenarios.network.arrivals import Closed, Renewal

_ROUNDING = 1e-9
_INSTEAD = "asking for a quantile instead would help"


@dataclass(frozen=True)
class TailIndex:
    """A tail index, which theory may only place between two numbers."""

    least: float = math.inf
    most: float = math.inf

    def __and__(self, other: "TailIndex") -> "TailIndex":
        """That of a sum or a mixture of both quantities."""
        return TailIndex(min(self.least, other.least), min(self.most, other.most))


@dataclass(frozen=True)
class Tails:
    """The tail indices of a task's work, its wait, its whole delay, and the gap before it."""

    work: TailIndex = field(default_factory=TailIndex)
    wait: TailIndex = field(default_factory=TailIndex)
    delay: TailIndex = field(default_factory=TailIndex)
    gap: TailIndex = field(default_factory=TailIndex)

    def __and__(self, other: "Tails") -> "Tails":
        """The tails of a route through both."""
        return Tails(*(own & vars(other)[name] for name, own in vars(self).items()))


def mark_heavy_tails(network: Network, estimates: Estimates) -> Estimates:
    """`estimates` without the means that are infinite and the intervals that would not hold."""
    tails = _tails_by_scope(network)
    return {
        (scope, metric): _qualified(estimate, measured_as(network, metric), tails[scope])
        if scope in tails
        else estimate
        for (scope, metric), estimate in estimates.items()
    }


def _qualified(estimate: Estimate, metric: str, tails: Tails) -> Estimate:
    what, index = min(_averaged(metric, tails), key=lambda each: (each[1].most > 1, each[1].least))
    if index.most <= 1:
        return Estimate(note=f"heavy tails leave no finite mean {what}; {_INSTEAD}")
    if index.least > 2 or estimate.value is None:
        return estimate
    if index.least <= 1:
        problem = f"heavy tails may leave no finite mean {what}"
    else:
        problem = f"the {what} {'has' if index.most <= 2 else 'may have'} infinite variance"
    advice = _INSTEAD if what in ("wait", "delay") else "a lighter tail would help"
    return estimate.without_interval(
        f"{problem}, so no run of any length gives an interval; {advice}"
    )


def _averaged(metric: str, tails: Tails) -> Iterator[tuple[str, TailIndex]]:
    """The quantities of which a metric is a mean."""
    yield "count", TailIndex()
    declared = metric_named(metric)
    is_bounded = declared.level or (declared.is_share and not declared.per_time)
    if declared.of in vars(tails) and not is_bounded:
        yield declared.of, getattr(tails, declared.of)
    if declared.per_time or metric == "age_peak":
        yield "gap between tasks", tails.gap
    if metric == "age_peak":
        yield "age", TailIndex(tails.delay.least)
    if metric == "age_mean":  # a long silence is both more likely to be met, and older
        yield "age", TailIndex(min(tails.delay.least, tails.work.least - 1, tails.gap.least - 1))


def _tails_by_scope(network: Network) -> dict[str, Tails]:
    inflows = flows(network)
    tails: dict[str, Tails] = defaultdict(Tails)
    if not any(math.isfinite(index) for index in _stated_indices(network)):
        return tails
    inherited = _inherited(network, inflows)
    for name, own in inflows.items():
        station = network.station(name)
        backlogs = {
            rank: _backlog(network, station, own, rank) & inherited[name]
            for rank in {flow.priority for flow in own}
        }
        for flow in own:
            found = _of_flow(network, station, flow, backlogs[flow.priority])
            nodes = (f"node:{node}" for node in network.payers(flow.visit))
            for scope in ("all", f"source:{flow.source.name}", f"station:{name}", *nodes):
                tails[scope] &= found
    return tails


def _stated_indices(network: Network) -> Iterator[float]:
    for station in network.stations:
        yield _outage_index(station)
    for source in network.sources:
        yield _gap_index(source)
        yield from ((network.service_of(v) or source.size).tail_index for v in source.visits)
        yield _pause_index(source)


def _of_flow(network: Network, station: Station, flow: Flow, backlog: TailIndex) -> Tails:
    """A task meets the rest of a backlog, whose tail is one order heavier than the backlog's.

    That needs the backlog to hold many tasks. Where their number is limited, or the replay ends,
    the wait is no heavier than its cause.
    """
    work, pause = _exactly(flow.drawn.tail_index), _exactly(_outage_index(station))
    if station.can_drop or flow.source.is_closed or math.isfinite(network.horizon):
        met = backlog
    else:
        met = TailIndex(backlog.least - 1, backlog.most - 1)
    if station.queues and station.patience is not None:
        patience = station.patience.tail_index
        met = TailIndex(max(met.least, patience), met.most + patience)
    gap = _exactly(_gap_index(flow.source) if math.isinf(network.horizon) else math.inf)
    if flow.source.drops_late:
        cut = flow.source.deadlines.tail_index if flow.source.deadlines else math.inf
        bounded = TailIndex(max(cut, (work & pause & met).least))
        return Tails(bounded, bounded, bounded, gap)
    if network.can_be_blocked(station):  # it waits for those ahead
        met &= TailIndex(min(_stated_indices(network)) - 1)
    wait = (TailIndex(met.least) if station.preempts else met) if station.queues else TailIndex()
    away = TailIndex(_pause_index(flow.source))
    return Tails(work, wait, work & pause & met & away, gap)


def _backlog(network: Network, station: Station, inflows: list[Flow], rank: int) -> TailIndex:
    """The index of the backlogs that a station builds up itself, for tasks of one priority.

    A long one needs an outage, or so many huge tasks at once that the other units cannot keep up.
    Where the load is a whole number of erlangs, theory leaves that number of tasks open.
    """
    outage = _exactly(_outage_index(station))
    if not station.queues or station.units is None or station.discipline.favours_short:
        return outage
    rivals = [f for f in inflows if not station.uses_priority or f.priority <= rank]
    work = min(f.drawn.tail_index for f in (rivals if station.preempts else inflows))
    if station.late_after:  # which may cut the long tasks short
        return outage & TailIndex(work)
    erlangs = station.units * min(load_of(station, rivals), 1)
    fewest, most = (
        min(max(station.units - math.floor(erlangs + side * _ROUNDING), 1), station.units)
        for side in (1, -1)
    )
    if station.can_drop or not _is_calculated(network, station.name):
        most = station.units
    if network.is_live or any(not f.known and not f.source.is_closed for f in rivals):
        return TailIndex(min(outage.least, work))
    return outage & TailIndex(1 + fewest * (work - 1), 1 + most * (work - 1))


def _inherited(network: Network, inflows: Mapping[str, list[Flow]]) -> dict[str, TailIndex]:
    """A station has the backlogs of those upstream that can send faster than it can serve."""
    surges = Surges(network, inflows)
    found: dict[str, TailIndex] = defaultdict(TailIndex)
    for origin, own in inflows.items():
        station = network.station(origin)
        if not own or station.can_drop:
            continue
        index = _backlog(network, station, own, max(flow.priority for flow in own))
        for name, rise in surges.rises(origin) if math.isfinite(index.least) else ():
            target, excess = network.station(name), surges.loads[name] + rise - 1
            if excess > -_ROUNDING and not target.can_drop:
                even = target.discipline.keeps_order or target.discipline.shares
                simple = even and network.is_feed_forward
                certain = excess > _ROUNDING and simple and _is_calculated(network, name)
                found[name] &= index if certain else TailIndex(index.least)
    return found


def _is_calculated(network: Network, station: str) -> bool:
    """Whether all that is offered to a station reaches it."""
    before = (network.station(name) for name in ancestors(network, [station]) - {station})
    return not any(each.can_drop for each in before) and not any(
        s.is_closed for s in network.sources
    )


def _exactly(index: float) -> TailIndex:
    return TailIndex(index, index)


def _outage_index(station: Station) -> float:
    slow = (spell for spell in of_station(station) if np.any(spell.level < 1))
    stops = (station.setup, *(spell.length for spell in slow))
    return min((each.tail_index for each in stops if each), default=math.inf)


def _pause_index(source: Source) -> float:
    return min((each.after.tail_index for each in source.repeats if each.after), default=math.inf)


def _gap_index(source: Source) -> float:
    match source.arrivals:
        case Renewal(gaps=gaps) | Closed(think=gaps):
            return gaps.tail_index
    return math.inf
