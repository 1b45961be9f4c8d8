"""Counting misses in a long plain replay, where subset simulation is more work or cannot be used.

The intervals are those of `run`, so they leave room for episodes that the replay has not met.
"""

import math
from typing import NamedTuple

import numpy as np

from skyqueue.analysis.statistics.estimate import Estimate
from skyqueue.replay.lengthening import Attempt, Growth, lengthened
from skyqueue.replay.measure import MeasuredReplay, measure_replay
from skyqueue.replay.rare.curves import crossings
from skyqueue.replay.rare.plain import TASKS
from skyqueue.replay.rare.question import Question
from skyqueue.replay.rare.sampling import ConfidenceBand
from skyqueue.replay.run_length import STEADY_REPLICATIONS, RunLength
from skyqueue.scenarios.plumbing import limits
from skyqueue.scenarios.plumbing.arrays import Floats

_MISSES_TO_A_CLUSTER = 4
_AFRESH = Growth(margin=1.3, least=1, most=4, blind=4)


class PlainCount(NamedTuple):
    """What was sought, and the tail as far as the replay supports an interval.

    Attributes:
        precision: That of the chance; infinite if nothing was `found`, or no miss was seen.
    """

    found: Estimate
    precision: float
    deadlines: Floats
    band: ConfidenceBand
    tasks: int


def tasks_for(chance: float, precision: float) -> float:
    """About how many it takes to count so rare a miss."""
    return _MISSES_TO_A_CLUSTER * (1.96 / precision) ** 2 / chance if chance else math.inf


def count(question: Question, scope: str, chance: float) -> PlainCount:
    """Replay enough tasks for a guess at the `chance`, and then more as needed and allowed."""
    most, aim = min(question.budget, limits.TASKS), question.precision

    def attempt(length: float) -> Attempt[PlainCount]:
        tasks = min(round(length), most)
        run_length = RunLength(
            question.engine, tasks, replications=STEADY_REPLICATIONS, workers=question.workers
        )
        measured = measure_replay(question.network, question.seed, run_length, "counting misses")
        deadlines, band = _tail_of(measured, scope, question.deadline)
        if question.is_deadline_miss:
            found = measured.estimates[scope, "deadline_miss"]
            reached = _precision(found.value, found.low, found.high)
        else:
            found, reached = _sought(question, deadlines, band)
        is_final = reached <= aim or (found.high or math.inf) < question.limit
        counted = PlainCount(found, reached, deadlines, band, sum(measured.outcomes))
        return Attempt(counted, tasks, reached / aim, is_final or bool(measured.overloads))

    first = tasks_for(chance, aim) if chance > question.limit else 0
    return lengthened(attempt, max(first, TASKS[question.engine]), most, _AFRESH)


def _tail_of(
    measured: MeasuredReplay, scope: str, deadline: float | None
) -> tuple[Floats, ConfidenceBand]:
    """Late and dropped tasks together. Their errors are added, as both come with congestion.

    Where too few are late for an interval, there are no more than at the last deadline with one.
    """
    histogram = measured.histograms(scope, "delay")
    loss = measured.estimates.get((scope, "loss"), Estimate(0.0, 0.0, 0.0))
    is_known = measured.estimates[scope, "delay_p50"].high is not None
    if not (histogram and is_known) or loss.value is None or loss.low is None or loss.high is None:
        return np.empty(0), ConfidenceBand(*np.empty((4, 0)))
    (cdf_low, cdf_high), deadlines = histogram.band(), histogram.edges[1:]
    late = np.array([histogram.totals.cumsum() / histogram.totals.sum(), cdf_high, cdf_low])
    late, given = 1 - late, ~np.isnan(cdf_low)
    if loss.value:
        deadlines = np.append(deadlines, 1.05 * max(deadline or 0.0, deadlines[-1]))
        late, given = np.column_stack([late, [0.0, np.nan, np.nan]]), np.append(given, False)
        late[1], late[2] = np.nan_to_num(late[1]), np.fmin.accumulate(late[2])
        given = given.cumsum() > 0
    lost = np.array([[loss.value], [loss.low], [loss.high]])
    chance, low, high = (lost + (1 - lost) * late)[:, given]
    return deadlines[given], ConfidenceBand(chance, low, high, (high - low) / 4)


def _sought(question: Question, deadlines: Floats, band: ConfidenceBand) -> tuple[Estimate, float]:
    """Nothing if the interval does not reach past what is asked."""
    if (probability := question.probability) is None:
        is_past = is_well_past = deadlines >= (question.deadline or 0)
    else:
        is_past, is_well_past = band.chance <= probability, band.high <= probability
    if not is_well_past.any() or not (at := int(is_past.argmax())):
        return Estimate(), math.inf
    if probability is None:
        value = float(np.interp(question.deadline or 0, deadlines, band.chance))
        ends = value, float(band.low[at]), float(band.high[at - 1])
        return Estimate(*ends), _precision(*ends)
    found = Estimate(*crossings(deadlines, band, probability))
    return found, _precision(*(float(each[at]) for each in band[:3]))


def _precision(value: float | None, low: float | None, high: float | None) -> float:
    return (high - low) / 2 / value if value and high and low is not None else math.inf
