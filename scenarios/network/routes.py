"""The way that a task takes through the stations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from skyqueue.scenarios.network.distributions import Distribution
from skyqueue.scenarios.plumbing.arrays import Floats, Ints
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.scenarios.plumbing.grammar import counted, in_a_row

STATE_RULES = ("shortest-queue", "least-work", "best-rate")
"""The rules that compare one station of each branch. Ties go by chance."""

RULES = ("chance", "round-robin", *STATE_RULES)
"""Any other name in `Choice.by` is that of a user's policy."""

CHANCE_ROUNDING = 1e-9
"""Chances whose sum is this close to 1 add up to 1."""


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
class PowerDraw:
    """Watts that `node` spends on `purpose` while a visit is served and the rate is above 0.

    Some go with what a controller sets: see `Station.scales`.
    """

    node: str
    purpose: str
    watts: float


@dataclass(frozen=True)
class Visit:
    """A stop at a station. A task passes by without a trace where its `demand` is 0.

    Its own `service` takes the place of the station's, and its `priority` that of the source's.
    """

    station: str
    demand: float | PerSlot = 1.0
    draws: tuple[PowerDraw, ...] = ()
    service: Distribution | None = None
    priority: int | None = None

    def drawing(self, share: float) -> "Visit":
        """The same visit at a share of its watts."""
        return replace(self, draws=tuple(replace(d, watts=d.watts * share) for d in self.draws))


@dataclass(frozen=True)
class Fork:
    """Branches that start together; the task goes on when the last has ended.

    If one branch drops its part, the others still run to their end, and the task stops there.

    Attributes:
        policy: The name of the user's function that gives each task's shares. The demands in the
            branches are those of equal shares.
    """

    branches: tuple["Route", ...]
    policy: str | None = None


@dataclass(frozen=True)
class Choice:
    """Branches of which the whole task takes one.

    Attributes:
        by: One of `RULES`, or the name of a policy in `Network.policies`. Round robin begins with
            the first branch, and each choice of each source keeps its own turn.
        chances: Under `chance`, one for each branch; equal unless given.
        sample: One of `STATE_RULES` compares only so many branches, drawn without replacement.
        look_at: The station of each branch that such a rule compares; by default the first.
    """

    branches: tuple["Route", ...]
    by: str = "chance"
    chances: tuple[float, ...] | None = None
    sample: int | None = None
    look_at: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if problem := next(self._problems(), None):
            raise InputError(problem)

    @property
    def policy(self) -> str | None:
        """The name of the user's function that decides, if one does."""
        return None if self.by in RULES else self.by

    @property
    def shares(self) -> tuple[float, ...] | None:
        """The share of the tasks that takes each branch; None if it depends on the state."""
        if self.by not in ("chance", "round-robin"):
            return None
        return self.chances or (1 / len(self.branches),) * len(self.branches)

    @property
    def compared_stations(self) -> tuple[str, ...]:
        """Those to `look_at`, or else the station written first in each branch that has one."""
        if self.look_at:
            return self.look_at
        firsts = (next(visits_of(branch), None) for branch in self.branches)
        return tuple(visit.station for visit in firsts if visit)

    def _problems(self) -> Iterator[str]:
        count = len(self.branches)
        if not count:
            yield "a choice needs at least one branch"
        if self.chances is not None:
            if self.by != "chance":
                yield f"a choice by {self.by!r} takes no chances"
            if len(self.chances) != count:
                chances = counted(len(self.chances), "chance")
                yield f"it has {chances} for {counted(count, 'branch', 'branches')}"
            if not min(self.chances) >= 0:
                yield f"a chance of {min(self.chances):g} is below 0"
            if not abs(sum(self.chances) - 1) <= CHANCE_ROUNDING:
                yield f"the chances add up to {sum(self.chances):.10g}; they must add up to 1"
        if self.sample is not None:
            if self.by not in STATE_RULES:
                yield f"a choice by {self.by!r} takes no sample; {in_a_row(STATE_RULES)} do"
            if not 1 <= self.sample <= count:
                yield f"sample = {self.sample}: must be from 1 to the {count} branches"
        if self.look_at and self.by not in STATE_RULES:
            yield f"a choice by {self.by!r} takes no look_at; {in_a_row(STATE_RULES)} do"
        if self.by in STATE_RULES and len(self.compared_stations) < count:
            yield f"{self.by!r} compares the branches' first stations, so no branch may be empty"


@dataclass(frozen=True)
class Repeat:
    """Steps after each pass of which another is needed with this `chance`.

    A task that needs more passes than `attempts` is dropped at the end of the last one.

    Attributes:
        after: If given, a task that is dropped within the steps begins them anew this much later,
            and that counts as a pass. In a fork the other branches first run to their end.
    """

    steps: "Route"
    chance: float
    attempts: int | None = None
    after: Distribution | None = None

    def __post_init__(self) -> None:
        if self.after and not self.after.mean > 0:
            raise InputError("after must be above 0, or a task would find the station still full")
        if not 0 <= self.chance <= 1:
            raise InputError(f"chance = {self.chance:g}: must be from 0 to 1")
        if self.attempts is None and self.chance >= 1 - CHANCE_ROUNDING:
            raise InputError("no task can leave a loop whose chance is 1; lower it or set attempts")
        if self.attempts is not None and self.attempts < 1:
            raise InputError(f"attempts = {self.attempts}: must be at least 1")


@dataclass(frozen=True)
class Move:
    """An entry of a routing matrix: the `chance` of the visit `to` after the station `origin`."""

    origin: str
    to: Visit
    chance: float


Step: TypeAlias = Visit | Fork | Choice | Repeat
Route: TypeAlias = tuple[Step, ...]


def steps_of(route: Route) -> Iterator[Step]:
    """All steps of a route, each before those within it."""
    for step in route:
        yield step
        if isinstance(step, Repeat):
            yield from steps_of(step.steps)
        elif not isinstance(step, Visit):
            for branch in step.branches:
                yield from steps_of(branch)


def visits_of(route: Route) -> Iterator[Visit]:
    """All visits of a route, depth first."""
    return (step for step in steps_of(route) if isinstance(step, Visit))
