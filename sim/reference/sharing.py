"""Stations that serve all their tasks at once."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from skyqueue.sim.layout import SHARING_ROUNDING
from skyqueue.sim.reference.calendar import Alarm
from skyqueue.sim.reference.ledger import Job, Task, Usage
from skyqueue.sim.reference.stations import Server


class _Shared(Server):
    """Whenever a job comes or goes: account for the time gone by, then plan the next departure."""

    def prepare(self) -> None:
        self._since = self._end = 0.0
        self._departure: Alarm | None = None

    @abstractmethod
    def progress(self, work: float, seconds: float) -> None:
        """Share out the time in which one unit could do `work`."""

    @abstractmethod
    def add(self, job: Job) -> None:
        """Begin to serve the job."""

    @abstractmethod
    def soonest(self) -> float:
        """The work that one unit does until the next job ends."""

    @abstractmethod
    def remove_soonest(self) -> tuple[Job, float, float, float]:
        """That job, with its active, powered and scaled seconds."""

    @abstractmethod
    def remove(self, job: Job) -> tuple[Job, float, float, float]:
        """The same for any job."""

    @abstractmethod
    def left_after(self, work: float) -> float:
        """The work that all jobs would have left after `progress`."""

    @abstractmethod
    def shares(self) -> list[float]:
        """That of a unit which each of the `jobs` has."""

    @abstractmethod
    def settled(self) -> Iterator[Usage]:
        """Their seconds up to the last `progress`."""

    @property
    def taken(self) -> float:
        return min(self.serving, self.units)

    @property
    def has_room(self) -> bool:
        return self.serving < self.units + self.buffer

    def demand(self) -> tuple[float, float]:
        return self.serving - self.units, 0.0

    def admit(self, job: Job, now: float) -> None:
        if not self.has_room:
            job.drop(now)
            return
        job.start = now
        if job.work == 0:
            job.complete(now, 0.0, 0.0, 0.0)
            return
        self._catch_up(now)
        self.add(job)
        self.count(+1, now)
        self._plan(now)

    def withdraw(self, job: Job, now: float) -> None:
        self._catch_up(now)
        _, job.active, job.powered, job.scaled = self.remove(job)
        self.count(-1, now)
        self._plan(now)
        self.note_room(now)
        job.drop(now)

    def work_ahead(self, task: Task | None, now: float) -> float:
        """Any task starts at once, so what counts is the work left for each unit."""
        if not ((units := self.units + self.off) and self.serving):
            return 0.0 if units else math.inf
        work, _ = self.rate.between(self._since, now)
        return max(self.left_after(work * self.speed), 0.0) / units

    @contextmanager
    def adjusting(self, now: float) -> Iterator[None]:
        ending = self.serving and self._end == now
        self._catch_up(now)
        yield
        if not ending:
            self._plan(now)
        self.changed(now)

    def usage(self, now: float) -> Iterator[Usage]:
        is_working = self.serving and self.speed and self.units
        seconds = self.rate.between(self._since, now)[1] if is_working else 0.0
        for (job, *so_far), (_, *paces) in zip(self.settled(), self.paces(), strict=True):
            yield Usage(job, *(so + pace * seconds for so, pace in zip(so_far, paces, strict=True)))

    def paces(self) -> Iterator[Usage]:
        for job, share in zip(self.jobs(), self.shares(), strict=True):
            pace = share**self.station.power_exponent
            yield Usage(job, share, pace, pace * self.boost)

    def _on_departure(self, alarm: Alarm) -> None:
        now, self._departure = alarm.time, None
        self._catch_up(now)
        job, *seconds = self.remove_soonest()
        self.count(-1, now)
        self._plan(now)
        if self.on_room:
            self.on_room(now)
        job.complete(now, *seconds)

    def _catch_up(self, now: float) -> None:
        if self.serving and self.speed and self.units:
            work, seconds = self.rate.between(self._since, now)
            self.progress(work * self.speed, seconds)
        self._since = now

    def _plan(self, now: float) -> None:
        if self._departure:
            self.calendar.cancel(self._departure)
        self._end, self._departure = math.inf, None
        if self.serving and self.speed and self.units:
            self._end, _ = self.rate.finish(now, self.soonest() / self.speed)
            rank = self.departure_rank
            self._departure = self.calendar.at(self._end, now, rank, self._on_departure, None)


class _Tagged(NamedTuple):
    """A job that ends at virtual time `tag`, and the station's three meters when it came."""

    tag: float
    number: int
    job: Job
    weight: float
    active: float
    powered: float
    scaled: float


