"""Smooth stand-ins for live delay, which the optimiser can follow even through overload."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaincc

from optim.air_ground.traffic import Traffic, rayleigh_level
from scenarios.arrays import Floats, Ints
from scenarios.systems.air_ground.paths import Path

_KNEE = 0.9
_BLUR = 0.04
"""The spread of a delay that the channel causes, as a share of that delay."""


def crowding(load: Floats) -> Floats:
    """1 / (1 - load), continued by its tangent from just below overload."""
    below = np.minimum(load, _KNEE)
    return 1 / (1 - below) + (load - below) / (1 - _KNEE) ** 2


def cpu_stretch(erlangs: Floats, units: Ints) -> Floats:
    """Time at a CPU over computing time, by Sakasegawa's formula for constant work."""
    load = erlangs / units
    queueing = np.minimum(load, 1) ** (np.sqrt(2 * (units + 1)) - 1)
    return np.asarray(1 + queueing * crowding(load) / (2 * units))


class Times(NamedTuple):
    """Seconds that a part of a task spends uploading and at its CPU."""

    upload: Floats
    compute: Floats


@dataclass(frozen=True, eq=False)
class Congestion:
    """Each device's delay as a function of its own links, with the load of the CPUs held fixed.

    Attributes:
        air_stretch: The `cpu_stretch` of each device's UAV; `ground_stretch` is its server's.
        upload_weight: How many times an upload counts when the two parts are balanced. It is 2
            for a task that finds one other ahead of it.
    """

    ground: Path
    traffic: Traffic
    air_stretch: Floats
    ground_stretch: Floats
    upload_weight: float

    def split(
        self, air: Path, bandwidth: Floats, ground_bandwidth: Floats
    ) -> tuple[Floats, Times, Times]:
        """The share to send up, and the times of the air part and of the ground part."""
        ground = self.ground
        level, _ = rayleigh_level(ground.strength / np.maximum(ground_bandwidth, 1e-100))
        rates = air.rate(bandwidth), level * ground.rate(ground_bandwidth)
        computes = air.compute_time * self.air_stretch, ground.compute_time * self.ground_stretch
        up, over = (
            Times(air.bits / np.maximum(rate, 1e-30), compute)
            for rate, compute in zip(rates, computes, strict=True)
        )
        air_time, ground_time = (self.upload_weight * t.upload + t.compute for t in (up, over))
        offload, rest = (time / (air_time + ground_time) for time in (ground_time, air_time))
        return (
            offload,
            Times(offload * up.upload, offload * up.compute),
            Times(rest * over.upload, rest * over.compute * (ground.strength > 0)),
        )

    def mean_delay(self, part: Times) -> Floats:
        return part.upload + part.compute + self._mean_wait(part.upload)

    def late(self, part: Times, limit: float) -> Floats:
        """The probability that a part takes more than `limit` seconds.

        The wait of those that queue is taken as gamma-distributed, with the right mean.
        """
        waiting = -np.expm1(-self.traffic.rate * part.upload * crowding(self._load(part) / 2))
        slack = (limit - part.upload - part.compute) / (_BLUR * limit)
        allowance = np.logaddexp(0, slack) * _BLUR * limit
        shape = 1 + 2 * np.exp(-self._load(part) - self.traffic.size_scv)
        scale = self._mean_wait(part.upload) / np.maximum(waiting * shape, 1e-100)
        waits_too_long = waiting * gammaincc(shape, allowance / np.maximum(scale, 1e-100))
        return np.asarray(expit(-slack) + expit(slack) * waits_too_long)

    def _load(self, part: Times) -> Floats:
        return self.traffic.rate * part.upload

    def _mean_wait(self, upload: Floats) -> Floats:
        load = self.traffic.rate * upload
        variation = np.clip(self.traffic.gap_scv + self.traffic.size_scv, 0.01, 100)
        return np.asarray(load * crowding(load) * upload * variation / 2)
