"""Measuring a replay that has a steady state: warm-up, whole periods, and slow cycles."""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from analysis.statistics.estimate import Estimates
from analysis.statistics.kernel import BATCHES, Sum
from analysis.statistics.measures import measure
from analysis.statistics.tally import Tally
from analysis.statistics.warm_up import mser5
from scenarios.arrivals import Modulated
from scenarios.factors import OnOff
from scenarios.network import Network
from scenarios.records import Outcome, Records

_FEWEST_CYCLES = 40
_FEWEST_TASKS = 200
_FEWEST_TICKS = 1000
_MOST_HELD = 1_000_000


class SteadyState:
    """A tally that starts after the warm-up and takes whole periods only.

    Attributes:
        warm_up: Tasks that arrived before the measurement began.
    """

    def __init__(self, network: Network, pilot: Records, overloaded: frozenset[str]) -> None:
        """Begin with the first tasks of a run, and the names of sources that never settle."""
        self.network = network
        self.period = common_period(network)
        cut = warm_up_tasks(network, pilot, overloaded)
        start = self._whole(float(pilot.arrival[cut]) if cut else 0.0, math.ceil)
        length = max(float(pilot.arrival[-1]) - start, 1e-9) / BATCHES * 2
        self.tally = Tally(network, pilot, start, self._whole(length, math.ceil), bool(overloaded))
        self.warm_up = 0
        self._held: list[Records] = []
        self.add(pilot)

    def add(self, records: Records) -> None:
        """Add the next tasks. Those of a period that is not over are held back."""
        self.warm_up += int(np.searchsorted(records.arrival, self.tally.window.start))
        until, over = float(records.arrival[-1]), len(records)
        if self.period and sum(map(len, self._held)) <= _MOST_HELD:
            until = self._whole(until, math.floor)
            over = int(np.searchsorted(records.arrival, until))
            if until <= self.tally.end:
                self._held.append(records)
                return
        for block in (*self._held, records[:over]):
            self.tally.add(block, until)
        self._held = [records[over:]]

    @property
    def cycles(self) -> float:
        """How often the network's slowest cycle fits into the measured time."""
        slowest = slowest_cycle(self.network)
        return (self.tally.end - self.tally.window.start) / slowest if slowest else math.inf

    @property
    def shortfall(self) -> str | None:
        """Why the run cannot yet know how much its own results vary, if so."""
        if self.cycles < _FEWEST_CYCLES:
            return (
                f"the run covers only {self.cycles:.2g} of its slowest cycles; it needs more tasks"
            )
        if self.tally.sums.sources[:, :, Sum.ARRIVED].sum() < _FEWEST_TASKS:
            return "too few tasks for an interval"
        return None

    def estimates(self) -> Estimates:
        found = measure(self.tally)
        if reason := self.shortfall or self._coarse_clock():
            return {key: estimate.without_interval(reason) for key, estimate in found.items()}
        if not self.network.is_random:
            return {key: estimate.as_certain() for key, estimate in found.items()}
        return found

    def _coarse_clock(self) -> str | None:
        """Very brief tasks that are very far apart exhaust the digits of the clock."""
        sums, tick = self.tally.sums.sources.sum(axis=0), math.ulp(self.tally.end)
        if (sums[:, Sum.DELAY] < sums[:, Sum.COMPLETED] * tick * _FEWEST_TICKS).any():
            return f"by the end the clock resolves only {tick:.1g} s, too little for these delays"
        return None

    def _whole(self, time: float, rounding: Callable[[float], int]) -> float:
        return self.period * rounding(time / self.period) if self.period else time


def warm_up_tasks(network: Network, pilot: Records, overloaded: frozenset[str]) -> int:
    """How many of the first tasks MSER-5 drops, going by the delays of sources that settle."""
    settles = np.array([source.name not in overloaded for source in network.sources])
    counted = np.flatnonzero((pilot.outcome == Outcome.COMPLETED) & settles[pilot.source])
    cut = mser5((pilot.finish - pilot.arrival)[counted])
    return int(counted[cut]) if cut else 0


def common_period(network: Network) -> float | None:
    """The time after which everything repeats; the longest period if that is far off."""
    if not network.periods:
        return None
    longest = network.periods[-1]
    ratios = (Fraction(longest / period).limit_denominator(100) for period in network.periods)
    multiple = math.lcm(*(ratio.denominator for ratio in ratios))
    return longest * (multiple if multiple <= 20 else 1)


def slowest_cycle(network: Network) -> float:
    """The longest mean cycle of outages or bursts, in seconds; 0 if there are none."""
    factors = (factor for station in network.stations for factor in station.factors)
    outages = [each.up.mean + each.down.mean for each in factors if isinstance(each, OnOff)]
    processes = (source.arrivals for source in network.sources)
    bursts = [sum(each.dwell) for each in processes if isinstance(each, Modulated)]
    return max([0.0, *outages, *bursts])
