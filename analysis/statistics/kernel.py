"""The compiled loop that adds records to the running sums."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.histogram import SHIFT
from scenarios.arrays import Floats, Ints
from scenarios.compiling import compiled
from scenarios.records import Outcome

BATCHES = 256
SECTIONS = 32


class Sum(IntEnum):
    """What is added up, for the tasks of a source and for the parts that make a visit."""

    ARRIVED = 0
    COMPLETED = 1
    DROPPED = 2
    DELAY = 3  # of the completed
    WAIT = 4  # of the completed
    WAITED = 5  # completed after a wait
    DROPPED_TIME = 6  # from arrival to being dropped
    LATE = 7  # sources only
    ACTIVE = 8  # visits only
    POWERED = 9  # visits only


class Index(NamedTuple):
    """Where each source and visit is counted. Visits are numbered through all sources."""

    first_visit: Ints
    deadline: Floats
    source_histogram: Ints
    visit_histogram: Ints  # -1 for none


class Sums(NamedTuple):
    """Running sums by batch, and histograms by section."""

    sources: Floats
    visits: Floats
    counts: NDArray[np.uint32]
    extremes: Floats


class Window(NamedTuple):
    """The time that is measured, and its batches.

    A visit counts in the batch in which its task arrived; with `by_service`, in the one in which
    its service began, since behind an overloaded station that may be any time later.
    """

    start: float
    end: float
    batch_length: float
    first_bin: int
    by_service: bool


@compiled
def add_tasks(
    source: NDArray[np.int32],
    arrival: Floats,
    finish: Floats,
    outcome: NDArray[np.int8],
    enter: Floats,
    start: Floats,
    index: Index,
    window: Window,
    sums: Sums,
) -> None:
    """Add the tasks that arrived in the window."""
    first_visit, deadline, histogram, _ = index
    totals, _, counts, extremes = sums
    per_second = 1 / window.batch_length
    for task in range(len(arrival)):
        if arrival[task] < window.start:
            continue
        batch = min(int((arrival[task] - window.start) * per_second), BATCHES - 1)
        own = source[task]
        delay = finish[task] - arrival[task]
        totals[batch, own, Sum.ARRIVED.value] += 1
        if outcome[task] == Outcome.DROPPED.value:
            totals[batch, own, Sum.DROPPED.value] += 1
            totals[batch, own, Sum.DROPPED_TIME.value] += delay
        elif outcome[task] == Outcome.COMPLETED.value:
            wait = 0.0
            for stop in range(first_visit[own + 1] - first_visit[own]):
                if enter[task, stop] == enter[task, stop]:
                    wait += start[task, stop] - enter[task, stop]
            totals[batch, own, Sum.COMPLETED.value] += 1
            totals[batch, own, Sum.DELAY.value] += delay
            totals[batch, own, Sum.WAIT.value] += wait
            totals[batch, own, Sum.WAITED.value] += wait > 0
            totals[batch, own, Sum.LATE.value] += delay > deadline[own]
            row = histogram[own]
            counts[
                batch * SECTIONS // BATCHES, row, _bin(delay, window.first_bin, counts.shape[2])
            ] += 1
            extremes[row, 0] = min(extremes[row, 0], delay)
            extremes[row, 1] = max(extremes[row, 1], delay)


@compiled
def add_visits(
    source: NDArray[np.int32],
    arrival: Floats,
    enter: Floats,
    start: Floats,
    leave: Floats,
    active: Floats,
    powered: Floats,
    index: Index,
    window: Window,
    sums: Sums,
) -> None:
    """Add the visits that count in the window and have ended."""
    first_visit, _, _, histogram = index
    _, totals, counts, extremes = sums
    per_second = 1 / window.batch_length
    for task in range(len(arrival)):
        first = first_visit[source[task]]
        for stop in range(first_visit[source[task] + 1] - first):
            delay = leave[task, stop] - enter[task, stop]
            wait = start[task, stop] - enter[task, stop]
            served = wait == wait
            moment = arrival[task]
            if window.by_service:
                moment = start[task, stop] if served else leave[task, stop]
            if delay != delay or not window.start <= moment <= window.end:
                continue
            batch = min(int((moment - window.start) * per_second), BATCHES - 1)
            own = first + stop
            totals[batch, own, Sum.ARRIVED.value] += 1
            if not served:
                totals[batch, own, Sum.DROPPED.value] += 1
                totals[batch, own, Sum.DROPPED_TIME.value] += delay
                continue
            totals[batch, own, Sum.COMPLETED.value] += 1
            totals[batch, own, Sum.DELAY.value] += delay
            totals[batch, own, Sum.WAIT.value] += wait
            totals[batch, own, Sum.WAITED.value] += wait > 0
            totals[batch, own, Sum.ACTIVE.value] += active[task, stop]
            totals[batch, own, Sum.POWERED.value] += powered[task, stop]
            row = histogram[own]
            if row >= 0:
                counts[
                    batch * SECTIONS // BATCHES, row, _bin(delay, window.first_bin, counts.shape[2])
                ] += 1
                extremes[row, 0] = min(extremes[row, 0], delay)
                extremes[row, 1] = max(extremes[row, 1], delay)


@compiled
def _bin(delay: float, first_bin: int, bins: int) -> int:
    return min(max((int(np.float64(delay).view(np.int64)) >> SHIFT) - first_bin, 0), bins - 1)
