"""The table of one station."""

import math
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import StrictBool, ValidationInfo, model_validator

from skyqueue.scenarios.network import Discipline, PowerDraw, Station
from skyqueue.scenarios.network.cycles import combined
from skyqueue.scenarios.network.disciplines import DISCIPLINES, FIFO, disciplines_that
from skyqueue.scenarios.network.distributions import Distribution
from skyqueue.scenarios.network.factors import Cycle, Factor, OnOff
from skyqueue.scenarios.network.stations import Batching, Full
from skyqueue.scenarios.plumbing import limits
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.scenarios.reading.capacity import Capacity
from skyqueue.scenarios.schema import Table
from skyqueue.scenarios.schema.keys import PLAIN, Key, Named, One, context_of
from skyqueue.scenarios.schema.measured_keys import CAPACITIES, read_capacity
from skyqueue.scenarios.schema.random_keys import Random
from skyqueue.scenarios.systems.network.counting import Counted, PerMember
from skyqueue.scenarios.systems.network.equipment import CpuTable, LinkTable
from skyqueue.scenarios.systems.network.keys import Name, PowerDrawTable, PowerKey
from skyqueue.scenarios.systems.network.schedules import (
    Outage,
    RateSchedule,
    Slot,
)

UNLIMITED = "unlimited"


class _Units(Key):
    def read(self, written: Any, info: ValidationInfo) -> int | str:
        if written == UNLIMITED:
            return UNLIMITED
        try:
            return int(One(whole=True, most=limits.UNITS).number(written))
        except InputError:
            raise InputError(
                f'expected a whole number from 1 to {limits.UNITS:,}, or "{UNLIMITED}"'
            ) from None


class _Rate(PerMember):
    """A number, or one that was measured over time."""

    def read(self, written: Any, info: ValidationInfo) -> Any:
        if not isinstance(written, dict) or "uniform" in written:
            return super().read(written, info)
        if len(written) != 1 or (kind := next(iter(written))) not in CAPACITIES:
            raise InputError(
                "expected a number, { trace = { file, time, column } } or { mahimahi = FILE }"
            )
        return read_capacity(kind, written[kind], context_of(info).folder)

    def write(self, value: Any) -> Any:
        return value.written() if isinstance(value, Capacity) else super().write(value)


class BatchTable(Table):
    """How many tasks a unit serves in one service time, and how long it waits for them."""

    max: Annotated[int, One(whole=True, most=limits.UNITS)]
    min: Annotated[int, One(whole=True, most=limits.UNITS)] = 1
    timeout: Annotated[float | None, One("s", zero=True)] = None
    per_task: Annotated[float, One("s", zero=True)] = 0.0

    def batching(self, rate: float) -> Batching:
        """At a station of this rate. A `min` above `max` is `max`, so that `max` can be swept."""
        timeout = math.inf if self.timeout is None else self.timeout
        return Batching(self.max, min(self.min, self.max), timeout, self.per_task * rate)


