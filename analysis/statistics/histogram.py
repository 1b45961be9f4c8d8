"""Delays counted in logarithmic bins, and their quantiles.

A bin is the leading bits of a float, so finding it takes a shift. With 256 bins to each doubling,
no bin is wider than 0.4% of its values.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.batch_means import FEWEST_BATCHES, half_width
from analysis.statistics.estimate import Estimate
from scenarios.arrays import Floats

SHIFT = 52 - 8
FEWEST_BEYOND = 20

UNSUPPORTED = Estimate(note="too few tasks, or too few busy periods, lie beyond this quantile")


def bin_of(delay: float) -> int:
    return int(np.float64(delay).view(np.int64)) >> SHIFT


def bin_edges(first: int, count: int) -> Floats:
    """The edges of `count` bins from `first`, which also takes everything below it."""
    edges = (np.arange(first, first + count + 1, dtype=np.int64) << SHIFT).view(np.float64)
    edges[0] = 0.0
    return edges


@dataclass(frozen=True, eq=False)
class Histogram:
    """Counts by section of the run (rows) and bin, with the least and the greatest delay."""

    counts: NDArray[np.uint32] | NDArray[np.int64]
    edges: Floats
    least: float
    greatest: float

    @property
    def totals(self) -> NDArray[np.int64]:
        totals: NDArray[np.int64] = self.counts.sum(axis=0, dtype=np.int64)
        return totals

    def quantiles(self, levels: list[float]) -> list[Estimate]:
        """Each quantile with its interval."""
        below = np.concatenate([[0], np.cumsum(self.totals)])
        sizes = self.counts.sum(axis=1, dtype=np.int64)
        return [self._quantile(level, below, sizes) for level in levels]

    def _quantile(
        self, level: float, below: NDArray[np.int64], sizes: NDArray[np.int64]
    ) -> Estimate:
        """Woodruff's method over sections.

        The share of tasks beyond the quantile gets a batch-means interval, whose ends are mapped
        back through the distribution. Unlike a symmetric interval, it reaches far up a thin tail.
        """
        beyond = 1 - level
        if below[-1] * beyond < FEWEST_BEYOND:
            return UNSUPPORTED
        index, part = _locate(below, level)
        value = self._within(index, part)
        if len(sizes) < FEWEST_BATCHES:
            return Estimate(value, note="the run is too short for an interval")
        exceeding = self.counts[:, index + 1 :].sum(axis=1) + (1 - part) * self.counts[:, index]
        error = half_width((exceeding - beyond * sizes) / below[-1], batches=16) / beyond
        if error >= 1:
            return UNSUPPORTED
        lowest, _ = _locate(below, 1 - beyond * math.exp(error))
        highest, _ = _locate(below, 1 - beyond * (1 - error))
        return Estimate(value, self._within(lowest, 0.0), self._within(highest, 1.0))

    def _within(self, index: int, part: float) -> float:
        low, high = np.clip(self.edges[index : index + 2], self.least, self.greatest)
        return float(low + part * (high - low))


def _locate(below: NDArray[np.int64], level: float) -> tuple[int, float]:
    """The bin that holds a quantile, and how far into that bin it lies."""
    rank = max(level * below[-1], 0.5)
    index = int(np.searchsorted(below, rank)) - 1
    return index, float((rank - below[index]) / (below[index + 1] - below[index]))
