"""What an engine reports about tasks: the only thing the statistics read."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self

import numpy as np
from numpy.typing import NDArray

from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing.arrays import Floats, Ints, Table

GAUGE_CHANGE = np.dtype([("task", "i8"), ("time", "f8"), ("gauge", "i8"), ("level", "f8")])
"""From `time` on, one of `Network.gauges` has this level. It travels with the row `task`."""

WAYPOINT = np.dtype([("node", "i8"), *((name, "f8") for name in ("time", "x", "y", "z", "charge"))])
"""Where a node was at a time, and its battery's joules. What it does not have is NaN."""

GRANT = np.dtype(
    [("channel", "i8"), ("time", "f8"), ("station", "i8"), ("low", "f8"), ("high", "f8")]
)
"""From `time` until the channel's next grants, a station sends on a part of the band from 0 to 1.

A channel goes by the index of its first station. The station -1 only marks a time.
"""

DETAIL = np.dtype([(name, "f8") for name in ("blocked", "cut", "batch", "cold")])
"""More about a visit that has ended.

For how long it was `blocked` after its service; for how long it had been in service when it was
`cut` short; the size of its `batch`, if any; and 1 if it met a `cold` start.
"""

PER_TASK = ("source", "arrival", "size", "finish", "outcome", "deadline")
PER_VISIT = ("position", "enter", "start", "leave", "active", "powered", "scaled", "details")


class Outcome(IntEnum):
    COMPLETED = 0
    DROPPED = 1
    UNFINISHED = 2


@dataclass(frozen=True, eq=False)
class Records:
    """Consecutive tasks in order of arrival, and the visits that they made.

    The arrays up to `outcome` have a row per task, and those from `position` a row per visit. A
    task's visits are in the order in which it made them, the branches of a fork one after another.
    Times are seconds on the replay's clock, and NaN if they never came. So a visit that was dropped
    has a `leave` but no `start`, and one that was under way when the clock stopped has no `leave`.
    All arrays are C-contiguous.

    Attributes:
        source: Index into `Network.sources`.
        finish: When the task's last part left, completed or dropped.
        outcome: An `Outcome`.
        first_visit: Task i has the visits from row `first_visit[i]` up to `first_visit[i + 1]`.
        position: Index into `Source.visits`. A task may visit a position many times, or never.
        start: When service first began.
        active: Seconds of one unit used while the rate was above 0: the integral of the task's
            share over that time, or on a scheduled channel of its share of the band. The tasks
            of a batch divide it among them. It is 0 until the visit has ended.
        powered: Likewise with the share raised to `Station.power_exponent`. Times the watts of a
            `PowerDraw` it gives joules. It may be the very array `active`.
        scaled: The same for the draws that `Station.scales`, which also go with a power or a clock
            that was set, and with the share of a band at fixed density. It may be `powered`.
        deadline, details: That of each task, and a `DETAIL` for each visit. Both are empty unless
            the network has `special_keys`.
        gauge_changes: The `GAUGE_CHANGE`s of units, flight power and batteries, in order of
            time. Each travels with the first task to arrive after it, or else with the last task
            of the replay. A unit that is taken away counts until it has finished its task.
        grants: The first `GRANT`s of each channel, as far as they are known by now.
        waypoints: Likewise the first `WAYPOINT`s of the nodes that are steered or run down.
    """

    source: NDArray[np.int32]
    arrival: Floats
    size: Floats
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
    deadline: Floats = field(default_factory=lambda: np.empty(0))
    details: Table = field(default_factory=lambda: np.empty(0, DETAIL))
    gauge_changes: Table = field(default_factory=lambda: np.empty(0, GAUGE_CHANGE))
    grants: Table = field(default_factory=lambda: np.empty(0, GRANT))
    waypoints: Table = field(default_factory=lambda: np.empty(0, WAYPOINT))

    def __len__(self) -> int:
        return len(self.arrival)

    def __getitem__(self, rows: slice) -> Self:
        """Consecutive tasks with their visits."""
        first, last, _ = rows.indices(len(self))
        offsets = self.first_visit[first : max(first, last) + 1]
        changes = self.gauge_changes
        changes = changes[(first <= changes["task"]) & (changes["task"] < last)]
        changes["task"] -= first
        return type(self)(
            **{name: getattr(self, name)[first:last] for name in PER_TASK},
            **{name: getattr(self, name)[offsets[0] : offsets[-1]] for name in PER_VISIT},
            first_visit=offsets - offsets[0] if first else offsets,
            gauge_changes=changes,
            grants=self.grants,
            waypoints=self.waypoints,
        )

    @property
    def task(self) -> Ints:
        """For each visit, the row of its task."""
        return np.arange(len(self)).repeat(np.diff(self.first_visit))

    @classmethod
    def joined(cls, blocks: Sequence[Self]) -> Self:
        """One block that holds all of `blocks`."""
        offsets, changes, tasks, visits = [np.zeros(1, np.int64)], [], 0, 0
        for block in blocks:
            offsets.append(block.first_visit[1:] + visits)
            changes.append(block.gauge_changes.copy())
            changes[-1]["task"] += tasks
            tasks, visits = tasks + len(block), visits + len(block.position)
        columns = {
            name: np.concatenate([getattr(block, name) for block in blocks])
            for name in PER_TASK + PER_VISIT
        }
        return cls(
            **columns,
            first_visit=np.concatenate(offsets),
            gauge_changes=np.concatenate(changes),
            grants=blocks[-1].grants,
            waypoints=blocks[-1].waypoints,
        )


def visit_numbers(network: Network, records: Records) -> Ints:
    """For each visit that was made, its index among the `Source.visits` of all sources in turn."""
    first = np.cumsum([0, *(len(source.visits) for source in network.sources)])
    firsts: Ints = first[records.source].repeat(np.diff(records.first_visit))
    return firsts + records.position
