"""Choosing among plans by replaying them: screening on one seed, confirmation on another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from scenarios.network import Network
from scenarios.progress import track
from skyqueue.plans import Plan
from skyqueue.robustness.gauging import Gauge, Reading, pilot_tasks, seeds_for

_SHARES_OF_TASKS = (1 / 32, 1 / 8, 1 / 2)
"""The length of each round of screening, as a share of the confirmation's."""

_MOST_SURVIVORS = (8, 4, 3)


@dataclass(frozen=True, eq=False)
class Contender:
    """A plan with its live network; `label` says how it was made."""

    label: str
    plan: Plan
    network: Network


class Contest:
    """The readings of all contenders. Those of one stage share their random numbers.

    Attributes:
        fates: What became of each contender that was replayed.
    """

    def __init__(self, gauge: Gauge, tasks: int) -> None:
        self.fates: dict[Contender, str] = {}
        self._goal, self._tasks = gauge.goal, tasks
        self._screening, self._confirming = (
            replace(gauge, seed=seed) for seed in seeds_for(gauge.seed, "hardening", 2)
        )
        fewest = pilot_tasks(gauge.goal, tasks)
        self._rounds = [max(round(tasks * share), fewest) for share in _SHARES_OF_TASKS]
        self._readings: dict[tuple[Contender, int, int], Reading] = {}

    def confirmation(self, contender: Contender) -> Reading:
        """The one reading of a contender that is reported: full length, on the unused seed."""
        return self._read(contender, self._confirming, self._tasks)

    def meets(self, contender: Contender) -> bool:
        """Whether the confirmation's whole interval meets the goal; a `min` goal needs a value."""
        reading, limit = self.confirmation(contender), self._goal.limit
        return math.isfinite(reading.value) if limit is None else reading.most <= limit

    def winner(self, field: Sequence[Contender], start: Contender | None) -> Contender:
        """The best objective that meets the goal's limit, or else whatever does best live.

        A plan that does best live must also beat `start`, if that may be kept.
        """
        if (limit := self._goal.limit) is not None:
            for contender in track(sorted(field, key=_objective), "trying plans against the goal"):
                if self._passes(contender, limit):
                    return contender
        finalists = self._race(field)
        for contender in track(finalists, "confirming"):
            if start is None or contender is start or self._beats(contender, start):
                return contender
            self.fates[contender] = "not confirmed to beat the start"
        return start or finalists[0]

    def _passes(self, contender: Contender, limit: float) -> bool:
        """Screen until the interval clears the limit, and confirm what is not ruled out."""
        for tasks in self._rounds:
            reading = self._read(contender, self._screening, tasks)
            if reading.least > limit:
                self.fates[contender] = "unstable" if reading.overloads else "misses the goal"
                return False
            if reading.most <= limit:
                break
        if reading.value > limit:
            self.fates[contender] = "too close to the goal"
        elif not self.meets(contender):
            unknown = math.isnan(self.confirmation(contender).most)
            self.fates[contender] = "has no interval" if unknown else "not confirmed"
        return contender not in self.fates

    def _race(self, field: Sequence[Contender]) -> list[Contender]:
        """The best few, in order. Each round is longer, and drops those that are clearly behind."""
        running = list(field)
        for tasks, most in zip(self._rounds, _MOST_SURVIVORS, strict=True):
            readings = {
                each: self._read(each, self._screening, tasks)
                for each in track(running, f"racing plans over {tasks:,} tasks")
            }
            order = sorted(running, key=lambda each: (*_standing(readings[each]), _objective(each)))
            leader = readings[order[0]]
            running = [each for each in order if not readings[each].least > leader.most]
            if not any(math.isnan(readings[each].value) for each in running):
                running = running[:most]
            for each in order:
                self.fates.setdefault(each, "unstable" if readings[each].overloads else "beaten")
        return running

    def _beats(self, contender: Contender, start: Contender) -> bool:
        """Whether in the confirmation all of its interval lies below the value of the start."""
        new, old = self.confirmation(contender), self.confirmation(start)
        if math.isfinite(new.value) and math.isfinite(old.value):
            return (new.value if math.isnan(new.most) else new.most) < old.value
        if new.diverges or old.diverges:
            return _standing(new) < _standing(old)
        return new.most < old.least or _mean_delay(new) < _mean_delay(old)

    def _read(self, contender: Contender, gauge: Gauge, tasks: int) -> Reading:
        key = contender, gauge.seed, tasks
        if key not in self._readings:
            self._readings[key] = gauge.read(contender.network, tasks)
        return self._readings[key]


def _objective(contender: Contender) -> float:
    return contender.plan.objective


def _standing(reading: Reading) -> tuple[int, float]:
    """Best is a value; then none, by mean delay; last is instability, by the highest load."""
    if reading.overloads:
        return 2, reading.overloads[0].load
    return (0, reading.value) if math.isfinite(reading.value) else (1, _mean_delay(reading))


def _mean_delay(reading: Reading) -> float:
    """The median stands in for a mean that is infinite."""
    found = (reading.estimates["all", metric].value for metric in ("delay_mean", "delay_p50"))
    return next((value for value in found if value is not None), math.inf)
