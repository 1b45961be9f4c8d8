"""The places where tasks are served."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Self

from skyqueue.scenarios.network.channels import Channel
from skyqueue.scenarios.network.cycles import combined
from skyqueue.scenarios.network.disciplines import FIFO, Discipline, Order
from skyqueue.scenarios.network.distributions import Distribution
from skyqueue.scenarios.network.factors import (
    BlockFading,
    Change,
    Cycle,
    Factor,
    Fault,
    Interference,
    OnOff,
    Signal,
    changed,
)
from skyqueue.scenarios.network.links import RadioLink
from skyqueue.scenarios.network.routes import PowerDraw
from skyqueue.scenarios.physics.flight import Legs


class Full(StrEnum):
    """What happens when a task finds the buffer full."""

    DROP = "drop"
    BLOCK = "block"  # it keeps the unit of its last station; with none to keep, it is dropped
    PUSH_OUT = "push-out"  # it replaces the task that has waited longest


@dataclass(frozen=True)
class Batching:
    """A unit serves up to `most` tasks in the time of the first, plus the work `per_task` for each.

    It starts when `least` wait, or one has waited `timeout` seconds.
    """

    most: int = 1
    least: int = 1
    timeout: float = math.inf
    per_task: float = 0.0


_ONE_BY_ONE = Batching()


@dataclass(frozen=True)
class Station:
    """A link, a processor or a pure delay.

    Attributes:
        rate: Work per second of one unit, before `factors`.
        service: If given, a visit's work is its `demand` times a draw from this, whatever the
            task's size. Otherwise it is its `demand` times the task's size.
        units: How many tasks are served at once; None is no limit.
        weighted: Under sharing, a task's weight is its whole work here, rather than 1.
        buffer: Waiting places; a task that finds them full is dropped. Under sharing the
            station holds at most units + buffer tasks.
        patience: A task whose service has not begun after this long is dropped.
        setup: The seconds that a unit needs to switch on. It is off at first, and again when it
            has been idle for `keep_alive`. Without a setup it is always on.
        idle: What a unit draws while it is on, or switching on, and does no work.
        late_after: The longest mean deadline of the sources whose tasks leave it when late. It is
            for statistics; engines ask the source.
        factors: They multiply the rate of all units. At level 0 work pauses, and later resumes. A
            free unit takes a task even then, so the pause counts as service.
        interference: One more factor, which follows who else is sending.
        channel: The band that it shares with other links.
        link: The radio that `rate` and `factors` are derived from, if they are.
        power_exponent: A task holding the share s of a unit draws its watts times s to this power.
        stage: What the station does ("uplink", "compute"); delays are added up by it.
        hosts: The nodes that it cannot work without.
        is_link: It carries bits from one place to another.
        quantities: What a link or processor is made of (bandwidth, snr, frequency), for formulas
            and export. No engine reads it.
    """

    name: str
    rate: float = 1.0
    service: Distribution | None = None
    units: int | None = 1
    discipline: Discipline = FIFO
    weighted: bool = False
    buffer: int | None = None
    patience: Distribution | None = None
    factors: tuple[Factor, ...] = ()
    interference: Interference | None = None
    channel: Channel | None = None
    link: RadioLink | None = None
    power_exponent: float = 1.0
    stage: str = ""
    hosts: tuple[str, ...] = ()
    full: Full = Full.DROP
    batch: Batching | None = None
    setup: Distribution | None = None
    keep_alive: float = 0.0
    idle: PowerDraw | None = None
    late_after: float | None = None
    is_link: bool = field(default=False, compare=False)
    quantities: Mapping[str, float] = field(default_factory=dict, compare=False)

    @property
    def mean_rate(self) -> float:
        """Work per second of one unit in the long run, if it had the air to itself."""
        return self.rate * math.prod(factor.mean for factor in self.factors)

    @property
    def open_share(self) -> float:
        """The share of time in which it has a rate above 0."""
        return math.prod(factor.open_share for factor in self.factors)

    @property
    def scheduled_on(self) -> Channel | None:
        """Its channel, if a scheduler shares that out."""
        return self.channel if self.channel and self.channel.is_scheduled else None

    @property
    def band_per_unit(self) -> float:
        """The share of its channel that it uses while it is fully active."""
        return self.link.share if self.link and not self.scheduled_on else 1.0

    @property
    def is_coupled(self) -> bool:
        """Whether its rate depends on which other stations have a task."""
        return bool(self.interference or self.scheduled_on)

    @property
    def radio_factor(self) -> Signal | BlockFading | None:
        """The factor that acts on its SNR, if one does."""
        return next((f for f in self.factors if isinstance(f, Signal | BlockFading)), None)

    @property
    def plain_factors(self) -> tuple[OnOff | BlockFading | Cycle | Fault, ...]:
        """Its factors, with a `Signal` taken apart: the scales of time on which its rate varies."""
        return tuple(p for f in self.factors for p in (f.parts if isinstance(f, Signal) else [f]))

    def scales(self, draw: PowerDraw) -> bool:
        """Whether a draw goes with a link's transmit power, or else with a processor's clock."""
        return draw.purpose == (self.link.purpose if self.link else "compute")

    @property
    def queues(self) -> bool:
        """Whether a task can have to wait for its service to begin."""
        is_limited = self.units is not None or self.batch or self.setup
        return bool(is_limited) and not self.discipline.shares

    @property
    def preempts(self) -> bool:
        """Whether a task in service can lose its unit to another."""
        return self.queues and self.discipline.preempts

    @property
    def uses_priority(self) -> bool:
        """Whether `Source.priority` counts here."""
        return self.queues and self.discipline.order is Order.PRIORITY

    @property
    def can_drop(self) -> bool:
        """Whether it can drop tasks."""
        limited = self.units is not None and self.buffer is not None
        return limited or (self.queues and self.patience is not None) or bool(self.late_after)

    @property
    def when_full(self) -> Full:
        """`full`, where it has a buffer that can fill."""
        return Full.DROP if self.units is None or self.buffer is None else self.full

    @property
    def batching(self) -> Batching:
        """Its `batch`, or else batches of one."""
        return self.batch or _ONE_BY_ONE

    def least_work(self, work: float) -> float:
        """What a task with this `work` costs a unit when its batches are full."""
        return work / self.batch.most + self.batch.per_task if self.batch else work

    def in_order(self) -> Self:
        """The same station, serving first come, first served."""
        return replace(self, discipline=FIFO, weighted=False)

    def unlimited(self) -> Self:
        """The same station with a unit for every task, so that none waits."""
        plain = replace(self.in_order(), batch=None, setup=None, idle=None)
        return replace(plain, units=None, buffer=None, patience=None)

    def with_factors(self, change: Change) -> Self:
        """The same station with each factor changed, now and whenever its link is derived anew."""
        link = self.link and replace(self.link, changes=(*self.link.changes, change))
        return replace(self, factors=changed(self.factors, change), link=link)

    def at_mean_rate(self) -> Self:
        link = self.link and replace(self.link, is_averaged=True)
        heard = self.interference and replace(self.interference, moving=())
        return replace(self, rate=self.mean_rate, factors=(), link=link, interference=heard)

    def with_link(self, link: RadioLink, flown: Legs | None = None) -> Self:
        """The same station with the rate and the factors of `link`; see `RadioLink.carrier`."""
        own = link
        if self.channel and not self.channel.is_scheduled:
            own = link.narrowed(self.channel.fixed_density)
        rate, of_radio, quantities = own.carrier(self.is_coupled, bool(self.interference), flown)
        outages = [gate for gate in link.gates if isinstance(gate, OnOff)]
        factors: tuple[Factor, ...] = (*outages, *of_radio, *link.gates[len(outages) :])
        factors = factors if flown else combined(factors)
        for change in link.changes:
            factors = changed(factors, change)
        quantities = {**self.quantities, **quantities}
        derived = replace(self, link=link, rate=rate, factors=factors, quantities=quantities)
        derived = derived.at_mean_rate() if link.is_averaged else derived
        faults = (factor for factor in self.factors if isinstance(factor, Fault))
        return replace(derived, factors=(*derived.factors, *faults))
