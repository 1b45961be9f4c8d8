"""The way into a station in a network with `special_keys`: deadlines, full buffers and setups."""

import math
from collections import deque
from collections.abc import Iterator, Mapping

from skyqueue.scenarios.network.stations import Full
from skyqueue.sim.deadlock import BlockedTask
from skyqueue.sim.reference.calendar import EXPIRY, UNBLOCKING, Alarm, rank_of
from skyqueue.sim.reference.ledger import Detail, Job
from skyqueue.sim.reference.queues import QueueServer
from skyqueue.sim.reference.setups import Switch
from skyqueue.sim.reference.stations import Server


class Entrance:
    """Hands jobs to a server, and takes them back when they are late.

    Blocked jobs wait here, and enter in the order in which they were blocked.
    """

    def __init__(self, server: Server, seed: int) -> None:
        self._server, self._calendar = server, server.calendar
        self._queue = server if isinstance(server, QueueServer) else None
        self._when_full = server.station.when_full
        self._blocked: deque[Job] = deque()
        self.switch = Switch(server, seed) if server.station.setup else None
        server.on_room = self._on_room

    def expect(self, job: Job, now: float) -> None:
        """As `Server.expect`."""
        self._calendar.at(now, now, self._server.entry_rank + job.number, self._on_entry, job)

    def blocked_tasks(self, servers: Mapping[str, Server]) -> Iterator[BlockedTask]:
        if self._blocked and self._queue and any(map(self._will_leave, self._queue.in_line())):
            return
        for job in self._blocked:
            if (last := job.held) and not job.task.router.source.drops_late:
                at = last.stop.visit.station
                yield BlockedTask(servers[at].unit_of(last), at, job.stop.visit.station, last.end)

    def _will_leave(self, waiting: Job) -> bool:
        gives_up = self._server.station.patience and math.isnan(waiting.start)
        return bool(gives_up or waiting.task.router.source.drops_late)

    def _on_entry(self, alarm: Alarm) -> None:
        job, now, queue = alarm.subject, alarm.time, self._queue
        if self._when_full is Full.PUSH_OUT and queue and queue.waiting and not queue.has_room:
            queue.withdraw(queue.longest_waiting(), now)
            self.expect(job, now)
            return
        job.detail = Detail()
        if job.task.router.source.drops_late:
            rank = rank_of(self._server.place, EXPIRY) + job.number
            self._calendar.at(job.task.due, now, rank, self._on_deadline, job)
        if self._when_full is not Full.BLOCK or (self._server.has_room and not self._blocked):
            self._admit(job, now)
        elif job.held:
            self._blocked.append(job)
        else:
            job.drop(now)

    def _admit(self, job: Job, now: float) -> None:
        job.enter = now
        self._server.admit(job, now)
        if self.switch:
            self.switch.follow(now)
        _let_go(job, now)

    def _on_room(self, now: float) -> None:
        if self.switch:
            self.switch.follow(now)
        if self._blocked:
            self._calendar.at(now, now, self._server.entry_rank + UNBLOCKING, self._unblock, None)

    def _unblock(self, alarm: Alarm) -> None:
        if self._blocked and self._server.has_room:
            self._admit(self._blocked.popleft(), alarm.time)
            self._on_room(alarm.time)

    def _on_deadline(self, alarm: Alarm) -> None:
        job, now = alarm.subject, alarm.time
        if job.is_over:
            return
        if job.held:
            self._blocked.remove(job)
            job.enter = now
            job.drop(now)
            _let_go(job, now)
        else:
            self._server.withdraw(job, now)


def _let_go(job: Job, now: float) -> None:
    held, job.held = job.held, None
    if held:
        held.let_go(now)
