"""The compiled loop that adds records to the running sums."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skyqueue.analysis.statistics.histogram import SHIFT
from skyqueue.scenarios.plumbing.arrays import Floats, Ints, Row, Table
from skyqueue.scenarios.plumbing.compiling import inlined, kernel
from skyqueue.scenarios.records import Outcome

BATCHES = 256
SECTIONS = 32

BIN = np.dtype([("section", "u2"), ("row", "u2"), ("column", "u4")])
"""A place in `Sums.counts`."""

_OUTSIDE = -1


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
    SCALED = 10  # visits only, as are the sums of their details:
    BLOCKED = 11
    CUT = 12
    BEGUN = 13  # visits whose service began
    BATCHES = 14
    COLD = 15


class ScopeIndex(NamedTuple):
    """Where each source and visit is counted. Visits are numbered through all sources."""

    first_visit: Ints
    deadline: Floats
    source_histogram: Ints
    visit_histogram: Ints  # -1 for none
    wait_histogram: Ints  # beside each histogram of delays, that of the waits above 0; -1 for none
    first_bin: Ints  # of each histogram


class Sums(NamedTuple):
    """Running sums by batch, and histograms by section."""

    sources: Floats
    visits: Floats
    counts: NDArray[np.uint32]
    extremes: Floats


class MeasuredTime(NamedTuple):
    """The time that is measured, and its batches.

    A visit counts in the batch in which its task arrived; with `by_service`, in the one in which
    its service began, since behind an overloaded station that may be any time later.
    """

    start: float
    end: float
    batch_length: float
    by_service: bool


class RecordColumns(NamedTuple):
    """The columns of `Records` that are measured."""

    source: NDArray[np.int32]
    arrival: Floats
    finish: Floats
    outcome: NDArray[np.int8]
    first_visit: Ints
    position: NDArray[np.int32]
    enter: Floats
    start: Floats
    leave: Floats
    active: Floats
    powered: Floats
    scaled: Floats


class _Visit(NamedTuple):
    enter: float
    start: float
    leave: float
    active: float
    powered: float
    scaled: float


@kernel
def add_records(
    tasks: RecordColumns, index: ScopeIndex, window: MeasuredTime, sums: Sums, bins: Table
) -> int:
    """Add the tasks that arrived in the window, and the visits that count in it and have ended.

    Their times are not yet counted: their `bins` are listed, and the list's length is returned.
    """
    binned = 0
    for task in range(len(tasks.arrival)):
        source, batch = np.uint32(tasks.source[task]), batch_of(window, tasks.arrival[task])
        first, wait = index.first_visit[source], 0.0
        for made in range(tasks.first_visit[task], tasks.first_visit[task + 1]):
            at = np.uint64(made)
            visit, number = _visit(tasks, at), np.uint64(first + tasks.position[at])
            if math.isnan(visit.leave):
                continue
            moment = visit.leave if math.isnan(visit.start) else visit.start
            wait += moment - visit.enter
            its_batch = batch_of(window, moment) if window.by_service else batch
            if its_batch >= 0 and _add_visit(sums.visits[its_batch, number], visit):
                row, delay = index.visit_histogram[number], visit.leave - visit.enter
                if row >= 0:
                    waited = visit.start - visit.enter
                    binned = _note(bins, binned, index, sums, its_batch, row, delay, waited)
        delay, outcome = tasks.finish[task] - tasks.arrival[task], tasks.outcome[task]
        late = delay > index.deadline[source]
        if batch >= 0 and _add_task(sums.sources[batch, source], outcome, delay, wait, late):
            row = index.source_histogram[source]
            binned = _note(bins, binned, index, sums, batch, row, delay, wait)
    return binned


@kernel
def count(counts: NDArray[np.uint32], bins: Table) -> None:
    """A loop of its own, so short that the processor fetches many bins from memory at once."""
    for each in bins:
        counts[each.section, each.row, each.column] += 1


@inlined
def batch_of(window: MeasuredTime, time: float) -> int:
    batch = min(int((time - window.start) * (1 / window.batch_length)), BATCHES - 1)
    return batch if window.start <= time <= window.end else _OUTSIDE


@inlined
def _visit(tasks: RecordColumns, at: np.uint64) -> _Visit:
    times = tasks.enter[at], tasks.start[at], tasks.leave[at]
    return _Visit(*times, tasks.active[at], tasks.powered[at], tasks.scaled[at])


@inlined
def _add_visit(totals: Floats, visit: _Visit) -> bool:
    """Return whether it was served."""
    totals[Sum.ARRIVED.value] += 1
    totals[Sum.ACTIVE.value] += visit.active
    totals[Sum.POWERED.value] += visit.powered
    totals[Sum.SCALED.value] += visit.scaled
    if math.isnan(visit.start):
        _add_dropped(totals, visit.leave - visit.enter)
        return False
    _add_completed(totals, visit.leave - visit.enter, visit.start - visit.enter)
    return True


@inlined
def _add_task(totals: Floats, outcome: int, delay: float, wait: float, late: bool) -> bool:
    """Return whether it was completed."""
    totals[Sum.ARRIVED.value] += 1
    if outcome == Outcome.COMPLETED.value:
        _add_completed(totals, delay, wait)
        totals[Sum.LATE.value] += late
        return True
    if outcome == Outcome.DROPPED.value:
        _add_dropped(totals, delay)
    return False


@inlined
def _add_dropped(totals: Floats, delay: float) -> None:
    totals[Sum.DROPPED.value] += 1
    totals[Sum.DROPPED_TIME.value] += delay


@inlined
def _add_completed(totals: Floats, delay: float, wait: float) -> None:
    totals[Sum.COMPLETED.value] += 1
    totals[Sum.DELAY.value] += delay
    totals[Sum.WAIT.value] += wait
    totals[Sum.WAITED.value] += wait > 0


@inlined
def _note(
    bins: Table,
    binned: int,
    index: ScopeIndex,
    sums: Sums,
    batch: int,
    row: int,
    delay: float,
    wait: float,
) -> int:
    """List the bins of a delay and of its wait, and return the new length of the list."""
    _fill(bins[binned], sums.extremes, index.first_bin[row], batch, row, delay)
    beside = index.wait_histogram[row]
    if beside < 0 or wait <= 0:
        return binned + 1
    _fill(bins[binned + 1], sums.extremes, index.first_bin[beside], batch, beside, wait)
    return binned + 2


@inlined
def _fill(place: Row, extremes: Floats, first_bin: int, batch: int, row: int, time: float) -> None:
    """Fill in the `BIN` of a time, and let its row's extremes take it in."""
    if not extremes[row, 0] <= time <= extremes[row, 1]:
        extremes[row, 0] = min(extremes[row, 0], time)
        extremes[row, 1] = max(extremes[row, 1], time)
    place.section, place.row = batch // (BATCHES // SECTIONS), row
    place.column = max((int(np.float64(time).view(np.int64)) >> SHIFT) - first_bin, 0)
