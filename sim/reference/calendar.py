"""The network's events in a SimPy environment, at exact times and in a fixed order."""

import copy
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from heapq import heapify, heappop, heappush
from itertools import count
from math import inf
from typing import Any, Protocol, TypeAlias

import simpy
from simpy.core import EmptySchedule

from skyqueue.scenarios.plumbing.errors import InputError

DEPARTURE, EXPIRY, ENTRY = range(3)

UNBLOCKING, BATCHING, SWITCHING = (each << 62 for each in (1, 2, 3))
"""Added to the rank of a phase at a station, these come after all its other events."""

BEFORE_ALL = 2
"""The first rank. The events of the user's processes have SimPy's own, 0 and 1, and go before."""

AFTER_ALL = 1 << 128
"""Media act from this rank on, then batteries, and then the checks of what an instant has left."""

BATTERIES, CHECKS = 2 * AFTER_ALL, 3 * AFTER_ALL

_EVENTS_BETWEEN_LOOKS = 50_000
_MOST_EVENTS_AT_AN_INSTANT = 1_000_000


def rank_of(place: int, phase: int) -> int:
    """The priority in SimPy of a phase at a node. The number of a visit or task is added to it."""
    return (3 * place + phase + 1) << 64


class Alarm(simpy.Timeout):
    """A timeout that is scheduled anew each time it is needed, which is quicker than a new one."""

    __slots__ = ("callbacks", "subject", "time")
    time: float
    subject: Any


Handler: TypeAlias = Callable[[Any], None]
"""It is called with the `Alarm`, and must not keep it."""


class Awaited(Protocol):
    unsettled: int


class Calendar:
    """Schedules alarms in `env`, where the user's processes run too.

    Attributes:
        stop: No event takes place after this time.
        on_look: Called now and then while `run` has to wait for long.
    """

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.stop = sys.float_info.max
        self.on_look: Callable[[], None] = lambda: None
        self._pattern = Alarm(self.env, 0)
        self._schedule: Callable[[Alarm, Any, float], None] = partial(
            simpy.Environment.schedule, env
        )
        self._spare: list[Any] = []
        self._put_back = self._spare.append
        self._cancelled: list[Any] = [self._put_back]
        self._in_use = 0  # alarms that are scheduled or spare
        self._serials = count()
        self._tentative: list[tuple[float, int, int, Alarm]] = []
        self._reviews: list[float] = []  # when the tentative alarms are looked at, the next last
        self._clear_out_at = 64

    def at(self, time: float, now: float, rank: int, handler: Handler, subject: Any) -> Alarm:
        """Have `handler` called at `time`, after the simultaneous events of lower `rank`."""
        alarm: Alarm = self._spare.pop() if self._spare else self._new_alarm()
        alarm.time = time
        alarm.subject = subject
        alarm.callbacks = [handler, self._put_back]
        delay = time - now
        if time == inf:
            self._in_use -= 1
        elif now + delay == time:
            self._schedule(alarm, rank, delay)
        else:
            self._set(alarm, now, rank)
        return alarm

    def moved(self, alarm: Alarm | None, time: float, rank: int, handler: Handler) -> Alarm:
        """An alarm in place of one that is still to ring, if any. A time that is past is now."""
        now = self.env.now
        if alarm and alarm.time == max(time, now):
            return alarm
        if alarm:
            self.cancel(alarm)
        return self.at(max(time, now), now, rank, handler, None)

    def aside(self, time: float, rank: int, handler: Handler) -> Alarm:
        """Like `at`, for what flies or charges: it does not count as moving a task."""
        alarm, now = copy.copy(self._pattern), self.env.now
        alarm.time, alarm.callbacks = float(time), [handler]
        if time < inf:
            self._set(alarm, now, rank)
        return alarm

    def tentatively(
        self, time: float, now: float, rank: int, handler: Handler, subject: Any
    ) -> Alarm:
        """Like `at`, for alarms that are mostly cancelled long before their time.

        SimPy cannot take an event back, so it is given these only when their time has come.
        """
        alarm = self.at(inf, now, rank, handler, subject)
        alarm.time = time
        heappush(self._tentative, (time, rank, next(self._serials), alarm))
        if len(self._tentative) > self._clear_out_at:
            self._tentative = [each for each in self._tentative if self._is_set(each[-1])]
            heapify(self._tentative)
            self._clear_out_at = 2 * len(self._tentative) + 64
        self._plan_review(now)
        return alarm

    def cancel(self, alarm: Alarm) -> None:
        """Disarm an alarm that is still to ring."""
        alarm.callbacks, alarm.subject = self._cancelled, None

    @property
    def is_over(self) -> bool:
        """Whether no more event will take place."""
        return self.env.peek() > self.stop

    def call_off(self, alarm: Alarm | None) -> None:
        """Disarm one that was set `aside`, unless it has rung."""
        if alarm and alarm.callbacks:
            alarm.callbacks = []

    def run(self, awaited: Awaited, for_ever: bool = False) -> None:
        """Go on until nothing is `unsettled`, or nothing more can happen to the network.

        Unless it is to wait `for_ever`, it gives up on stranded tasks when very many other events
        have not moved them, and these have taken as long as all that went before.
        """
        with suppress(EmptySchedule):
            self._run(awaited, for_ever)

    def _run(self, awaited: Awaited, for_ever: bool) -> None:
        env, peek, step, never = self.env, self.env.peek, self.env.step, sys.float_info.max
        moved, at_once = env.now, 0
        while True:
            self._in_use -= len(self._spare)
            self._spare.clear()
            began, scheduled = env.now, self._in_use
            for _ in range(_EVENTS_BETWEEN_LOOKS):
                if not awaited.unsettled or (self.stop < never and peek() > self.stop):
                    return
                step()
            self.on_look()
            if self._spare or self._in_use != scheduled:
                moved, at_once = env.now, 0
                continue
            at_once = at_once + _EVENTS_BETWEEN_LOOKS if env.now == began else 0
            if at_once > _MOST_EVENTS_AT_AN_INSTANT:
                raise InputError(f"at {began:.9g} s a controller runs on while no time passes")
            if not (scheduled or at_once or for_ever) and env.now >= 2 * moved:
                self.stop = -inf

    def _set(self, alarm: Alarm, now: float, rank: int) -> None:
        delay = alarm.time - now
        if now + delay == alarm.time:
            self._schedule(alarm, rank, delay)
        else:  # from more than half way, the delay is not rounded
            self.env.timeout(0.75 * delay, (alarm, rank)).callbacks.append(self._on_the_way)

    def _is_set(self, alarm: Alarm) -> bool:
        return alarm.callbacks is not self._cancelled

    def _new_alarm(self) -> Alarm:
        self._in_use += 1
        return copy.copy(self._pattern)

    def _on_the_way(self, timeout: Any) -> None:
        alarm, rank = timeout.value
        self._schedule(alarm, rank, alarm.time - self.env.now)

    def _plan_review(self, now: float) -> None:
        if self._tentative and not (self._reviews and self._reviews[-1] <= self._tentative[0][0]):
            self._reviews.append(self._tentative[0][0])
            self.at(self._reviews[-1], now, BEFORE_ALL, self._review, None)

    def _review(self, review: Alarm) -> None:
        self._reviews.pop()
        waiting = self._tentative
        while waiting and (waiting[0][0] <= review.time or not self._is_set(waiting[0][-1])):
            _, rank, _, alarm = heappop(waiting)
            if self._is_set(alarm):
                self._in_use += 1
                self._schedule(alarm, rank, 0.0)
        self._plan_review(review.time)
