"""What all stations have in common, and those that give every task a unit at once."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cached_property

from skyqueue.scenarios.network import Station
from skyqueue.sim.layout import work_per_task
from skyqueue.sim.reference.calendar import DEPARTURE, ENTRY, Alarm, Calendar, rank_of
from skyqueue.sim.reference.ledger import Job, Task, Usage
from skyqueue.sim.reference.rates import Rate


class Server(ABC):
    """A station in a replay.

    Attributes:
        ahead: The same as `rate`, for questions about the time from now on.
        place: Its position in the order of flow.
        units, off: How many are ready, and how many need a setup first or are `starting` one.
        serving, waiting: How many jobs are in service, and in line. A batch is served as one.
        held: The jobs that have been served, and keep their units; one for each batch.
        on_room: Told the time when there may be room for another job.
        is_powered: Not while the battery that pays for its idle units is empty.
        speed: The factor on the rate that a controller and a battery leave.
        boost: The factor on the watts that `Station.scales`.
        on_change: Told the time when a job begins or ceases to be served, or its pace changes.
        mean_rate: That of one unit in the long run, with its link as it is at a time.
        on_units: Told the time when `units_on` or `units_counted` may have changed.
    """

    def __init__(
        self, station: Station, calendar: Calendar, rate: Rate, ahead: Rate, place: int
    ) -> None:
        self.station, self.calendar, self.place = station, calendar, place
        self.entry_rank, self.departure_rank = rank_of(place, ENTRY), rank_of(place, DEPARTURE)
        self.rate, self.ahead = rate, ahead
        self.units = math.inf if station.units is None else station.units
        self.buffer = math.inf if station.buffer is None else station.buffer
        self.work_per_task = work_per_task(station)
        self.serving = self.waiting = self.starting = 0
        self.off, self.is_powered = 0.0, True
        self.held: dict[Job, None] = {}
        self.on_room: Callable[[float], None] | None = None
        self.speed = self.boost = 1.0
        self.on_change: list[Callable[[float], None]] = []
        self.on_units: list[Callable[[float], None]] = []
        self.mean_rate: Callable[[float], float] = lambda now: self._mean_rate
        self.prepare()

    @abstractmethod
    def prepare(self) -> None:
        """Set up the state of an empty station."""

    @property
    def tasks(self) -> int:
        """How many are waiting, in service or blocked here."""
        return self.serving + self.waiting + len(self.held)

    @property
    def taken(self) -> float:
        """The units that are not idle. They may be more than its `units`, which were reduced."""
        return self.serving + len(self.held)

    @property
    def has_room(self) -> bool:
        return self.taken < self.units or self.waiting < self.buffer

    @property
    def units_counted(self) -> float:
        return max(self.units, self.taken) + self.off

    @property
    def units_on(self) -> float:
        return (max(self.units, self.taken) + self.starting) * self.is_powered

    def demand(self) -> tuple[float, float]:
        """How many more units its jobs could use, and from what time on."""
        return self.waiting, 0.0

    @abstractmethod
    def admit(self, job: Job, now: float) -> None:
        """Serve the job, make it wait, or drop it."""

    @abstractmethod
    def withdraw(self, job: Job, now: float) -> None:
        """Drop a job that is waiting or in service. What was spent on it counts."""

    def release(self, job: Job, now: float) -> None:
        """Free the unit of a job that was `held`."""
        del self.held[job]

    def unit_of(self, job: Job) -> Job:
        """The job in `held` that stands for the unit which this one keeps."""
        return job

    @abstractmethod
    def work_ahead(self, task: Task | None, now: float) -> float:
        """The work that a unit must do before `task` could start; None is last in line."""

    @abstractmethod
    def adjusting(self, now: float) -> AbstractContextManager[None]:
        """Settle the work so far, let the rate, the speed or the boost change, and plan anew."""

    def set_units(self, units: float, now: float) -> None:
        with self.adjusting(now):
            self.units = units
        self.note_units(now)
        self.note_room(now)

    def note_units(self, now: float) -> None:
        for listener in self.on_units:
            listener(now)

    def note_room(self, now: float) -> None:
        if self.on_room:
            self.on_room(now)

    @abstractmethod
    def usage(self, now: float) -> Iterator[Usage]:
        """The seconds that each job which has begun has been powered for, so far."""

    @abstractmethod
    def paces(self) -> Iterator[Usage]:
        """How quickly those of each job in service grow, while the rate is above 0."""

    def is_open(self, now: float) -> tuple[bool, float]:
        """Whether the rate is above 0, and a time until which that holds."""
        if not (self.speed and self.serving):
            return False, math.inf
        rate, until = self.ahead.at(now)
        return rate > 0, until

    @abstractmethod
    def jobs(self) -> list[Job]:
        """All its `tasks`."""

    def expect(self, job: Job, now: float) -> None:
        """Admit the job once the events that go before it at this instant are over."""
        self.calendar.at(now, now, self.entry_rank + job.number, self._on_entry, job)

    def count(self, change: int, now: float) -> None:
        """Note that one job more or one less is in service."""
        self.serving += change
        if self.on_change:
            self.changed(now)

    def changed(self, now: float) -> None:
        for listener in self.on_change:
            listener(now)

    def wait(self, task: Task | None, now: float) -> float:
        """The seconds that the `work_ahead` takes at the mean rate."""
        if not (work := self.work_ahead(task, now)):
            return 0.0
        rate = self.mean_rate(now) * self.speed
        return work / rate if rate else math.inf

    def rate_now(self, now: float) -> float:
        """One unit's work per second at this instant; tasks per second if it has a `service`."""
        return self.ahead.at(now)[0] * self.speed / self.work_per_task

    def _on_entry(self, alarm: Alarm) -> None:
        self.admit(alarm.subject, alarm.time)

    @cached_property
    def _mean_rate(self) -> float:
        return self.station.mean_rate


