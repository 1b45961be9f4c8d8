"""Mean delays under traffic: ergodic rates, waits for links and CPUs, and the join of two parts.

This is our own approximation, not the paper's. It carries two moments of each stage.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from analysis.theory.erlang import mean_wait
from scenarios.arrays import Floats, Ints
from scenarios.arrivals import Renewal
from scenarios.systems.air_ground.paths import Part, parts_of
from scenarios.systems.air_ground.schema import (
    FADING,
    FINITE_CPUS,
    LINK_QUEUES,
    OUTAGES,
    AirGround,
    Configuration,
)

_GAINS = np.exp(np.arange(-12, 3.1, 0.5))
_GAIN_WEIGHTS = _GAINS * np.exp(-_GAINS) / (_GAINS * np.exp(-_GAINS)).sum()
"""The trapezoid rule over the logarithm of an exponential power gain."""


class Traffic(NamedTuple):
    """Each device's tasks per second, and the squared variation of their gaps and sizes."""

    rate: Floats
    gap_scv: Floats
    size_scv: Floats


def traffic_of(scenario: AirGround, dropped: frozenset[str]) -> Traffic:
    """The traffic of a replay. Arrivals other than a renewal process are taken as Poisson."""
    devices = scenario.devices
    processes = [devices.arrivals_of(device, dropped) for device in range(devices.count)]
    return Traffic(
        np.array([each.rate for each in processes]),
        np.array([each.gaps.scv if isinstance(each, Renewal) else 1.0 for each in processes]),
        np.full(devices.count, devices.size_of(0, dropped).scv),
    )


class Upload(NamedTuple):
    """The seconds that a part of mean size spends on its link, without waiting.

    Attributes:
        time: Its bits over the link's long-run rate.
        lag: What it takes beyond that on average, for starting at a random moment.
        variance: Due to the channel alone.
        transmitting: The mean time that the radio is on.
    """

    time: Floats
    lag: Floats
    variance: Floats
    transmitting: Floats


def steady_upload(part: Part) -> Upload:
    time = part.upload_time
    return Upload(time, np.zeros_like(time), np.zeros_like(time), time)


def interrupted_upload(part: Part, cycle: float) -> Upload:
    """Under exponential clear and blocked spells that last `cycle` seconds together.

    An upload meets a Poisson number of blocked spells, one per cycle on average, and starts in
    one more with the probability of being blocked.
    """
    time, sight = part.upload_time, part.path.sight
    lag = np.where(part.share > 0, (1 - sight) ** 2 * cycle, 0)
    return Upload(time, lag, lag * (2 * time + (1 - sight**2) * cycle), sight * time)


def rayleigh_level(snr: Floats) -> tuple[Floats, Floats]:
    """The mean and squared variation of the rate under Rayleigh fading, over the unfaded rate."""
    mean_snr = np.maximum(snr, 1e-12)[..., None]
    levels = np.log1p(mean_snr * _GAINS) / np.log1p(mean_snr)
    mean = levels @ _GAIN_WEIGHTS
    return mean, levels**2 @ _GAIN_WEIGHTS / mean**2 - 1


def faded_upload(part: Part, coherence_time: float) -> Upload:
    """Under Rayleigh block fading, by renewal theory: the upload should span several blocks."""
    level, scv = rayleigh_level(part.snr)
    time = part.upload_time / level
    lag = np.where(part.share > 0, scv * coherence_time / 2, 0)
    return Upload(time, lag, 2 * lag * time, time + lag)


class Branch(NamedTuple):
    """The delay of one part of each device's tasks, in seconds.

    Attributes:
        work: The time on link and CPU, which grows with the task's size.
        wait_deviation: The standard deviation of the wait for the link.
        own_variance: What the channel and the CPU's queue add, apart from the other part.
    """

    upload: Upload
    work: Floats
    link_wait: Floats
    cpu_wait: Floats
    wait_deviation: Floats
    own_variance: Floats

    @property
    def mean(self) -> Floats:
        return self.work + self.upload.lag + self.link_wait + self.cpu_wait


