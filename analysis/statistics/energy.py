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


class Energy:
    """That of a tally as it stands. Visits bear their station's idle energy by their tasks."""

    def __init__(self, tally: Tally) -> None:
        self._tally, self._sums = tally, tally.sums.visits[: len(tally.seconds)]
        stations = (each for each in tally.network.stations if each.idle)
        self._idle = {each.name: _idle_joules(tally, each) for each in stations}
        self._shares = np.zeros(len(tally.visits))
        for there in (tally.visits_at[name] for name in self._idle):
            tasks = self._sums[:, there, Sum.ARRIVED].sum(axis=0)
            self._shares[there] = tasks / tasks.sum() if tasks.any() else 1 / max(len(there), 1)

    def is_spent_on(self, visits: Sequence[int]) -> bool:
        return any(self._tally.network.payers(self._tally.visits[visit]) for visit in visits)

    def of(self, visits: Sequence[int]) -> Floats:
        """The joules of these visits."""
        sums, (fixed, scaled) = self._sums[:, visits], self._tally.network.watts[visits].T
        joules = sums[..., Sum.POWERED] @ fixed + sums[..., Sum.SCALED] @ scaled
        for visit in (each for each in visits if self._shares[each]):
            joules += self._shares[visit] * self._idle[self._tally.visits[visit].station]
        return np.asarray(joules)

    def by_node(self) -> dict[str, dict[str, Floats]]:
        """Those of each node, by purpose."""
        network, joules = self._tally.network, defaultdict[str, dict[str, Floats]](dict)
        for number, visit in enumerate(self._tally.visits):
            for draw in visit.draws:
                so_far = joules[draw.node].get(draw.purpose, 0.0)
                meter = Sum.SCALED if network.station(visit.station).scales(draw) else Sum.POWERED
                joules[draw.node][draw.purpose] = so_far + draw.watts * self._sums[:, number, meter]
        for station in network.stations:
            if idle := station.idle:
                so_far = joules[idle.node].get(idle.purpose, 0.0)
                joules[idle.node][idle.purpose] = so_far + self._idle[station.name]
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
