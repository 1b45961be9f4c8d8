"""What is asked about a tail, and how much work may go into the answer."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from skyqueue.replay.jobs import Job, Result, in_order
from skyqueue.scenarios.network import Network, Source
from skyqueue.workers.pool import Workers

LEAST_CHANCE = 1e-12
"""The smallest chance that can be asked for."""

PRECISION = 0.2

MOST_TASKS = {"simpy": 30_000_000, "fast": 1_000_000_000}

_WORTH_A_PROCESS = 0.2
"""The share of `MOST_TASKS` from which on work repays the starting of processes."""


@dataclass(frozen=True)
class Question:
    """The chance that a task misses `deadline`, or else the deadline missed with `probability`.

    With neither, it is the chance that a task misses its own deadline.

    Attributes:
        source: Whose tasks; by default those of all, or of the sources named in `among`.
        precision: The half-width of the chance's interval to aim for, as a share of the chance.
        max_tasks: The pilots stop, and no repeats begin, after this many tasks or as much work.
        limit: It is enough to show that the chance is below this, if misses must be counted.
    """

    network: Network
    seed: int
    engine: str
    deadline: float | None = None
    probability: float | None = None
    source: str | None = None
    precision: float = PRECISION
    max_tasks: int | None = None
    workers: Workers = field(default_factory=Workers)
    among: frozenset[str] | None = None
    limit: float = 0.0

    @property
    def sources(self) -> list[Source]:
        names = (
            {self.source} if self.source else self.among or {s.name for s in self.network.sources}
        )
        sending = (each for each in self.network.sources if each.task_rate > 0)
        return [each for each in sending if each.name in names]

    @property
    def shares(self) -> dict[str, float]:
        """Each source's share of the tasks that are asked about."""
        total = sum(each.task_rate for each in self.sources)
        return {each.name: each.task_rate / total for each in self.sources}

    @property
    def scope(self) -> str | None:
        """That of its tasks in the results of a replay, if they have one."""
        first, *others = self.sources
        if len(self.sources) == sum(each.task_rate > 0 for each in self.network.sources):
            return "all"
        return None if others else f"source:{first.name}"

    @property
    def is_deadline_miss(self) -> bool:
        """Whether the answer is that metric of a replay. No task outlasts `late = "drop"`."""
        if self.deadline is None:
            return self.probability is None
        return all(
            each.deadline == self.deadline
            or (each.drops_late and (each.deadline or math.inf) < self.deadline)
            for each in self.sources
        )

    @property
    def budget(self) -> int:
        return self.max_tasks or MOST_TASKS[self.engine]

    def perform(
        self, work: Callable[[Job], Result], jobs: Sequence[Job], tasks: float, label: str
    ) -> list[Result]:
        """Do jobs that replay about so many tasks; if few, and no workers are named, here."""
        is_brief = self.workers == Workers() and tasks < _WORTH_A_PROCESS * MOST_TASKS[self.engine]
        return in_order(None if is_brief else self.workers, work, jobs, label)
