"""The joules in each batch of a tally: those of service, and those of idle units."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from skyqueue.analysis.statistics.kernel import Sum
from skyqueue.analysis.statistics.tally import Tally
from skyqueue.scenarios.network import Station
from skyqueue.scenarios.network.network import Gauge
from skyqueue.scenarios.plumbing.arrays import Floats

_ROUNDING = 1e-9


def draws_power(tally: Tally, visits: Sequence[int]) -> bool:
    return any(tally.network.payers(tally.visits[visit]) for visit in visits)


def joules_of(tally: Tally, visits: Sequence[int]) -> Floats:
    """Those of these visits. They bear a station's idle energy by their share of its tasks."""
    sums = tally.sums.visits[: len(tally.seconds), visits]
    fixed, scaled = tally.network.watts[visits].T
    joules = sums[..., Sum.POWERED] @ fixed + sums[..., Sum.SCALED] @ scaled
    names = dict.fromkeys(tally.visits[visit].station for visit in visits)
    for station in (each for each in map(tally.network.station, names) if each.idle):
        there = tally.visits_at[station.name]
        tasks = tally.sums.visits[:, there, Sum.ARRIVED].sum(axis=0)
        share = np.average(np.isin(there, visits), weights=tasks if tasks.any() else None)
        joules = joules + share * _idle_joules(tally, station)
    return np.asarray(joules)


def joules_by_node(tally: Tally) -> dict[str, dict[str, Floats]]:
    """Those of each node, by purpose."""
    sums = tally.sums.visits[: len(tally.seconds)]
    joules: dict[str, dict[str, Floats]] = defaultdict(dict)
    for number, visit in enumerate(tally.visits):
        for draw in visit.draws:
            so_far = joules[draw.node].get(draw.purpose, 0.0)
            meter = Sum.SCALED if tally.network.station(visit.station).scales(draw) else Sum.POWERED
            joules[draw.node][draw.purpose] = so_far + draw.watts * sums[:, number, meter]
    for station in tally.network.stations:
        if idle := station.idle:
            so_far = joules[idle.node].get(idle.purpose, 0.0)
            joules[idle.node][idle.purpose] = so_far + _idle_joules(tally, station)
    return joules


def _idle_joules(tally: Tally, station: Station) -> Floats:
    """Units are idle while they are on and do no work. A link works while it is on the air.

    Work counts in the batch of its task, so one batch may have less than 0.
    """
    assert station.idle
    on = tally.gauge(station.name, Gauge.UNITS_ON)
    meter = Sum.POWERED if station.is_coupled else Sum.ACTIVE
    idle = on - tally.of_visits(tally.visits_at[station.name])[meter]
    return np.asarray(station.idle.watts * idle * (idle.sum() > _ROUNDING * on.sum()))