class Sharing(_Shared):
    """Shares in proportion to weight, kept in virtual time: the work done per unit of weight.

    An event thus costs the same however many jobs are present.
    """

    def prepare(self) -> None:
        super().prepare()
        self._jobs: list[_Tagged] = []
        self._reset()

    def _reset(self) -> None:
        self._weight = self._tags = self._virtual = 0.0
        self._active = self._powered = self._scaled = 0.0

    def progress(self, work: float, seconds: float) -> None:
        pace = self._pace()
        self._virtual += pace * work
        self._active += pace * seconds
        powered = pace**self.station.power_exponent * seconds
        self._powered += powered
        self._scaled += powered * self.boost

    def add(self, job: Job) -> None:
        if not self._jobs:
            self._reset()
        weight = job.work if self.station.weighted else 1.0
        self._weight += weight
        tag = self._virtual + job.work / weight
        self._tags += weight * tag
        meters = self._active, self._powered, self._scaled
        heappush(self._jobs, _Tagged(tag, job.number, job, weight, *meters))

    def soonest(self) -> float:
        tag = self._jobs[0].tag
        left = tag - self._virtual
        return left / self._pace() if left > tag * SHARING_ROUNDING else 0.0

    def remove_soonest(self) -> tuple[Job, float, float, float]:
        self._virtual = self._jobs[0].tag
        return self._settle(heappop(self._jobs))

    def remove(self, job: Job) -> tuple[Job, float, float, float]:
        tagged = self._jobs.pop(self.jobs().index(job))
        heapify(self._jobs)
        return self._settle(tagged)

    def _settle(self, removed: _Tagged) -> tuple[Job, float, float, float]:
        tag, _, job, weight, active, powered, scaled = removed
        self._weight -= weight
        self._tags -= weight * tag
        if self._jobs and (len(self._jobs) == 1 or self._weight < self._jobs[0].weight):
            self._weight = self._jobs[0].weight  # rounding must not outweigh a light job
        scale = weight**self.station.power_exponent
        powered, scaled = scale * (self._powered - powered), scale * (self._scaled - scaled)
        return job, weight * (self._active - active), powered, scaled

    def left_after(self, work: float) -> float:
        return self._tags - self._weight * (self._virtual + self._pace() * work)

    def jobs(self) -> list[Job]:
        return [each.job for each in self._jobs]

    def shares(self) -> list[float]:
        return [each.weight * self._pace() for each in self._jobs]

    def settled(self) -> Iterator[Usage]:
        for _, _, job, weight, active, powered, scaled in self._jobs:
            scale = weight**self.station.power_exponent
            powered, scaled = scale * (self._powered - powered), scale * (self._scaled - scaled)
            yield Usage(job, weight * (self._active - active), powered, scaled)

    def _pace(self) -> float:
        """The share of a unit that goes to each unit of weight."""
        pace = self.units / self._weight
        return pace if self.station.weighted else min(pace, 1.0)


@dataclass(slots=True, eq=False)
class _Portion:
    job: Job
    left: float
    active: float = 0.0
    powered: float = 0.0
    scaled: float = 0.0


class CappedSharing(_Shared):
    """Weighted shares of several units, where a heavy job gets no more than one."""

    def prepare(self) -> None:
        super().prepare()
        self._portions: list[_Portion] = []
        self._ending = 0

    def progress(self, work: float, seconds: float) -> None:
        for portion, share in zip(self._portions, self.shares(), strict=True):
            portion.left -= share * work
            portion.active += share * seconds
            powered = share**self.station.power_exponent * seconds
            portion.powered += powered
            portion.scaled += powered * self.boost

    def add(self, job: Job) -> None:
        self._portions.append(_Portion(job, job.work))

    def soonest(self) -> float:
        needs = [
            portion.left / share if portion.left > portion.job.work * SHARING_ROUNDING else 0.0
            for portion, share in zip(self._portions, self.shares(), strict=True)
        ]
        self._ending = needs.index(min(needs))
        return needs[self._ending]

    def remove_soonest(self) -> tuple[Job, float, float, float]:
        portion = self._portions.pop(self._ending)
        return portion.job, portion.active, portion.powered, portion.scaled

    def remove(self, job: Job) -> tuple[Job, float, float, float]:
        self._ending = self.jobs().index(job)
        return self.remove_soonest()

    def left_after(self, work: float) -> float:
        left = 0.0
        for portion, share in zip(self._portions, self.shares(), strict=True):
            left += portion.left - share * work
        return left

    def jobs(self) -> list[Job]:
        return [each.job for each in self._portions]

    def settled(self) -> Iterator[Usage]:
        return (Usage(each.job, each.active, each.powered, each.scaled) for each in self._portions)

    def shares(self) -> list[float]:
        total = 0.0
        for portion in self._portions:
            total += portion.job.work
        return [min(self.units * each.job.work / total, 1.0) for each in self._portions]