class Unlimited(Server):
    """Every job has a unit to itself at once."""

    def prepare(self) -> None:
        self.in_service: dict[Job, Alarm] = {}
        self._peek = self.calendar.env.peek

    def expect(self, job: Job, now: float) -> None:
        """If nothing else happens at this instant, the entry need not be an event."""
        if job.task.parts == 1 and self._peek() > now:
            self.admit(job, now)
        else:
            super().expect(job, now)

    def admit(self, job: Job, now: float) -> None:
        self.count(+1, now)
        job.start = now
        self.serve(job, now)

    def withdraw(self, job: Job, now: float) -> None:
        self.pause(job, now)
        self.free_unit(now)
        job.drop(now)

    def jobs(self) -> list[Job]:
        return [*self.in_service, *self.held]

    def work_ahead(self, task: Task | None, now: float) -> float:
        return 0.0

    @contextmanager
    def adjusting(self, now: float) -> Iterator[None]:
        running = list(self.in_service)
        for job in running:
            self.pause(job, now)
        yield
        for job in running:
            self.serve(job, now)

    def usage(self, now: float) -> Iterator[Usage]:
        for job in self.in_service:
            seconds = self.left(job, now)[1]
            active = job.active + seconds
            yield Usage(job, active, active, job.scaled + seconds * self.boost)

    def paces(self) -> Iterator[Usage]:
        return (Usage(job, 1.0, 1.0, self.boost) for job in self.in_service)

    def serve(self, job: Job, now: float) -> None:
        """Begin or resume its service, and schedule the end."""
        level, work, job.since = self.speed, job.work, now
        job.end, job.seconds = self.rate.finish(now, work / level if level else work and math.inf)
        rank = self.departure_rank + job.number
        self.in_service[job] = self.calendar.at(job.end, now, rank, self._on_departure, job)
        if self.on_change:
            self.changed(now)

    def left(self, job: Job, now: float) -> tuple[float, float]:
        """The work that a job in service has left, and for how long it has been worked on."""
        if job.end == math.inf:
            work, seconds = self.ahead.between(job.since, now) if self.speed else (0.0, 0.0)
            return max(job.work - self.speed * work, 0.0), seconds
        work, seconds = self.ahead.between(now, job.end)
        return self.speed * work, max(job.seconds - seconds, 0.0)

    def pause(self, job: Job, now: float) -> None:
        """Stop serving the job, which keeps what was done."""
        self.calendar.cancel(self.in_service.pop(job))
        job.work, seconds = self.left(job, now)
        job.active += seconds
        job.powered += seconds
        job.scaled += seconds * self.boost

    def free_unit(self, now: float) -> None:
        self.count(-1, now)

    def vacate(self, job: Job, now: float) -> None:
        """The job has been served. If it may be blocked, it keeps its unit for now."""
        if job.stop.release:
            self.held[job] = None
            self.count(-1, now)
        else:
            self.free_unit(now)

    def _on_departure(self, alarm: Alarm) -> None:
        job, now = alarm.subject, alarm.time
        del self.in_service[job]
        if job.stop.release:
            self.vacate(job, now)
        else:  # the same, without the cost of a call
            self.free_unit(now)
        active = job.active + job.seconds
        job.complete(now, active, active, job.scaled + job.seconds * self.boost)
