"""A plain replay: the near end of the tail, and a check on the method for the far end."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skyqueue.analysis.results.run_tables import Overload
from skyqueue.analysis.statistics.estimate import Estimate
from skyqueue.replay.measure import measure_replay
from skyqueue.replay.rare.question import Question
from skyqueue.replay.run_length import RunLength
from skyqueue.scenarios.plumbing.arrays import Floats, Ints
from skyqueue.scenarios.records import Outcome, Records
from skyqueue.sim.rare.strata import ROUNDING

TASKS = {"simpy": 100_000, "fast": 2_000_000}
BATCHES = 20

_DEEPEST = 1e-3


@dataclass(frozen=True, eq=False)
class PlainSample:
    """The delays of the tasks that are asked about, infinite for those that were not completed.

    Attributes:
        delays: A row for each batch of consecutive tasks. One more batch was left out as warm-up.
        deadline_miss: The share that missed their own deadlines.
    """

    delays: Floats
    sources: NDArray[np.int32]
    overloads: tuple[Overload, ...]
    deadline_miss: float

    @property
    def loss(self) -> float:
        """The share that was not completed."""
        return float(np.isinf(self.delays).sum()) / max(self.delays.size, 1)

    def misses(self, deadlines: Floats) -> Ints:
        """For each batch and deadline."""
        met = [
            np.sort(row).searchsorted(deadlines * (1 + ROUNDING), "right") for row in self.delays
        ]
        return np.asarray(self.delays.shape[1] - np.array(met))

    def share_beyond(self, deadline: float) -> float:
        return float(self.misses(np.array([deadline])).sum()) / max(self.delays.size, 1)

    def guess(self, probability: float, source: int | None = None) -> float:
        """The deadline that is missed so often, if the tail goes on falling exponentially.

        It goes by the tasks of one `source` if there are enough of them.
        """
        ended = self.delays[self.sources == source]
        ended = ended if len(ended) * _DEEPEST > 3 else self.delays
        if not len(ended := ended[np.isfinite(ended)]):
            return 1.0
        near, far = np.quantile(ended, [1 - math.sqrt(_DEEPEST), 1 - _DEEPEST])
        further = 2 * max(math.log(probability, _DEEPEST) - 1, 0)
        return float(far + (far - near) * further) or 1.0

    def slowest(self) -> int:
        """The index of the source with most of the longest delays; -1 if it saw no task."""
        if not self.delays.size:
            return -1
        longest = self.delays >= np.quantile(self.delays, 1 - _DEEPEST / 10, method="lower")
        return int(np.bincount(self.sources[longest]).argmax())


def plain_run(question: Question) -> PlainSample:
    names = [source.name for source in question.network.sources]
    is_asked = np.isin(names, list(question.shares))
    delays, sources = list[Floats](), list[NDArray[np.int32]]()

    def keep(records: Records) -> None:
        own, completed = is_asked[records.source], records.outcome == Outcome.COMPLETED.value
        delays.append(np.where(completed, records.finish - records.arrival, math.inf)[own])
        sources.append(records.source[own])

    run_length = RunLength(question.engine, TASKS[question.engine])
    measured = measure_replay(
        question.network, question.seed, run_length, "replaying plainly", [keep]
    )
    length = sum(map(len, delays)) // (BATCHES + 1)
    kept = slice(length, length * (BATCHES + 1))
    return PlainSample(
        np.concatenate(delays)[kept].reshape(BATCHES, length),
        np.concatenate(sources)[kept].reshape(BATCHES, length),
        measured.overloads,
        measured.estimates.get((question.scope or "", "deadline_miss"), Estimate()).value or 0.0,
    )
