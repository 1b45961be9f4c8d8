"""Stations at which tasks wait for a whole unit."""

import math
from collections.abc import Callable, Iterator
from heapq import heapify, heappop, heappush, heapreplace
from itertools import count
from typing import NamedTuple

from skyqueue.scenarios.network.disciplines import Order
from skyqueue.sim.clock import after
from skyqueue.sim.layout import LOOK_AHEAD, TIE
from skyqueue.sim.reference.calendar import EXPIRY, Alarm, rank_of
from skyqueue.sim.reference.ledger import Job, Task, Usage
from skyqueue.sim.reference.stations import Unlimited

_URGENCIES: dict[Order | None, Callable[[Task, int, float, float], float]] = {
    Order.ENTRY: lambda task, priority, work, entry: 0,
    Order.NEWEST: lambda task, priority, work, entry: -entry,
    Order.PRIORITY: lambda task, priority, work, entry: priority,
    Order.WORK_LEFT: lambda task, priority, work, entry: work,
    Order.DEADLINE: lambda task, priority, work, entry: task.due,
}
"""What each order serves first, the least of: given the work left and the order of entry."""


class QueueServer(Unlimited):
    """Jobs wait in the order of the discipline, and then of entry."""

    def prepare(self) -> None:
        super().prepare()
        self.urgency = _URGENCIES[self.station.discipline.order]
        self.entries = count()
        self._line: list[tuple[float, int, Job]] = []  # a heap; some may have given up
        self._expiries: dict[Job, Alarm] = {}
        self._backlog = 0.0

    def admit(self, job: Job, now: float) -> None:
        if self.serving < self.units and (not self.held or self.taken < self.units):
            self.count(+1, now)
            job.start = now
            self.serve(job, now)
        elif self.waiting < self.buffer:
            self.hold(job, next(self.entries), now)
        else:
            job.drop(now)

    def free_unit(self, now: float) -> None:
        if (self.taken if self.held else self.serving) > self.units:
            self.count(-1, now)
            self.note_units(now)
        elif self.waiting:
            self.serve(self.take_next(now), now)
        else:
            self.count(-1, now)
        if self.on_room:
            self.on_room(now)

    def release(self, job: Job, now: float) -> None:
        super().release(job, now)
        self.note_units(now)
        self.fill_units(now)

    def fill_units(self, now: float) -> None:
        """Give the free units to waiting jobs."""
        while self.waiting and self.taken < self.units:
            self.count(+1, now)
            self.serve(self.take_next(now), now)
        self.note_room(now)

    def withdraw(self, job: Job, now: float) -> None:
        if job in self.in_service:
            super().withdraw(job, now)
            return
        self._leave_line(job)
        job.drop(now)
        if len(self._line) > 2 * self.waiting + 64:
            self._line = [each for each in self._line if not each[-1].is_over]
            heapify(self._line)
        self.note_room(now)

    def longest_waiting(self) -> Job:
        return min((entry, job) for _, entry, job in self._line if not job.is_over)[1]

    def set_units(self, units: float, now: float) -> None:
        """A unit that is taken away first finishes its job."""
        self.units = units
        self.note_units(now)
        self.fill_units(now)

    def work_ahead(self, task: Task | None, now: float) -> float:
        """Batches are taken to be full. Setups and blocking are no work, so they do not count."""
        if self.serving + self.waiting < (units := self.units + self.off):
            return 0.0
        if not units:
            return math.inf
        ahead = self._ahead_of(self.urgency_of_new(task) if task else math.inf)
        left = sorted(self.left(job, now)[0] for job in self.in_service)
        free = ([0.0] * (int(units) - len(left)) + left)[-int(units) :]
        batch = self.station.batching
        if len(ahead) > LOOK_AHEAD:
            return (sum(free) + self._backlog / batch.most + self.waiting * batch.per_task) / units
        for job in ahead[: len(ahead) - len(ahead) % batch.most : batch.most]:
            heapreplace(free, free[0] + job.work + batch.most * batch.per_task)
        return free[0]

    def urgency_of_new(self, task: Task) -> float:
        """That of a task which is yet to come, and whose work is not known."""
        source = task.router.source
        priority = source.priorities.get(self.station.name, source.priority)
        return self.urgency(task, priority, math.inf, math.inf)

    def jobs(self) -> list[Job]:
        return super().jobs() + self.in_line()

    def in_line(self) -> list[Job]:
        return [job for _, _, job in self._line if not job.is_over]

    def hold(self, job: Job, entry: int, now: float) -> None:
        """Put a job in line. One whose service has begun does not give up."""
        heappush(
            self._line, (self.urgency(job.task, job.stop.priority, job.work, entry), entry, job)
        )
        self._backlog = self._backlog + job.work if self.waiting else job.work
        self.waiting += 1
        if self.station.patience is not None and math.isnan(job.start):
            expiry = after(now, job.patience)
            rank = rank_of(self.place, EXPIRY) + job.number
            self._expiries[job] = self.calendar.tentatively(expiry, now, rank, self._on_expiry, job)

    def take_next(self, now: float) -> Job:
        """Take the job that is to be served out of the line."""
        job = heappop(self._line)[-1]
        while job.is_over:
            job = heappop(self._line)[-1]
        self._leave_line(job)
        if math.isnan(job.start):
            job.start = now
        return job

    def _leave_line(self, job: Job) -> None:
        self.waiting -= 1
        self._backlog -= job.work
        if job in self._expiries:
            self.calendar.cancel(self._expiries.pop(job))

    def _on_expiry(self, alarm: Alarm) -> None:
        del self._expiries[alarm.subject]
        self.withdraw(alarm.subject, alarm.time)

    def _ahead_of(self, urgency: float) -> list[Job]:
        """The jobs in line that go before a new one, in order; at most one over `LOOK_AHEAD`."""
        line, taken = self._line, list[tuple[float, int, Job]]()
        while line and line[0][0] <= urgency and len(taken) <= LOOK_AHEAD:
            if not (first := heappop(line))[-1].is_over:
                taken.append(first)
        for each in taken:
            heappush(line, each)
        return [job for _, _, job in taken]


