"""A battery that is used up.

Like a medium, it acts when all else at an instant is over. Given who has a task, it says whether
its stations work, and the next time at which that may change.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from skyqueue.scenarios.network import Station
from skyqueue.scenarios.network.factors import Cycle
from skyqueue.scenarios.network.nodes import FiniteBattery
from skyqueue.sim.clock import after
from skyqueue.sim.reference.calendar import BATTERIES, Alarm, Calendar
from skyqueue.sim.reference.live.nodes import LiveNode
from skyqueue.sim.reference.rates import rate_of
from skyqueue.sim.timelines.tables import timelines_of


class _Outlook(NamedTuple):
    """At the time `since` it held `charge`. It is empty or restarts at the time `flip`."""

    since: float
    charge: float
    flip: float = math.inf


class LiveBattery:
    """The charge of one node.

    Attributes:
        drain: Watts spent less watts harvested, while the node is running.
        on_change: Told the time whenever either may have changed.
    """

    def __init__(
        self,
        battery: FiniteBattery,
        node: LiveNode,
        calendar: Calendar,
        halt: Callable[[bool, float], None],
    ) -> None:
        self.battery, self._node, self._calendar, self._halt = battery, node, calendar, halt
        watts = battery.harvest
        source = Station("", factors=(watts,)) if isinstance(watts, Cycle) else Station("", watts)
        self._harvest = rate_of(source, timelines_of([source], 0), 0)
        self._outlook, self.drain = _Outlook(0.0, battery.capacity), 0.0
        self._alarm: Alarm | None = None
        self.on_change: list[Callable[[float], None]] = []

    def charge(self, now: float) -> float:
        since, charge, _ = self._outlook
        if self._node.halted:
            return min(self._harvest.between(since, now)[0], self.battery.restart)
        return min(max(charge - self.drain * (now - since), 0.0), self.battery.capacity)

    def wake(self, now: float) -> None:
        """What the node spends may have changed."""
        if not (self._node.halted or (self._alarm and self._alarm.time == now)):
            self._plan(now)

    def _plan(self, time: float) -> None:
        self._calendar.call_off(self._alarm)
        self._alarm = self._calendar.aside(time, BATTERIES, self._on_change)

    def _on_change(self, alarm: Alarm) -> None:
        now, node, self._alarm = alarm.time, self._node, None
        charge, flips = self.charge(now), now >= self._outlook.flip
        if flips and node.halted:
            self._outlook = _Outlook(now, self.battery.restart)
            self._halt(False, now)
            self.wake(now)
            return
        self.drain, until = self._drain(now)
        empty = after(now, (0.0 if flips else charge) / self.drain) if self.drain > 0 else math.inf
        if empty > now:
            self._outlook = _Outlook(now, 0.0 if flips else charge, empty)
            self._plan(min(empty, until))
        else:
            restart = self._harvest.finish(now, self.battery.restart)[0]
            self._outlook, self.drain = _Outlook(now, 0.0, restart), 0.0
            self._halt(True, now)
            self._plan(restart)
        for listener in self.on_change:
            listener(now)

    def _drain(self, now: float) -> tuple[float, float]:
        """Watts, and a time until which they hold unless a job begins or ends."""
        harvest, until = self._harvest.at(now)
        watts = self._node.flight_power
        for server in self._node.servers:
            is_open, holds = server.is_open(now)
            watts += self._node.watts(server, is_open)
            until = min(until, holds)
        return watts - harvest, until
