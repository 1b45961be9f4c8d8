"""Sources, stations and routes: the only thing an engine reads.

A source sends tasks along a route. Each visit on the route asks a station for some work, and the
station does that work at its rate. Routes are feed-forward, and all values are SI.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Literal, Self, TypeAlias

import numpy as np

from scenarios.arrays import Floats, Ints
from scenarios.arrivals import Arrivals, Profile, Releases, Renewal, Spike
from scenarios.distributions import Constant, Distribution
from scenarios.errors import InputError
from scenarios.factors import BlockFading, Cycle, Factor, Interference, OnOff

Discipline: TypeAlias = Literal["fifo", "priority", "sharing"]


@dataclass(frozen=True)
class Station:
    """A link, a processor or a pure delay.

    Attributes:
        rate: Work per second of one unit, before `factors`.
        service: If given, a visit's work is its `demand` times a draw from this, whatever the
            task's size. Otherwise it is its `demand` times the task's size.
        units: How many tasks are served at once; None is no limit.
        discipline: `priority` serves lower numbers first and never pre-empts. `sharing` serves
            all at once: a task gets min(1, units·weight / total weight) of a unit.
        weighted: Under `sharing`, a task's weight is its whole work here, rather than 1.
        buffer: Waiting places; a task that finds them full is dropped. Under `sharing` the
            station holds at most units + buffer tasks.
        patience: A task whose service has not begun after this long is dropped.
        factors: They multiply the rate of all units. At level 0 work pauses, and later resumes. A
            free unit takes a task even then, so the pause counts as service.
        interference: One more factor, for a single FIFO unit with no buffer and no patience.
        power_exponent: A task holding the share s of a unit draws its watts times s to this power.
        stage: What the station does ("uplink", "compute"); delays are added up by it.
        hosts: The nodes that it cannot work without.
    """

    name: str
    rate: float = 1.0
    service: Distribution | None = None
    units: int | None = 1
    discipline: Discipline = "fifo"
    weighted: bool = False
    buffer: int | None = None
    patience: Distribution | None = None
    factors: tuple[Factor, ...] = ()
    interference: Interference | None = None
    power_exponent: float = 1.0
    stage: str = ""
    hosts: tuple[str, ...] = ()

    @property
    def mean_rate(self) -> float:
        """Work per second of one unit in the long run, without interference."""
        return self.rate * math.prod(factor.mean for factor in self.factors)

    @property
    def queues(self) -> bool:
        """Whether a task can have to wait for its service to begin."""
        return self.units is not None and self.discipline != "sharing"

    @property
    def sheds(self) -> bool:
        """Whether it can drop tasks."""
        limited = self.units is not None and self.buffer is not None
        return limited or (self.queues and self.patience is not None)


@dataclass(frozen=True)
class PerSlot:
    """A value chosen by the slot in which a task arrived at its source; the slots repeat."""

    slot_length: float
    values: tuple[float, ...]

    @property
    def period(self) -> float:
        return self.slot_length * len(self.values)

    def at(self, times: Floats) -> Floats:
        return np.asarray(self.values)[slot_of(times, self.slot_length, len(self.values))]


def slot_of(times: Floats, slot_length: float, slots: int) -> Ints:
    """The slot of each time. A time that rounding put just before an edge counts as on it."""
    return np.floor(times / slot_length + 1e-9).astype(np.int64) % slots


@dataclass(frozen=True)
class Draw:
    """Watts that `node` spends on `purpose` while a visit is served and the rate is above 0."""

    node: str
    purpose: str
    watts: float


@dataclass(frozen=True)
class Visit:
    """A stop at a station. A task passes by without a trace where its `demand` is 0."""

    station: str
    demand: float | PerSlot = 1.0
    draws: tuple[Draw, ...] = ()


@dataclass(frozen=True)
class Fork:
    """Branches that start together; the task goes on when the last has ended.

    If one branch drops its part, the others still run to their end, and the task stops there.
    """

    branches: tuple["Route", ...]


Route: TypeAlias = tuple[Visit | Fork, ...]


def visits_of(route: Route) -> Iterator[Visit]:
    """All visits of a route, depth first. Records hold them in this order."""
    for step in route:
        if isinstance(step, Visit):
            yield step
        else:
            for branch in step.branches:
                yield from visits_of(branch)


@dataclass(frozen=True)
class Source:
    """A stream of tasks. A task's size is a draw from `size` times `size_factor`."""

    name: str
    arrivals: Arrivals
    route: Route
    size: Distribution = field(default=Constant(1.0))
    size_factor: float | PerSlot = 1.0
    deadline: float | None = None
    priority: int = 0
    spikes: tuple[Spike, ...] = ()

    @cached_property
    def visits(self) -> tuple[Visit, ...]:
        return tuple(visits_of(self.route))

    @cached_property
    def predecessors(self) -> tuple[tuple[int, ...], ...]:
        """For each visit, the positions in `visits` of those that must end just before it."""
        found: list[tuple[int, ...]] = []

        def follow(route: Route, last: tuple[int, ...]) -> tuple[int, ...]:
            for step in route:
                if isinstance(step, Visit):
                    found.append(last)
                    last = (len(found) - 1,)
                else:
                    ends = [follow(branch, last) for branch in step.branches]
                    last = tuple(sorted({visit for end in ends for visit in end})) or last
            return last

        follow(self.route, ())
        return tuple(found)


