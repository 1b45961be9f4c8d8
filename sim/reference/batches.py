"""Stations whose units serve several jobs at once."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from skyqueue.sim.clock import after
from skyqueue.sim.reference.calendar import BATCHING, Alarm
from skyqueue.sim.reference.ledger import Job, Usage
from skyqueue.sim.reference.queues import QueueServer


@dataclass(slots=True, eq=False)
class _Batch:
    """Its unit serves the `leader`, and the other `jobs` end with that."""

    leader: Job
    jobs: list[Job]


class BatchServer(QueueServer):
    """All jobs join the line. Units start on them when the entries of an instant are over."""

    def prepare(self) -> None:
        super().prepare()
        self._batching = self.station.batching
        self._batch_of: dict[Job, _Batch] = {}
        self._review: Alarm | None = None

    @property
    def tasks(self) -> int:
        return self.waiting + len(self._batch_of)

    @property
    def has_room(self) -> bool:
        """The jobs that a free unit is going to take need no place in the buffer."""
        return self.waiting < self.buffer + max(self.units - self.taken, 0) * self._batching.most

    def demand(self) -> tuple[float, float]:
        batching = self._batching
        if self.waiting >= batching.least:
            return (self.waiting - batching.least) // batching.most + 1, 0.0
        if not self.waiting:
            return 0, math.inf
        return 1, after(self.longest_waiting().enter, batching.timeout)

    def jobs(self) -> list[Job]:
        return [*self._batch_of, *self.in_line()]

    def admit(self, job: Job, now: float) -> None:
        if self.has_room:
            self.hold(job, next(self.entries), now)
            self.note_room(now)
        else:
            job.drop(now)

    def withdraw(self, job: Job, now: float) -> None:
        """A batch goes on without the job, and those that stay to its end bear its time."""
        if not (batch := self._batch_of.pop(job, None)):
            super().withdraw(job, now)
            return
        batch.jobs.remove(job)
        if job is batch.leader:
            self.pause(job, now)
        if not batch.jobs:
            self.count(-1, now)
            self.note_units(now)
            self.note_room(now)
        elif job is batch.leader:
            heir = batch.leader = batch.jobs[0]
            heir.work, heir.active = job.work, job.active
            heir.powered, heir.scaled = job.powered, job.scaled
            job.active = job.powered = job.scaled = 0.0
            self.serve(heir, now)
        job.drop(now)

    def release(self, job: Job, now: float) -> None:
        """The unit is free when the whole batch has left."""
        batch = self._batch_of.pop(job)
        batch.jobs.remove(job)
        if not batch.jobs:
            del self.held[batch.leader]
            self.note_units(now)
            self.note_room(now)

    def unit_of(self, job: Job) -> Job:
        return self._batch_of[job].leader

    def fill_units(self, now: float) -> None:
        while self.taken < self.units and self.demand()[1] <= now:
            self._serve_batch(now)
        self.note_room(now)

    def note_room(self, now: float) -> None:
        due = self.demand()[1] if self.taken < self.units else math.inf
        rank = self.entry_rank + BATCHING
        self._review = self.calendar.moved(self._review, due, rank, self._on_review)
        super().note_room(now)

    def usage(self, now: float) -> Iterator[Usage]:
        return self._divided(super().usage(now))

    def paces(self) -> Iterator[Usage]:
        return self._divided(super().paces())

    def _divided(self, wholes: Iterable[Usage]) -> Iterator[Usage]:
        for leader, *seconds in wholes:
            jobs = self._batch_of[leader].jobs
            yield from (Usage(job, *(each / len(jobs) for each in seconds)) for job in jobs)

    def _on_review(self, alarm: Alarm) -> None:
        self._review = None
        self.fill_units(alarm.time)

    def _serve_batch(self, now: float) -> None:
        jobs = [self.take_next(now) for _ in range(min(self.waiting, self._batching.most))]
        batch = _Batch(jobs[0], jobs)
        batch.leader.work += len(jobs) * self._batching.per_task
        for job in jobs:
            assert job.detail
            job.detail.batch, self._batch_of[job] = len(jobs), batch
        self.count(+1, now)
        self.serve(batch.leader, now)

    def _on_departure(self, alarm: Alarm) -> None:
        """Its jobs move on one by one, after the other departures of this instant."""
        leader, now = alarm.subject, alarm.time
        self.pause(leader, now)
        self.vacate(leader, now)
        for usage in self._divided([Usage(leader, leader.active, leader.powered, leader.scaled)]):
            self.calendar.at(now, now, self.departure_rank + BATCHING, self._on_leaving, usage)

    def _on_leaving(self, alarm: Alarm) -> None:
        job, *seconds = alarm.subject
        job.complete(alarm.time, *seconds)
