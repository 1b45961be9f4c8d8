"""Stations that give a task a whole unit."""

import math
from abc import ABC, abstractmethod
from collections import OrderedDict

from scenarios.network import Station
from sim.clock import after
from sim.reference.calendar import DEPARTURE, ENTRY, EXPIRY, Alarm, Calendar
from sim.reference.rates import Rate
from sim.reference.routing import Job


class Server(ABC):
    """What all kinds of station have in common.

    Attributes:
        place: Its position in the order of flow.
        serving: How many jobs are in service.
        disturbs: The links that it interferes with while it serves any.
    """

    def __init__(self, station: Station, calendar: Calendar, rate: Rate, place: int) -> None:
        self.station, self.calendar, self.rate, self.place = station, calendar, rate, place
        self.units = math.inf if station.units is None else station.units
        self.buffer = math.inf if station.buffer is None else station.buffer
        self.serving = 0
        self.disturbs: list[CoupledLink] = []
        self.prepare()

    def prepare(self) -> None:  # noqa: B027
        """Set up the state of an empty station."""

    @abstractmethod
    def admit(self, job: Job, now: float) -> None:
        """Serve the job, make it wait, or drop it."""

    def expect(self, job: Job, now: float) -> None:
        """Admit the job once the events that go before it at this instant are over."""
        if self.calendar.is_quiet(now):
            self.admit(job, now)
        else:
            self.calendar.at(now, (self.place, ENTRY, job.number), self._on_entry, job)

    def count(self, change: int, now: float) -> None:
        """Note that one job more or one less is in service."""
        self.serving += change
        if self.disturbs and self.serving in (0, change):
            for link in self.disturbs:
                link.retune(now)

    def _on_entry(self, alarm: Alarm) -> None:
        self.admit(alarm.subject, self.calendar.now)


class Unlimited(Server):
    """Every job has a unit to itself at once."""

    def admit(self, job: Job, now: float) -> None:
        self.count(+1, now)
        self.serve(job, now)

    def serve(self, job: Job, now: float) -> None:
        job.ledger.start[job.cell] = now
        end, seconds = self.rate.finish(now, job.work)
        rank = (self.place, DEPARTURE, job.number)
        self.calendar.at(end, rank, self.on_departure, (job, end, seconds))

    def on_departure(self, alarm: Alarm) -> None:
        job, now, seconds = alarm.subject
        self.free_unit(now)
        job.complete(now, seconds, seconds)

    def free_unit(self, now: float) -> None:
        self.count(-1, now)


class Queue(Unlimited):
    """Jobs wait for a unit by priority, if that counts here, and then in order of entry."""

    def prepare(self) -> None:
        self._lines: dict[int, OrderedDict[Job, Alarm | None]] = {}  # the most urgent first
        self._waiting = 0
        self._by_priority = self.station.discipline == "priority"

    def admit(self, job: Job, now: float) -> None:
        if self.serving < self.units:
            self.count(+1, now)
            self.serve(job, now)
        elif self._waiting < self.buffer:
            self._hold(job, now)
        else:
            job.drop(now)

    def free_unit(self, now: float) -> None:
        if self._waiting:
            self.serve(self._next_waiting(), now)
        else:
            self.count(-1, now)

    def _hold(self, job: Job, now: float) -> None:
        priority = job.stop.priority if self._by_priority else 0
        if priority not in self._lines:
            self._lines = dict(sorted((self._lines | {priority: OrderedDict()}).items()))
        line, alarm = self._lines[priority], None
        if self.station.patience is not None:
            expiry = after(now, job.ledger.patience[job.cell])
            rank = (self.place, EXPIRY, job.number)
            alarm = self.calendar.at(expiry, rank, self._on_expiry, (line, job))
        line[job] = alarm
        self._waiting += 1

    def _next_waiting(self) -> Job:
        job, expiry = next(filter(None, self._lines.values())).popitem(last=False)
        self._waiting -= 1
        if expiry:
            self.calendar.cancel(expiry)
        return job

    def _on_expiry(self, alarm: Alarm) -> None:
        line, job = alarm.subject
        del line[job]
        self._waiting -= 1
        job.drop(self.calendar.now)


class CoupledLink(Queue):
    """A single unit whose rate falls while other stations send."""

    def prepare(self) -> None:
        super().prepare()
        self._snr = 0.0
        self._senders: list[tuple[Server, float]] = []
        self._departure: Alarm | None = None
        self._level, self._since, self._left, self._seconds = 1.0, 0.0, 0.0, 0.0

    def listen(self, snr: float, senders: list[tuple[Server, float]]) -> None:
        """Hear each of `senders` with its power over the noise."""
        self._snr, self._senders = snr, senders
        for sender, _ in senders:
            sender.disturbs.append(self)

    def serve(self, job: Job, now: float) -> None:
        job.ledger.start[job.cell] = now
        self._left, self._seconds = job.work, 0.0
        self._plan(job, now)

    def free_unit(self, now: float) -> None:
        self._departure = None
        super().free_unit(now)

    def retune(self, now: float) -> None:
        """A sender has started or stopped, so move the end of the transfer under way."""
        if self._departure is None:
            return
        job, end, _ = self._departure.subject
        if end > now:
            self.calendar.cancel(self._departure)
            work, seconds = self.rate.between(self._since, now)
            self._left = max(self._left - self._level * work, 0.0)
            self._seconds += seconds
            self._plan(job, now)

    def _plan(self, job: Job, now: float) -> None:
        noise = 1.0
        for sender, power in self._senders:
            if sender.serving:
                noise += power
        self._level, self._since = math.log1p(self._snr / noise) / math.log1p(self._snr), now
        end, seconds = self.rate.finish(now, self._left / self._level)
        rank, subject = (self.place, DEPARTURE, job.number), (job, end, self._seconds + seconds)
        self._departure = self.calendar.at(end, rank, self.on_departure, subject)
