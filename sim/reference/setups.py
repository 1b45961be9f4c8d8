"""Units that switch off when they are idle, and need a setup to switch on."""

import math
from bisect import insort
from collections import deque
from itertools import count

from skyqueue.sim.clock import after
from skyqueue.sim.draws import sampler_of, setup_key
from skyqueue.sim.reference.calendar import SWITCHING, Alarm
from skyqueue.sim.reference.stations import Server


class Switch:
    """Gives a server the units that are ready, as a controller would, whatever its discipline.

    The other units lend it places in its buffer, for the jobs that they are going to take. It
    acts when the entries of an instant are over, on one unit at a time.
    """

    def __init__(self, server: Server, seed: int) -> None:
        assert server.station.setup
        self._server, self._units, self._buffer = server, server.units, server.buffer
        self._sample, self._serials = sampler_of(server.station.setup), count()
        self._key = setup_key(server.station, seed)
        self._starting: list[float] = []  # when they are ready, the next first
        self._idle: deque[float] = deque()  # when they switch off, likewise
        self._alarm: Alarm | None = None
        self._set_ready(0, 0.0)

    def set_units(self, units: int, now: float) -> None:
        """Add units that are off, or take away those that are furthest from serving."""
        self._units, ready = units, min(max(self._server.units, self._server.taken), units)
        del self._starting[units - int(ready) :]
        while len(self._idle) > max(ready - self._server.taken, 0):
            self._idle.popleft()
        self._set_ready(ready, now)

    def follow(self, now: float) -> None:
        """Something has happened at the server. A job takes the unit that fell idle last."""
        server, idle, starting = self._server, self._idle, self._starting
        free = max(server.units - server.taken, 0)
        while len(idle) > free:
            idle.pop()
        while len(idle) < free:  # it is still on at the very end of `keep_alive`
            idle.append(math.nextafter(after(now, server.station.keep_alive), math.inf))
        wanted, time = server.demand()
        times = [timers[0] for timers in (starting, idle) if timers]
        times.append(time if min(wanted, server.off) > len(starting) else math.inf)
        rank = server.entry_rank + SWITCHING
        self._alarm = server.calendar.moved(self._alarm, min(times), rank, self._switch)

    def _switch(self, alarm: Alarm) -> None:
        server, now, self._alarm = self._server, alarm.time, None
        if self._starting and self._starting[0] <= now:
            del self._starting[0]
            self._add_ready_unit(now)
        elif self._idle and self._idle[0] <= now:
            self._idle.popleft()
            self._set_ready(server.units - 1, now)
        else:
            seconds = self._sample(self._key, next(self._serials), 0, 0, 0)
            insort(self._starting, after(now, seconds))
            self._set_ready(server.units, now)

    def _add_ready_unit(self, now: float) -> None:
        """Under sharing, all jobs have been waiting for the first unit."""
        server = self._server
        is_first = server.station.discipline.shares and not server.units
        waiting = [job for job in server.jobs() if is_first or math.isnan(job.start)]
        self._set_ready(server.units + 1, now)
        for job in waiting:
            if job.detail and not math.isnan(job.start):
                job.detail.cold = 1.0

    def _set_ready(self, ready: float, now: float) -> None:
        server = self._server
        server.off, server.starting = self._units - ready, len(self._starting)
        server.buffer = self._buffer + server.off * server.station.batching.most
        server.set_units(ready, now)
