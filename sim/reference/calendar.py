"""SimPy's event loop, with exact times and a fixed order for simultaneous events."""

from collections.abc import Callable
from heapq import heappush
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

    def cancel(self) -> None:
        if self.callbacks:
            self.callbacks.clear()


class Calendar(simpy.Environment):
    """An environment that schedules by time. A delay would be rounded, and so break ties."""

    def at(self, time: float, rank: Any, action: Callable[[Alarm], None], subject: Any) -> Alarm:
        """Have `action` called at `time`, after the simultaneous events of lower `Rank`."""
        alarm = Alarm(action, subject)
        heappush(self._queue, (time, rank, next(self._eid), alarm))
        return alarm

    def is_quiet(self, now: float) -> bool:
        """Whether nothing else happens at this instant."""
        return not self._queue or self._queue[0][0] > now
