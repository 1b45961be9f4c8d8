"""The compiled loop that adds up what only the records of a network with `special_keys` hold."""

import math

import numpy as np

from skyqueue.analysis.statistics.kernel import (
    MeasuredTime,
    RecordColumns,
    ScopeIndex,
    Sum,
    Sums,
    batch_of,
)
from skyqueue.scenarios.plumbing.arrays import Floats, Table
from skyqueue.scenarios.plumbing.compiling import kernel
from skyqueue.scenarios.records import Outcome


@kernel
def add_details(
    tasks: RecordColumns,
    deadlines: Floats,
    details: Table,
    index: ScopeIndex,
    window: MeasuredTime,
    sums: Sums,
) -> None:
    """Each counts where `add_records` counts it, which knows only a source's one deadline."""
    for task in range(len(tasks.arrival)):
        source, batch = np.uint32(tasks.source[task]), batch_of(window, tasks.arrival[task])
        is_drawn = index.deadline[source] == math.inf
        if batch >= 0 and is_drawn and tasks.outcome[task] == Outcome.COMPLETED.value:
            late = tasks.finish[task] - tasks.arrival[task] > deadlines[task]
            sums.sources[batch, source, Sum.LATE.value] += late
        for made in range(tasks.first_visit[task], tasks.first_visit[task + 1]):
            moment = tasks.leave[made] if math.isnan(tasks.start[made]) else tasks.start[made]
            its_batch = batch_of(window, moment) if window.by_service else batch
            if its_batch < 0 or math.isnan(tasks.leave[made]):
                continue
            detail = details[made]
            totals = sums.visits[its_batch, index.first_visit[source] + tasks.position[made]]
            totals[Sum.BLOCKED.value] += detail.blocked
            totals[Sum.CUT.value] += detail.cut
            if detail.batch or detail.cut or not math.isnan(tasks.start[made]):
                totals[Sum.BEGUN.value] += 1
                totals[Sum.BATCHES.value] += 1 / max(detail.batch, 1.0)
                totals[Sum.COLD.value] += detail.cold
