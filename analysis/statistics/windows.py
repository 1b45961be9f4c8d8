"""Delay, loss and energy by time of arrival, over all passes or all periods together."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from skyqueue.analysis.metrics import SHARES, unit_of
from skyqueue.analysis.results.tasks import task_energy
from skyqueue.analysis.statistics.batch_means import NO_TASK, average, share
from skyqueue.analysis.statistics.estimate import Estimate, Estimates
from skyqueue.analysis.statistics.inputs.check import InputCheck
from skyqueue.analysis.statistics.settling import common_period
from skyqueue.analysis.statistics.tally import LATENESS, Tally, halve
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing.arrays import Floats
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.scenarios.records import Outcome, Records

WINDOW_NUMBERS = ("start", "end", "simulated", "low", "high")
WINDOW_COLUMNS = ("start", "end", "scope", "metric", "unit", "simulated", "low", "high", "note")

_MOST_WINDOWS = 2000
_MOST_SOURCES = 8
_GROUPS = 64
_SUMS = ("arrived", "completed", "dropped", "due", "missed", "delay", "energy")
_RATIOS = {
    "delay_mean": ("delay", "completed"),
    "loss": ("dropped", "arrived"),
    "deadline_miss": ("missed", "due"),
    "energy_per_task": ("energy", "arrived"),
}


def window_edges(network: Network, width: float) -> Floats:
    """Over the arrivals of a replay that ends, or else over its period; empty if it has none.

    Raises:
        InputError: There would be too many windows.
    """
    span = network.horizon if math.isfinite(network.horizon) else common_period(network)
    if span is None:
        return np.empty(0)
    if span / width > _MOST_WINDOWS:
        raise InputError(
            f"window = {width:g} s: {span:g} s would have more than {_MOST_WINDOWS:,} windows; "
            f"give {span / _MOST_WINDOWS:g} s or more"
        )
    return np.append(width * np.arange(max(math.ceil(span / width - 1e-9), 1)), span)


class Windows:
    """Watches a replay, and sums its tasks by the window in which they arrive.

    Attributes:
        sums: By group of passes or of consecutive periods, window, source and entry of `_SUMS`.
            Many sources count as one.
    """

    def __init__(self, network: Network, edges: Floats) -> None:
        self.edges, self._network = edges, network
        self._period = float(edges[-1]) if math.isinf(network.horizon) else None
        self._deadlines = np.array([each.deadline or math.inf for each in network.sources])
        sources = len(network.sources) if len(network.sources) <= _MOST_SOURCES else 1
        self.sums = np.zeros((_GROUPS, len(edges) - 1, sources, len(_SUMS)))
        self._passes, self._periods_in_group, self._clock = 1, 1, 0.0

    def __call__(self, records: Records) -> None:
        group, time = np.zeros(len(records), np.int64), records.arrival
        if self._period:
            self._clock = float(time[-1])
            periods = np.floor(time / self._period + 1e-9)  # an arrival on an edge is after it
            while periods[-1] >= _GROUPS * self._periods_in_group:
                halve(self.sums)
                self._periods_in_group *= 2
            group, time = periods.astype(np.int64), time - periods * self._period
        window = self.edges[1:-1].searchsorted(time + 1e-9 * self.edges[-1], "right")
        place = group // self._periods_in_group, window, records.source % self.sums.shape[2]
        np.add.at(self.sums, place, self._of_tasks(records))

    def add_pass(self, sums: Floats | float) -> None:
        """Add the first group of the `sums` of another pass."""
        self.sums[self._passes % _GROUPS] += sums
        self._passes += 1

    def rows(self, whole: Estimates, tally: Tally) -> Iterator[dict[str, Any]]:
        """Of each metric that the `whole` replay has, as its `tally` measured it."""
        groups, inputs = self.sums[: self._passes], InputCheck(self._network)
        if self._period:  # whole groups after the warm-up
            length = self._period * self._periods_in_group
            first, last = math.ceil(tally.window.start / length - 1e-9), int(self._clock / length)
            groups = self.sums[first:last]
        scopes = {"all": groups.sum(axis=2)}
        if groups.shape[2] == len(sources := self._network.sources):
            scopes |= {f"source:{each.name}": groups[:, :, n] for n, each in enumerate(sources)}
        for scope, sums in scopes.items():
            for metric in (name for name in _RATIOS if (scope, name) in whole):
                totals, counts = (sums[..., _SUMS.index(name)].T for name in _RATIOS[metric])
                for window, own in enumerate(zip(totals, counts, strict=True)):
                    found = self._estimate(metric, *own, whole[scope, metric])
                    if self._period and self._network.is_random:  # it may have seen only a pilot
                        found = inputs.qualified(found, scope, metric, self._clock, self._clock)
                    if metric == "energy_per_task" and any(s.idle for s in self._network.stations):
                        found = found.noted("it leaves out the energy of idle units")
                    yield {
                        **{"start": self.edges[window], "end": self.edges[window + 1]},
                        **{"scope": scope, "metric": metric, "unit": unit_of(metric)},
                        **{"simulated": found.value, "low": found.low, "high": found.high},
                        "note": found.note or None,
                    }

    def _of_tasks(self, records: Records) -> Floats:
        """A row for each task, in the order of `_SUMS`."""
        completed, deadline = records.outcome == Outcome.COMPLETED, self._deadlines[records.source]
        deadline = records.deadline if len(records.deadline) else deadline
        delay, due = np.where(completed, records.finish - records.arrival, 0.0), deadline < math.inf
        missed = due & (~completed | (delay > deadline * (1 + LATENESS)))
        dropped, energy = records.outcome == Outcome.DROPPED, task_energy(self._network, records)
        columns = np.ones(len(records)), completed, dropped, due, missed, delay
        return np.column_stack([*columns, np.nan_to_num(energy)])

    def _estimate(self, metric: str, totals: Floats, counts: Floats, whole: Estimate) -> Estimate:
        """A window has no value, or no interval, where the whole replay has none."""
        if whole.value is None:
            return Estimate(note=whole.note)
        if not counts.any():
            return NO_TASK
        measure = share if metric in SHARES else average
        found = measure(totals, counts, independent=not self._period)
        if whole.high is None:
            return found.without_interval(whole.note)
        is_certain = whole.high == 0 or (whole.low == whole.high and not self._network.is_random)
        return found.as_certain() if is_certain else found
