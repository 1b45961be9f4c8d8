"""Links that share the air: the events of a medium, and the stations that it drives."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TypeAlias

from skyqueue.scenarios.network.channels import Channel
from skyqueue.scenarios.plumbing.arrays import Row
from skyqueue.sim.layout import scales_by_band
from skyqueue.sim.media import calls
from skyqueue.sim.media.tables import NOBODY
from skyqueue.sim.reference.batches import BatchServer
from skyqueue.sim.reference.calendar import AFTER_ALL, Alarm, Calendar
from skyqueue.sim.reference.ledger import Job, Usage
from skyqueue.sim.reference.queues import PreemptiveQueue, QueueServer
from skyqueue.sim.reference.stations import Server

Scheduler: TypeAlias = Callable[[Channel, list[str], int], str | None]
"""Gives the link that gets a sub-band, among those that are waiting."""


class Medium:
    """Plays each change of a medium when all else at that instant is over.

    Attributes:
        sub_band: The one that a user's scheduler is being asked about; otherwise -1.
        listeners: Told the time before each change, and before a look at one link.
        is_watched: Its links are told of each change. Without that, listeners or a user's
            scheduler, many changes may be played at once.
    """

    def __init__(
        self, tables: calls.Tables, index: int, servers: Sequence[Server], calendar: Calendar
    ) -> None:
        self.tables, self.index, self.servers, self.sub_band = tables, index, servers, -1
        self.listeners: list[Callable[[float, CoupledLink | None], None]] = []
        self.scheduler: Scheduler | None = None
        self.is_watched = False
        self._calendar, self._row = calendar, tables[0][index]
        self._first = int(self._row["first"])
        self._numbers = tables[4][self._row["holders"] :]
        self._alarm: Alarm | None = None
        self._ending: list[CoupledLink] = []
        for member, server in enumerate(servers, self._first):
            if isinstance(server, CoupledLink):
                server.medium, server.member = self, member
            else:
                server.on_change.append(partial(self._note_busy, server, member))

    def look(self, link: "CoupledLink", now: float) -> tuple[float, float]:
        """The rate that a link is offered, and its SNR."""
        for listener in self.listeners:
            listener(now, link)
        return calls.look(self.tables, link.member, self.sub_band, now)

    def wake(self, now: float) -> None:
        """Something has happened that may change the rates."""
        self._row["next_change"] = now
        self._plan(now)

    def _note_busy(self, server: Server, member: int, now: float) -> None:
        busy = bool(server.serving and server.speed)
        if busy != self.tables[1][member]["busy"]:
            calls.set_busy(self.tables, member, busy, now)
            self.wake(now)

    def _plan(self, time: float) -> None:
        rank = AFTER_ALL + self.index
        self._alarm = self._calendar.moved(self._alarm, time, rank, self._on_change)

    def _on_change(self, alarm: Alarm) -> None:
        now, self._alarm = alarm.time, None
        for listener in self.listeners:
            listener(now, None)
        if self.scheduler:
            self._ask(self.scheduler, now)
        limit = (
            now
            if self.listeners or self.scheduler or self.is_watched
            else self._calendar.env.peek()
        )
        count, next_change = calls.play(self.tables, self.index, limit)
        for link in self._ending:
            link.end_at(math.inf, now)
        self._ending.clear()
        for member in self._numbers[self._row["bands"] :][:count].tolist() if count else ():
            link = self.servers[member - self._first]
            assert isinstance(link, CoupledLink)
            link.end_at(float(self.tables[1][member]["end"]), now)
            self._ending.append(link)
        self._plan(next_change)
        for server in self.servers if self.is_watched else ():
            server.changed(now)

    def _ask(self, scheduler: Scheduler, now: float) -> None:
        waiting = {s.station.name: n for n, s in enumerate(self.servers, self._first) if s.serving}
        channel = self.servers[0].station.channel
        if waiting and channel and calls.is_deciding(self.tables[0], self.index, now):
            for self.sub_band in range(channel.sub_bands):
                name = scheduler(channel, list(waiting), self.sub_band)
                self._numbers[self.sub_band] = NOBODY if name is None else waiting[name]
            self.sub_band = -1


class CoupledLink(QueueServer):
    """A single unit whose medium gives it its rate, and says when its task ends."""

    medium: Medium
    member: int

    def prepare(self) -> None:
        super().prepare()
        self._by_band = scales_by_band(self.station)

    @property
    def row(self) -> Row:
        return self.medium.tables[1][self.member]

    @contextmanager
    def adjusting(self, now: float) -> Iterator[None]:
        with super().adjusting(now):
            yield
            self.row["speed"] = self.speed

    def usage(self, now: float) -> Iterator[Usage]:
        link = self.row
        for job in self.in_service:
            active = link["active"] + link["share"] * (now - link["since"])
            powered = link["powered"] + link["draw"] * (now - link["since"])
            scaled = self.boost * (active if self._by_band else powered)
            yield Usage(job, job.active + active, job.powered + powered, job.scaled + scaled)

    def paces(self) -> Iterator[Usage]:
        scaled = self.boost * self.row["share" if self._by_band else "draw"]
        return (Usage(job, self.row["share"], self.row["draw"], scaled) for job in self.in_service)

    def is_open(self, now: float) -> tuple[bool, float]:
        """Its paces are 0 while it is not, and its medium says when they change."""
        return True, math.inf

    def serve(self, job: Job, now: float) -> None:
        calls.start(self.medium.tables, self.member, job.work, job.enter, now)
        self._plan_end(job, math.inf if job.work else now, now)
        self.medium.wake(now)

    def end_at(self, time: float, now: float) -> None:
        """Move the end of the task under way."""
        for job, departure in self.in_service.items():
            self.calendar.cancel(departure)
            self._plan_end(job, time, now)

    def left(self, job: Job, now: float) -> tuple[float, float]:
        link = self.row
        seconds = now - link["since"]
        left = max(link["left"] - link["rate"] * seconds, 0.0)
        return left, link["active"] + link["share"] * seconds

    def pause(self, job: Job, now: float) -> None:
        self.calendar.cancel(self.in_service.pop(job))
        self._stop(job, now)

    def rate_now(self, now: float) -> float:
        return self.medium.look(self, now)[0] / self.work_per_task

    def _plan_end(self, job: Job, time: float, now: float) -> None:
        rank = self.departure_rank + job.number
        self.in_service[job] = self.calendar.at(time, now, rank, self._on_departure, job)

    def _stop(self, job: Job, now: float) -> None:
        job.work, active, powered = calls.stop(self.medium.tables, self.member, now)
        job.active += active
        job.powered += powered
        job.scaled += self.boost * (active if self._by_band else powered)
        self.medium.wake(now)

    def _on_departure(self, alarm: Alarm) -> None:
        job, now = alarm.subject, alarm.time
        del self.in_service[job]
        self._stop(job, now)
        self.vacate(job, now)
        job.complete(now, job.active, job.powered, job.scaled)


class PreemptiveLink(PreemptiveQueue, CoupledLink):
    """A link that shares the air, and pre-empts."""


class BatchLink(BatchServer, CoupledLink):
    """A link that shares the air, and sends batches."""
