"""A node, as the user's code reads and steers it."""

import math
from typing import Any

import numpy as np
import simpy

from skyqueue.scenarios.physics.propulsion import FixedWing
from skyqueue.scenarios.plumbing import limits
from skyqueue.scenarios.plumbing.arrays import Floats
from skyqueue.sim.reference.live.nodes import Journey
from skyqueue.sim.reference.live.tracks import Track
from skyqueue.sim.reference.views.parts import PartView, is_number

_FASTEST = 1e5  # m/s


class NodeView(PartView):
    """A node at this instant. Once it has been steered, it no longer follows its planned path."""

    __slots__ = ()

    @property
    def position(self) -> Floats:
        """x, y and z in metres."""
        return self._track.stretch.position(self._now).copy()

    @property
    def energy(self) -> float:
        """Joules spent so far, on flight, idle units and tasks, with those that are under way."""
        return float(self._world.nodes[self._name].energy(self._now))

    @property
    def flight_energy(self) -> float:
        """The part of `energy` that was spent on flight."""
        return self._world.nodes[self._name].flight_energy(self._now)

    @property
    def charge(self) -> float | None:
        """Joules left in a battery that is used up; None without one."""
        battery = self._world.batteries.get(self._name)
        return battery.charge(self._now) if battery else None

    @property
    def velocity(self) -> Floats:
        """Metres per second. It is set with two or three components."""
        return self._world.nodes[self._name].velocity(self._now).copy()

    @velocity.setter
    def velocity(self, velocity: Any) -> None:
        vector = self._vector("velocity", velocity, 0.0)
        self._check_speed("velocity", velocity, math.hypot(*vector))
        self._world.nodes[self._name].steer(vector, self._now)

    def fly_to(self, point: Any, speed: float | None = None) -> simpy.Event:
        """Fly straight to [x, y] or [x, y, z], by default at `max_speed`, and hover there.

        The event's value is True on arrival, and False if another order comes first.
        """
        node = self._world.nodes[self._name]
        target = self._vector("destination", point, self.position[2])
        stated: Any = node.node.max_speed if speed is None else speed
        self._check("speed", stated, is_number(stated) and stated > 0, "it must be above 0")
        self._check_speed("speed", stated, float(stated))
        journey = Journey(target, float(stated), self._caller.env.event(), self._refuse_hovering)
        node.steer(journey, self._now)
        return journey.arrival

    @property
    def _track(self) -> Track:
        return self._world.nodes[self._name].track or self._lacks("position", "none is stated")

    def _vector(self, key: str, stated: Any, third: float) -> Floats:
        _, listed = self._track, list(stated) if np.ndim(stated) == 1 else []
        is_valid = len(listed) in (2, 3) and all(
            is_number(each) and abs(each) <= limits.COORDINATE for each in listed
        )
        self._check(key, stated, is_valid, "it must be two or three finite numbers")
        return np.array([*listed, third][:3], float)

    def _check_speed(self, key: str, stated: object, speed: float) -> None:
        node = self._world.nodes[self._name].node
        most = node.max_speed or _FASTEST
        limit = f"{'its max_speed' if node.max_speed else 'the limit'} of {most:g} m/s"
        self._check(key, stated, speed <= most * (1 + 1e-6), f"{speed:.6g} m/s is above {limit}")
        self._check(key, stated, self._can_fly(speed), self._cannot_fly(speed))

    def _refuse_hovering(self) -> None:
        if not self._can_fly(0.0):
            raise self._caller.error(
                f"it gave {self._name!r} no new order on arrival, but {self._cannot_fly(0.0)}"
            )

    def _can_fly(self, speed: float) -> bool:
        return bool(np.isfinite(self._world.nodes[self._name].node.flight_power(np.array(speed))))

    def _cannot_fly(self, speed: float) -> str:
        if isinstance(self._world.nodes[self._name].node.propulsion, FixedWing):
            return "a fixed wing cannot hover"
        return f"its propulsion.speeds do not cover {speed:.6g} m/s"
