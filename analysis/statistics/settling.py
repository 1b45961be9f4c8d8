"""How long each station takes to forget its empty start, and how far it scatters its tasks.

A station is steady only when everything upstream is, so both are handed downstream.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from skyqueue.analysis.load.offered import Flow, flows, load_of
from skyqueue.analysis.statistics.episodes.slices import CHANCES, quartile_range, slices
from skyqueue.analysis.statistics.episodes.work import room, seconds_of, variance_rate
from skyqueue.scenarios.network import Network, Source, Station
from skyqueue.scenarios.network.arrivals import Closed
from skyqueue.scenarios.plumbing.arrays import Floats

_CROWD = 10
"""With fewer tasks than this in service, a station is full at once."""

_SHORTFALL = 0.25
"""Full is within so many standard deviations of the usual number of tasks."""


class TimeScale(NamedTuple):
    """A time, and the station or source that it is due to."""

    seconds: float = 0.0
    cause: str = ""


def filling_times(network: Network) -> dict[str, TimeScale]:
    """By scope, the time until all that it depends on has filled."""
    inflows = {
        name: [flow for flow in own if 0 < flow.rate * seconds_of(network, flow) < math.inf]
        for name, own in flows(network).items()
    }

    def filled(station: Station, before: TimeScale) -> TimeScale:
        own = inflows[station.name]
        seconds = _units_fill(network, station, own) + _buffer_fills(network, station, own)
        return TimeScale(
            before.seconds + seconds, max(before, TimeScale(seconds, station.name)).cause
        )

    by_station = _limited(network, _handed_down(network, _members_start, filled))
    return _by_scope(network, by_station, _members_start)


def scattering_times(network: Network) -> dict[str, TimeScale]:
    """By scope, how far apart tasks that arrived together may reach a queue.

    Batches go by the time of arrival. If they are shorter than this, they all sample the same
    stretch of that queue's history, and agree too well.
    """
    spreads = dict.fromkeys(network.station_index, 0.0)
    for name, inflows in flows(network).items():
        if _crowd(network, network.station(name), inflows) >= _CROWD:
            spreads[name] = max(seconds_of(network, f) * quartile_range(f.drawn) for f in inflows)

    def widest(station: Station, before: TimeScale) -> TimeScale:
        feeders = network.upstream[station.name]
        return max([before, *(TimeScale(spreads[name], name) for name in feeders)])

    return _by_scope(network, _limited(network, _handed_down(network, _nothing, widest)), _nothing)


def common_period(network: Network) -> float | None:
    """The time after which everything repeats; the longest period if that is far off."""
    if not network.periods:
        return None
    longest = network.periods[-1]
    ratios = (Fraction(longest / period).limit_denominator(100) for period in network.periods)
    multiple = math.lcm(*(ratio.denominator for ratio in ratios))
    return longest * (multiple if multiple <= 20 else 1)


def _handed_down(
    network: Network,
    of_source: Callable[[Source], TimeScale],
    of_station: Callable[[Station, TimeScale], TimeScale],
) -> dict[str, TimeScale]:
    """Each station's slowness, given the greatest among its sources and the stations before it."""
    found = dict.fromkeys(network.station_index, TimeScale())
    for source in network.sources:
        own = of_source(source)
        for visit in source.visits:
            found[visit.station] = max(found[visit.station], own)
    for group in network.groups:
        for station in group:
            before = max(found[name] for name in (station.name, *network.upstream[station.name]))
            found[station.name] = of_station(station, before)
        found |= dict.fromkeys((s.name for s in group), max(found[s.name] for s in group))
    return found


def _limited(network: Network, by_station: dict[str, TimeScale]) -> dict[str, TimeScale]:
    """Only the stations at which tasks can get in one another's way."""
    return {name: each for name, each in by_station.items() if network.station(name).units}


def _nothing(source: Source) -> TimeScale:
    return TimeScale()


def _crowd(network: Network, station: Station, inflows: list[Flow]) -> float:
    """The usual number of tasks in service."""
    erlangs = sum(flow.rate * seconds_of(network, flow) for flow in inflows)
    return min(erlangs, station.units or math.inf) if station.mean_rate else 0.0


def _by_scope(
    network: Network, by_station: dict[str, TimeScale], of_source: Callable[[Source], TimeScale]
) -> dict[str, TimeScale]:
    found = {f"station:{name}": each for name, each in by_station.items()}
    for source in network.sources:
        slowest = max(
            [of_source(source), *(by_station.get(v.station, TimeScale()) for v in source.visits)]
        )
        nodes = (f"node:{node}" for visit in source.visits for node in network.payers(visit))
        for scope in ("all", f"source:{source.name}", *nodes):
            found[scope] = max(found.get(scope, slowest), slowest)
    return found


def _units_fill(network: Network, station: Station, inflows: list[Flow]) -> float:
    """The time until the tasks in service are as many as usual, as in M/G/∞."""
    inflows = [flow for flow in inflows if not flow.source.is_closed]
    if (crowd := _crowd(network, station, inflows)) < _CROWD:
        return 0.0
    times = [seconds_of(network, flow) * slices(flow.drawn) for flow in inflows]
    rates = np.outer([flow.rate for flow in inflows], CHANCES)
    return _time_to_fill(np.ravel(times), rates.ravel(), crowd)


def _members_start(source: Source) -> TimeScale:
    """A population begins to think all at once, and has to spread out."""
    arrivals = source.arrivals
    if not isinstance(arrivals, Closed) or not arrivals.think.mean or arrivals.population < _CROWD:
        return TimeScale()
    times = arrivals.think.mean * slices(arrivals.think)
    return TimeScale(_time_to_fill(times, CHANCES, arrivals.population), source.name)


def _time_to_fill(stays: Floats, rates: Floats, crowd: float) -> float:
    """When the stays that are longer than the run so far add too little to the `crowd` to show."""
    order = np.argsort(-stays)
    stays, rates = stays[order], rates[order]
    missing = (rates * stays).cumsum() - stays * rates.cumsum()
    whole = rates @ stays
    allowed = whole * _SHORTFALL / math.sqrt(crowd)
    return float(np.interp(allowed, np.append(missing, whole), np.append(stays, 0.0)))


def _buffer_fills(network: Network, station: Station, inflows: list[Flow]) -> float:
    """The time until an overloaded station drops tasks, by its drift or else by chance."""
    inflows = [flow for flow in inflows if not flow.source.is_closed]
    if not station.can_drop or (excess := load_of(station, inflows) - 1) <= 1e-9:
        return 0.0
    backlog, variance = room(station, inflows), variance_rate(network, station, inflows)
    return min(backlog / excess, backlog**2 / variance if variance else math.inf)
