"""Cutting a replay into batches that match those of any other replay of the same tasks."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from skyqueue.analysis.load.offered import task_rates
from skyqueue.analysis.metrics import QUANTILES
from skyqueue.analysis.statistics.batch_means import Mean, total
from skyqueue.analysis.statistics.differences import Batches, spread
from skyqueue.analysis.statistics.energy import Energy
from skyqueue.analysis.statistics.estimate import Estimate, Estimates
from skyqueue.analysis.statistics.kernel import BATCHES, SECTIONS, Sum
from skyqueue.analysis.statistics.measures import objective_terms
from skyqueue.analysis.statistics.settling import common_period
from skyqueue.analysis.statistics.tally import Tally
from skyqueue.scenarios.network import Network, Objective
from skyqueue.scenarios.plumbing.arrays import Floats
from skyqueue.scenarios.records import Records

COMPARED = ("objective", "delay_mean", *QUANTILES, "deadline_miss", "loss", "energy_per_task")

ByBatch: TypeAlias = dict[tuple[str, str], Batches]

_STEPS = 224  # in a run of the expected length, which leaves a tally room for a longer one
_PER_SECTION = BATCHES // SECTIONS


class _Ratio(NamedTuple):
    totals: Floats
    counts: Floats
    batches: int = 1  # of the tally, in each entry
    blur: float = 0.0


class Pairing:
    """Watches a steady replay of so many `tasks`.

    A replay's own batches begin after its own warm-up. These begin at 0, and each is expected to
    hold the same share of the tasks, so that they match even under another arrival rate.
    """

    def __init__(self, network: Network, tasks: int) -> None:
        self._network, self._seen = network, 0
        self._step = tasks / sum(task_rates(network).values()) / _STEPS
        if (period := common_period(network)) and period < self._step:
            self._step = period * math.ceil(self._step / period)
        self._tally: Tally | None = None

    def __call__(self, records: Records) -> None:
        self._tally = self._tally or Tally(self._network, records, 0.0, self._step)
        self._tally.add(records, float(records.arrival[-1]))
        self._seen += len(records)

    def batches(self, estimates: Estimates, measured: Tally, tasks: int) -> ByBatch:
        """Those behind the `estimates` from `measured`; none unless it saw all the `tasks`."""
        if self._tally is None or self._seen < tasks:
            return {}
        steps = round(self._tally.window.batch_length / self._step)
        warm_up, found = measured.window.start / self._step, {}
        for scope in dict.fromkeys(scope for scope, _ in estimates):
            own, ours = _ratios(measured, scope), _ratios(self._tally, scope)
            for metric in (name for name in ours if name in own and (scope, name) in estimates):
                totals, counts, batches, blur = ours[metric]
                plain = Batches(totals.tolist(), counts.tolist(), steps * batches, warm_up)
                estimate = estimates[scope, metric]
                found[scope, metric] = _with_room(replace(plain, blur=blur), estimate, own[metric])
        return found


def batches_of_passes(estimates: Estimates, values: Mapping[tuple[str, str], Floats]) -> ByBatch:
    """From each metric's value in each pass, which is NaN where it had no task."""
    found = {}
    for key in (key for key in estimates if key in values):
        own = _Ratio(np.nan_to_num(values[key]), np.isfinite(values[key]).astype(float))
        plain = Batches(own.totals.tolist(), own.counts.tolist())
        found[key] = _with_room(plain, estimates[key], own)
    return found


def comparable(estimates: Estimates, is_kept: Callable[[str], bool]) -> Estimates:
    """The estimates whose differences are reported, and that have an interval."""
    return {
        (scope, metric): each
        for (scope, metric), each in estimates.items()
        if metric in COMPARED and each.high is not None and is_kept(scope)
    }


def _with_room(batches: Batches, estimate: Estimate, own: _Ratio) -> Batches:
    """`own` are the batches that the estimate itself was made from."""
    assert estimate.value is not None and estimate.low is not None and estimate.high is not None
    down = up = 0.0
    if len(own.counts) > 1 and own.counts.any():
        down, up, _ = spread(Mean.ratio(own.totals, own.counts).residuals, not batches.steps)
    below, above = estimate.value - estimate.low - down, estimate.high - estimate.value - up
    return replace(batches, below=max(below, 0.0), above=max(above, 0.0))


def _ratios(tally: Tally, scope: str) -> dict[str, _Ratio]:
    network, (kind, _, name) = tally.network, scope.partition(":")
    found = dict(_quantiles(tally, scope))
    if kind == "station":
        sums = tally.of_visits(tally.visits_at[name])
    elif kind in ("all", "source"):
        sources = [n for n, each in enumerate(network.sources) if name in ("", each.name)]
        sums, visits = tally.of_sources(sources), [v for s in sources for v in tally.visits_of(s)]
        due = tally.of_sources([s for s in sources if network.sources[s].has_deadline])
        missed = due[Sum.ARRIVED] - due[Sum.COMPLETED] + due[Sum.LATE]
        found["deadline_miss"] = _Ratio(missed, due[Sum.ARRIVED])
        if (energy := Energy(tally)).is_spent_on(visits):
            found["energy_per_task"] = _Ratio(energy.of(visits), sums[Sum.ARRIVED])
    else:
        return {}
    found["delay_mean"] = _Ratio(sums[Sum.DELAY], sums[Sum.COMPLETED])
    found["loss"] = _Ratio(sums[Sum.DROPPED], sums[Sum.ARRIVED])
    if scope == "all" and isinstance(network.objective, Objective):
        found.update(_objective(tally, network.objective))
    elif scope == "all" and isinstance(network.objective, str) and network.objective in found:
        found["objective"] = found[network.objective]
    return found


def _quantiles(tally: Tally, scope: str) -> Iterator[tuple[str, _Ratio]]:
    if histogram := tally.histogram(scope):
        for name, level in QUANTILES.items():
            if linear := histogram.linearised(level):
                totals, counts, blur = linear
                yield name, _Ratio(totals, counts, _PER_SECTION, blur)


def _objective(tally: Tally, objective: Objective) -> Iterator[tuple[str, _Ratio]]:
    """A largest mean is that of the term which is largest here. Its own interval has the doubt."""
    groups = objective_terms(tally, objective)
    if all(counts.any() for group in groups for _, counts in group):
        means = [[Mean.ratio(*term) for term in group] for group in groups]
        if objective.combine == "max":
            means = [[max(group, key=lambda mean: mean.value)] for group in means]
        scale = objective.scale / (len(means[0]) if objective.combine == "mean" else 1)
        whole = total([mean for group in means for mean in group], scale)
        shares = tally.seconds / tally.seconds.sum()
        yield "objective", _Ratio(whole.value * shares + whole.residuals, shares)
