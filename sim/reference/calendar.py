"""SimPy's event loop, with exact times and a fixed order for simultaneous events."""

from collections.abc import Callable
from heapq import heapify, heappush
from typing import Any, TypeAlias

import simpy

Rank: TypeAlias = tuple[int, ...]
"""Orders simultaneous events: the station's place in the flow, the phase, the visit's number."""

DEPARTURE, EXPIRY, ENTRY = range(3)
BEFORE_ALL: Rank = (-1,)


class Alarm(simpy.Event):
    """Like a timeout, an event that is bound to happen. It calls `action` with itself."""

    _ok = True
    _value = None

    def __init__(self, action: Callable[[Any], None], subject: Any) -> None:
        self.callbacks = [action]
        self.subject = subject


class Calendar(simpy.Environment):
    """An environment that schedules by time. A delay would be rounded, and so break ties."""

    _cancelled = 0

    def at(self, time: float, rank: Any, action: Callable[[Alarm], None], subject: Any) -> Alarm:
        """Have `action` called at `time`, after the simultaneous events of lower `Rank`."""
        alarm = Alarm(action, subject)
        heappush(self._queue, (time, rank, next(self._eid), alarm))
        return alarm

    def cancel(self, alarm: Alarm) -> None:
        """Disarm an alarm, if it is still to ring. Dead ones are cleared out now and then."""
        if alarm.callbacks:
            alarm.callbacks.clear()
            self._cancelled += 1
            if self._cancelled > len(self._queue) / 2 + 64:
                self._queue[:] = [entry for entry in self._queue if entry[-1].callbacks]
                heapify(self._queue)
                self._cancelled = 0

    def is_quiet(self, now: float) -> bool:
        """Whether nothing else happens at this instant."""
        return not self._queue or self._queue[0][0] > now
