"""A node in a replay: how it flies, and what it has spent."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import simpy

from skyqueue.scenarios.network.nodes import NetworkNode
from skyqueue.scenarios.plumbing.arrays import Floats
from skyqueue.sim.clock import after
from skyqueue.sim.reference.calendar import CHECKS, Alarm, Calendar
from skyqueue.sim.reference.ledger import Usage
from skyqueue.sim.reference.live.idling import IdleMeter
from skyqueue.sim.reference.live.tracks import AT_REST, Stretch, Track
from skyqueue.sim.reference.stations import Server

_BEFORE_CONTROLLERS = -1


class Journey(NamedTuple):
    """A straight flight to a `point`. `on_hover` is told if the node is left to hover there."""

    point: Floats
    speed: float
    arrival: simpy.Event
    on_hover: Callable[[], None]


class LiveNode:
    """It follows its planned path until it gets another order, and stands still while `halted`.

    Attributes:
        servers: Those whose tasks or idle units it pays for; the latter are `idling`.
        paid: Joules for the visits that have ended.
        steered: Its links, as functions that take a change of course and make it.
        on_change: Told the time when its velocity changes.
    """

    def __init__(self, node: NetworkNode, calendar: Calendar) -> None:
        self.node, self._calendar = node, calendar
        self.track = Track(node.flight) if node.flight else None
        self.servers: list[Server] = []
        self.idling: dict[Server, IdleMeter] = {}
        self.steered: Callable[[Callable[[], None]], None] = lambda change: change()
        self.on_change: list[Callable[[float], None]] = []
        self.halted = False
        self.paid = self.flight_power = self._flown = self._since = self._stood = 0.0
        self._order: Floats | Journey | None = None
        self._alarm: Alarm | None = None

    @property
    def is_steered(self) -> bool:
        return self._order is not None

    def start(self) -> None:
        self._note_speed(0.0)

    def energy(self, now: float) -> float:
        """Joules so far, for tasks, idle units and flight."""
        under_way = sum(self.drawn(server, server.usage(now)) for server in self.servers)
        idle = sum(meter.energy(now) for meter in self.idling.values())
        return self.paid + under_way + idle + self.flight_energy(now)

    def watts(self, server: Server, is_open: bool) -> float:
        """What it spends at a station, whose rate may be 0."""
        paces, meter = list(server.paces()) if is_open else [], self.idling.get(server)
        return self.drawn(server, paces) + (meter.power(paces) if meter else 0.0)

    def flight_energy(self, now: float) -> float:
        return self._flown + self.flight_power * (now - self._since)

    def drawn(self, server: Server, usages: Iterable[Usage]) -> float:
        """Its joules for these seconds at a station, or its watts for these paces."""
        return sum(
            draw.watts * (scaled if server.station.scales(draw) else powered)
            for job, _, powered, scaled in usages
            for draw in job.stop.visit.draws
            if draw.node == self.node.name
        )

    def velocity(self, now: float) -> Floats:
        return self.track.stretch.leg(now)[0] if self.track else AT_REST

    def steer(self, order: Floats | Journey, now: float) -> None:
        """Fly at a velocity, or make a journey. One that is under way ends without arriving."""
        if isinstance(self._order, Journey):
            self._order.arrival.succeed(False)
        self._order = order
        self._follow_order(now)

    def halt(self, halted: bool, now: float) -> None:
        """Stand still and spend nothing, or go on from there."""
        self.halted = halted
        self._stood += -now if halted else now
        self._follow_order(now)

    def _follow_order(self, now: float, point: Floats | None = None) -> None:
        arrival, order, track = math.inf, self._order, self.track
        if track and (order is not None or self.node.moves):
            point = track.stretch.position(now) if point is None else point
            stretch = Stretch(now, point)
            if isinstance(order, Journey) and not self.halted:
                seconds = math.dist(point, order.point) / order.speed
                stretch = Stretch(now, point, (order.point - point) / (seconds or 1.0))
                arrival = after(now, seconds)
            elif isinstance(order, np.ndarray) and not self.halted:
                stretch = Stretch(now, point, order)
            elif not self.halted:
                stretch = Stretch(now, point, path=self.node.flight, lag=self._stood)
            self.steered(lambda: track.begin(stretch))
        self._note_speed(now, arrival)

    def _note_speed(self, now: float, arrival: float = math.inf) -> None:
        """Settle the energy of the flight so far, and wait for the next turn or for the arrival."""
        self._flown = self.flight_energy(now)
        velocity, turn = self.track.stretch.leg(now) if self.track else (AT_REST, math.inf)
        watts = float(self.node.flight_power(np.array(math.hypot(*velocity))))
        self._since, self.flight_power = now, 0.0 if self.halted or watts == math.inf else watts
        self._calendar.call_off(self._alarm)
        if arrival < math.inf:
            self._alarm = self._calendar.aside(arrival, _BEFORE_CONTROLLERS, self._on_arrival)
        elif self.node.propulsion or self.node.battery:
            self._alarm = self._calendar.aside(turn, _BEFORE_CONTROLLERS, self._on_turn)
        for listener in self.on_change:
            listener(now)

    def _on_turn(self, alarm: Alarm) -> None:
        self._note_speed(alarm.time)

    def _on_arrival(self, alarm: Alarm) -> None:
        journey, hover = self._order, np.zeros(3)
        assert isinstance(journey, Journey)
        self._order = hover
        self._follow_order(alarm.time, journey.point)
        journey.arrival.succeed(True)
        self._calendar.aside(
            alarm.time, CHECKS, lambda _: journey.on_hover() if self._order is hover else None
        )
