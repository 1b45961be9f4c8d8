"""A whole network, and what follows from its parts together."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from skyqueue.scenarios.network.arrivals import IDLE, Closed, Profile, Releases, Renewal
from skyqueue.scenarios.network.channels import SCHEDULERS, Channel
from skyqueue.scenarios.network.distributions import Distribution
from skyqueue.scenarios.network.factors import BlockFading, Cycle, OnOff
from skyqueue.scenarios.network.graphs import strong_groups
from skyqueue.scenarios.network.logged import Logged
from skyqueue.scenarios.network.nodes import NetworkNode
from skyqueue.scenarios.network.routes import RULES, PerSlot, Visit
from skyqueue.scenarios.network.sources import Source
from skyqueue.scenarios.network.stations import Full, Station
from skyqueue.scenarios.plumbing.arrays import Floats
from skyqueue.scenarios.plumbing.errors import InputError, suggest

Policy: TypeAlias = Callable[[Any, Any], Any]
"""A user's function of (task, network) that decides a choice or a fork, or a scheduler."""

Controller: TypeAlias = Callable[[Any, Any], Any]
"""A user's generator function of (env, network): a SimPy process."""


class Gauge(Enum):
    """A level that changes in steps. See `Network.gauges`."""

    UNITS = auto()
    UNITS_ON = auto()  # those of a station with idle power that are on, or switching on
    FLIGHT_POWER = auto()
    RUNNING = auto()  # 1 unless the node's battery has run out
    DRAIN = auto()  # what it spends less what it harvests, while it is running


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
        objective: A string names the metric of all tasks that is itself the objective.
        duration: No task arrives after this time. Without it, arrivals end with the last stated
            release, or never if there is none.
        nodes: Those that fly or are an end of a link, and any others that were stated.
        policies: The user's functions that choices and channels name. See `with_rules`.
        controllers: The user's processes, which may steer nodes and set stations.
    """

    sources: tuple[Source, ...]
    stations: tuple[Station, ...]
    objective: Objective | str | None = None
    duration: float | None = None
    nodes: tuple[NetworkNode, ...] = ()
    policies: Mapping[str, Policy] = field(default_factory=dict, hash=False)
    controllers: tuple[Controller, ...] = ()

    @cached_property
    def station_index(self) -> dict[str, int]:
        return {station.name: index for index, station in enumerate(self.stations)}

    def station(self, name: str) -> Station:
        return self.stations[self.station_index[name]]

    def service_of(self, visit: Visit) -> Distribution | None:
        """What the visit's demand multiplies; None for the task's size."""
        return visit.service or self.station(visit.station).service

    @cached_property
    def watts(self) -> Floats:
        """For the visits of all sources in turn: the watts that are fixed, and those that scale."""
        visits = [visit for source in self.sources for visit in source.visits]
        watts = np.zeros((len(visits), 2))
        for row, visit in zip(watts, visits, strict=True):
            for draw in visit.draws:
                row[int(self.station(visit.station).scales(draw))] += draw.watts
        return watts

    def payers(self, visit: Visit) -> list[str]:
        """The nodes whose energy depends on a visit: on its service, or on the idle time left."""
        draws = filter(None, (*visit.draws, self.station(visit.station).idle))
        return list(dict.fromkeys(draw.node for draw in draws))

    @cached_property
    def upstream(self) -> dict[str, set[str]]:
        """For each station, those that can hand tasks straight to it; it may be among them."""
        feeders: dict[str, set[str]] = {station.name: set() for station in self.stations}
        for source in self.sources:
            for visit, before in zip(source.visits, source.predecessors, strict=True):
                feeders[visit.station].update(source.visits[index].station for index in before)
        return feeders

    @cached_property
    def groups(self) -> tuple[tuple[Station, ...], ...]:
        """The stations that feed one another, directly or not; each group after all that feed it.

        The thinking of a closed source is no link between its last station and its first.
        """
        graph = {name: sorted(feeders) for name, feeders in self.upstream.items()}
        return tuple(tuple(map(self.station, group)) for group in strong_groups(graph))

    @cached_property
    def flow_order(self) -> tuple[Station, ...]:
        """The stations, group by group. Without loops, each comes after all that feed it."""
        return tuple(station for group in self.groups for station in group)

    @cached_property
    def has_loops(self) -> bool:
        """Whether some station feeds itself, directly or not."""
        return any(rest or one.name in self.upstream[one.name] for one, *rest in self.groups)

    @cached_property
    def is_feed_forward(self) -> bool:
        """Whether all sources are open, and all routes are fixed and lead one way."""
        return not self.has_loops and all(s.is_fixed and not s.is_closed for s in self.sources)

    @property
    def can_drop(self) -> bool:
        """Whether any station or route may drop a task."""
        return self.drops_without_policy or any(s.can_drop for s in self.sources)

    @property
    def drops_without_policy(self) -> bool:
        on_routes = any(s.drops_without_policy for s in self.sources)
        return on_routes or any(s.can_drop for s in self.stations)

    @cached_property
    def special_keys(self) -> tuple[str, ...]:
        """The keys in use by which a task is more than served or dropped once at each visit.

        Such a network needs one clock, its records have `details`, and the theory of networks
        does not hold in it.
        """
        sources, stations = self.sources, self.stations
        used = {
            'late = "drop"': any(each.drops_late for each in sources),
            "deadline.per_task": any(each.deadlines for each in sources),
            'on = "drop"': any(each.retries for each in sources),
            'full = "block"': any(each.when_full is Full.BLOCK for each in stations),
            'full = "push-out"': any(each.when_full is Full.PUSH_OUT for each in stations),
            "batch": any(each.batch for each in stations),
            "setup": any(each.setup for each in stations),
        }
        return tuple(key for key, is_used in used.items() if is_used)

    @cached_property
    def blockable(self) -> dict[str, set[str]]:
        """For each source that blocking can hold up, the stations whose units it may then keep."""
        blocking = {each.name for each in self.stations if each.when_full is Full.BLOCK}
        return {
            source.name: source.stations_before(blocking)
            for source in (self.sources if blocking else ())
            if any(visit.station in blocking for visit in source.visits)
        }

    def keeps_unit(self, source: Source, station: Station) -> bool:
        """Whether its unit is free only once the task has moved on, and all others of its batch."""
        return bool(station.batch) or station.name in self.blockable.get(source.name, ())

    def can_be_blocked(self, station: Station) -> bool:
        return any(station.name in each for each in self.blockable.values())

    @cached_property
    def has_own_rules(self) -> bool:
        """Whether a user's policy or controller has a say."""
        return bool(self.controllers or self.wanted_policies)

    @cached_property
    def finite_batteries(self) -> tuple[str, ...]:
        """The nodes whose battery is used up."""
        return tuple(node.name for node in self.nodes if node.battery)

    @property
    def is_live(self) -> bool:
        """Whether a controller or a battery can change its rates while it runs."""
        return bool(self.controllers or self.finite_batteries)

    @property
    def needs_simpy(self) -> bool:
        return self.is_live or self.has_own_rules

    @cached_property
    def gauges(self) -> dict[tuple[str, Gauge], int]:
        """The number of each level whose changes a replay reports, by station or node.

        Units begin as stated, and on unless they need a setup. The other levels begin at 0.
        """
        idling = [(station.name, Gauge.UNITS_ON) for station in self.stations if station.idle]
        if not (self.is_live or idling):
            return {}
        keys = [(station.name, Gauge.UNITS) for station in self.stations] + idling
        keys += [(n.name, Gauge.FLIGHT_POWER) for n in self.nodes if n.propulsion and self.is_live]
        keys += [(n, each) for n in self.finite_batteries for each in (Gauge.RUNNING, Gauge.DRAIN)]
        return {key: number for number, key in enumerate(keys)}

    @cached_property
    def wanted_policies(self) -> dict[str, str]:
        """The names of the policies that it calls, each with a user of it in words."""
        of_routes = {
            name: f"source {source.name!r} chooses by"
            for source in self.sources
            for name in source.policies
        }
        of_channels = {
            c.policy: f"channel {c.name!r} is scheduled by" for c in self.channels if c.policy
        }
        return of_routes | of_channels

    @cached_property
    def channels(self) -> dict[Channel, tuple[Station, ...]]:
        """Each channel with its links."""
        links: dict[Channel, list[Station]] = {}
        for station in self.stations:
            if station.channel:
                links.setdefault(station.channel, []).append(station)
        return {channel: tuple(own) for channel, own in links.items()}

    @cached_property
    def media(self) -> tuple[tuple[Station, ...], ...]:
        """The stations whose rates depend on one another, by a scheduler or by interference."""
        ties: dict[str, list[str]] = {station.name: [] for station in self.stations}
        pairs = [
            (s.name, n) for s in self.stations if s.interference for n, _ in s.interference.senders
        ]
        for channel, links in self.channels.items():
            pairs += [(links[0].name, each.name) for each in links if channel.is_scheduled]
        for one, other in pairs:
            ties[one].append(other)
            ties[other].append(one)
        groups = (tuple(map(self.station, names)) for names in strong_groups(ties))
        return tuple(group for group in groups if any(each.is_coupled for each in group))

    @cached_property
    def width(self) -> int:
        """The most positions that any source has. A task may visit one many times or never."""
        return max(len(source.visits) for source in self.sources)

    @property
    def arrival_rate(self) -> float:
        """Tasks per second. With a closed source it is an upper bound, which may be infinite."""
        return sum(source.task_rate for source in self.sources)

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
        parts: list[object] = [f for station in self.stations for f in station.plain_factors]
        for source in self.sources:
            parts += [source.arrivals, source.size_factor, *(v.demand for v in source.visits)]
        return tuple(sorted({p.period for p in parts if isinstance(p, Cycle | PerSlot | Profile)}))

    @cached_property
    def is_random(self) -> bool:
        """Whether another seed could give other records."""
        if self.has_own_rules or any(map(_routes_by_chance, self.sources)):
            return True
        quantities: list[Distribution | None] = []
        for source in self.sources:
            if isinstance(source.arrivals, Renewal):
                quantities.append(source.arrivals.gaps)
            elif isinstance(source.arrivals, Closed):
                quantities.append(source.arrivals.think)
            elif not isinstance(source.arrivals, Releases):
                return True
            quantities += [source.size, source.batch, *(visit.service for visit in source.visits)]
            quantities += [source.deadlines, *(each.after for each in source.repeats)]
        for station in self.stations:
            quantities += [station.service, station.patience, station.setup]
            for factor in station.plain_factors:
                if isinstance(factor, BlockFading | OnOff):
                    return True
        return any(q is not None and q.scv > 0 and not isinstance(q, Logged) for q in quantities)

    def loaded(self, factor: float) -> Self:
        """The same network with every arrival rate multiplied by `factor`.

        Batches keep their size and come more often. A population thinks more quickly.
        """
        return self.with_sources(
            replace(s, arrivals=s.arrivals.faster(factor)) for s in self.sources
        )

    def with_stations(self, changed: Iterable[Station]) -> Self:
        """The same network with these stations in place of their namesakes."""
        by_name = {each.name: each for each in changed}
        return replace(self, stations=tuple(by_name.get(s.name, s) for s in self.stations))

    def with_sources(self, changed: Iterable[Source]) -> Self:
        """Likewise with sources."""
        by_name = {each.name: each for each in changed}
        return replace(self, sources=tuple(by_name.get(s.name, s) for s in self.sources))

    def without_idle(self) -> Self:
        """Without the sources that send nothing, and the stations that only they visit."""
        sources = tuple(source for source in self.sources if source.arrivals is not IDLE)
        if len(sources) == len(self.sources):
            return self
        visited = {visit.station for source in sources for visit in source.visits}

        def undisturbed(station: Station) -> Station:
            if not (others := station.interference):
                return station
            heard = tuple(pair for pair in others.senders if pair[0] in visited)
            return replace(station, interference=replace(others, senders=heard) if heard else None)

        stations = (undisturbed(each) for each in self.stations if each.name in visited)
        return replace(self, sources=sources, stations=tuple(stations))

    def with_rules(
        self,
        policies: Mapping[str, Policy] | None = None,
        controllers: Iterable[Controller] | None = None,
    ) -> Self:
        """The same network with the user's functions in place of any that it had.

        Raises:
            InputError: They are not functions, or a choice names a policy that is not among them.
        """
        policies, controllers = policies or {}, controllers or ()
        if not isinstance(policies, Mapping):
            raise InputError(f"policies = {policies!r}: must map names to functions")
        if not isinstance(controllers, Iterable):
            raise InputError(f"controllers = {controllers!r}: must be a list of functions")
        ruled = replace(self, policies=dict(policies), controllers=tuple(controllers))
        for name, policy in ruled.policies.items():
            if name in RULES:
                raise InputError(f"policy {name!r} has the name of a built-in rule; rename it")
            if not callable(policy):
                raise InputError(f"policy {name!r} is {policy!r}, not a function")
        for controller in ruled.controllers:
            if not callable(controller):
                raise InputError(f"controller {controller!r} is not a function of (env, network)")
        ruled.check_policies()
        return ruled

    def check_policies(self) -> None:
        """Raise an `InputError` if a choice or a channel names a policy that was not given."""
        for name, user in self.wanted_policies.items():
            if name not in self.policies:
                raise InputError(
                    f"{user} {name!r}, which is neither a rule nor a policy that was given; "
                    + suggest(name, [*RULES, *SCHEDULERS, *self.policies])
                )


def _routes_by_chance(source: Source) -> bool:
    """The rules that look at the state break their ties by chance."""
    chances = [each.chance for each in source.repeats] + [each.chance for each in source.routing]
    for choice in source.choices:
        if choice.shares is None:
            return True
        chances += choice.shares if choice.by == "chance" else ()
    return any(0 < chance < 1 for chance in chances)
