"""The integrals of `Network.gauges`: the levels that a replay changes."""

import numpy as np

from skyqueue.analysis.statistics.kernel import BATCHES, MeasuredTime
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.network.network import Gauge
from skyqueue.scenarios.plumbing.arrays import Floats, Table
from skyqueue.scenarios.plumbing.compiling import kernel


class GaugeIntegrals:
    """The steps in each level.

    Attributes:
        sums: By batch and gauge, the sum of the steps, and that of each step times its time
            since the start. A step before the start counts as one at the start.
        known: In place of them, the integrals by batch and gauge of merged replications.
    """

    def __init__(self, network: Network) -> None:
        self._initial = [station.units or 0 for station in network.stations]
        for name, gauge in list(network.gauges)[len(network.stations) :]:
            is_on = gauge is Gauge.UNITS_ON and not network.station(name).setup
            self._initial.append(is_on and (network.station(name).units or 0))
        self._now = np.array(self._initial, float)
        self.sums = np.zeros((BATCHES, len(network.gauges), 2))
        self.known: Floats | None = None

    def add(self, changes: Table, window: MeasuredTime) -> None:
        if len(changes):
            _add(np.ascontiguousarray(changes), window, self._now, self.sums)

    def integrals(self, gauge: int, seconds: Floats) -> Floats:
        """The integral of a level over each batch, given the batches' lengths."""
        if not self.sums.size:
            return self._initial[gauge] * seconds
        if self.known is not None:
            return self.known[: len(seconds), gauge]
        steps, timed = self.sums[: len(seconds), gauge].T
        before = self._initial[gauge] + steps.cumsum() - steps
        return np.asarray(before * seconds + steps * seconds.cumsum() - timed)


@kernel
def _add(changes: Table, window: MeasuredTime, levels: Floats, sums: Floats) -> None:
    for change in changes:
        since = min(max(change.time, window.start), window.end) - window.start
        batch = min(int(since / window.batch_length), BATCHES - 1)
        step, levels[change.gauge] = change.level - levels[change.gauge], change.level
        sums[batch, change.gauge, 0] += step
        sums[batch, change.gauge, 1] += step * since