class Forecast(NamedTuple):
    """Both branches of each device's tasks in one replay."""

    traffic: Traffic
    air: Branch
    ground: Branch

    @property
    def delay(self) -> Floats:
        """The mean of the later branch, by Clark's formula for two normal variables.

        Both links of a device get the same arrivals and sizes, so their waits rise and fall
        together; only the channels and the CPUs differ by chance.
        """
        air, ground = self.air, self.ground
        later = np.maximum(air.mean, ground.mean)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            variance = air.own_variance + ground.own_variance
            variance += (air.wait_deviation - ground.wait_deviation) ** 2
            lead = np.abs(air.mean - ground.mean) / np.sqrt(variance)
            overlap = np.exp(-(lead**2) / 2) / math.sqrt(2 * math.pi) - lead * ndtr(-lead)
            forked = (air.work > 0) & (ground.work > 0) & np.isfinite(overlap * variance)
            return later + np.where(forked, np.sqrt(variance) * overlap, 0)

    @property
    def transmitting(self) -> Floats:
        """Mean seconds per task that a device's radios are on, both links added."""
        return self.air.upload.transmitting + self.ground.upload.transmitting


def forecast(
    scenario: AirGround, configuration: Configuration, dropped: frozenset[str]
) -> Forecast:
    """What to expect of the replay that drops the given assumptions; no part may be stranded."""
    air, ground = parts_of(scenario, configuration)
    radio, traffic = scenario.radio, traffic_of(scenario, dropped)
    up, over = steady_upload(air), steady_upload(ground)
    if OUTAGES.name in dropped:
        up = interrupted_upload(air, radio.los_cycle)
    if FADING.name in dropped:
        over = faded_upload(ground, radio.coherence_time)
    return Forecast(
        traffic,
        _branch(air, up, scenario.uavs.units, traffic, dropped),
        _branch(ground, over, scenario.servers.units, traffic, dropped),
    )


def _branch(
    part: Part, upload: Upload, units: Ints, traffic: Traffic, dropped: frozenset[str]
) -> Branch:
    link_wait = deviation = for_cpu = np.zeros_like(upload.time)
    if LINK_QUEUES.name in dropped:
        link_wait, deviation = _link_wait(upload, traffic)
    if FINITE_CPUS.name in dropped:
        for_cpu = cpu_wait(part, units, traffic)
    own_variance = upload.variance + for_cpu**2
    work = upload.time + part.compute_time
    return Branch(upload, work, link_wait, for_cpu, deviation, own_variance)


def _link_wait(upload: Upload, traffic: Traffic) -> tuple[Floats, Floats]:
    """Kingman's mean wait, which for Poisson arrivals is Pollaczek and Khinchine's, and its
    standard deviation by Takács's recurrence with gamma-distributed uploads."""
    load = traffic.rate * upload.time
    with np.errstate(divide="ignore", invalid="ignore"):
        scv = traffic.size_scv + upload.variance / upload.time**2
        mean = load / (1 - load) * upload.time * (traffic.gap_scv + scv) / 2
        mean = np.select([load == 0, load < 1], [0, mean], np.inf)
        return mean, np.sqrt(mean**2 + 2 / 3 * mean * upload.time * (1 + 2 * scv))


def cpu_wait(part: Part, units: Ints, traffic: Traffic) -> Floats:
    """Each device's mean wait for a CPU of its host, by Allen and Cunneen's M/G/s formula."""
    waits, sending = np.zeros_like(part.share), (part.share > 0) & (traffic.rate > 0)
    for host in np.unique(part.host[sending]):
        own = sending & (part.host == host)
        rates, times = traffic.rate[own], part.compute_time[own]
        mean = np.average(times, weights=rates)
        second_moment = np.average(times**2 * (1 + traffic.size_scv[own]), weights=rates)
        exponential = mean_wait(int(units[host]), float(rates.sum()), float(1 / mean))
        waits[own] = exponential * second_moment / mean**2 / 2 if exponential else 0
    return waits