class StationTable(Counted):
    """One `[[stations]]` entry.

    Attributes:
        node: Where it runs; that node pays for its energy.
        needs: Further nodes that it cannot work without.
        power: What is spent during service, beside the energy of a `link` or a `cpu`.
    """

    rivals = (frozenset({"service", "rate", "link", "cpu"}),)

    service: Annotated[Distribution | None, Random("s")] = None
    rate: Annotated[float | Capacity | None, _Rate("bit/s")] = None
    link: LinkTable | None = None
    cpu: CpuTable | None = None
    node: Annotated[str | None, Name()] = None
    needs: list[Annotated[str, Name()]] | None = None
    units: Annotated[int | str, _Units()] = 1
    discipline: Annotated[Discipline, Named(DISCIPLINES)] = FIFO
    weighted: StrictBool | None = None
    buffer: Annotated[int | None, One(zero=True, whole=True, most=limits.UNITS)] = None
    patience: Annotated[Distribution | None, Random("s")] = None
    full: Literal["drop", "block", "push-out"] | None = None
    batch: BatchTable | None = None
    setup: Annotated[Distribution | None, Random("s")] = None
    keep_alive: Annotated[float | None, One("s", zero=True)] = None
    idle_power: Annotated[float | None, One("W", zero=True)] = None
    outage: Outage | None = None
    slot: Slot | None = None
    schedule: RateSchedule | None = None
    power: Annotated[tuple[PowerDrawTable, ...] | None, PowerKey()] = None
    power_exponent: Annotated[float | None, One(PLAIN, most=10)] = None
    stage: Annotated[str | None, Name()] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("service", "rate", "link", "cpu", needed=False)
        for key in self._about_queues() if self.units == UNLIMITED else ():
            raise InputError(
                f"{key} means nothing with unlimited units, where no task waits for one"
            )
        if self.patience is not None and self.discipline.shares:
            raise InputError("patience means nothing under sharing, where service begins at once")
        for problem in self._problems_with_units():
            raise InputError(problem)
        for key in ("weighted", "power_exponent"):
            if getattr(self, key) and not self.discipline.shares:
                sharing = disciplines_that(lambda each: each.shares)
                raise InputError(f"{key} means nothing without {sharing}")
        if self.slot and self.slot.length is None and (self.count is None or self.slot.start):
            raise InputError("slot.length is missing; only a count takes turns by frame alone")
        if self.link and self.link.sender and self.node not in (None, self.link.sender):
            raise InputError(f"node = {self.node!r}, but the link is from {self.link.sender!r}")
        return self

    def _problems_with_units(self) -> Iterator[str]:
        full, shares = Full(self.full or Full.DROP), self.discipline.shares
        if full is not Full.DROP and self.buffer is None:
            yield f'full = "{self.full}" needs a buffer'
        if full is Full.PUSH_OUT and (shares or not self.buffer):
            yield 'full = "push-out" replaces a waiting task: it needs a buffer above 0, no sharing'
        if self.keep_alive is not None and self.setup is None:
            yield "keep_alive needs a setup, without which a unit is always on"
        if self.idle_power and self.units == UNLIMITED and self.setup is None:
            yield "idle_power with unlimited units needs a setup, or they would all be on"
        if self.batch and (shares or self.discipline.preempts):
            yield f'batch means nothing with discipline = "{self.discipline}"'
        if self.batch and self.batch.per_task and self.link:
            yield "batch.per_task is a fixed time, but the time for a task on a link is not fixed"

    @property
    def is_bare(self) -> bool:
        """Whether it states no speed, so that each visit must bring its own service time."""
        return not (self.service or self.rate or self.link or self.cpu)

    @property
    def works_on_bits(self) -> bool:
        """Whether a visit's work is the task's size."""
        return not (self.is_bare or self.service or (self.cpu and self.cpu.cycles))

    @property
    def is_link(self) -> bool:
        return self.link is not None or self.rate is not None

    def nodes(self) -> Iterator[tuple[str, str]]:
        """Each node that it cannot work without, after the key that names it."""
        ends = {"link.from": self.link.sender, "link.to": self.link.receiver} if self.link else {}
        named = [("node", self.node), *ends.items(), *(("needs", n) for n in self.needs or ())]
        return ((key, node) for key, node in named if node)

    def draws(self) -> tuple[PowerDraw, ...]:
        """What a member's nodes spend while it serves a task."""
        own = []
        if self.link and self.link.power:
            own.append(PowerDrawTable(self.link.power, purpose=self.link.purpose or "transmit"))
        if self.link and self.link.receive_power:
            own.append(PowerDrawTable(self.link.receive_power, self.link.receiver, "receive"))
        if self.cpu and self.cpu.capacitance is not None:
            own.append(PowerDrawTable(self.cpu.watts, purpose="compute"))
        return self.draws_of((*own, *(self.power or ())))

    def draws_of(self, spendings: Iterable[PowerDrawTable]) -> tuple[PowerDraw, ...]:
        """A station with no node pays for itself."""
        payer = self.node or (self.link and self.link.sender) or self.name
        computes = self.service or self.is_bare
        purpose = "compute" if computes else "transmit" if self.rate else "circuit"
        return tuple(PowerDraw(s.node or payer, s.purpose or purpose, s.watts) for s in spendings)

    def station(self) -> Station:
        """The station of a member. That of a `link` is yet to get its rate and its factors."""
        rate, factors = _measured(self.rate) if isinstance(self.rate, Capacity) else (self.rate, ())
        service, quantities = self.service, {}
        if self.link and self.link.receive_power is not None:
            quantities = {"receive_power": self.link.receive_power}
        elif self.cpu:
            rate = self.cpu.frequency / (self.cpu.cycles_per_bit or 1.0)
            service, quantities = self.cpu.cycles, self.cpu.quantities()
        idle = self.draws_of([PowerDrawTable(self.idle_power or 0.0, purpose="idle")])[0]
        return Station(
            self.name,
            rate=rate or 1.0,
            service=service,
            units=self.units if isinstance(self.units, int) else None,
            discipline=self.discipline,
            weighted=bool(self.weighted),
            buffer=self.buffer,
            patience=self.patience,
            factors=combined(self.gates(factors)),
            power_exponent=self.power_exponent or 1.0,
            stage=self.stage or self.name,
            hosts=tuple(dict.fromkeys(node for _, node in self.nodes())) or (self.name,),
            full=Full(self.full or Full.DROP),
            batch=self.batch.batching(rate or 1.0) if self.batch else None,
            setup=self.setup,
            keep_alive=self.keep_alive or 0.0,
            idle=idle if idle.watts else None,
            is_link=self.is_link,
            quantities=quantities,
        )

    def _member(self, number: int) -> Self:
        member = super()._member(number)
        slot = member.slot and member.slot.turn(number, self.count or 1)
        return member.but(slot=slot, stage=member.stage or self.family)

    def _about_queues(self) -> list[str]:
        """The keys that need a limit on units. For some, a wait for a batch or a setup will do."""
        waits = bool(self.batch or self.setup) and not self.discipline.shares
        stated = {
            "buffer": self.buffer is not None,
            "patience": self.patience is not None and not waits,
            f'discipline = "{self.discipline}"': not (self.discipline.keeps_order or waits),
        }
        return [key for key, is_stated in stated.items() if is_stated]

    def gates(self, of_rate: Iterable[Factor] = ()) -> tuple[Factor, ...]:
        """Its outage, slot and schedule."""
        factors: list[Factor] = [OnOff(self.outage.up, self.outage.down)] if self.outage else []
        factors += of_rate
        if self.slot and 0.0 in (cycle := self.slot.cycle()).levels:
            factors.append(cycle)
        if self.schedule:
            factors.append(self.schedule.cycle())
        return tuple(factors)


def _measured(capacity: Capacity) -> tuple[float, tuple[Factor, ...]]:
    """The peak rate, and the share of it that there is over time."""
    peak = float(capacity.rates.max())
    varies = capacity.rates.min() < peak
    return peak, (Cycle.of(capacity.times, capacity.rates / peak),) if varies else ()