class _Served(NamedTuple):
    urgency: float
    entry: int
    job: Job


class PreemptiveQueue(QueueServer):
    """A job takes the unit of the least urgent one in service, if it is more urgent than that."""

    def admit(self, job: Job, now: float) -> None:
        job.entry = next(self.entries)
        urgency = self.urgency(job.task, job.stop.priority, job.work, job.entry)
        if self.serving + len(self.held) < self.units or self.waiting >= self.buffer:
            super().admit(job, now)
        elif weakest := self._outranked(urgency, now):
            self.pause(weakest, now)
            self.hold(weakest, weakest.entry, now)
            job.start = now
            self.serve(job, now)
        else:
            self.hold(job, job.entry, now)

    def usage(self, now: float) -> Iterator[Usage]:
        yield from super().usage(now)
        yield from (Usage(job, job.active, job.powered, job.scaled) for job in self.in_line())

    def work_ahead(self, task: Task | None, now: float) -> float:
        if task and self._outranked(self.urgency_of_new(task), now):
            return 0.0
        return super().work_ahead(task, now)

    def _outranked(self, urgency: float, now: float) -> Job | None:
        """The job that would lose its unit to a new one."""
        by_work = self.station.discipline.order is Order.WORK_LEFT
        served = (
            _Served(self._urgency_in_service(job, by_work, now), job.entry, job)
            for job in self.in_service
        )
        weakest = max(served, default=None)
        if weakest and urgency < weakest.urgency * (1 - TIE * by_work):
            return weakest.job
        return None

    def _urgency_in_service(self, job: Job, by_work: bool, now: float) -> float:
        work = by_work and self.left(job, now)[0]
        return self.urgency(job.task, job.stop.priority, work, job.entry)