@dataclass(frozen=True)
class Objective:
    """How to measure a system's own objective from the records.

    Take the mean `quantity` of each source (seconds or joules per task), or for `power` the mean
    watts of each of `nodes`; `combine` those; multiply by `scale`. With `slots` = (length, count),
    do so for the tasks of each slot apart and add the results up.
    """

    quantity: Literal["delay", "energy", "power"]
    combine: Literal["mean", "sum", "max"]
    nodes: tuple[str, ...] = ()
    scale: float = 1.0
    slots: tuple[float, int] | None = None

    @property
    def unit(self) -> str:
        return {"delay": "s", "energy": "J", "power": "W"}[self.quantity]


@dataclass(frozen=True)
class Network:
    """Everything that one replay needs.

    Attributes:
        duration: No task arrives after this time. Without it, arrivals end with the last stated
            release, or never if there is none.

    Raises:
        InputError: The routes lead in a circle.
    """

    sources: tuple[Source, ...]
    stations: tuple[Station, ...]
    objective: Objective | None = None
    duration: float | None = None

    def __post_init__(self) -> None:
        _ = self.flow_order

    @cached_property
    def station_index(self) -> dict[str, int]:
        return {station.name: index for index, station in enumerate(self.stations)}

    def station(self, name: str) -> Station:
        return self.stations[self.station_index[name]]

    @cached_property
    def upstream(self) -> dict[str, set[str]]:
        """For each station, those that hand tasks straight to it."""
        feeders: dict[str, set[str]] = {station.name: set() for station in self.stations}
        for source in self.sources:
            for visit, before in zip(source.visits, source.predecessors, strict=True):
                feeders[visit.station].update(source.visits[index].station for index in before)
        return feeders

    @cached_property
    def flow_order(self) -> tuple[Station, ...]:
        """The stations, each after all that feed it."""
        graph = {name: sorted(feeders) for name, feeders in self.upstream.items()}
        try:
            return tuple(map(self.station, TopologicalSorter(graph).static_order()))
        except CycleError as error:
            circle = " -> ".join(error.args[1])
            raise InputError(
                f"the routes form a cycle ({circle}); they must lead one way"
            ) from None

    @cached_property
    def width(self) -> int:
        """The most visits on any route."""
        return max(len(source.visits) for source in self.sources)

    @property
    def arrival_rate(self) -> float:
        return sum(source.arrivals.rate for source in self.sources)

    @cached_property
    def horizon(self) -> float:
        """The time after which no task arrives; infinite in a steady-state replay."""
        if self.duration is not None:
            return self.duration
        processes = (source.arrivals for source in self.sources)
        ends = [float(each.times[-1]) for each in processes if isinstance(each, Releases)]
        return max(ends, default=math.inf)

    @cached_property
    def periods(self) -> tuple[float, ...]:
        """The distinct periods of all that repeats in it, in rising order."""
        parts: list[object] = [factor for station in self.stations for factor in station.factors]
        for source in self.sources:
            parts += [source.arrivals, source.size_factor, *(v.demand for v in source.visits)]
        return tuple(sorted({p.period for p in parts if isinstance(p, Cycle | PerSlot | Profile)}))

    @cached_property
    def is_random(self) -> bool:
        """Whether another seed could give other records."""
        quantities: list[Distribution | None] = []
        for source in self.sources:
            if isinstance(source.arrivals, Renewal):
                quantities.append(source.arrivals.gaps)
            elif not isinstance(source.arrivals, Releases):
                return True
            quantities.append(source.size)
        for station in self.stations:
            quantities += [station.service, station.patience]
            for factor in station.factors:
                if isinstance(factor, BlockFading | OnOff):
                    return True
        return any(quantity is not None and quantity.scv > 0 for quantity in quantities)

    def loaded(self, factor: float) -> Self:
        """The same network with every arrival rate multiplied by `factor`."""
        faster = (replace(each, arrivals=each.arrivals.faster(factor)) for each in self.sources)
        return replace(self, sources=tuple(faster))
