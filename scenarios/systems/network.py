"""`system = "network"`: sources, stations and routes as the user states them."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Self, TypeAlias, cast

from pydantic import Field, ValidationInfo, model_validator

from scenarios import limits
from scenarios.arrivals import Arrivals, poisson
from scenarios.decisions import Decisions
from scenarios.distributions import Constant, Distribution
from scenarios.errors import InputError, suggest
from scenarios.factors import Cycle, Factor, OnOff
from scenarios.keys import Key, One
from scenarios.network import Discipline, Fork, Network, Route, Source, Station, Visit, visits_of
from scenarios.random_keys import Process, Random
from scenarios.schema import Scenario, Table

UNLIMITED = "unlimited"
_SHARE_TOLERANCE = 1e-5
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Split:
    """A fork as it is written. Without `shares`, each branch gets the whole task."""

    branches: tuple["Steps", ...]
    shares: tuple[float, ...] | None = None


Steps: TypeAlias = tuple[str | Split, ...]


class _Name(Key):
    def read(self, written: Any, info: ValidationInfo) -> str:
        if not (isinstance(written, str) and written.strip() and written.isprintable()):
            raise InputError("expected a name: one line of text in quotes")
        return written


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


class _RouteKey(Key):
    def read(self, written: Any, info: ValidationInfo) -> Steps:
        return _read_steps(written, depth=0)

    def write(self, value: Steps) -> list[Any]:
        return [step if isinstance(step, str) else self._write_fork(step) for step in value]

    def _write_fork(self, split: Split) -> dict[str, Any]:
        shares = {"shares": list(split.shares)} if split.shares else {}
        return {"fork": [self.write(branch) for branch in split.branches], **shares}


def _read_steps(written: Any, depth: int) -> Steps:
    if not isinstance(written, list) or not written:
        whole = "each branch of a fork" if depth else "a route"
        raise InputError(f'{whole} is a list of one or more stations, such as ["uplink", "cpu"]')
    return tuple(step if isinstance(step, str) else _read_fork(step, depth + 1) for step in written)


def _read_fork(written: Any, depth: int) -> Split:
    if not isinstance(written, dict):
        raise InputError(f"{written!r} is neither a station's name nor {{ fork = [[...], [...]] }}")
    for key in written.keys() - {"fork", "shares"}:
        raise InputError(f"unknown key {key!r}; {suggest(key, ['fork', 'shares'])}")
    if depth > limits.NESTING:
        raise InputError(f"forks are nested more than {limits.NESTING} deep")
    if not isinstance(written.get("fork"), list) or len(written["fork"]) < 2:
        raise InputError("a fork needs a list of two or more branches")
    branches = tuple(_read_steps(branch, depth) for branch in written["fork"])
    shares = _read_shares(written["shares"], len(branches)) if "shares" in written else None
    return Split(branches, shares)


def _read_shares(written: Any, branches: int) -> tuple[float, ...]:
    try:
        shares = tuple(One(zero=True).numbers(written))
    except InputError as error:
        raise InputError(f"shares: {error}") from None
    if len(shares) != branches:
        raise InputError(f"a fork of {branches} branches has {len(shares)} shares")
    if abs(sum(shares) - 1) > _SHARE_TOLERANCE:
        raise InputError(f"the shares {list(shares)} add up to {sum(shares):g}, not 1")
    return shares


def _route(steps: Steps, share: float = 1.0) -> Route:
    return tuple(
        Visit(step, share) if isinstance(step, str) else _fork(step, share) for step in steps
    )


def _fork(split: Split, share: float) -> Fork:
    parts = zip(split.branches, split.shares or (1.0,) * len(split.branches), strict=True)
    return Fork(tuple(_route(branch, share * part) for branch, part in parts))


def _need_one_rival(table: Table) -> None:
    first, second = sorted(table.rivals[0], key=table.key_names().index)
    stated = [getattr(table, key) is not None for key in (first, second)]
    if all(stated):
        raise InputError(f"give {first} or {second}, not both")
    if not any(stated):
        raise InputError(f"{first} or {second} is needed")


class SourceTable(Table):
    """One `[[sources]]` entry."""

    rivals = (frozenset({"arrival_rate", "arrivals"}),)

    name: Annotated[str, _Name()]
    arrival_rate: Annotated[float | None, One("1/s")] = None
    arrivals: Annotated[Arrivals | None, Process()] = None
    route: Annotated[Steps, _RouteKey()]
    task_size: Annotated[Distribution | None, Random("bit")] = None
    deadline: Annotated[float | None, One("s")] = None
    priority: Annotated[int, Field(strict=True, gt=-(2**31), lt=2**31)] = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        _need_one_rival(self)
        return self

    def source(self) -> Source:
        return Source(
            self.name,
            self.arrivals or poisson(cast(float, self.arrival_rate)),
            _route(self.route),
            size=self.task_size or Constant(1.0),
            deadline=self.deadline,
            priority=self.priority,
        )


class Outage(Table):
    """How long a station works, and how long it then stands still."""

    up: Annotated[Distribution, Random("s")]
    down: Annotated[Distribution, Random("s")]


class Slot(Table):
    """The part of each frame in which a station works."""

    frame: Annotated[float, One("s")]
    start: Annotated[float, One("s", zero=True)] = 0.0
    length: Annotated[float, One("s")]

    @model_validator(mode="after")
    def _check(self) -> Self:
        end = self.start + self.length
        if end > self.frame * (1 + _ROUNDING):
            raise InputError(f"the slot ends at {end:g} s, after its frame of {self.frame:g} s")
        if self.length <= self.frame * 2 * _ROUNDING:
            raise InputError(f"a slot of {self.length:g} s is lost in the rounding of its frame")
        return self

    def cycle(self) -> Cycle:
        end = self.start + self.length
        closes = self.frame if math.isclose(end, self.frame, rel_tol=_ROUNDING) else end
        times = sorted({0.0, self.start, closes, self.frame})
        return Cycle(tuple(times), tuple(float(t == self.start) for t, _ in pairwise(times)))


class StationTable(Table):
    """One `[[stations]]` entry."""

    rivals = (frozenset({"service", "rate"}),)

    name: Annotated[str, _Name()]
    service: Annotated[Distribution | None, Random("s")] = None
    rate: Annotated[float | None, One("bit/s")] = None
    units: Annotated[int | str, _Units()] = 1
    discipline: Discipline = "fifo"
    buffer: Annotated[int | None, One(zero=True, whole=True, most=limits.UNITS)] = None
    patience: Annotated[Distribution | None, Random("s")] = None
    outage: Outage | None = None
    slot: Slot | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        _need_one_rival(self)
        about_queues = {
            "buffer": self.buffer is not None,
            "patience": self.patience is not None,
            f'discipline = "{self.discipline}"': self.discipline != "fifo",
        }
        for key, stated in about_queues.items():
            if stated and self.units == UNLIMITED:
                raise InputError(f"{key} means nothing with unlimited units, where no task waits")
        if self.patience is not None and self.discipline == "sharing":
            raise InputError("patience means nothing under sharing, where service begins at once")
        return self

    def station(self) -> Station:
        return Station(
            self.name,
            rate=self.rate or 1.0,
            service=self.service,
            units=self.units if isinstance(self.units, int) else None,
            discipline=self.discipline,
            buffer=self.buffer,
            patience=self.patience,
            factors=tuple(self._factors()),
            stage=self.name,
            hosts=(self.name,),
        )

    def _factors(self) -> Iterator[Factor]:
        if self.outage:
            yield OnOff(self.outage.up, self.outage.down)
        if self.slot and 0.0 in (cycle := self.slot.cycle()).levels:
            yield cycle


class NetworkScenario(Scenario):
    """A queueing network with nothing to decide."""

    sources: list[SourceTable]
    stations: list[StationTable]

    @model_validator(mode="before")
    @classmethod
    def _check_sizes(cls, written: Any) -> Any:
        for key in ("sources", "stations"):
            tables = written.get(key)
            if not isinstance(tables, list) or not tables:
                raise InputError(f"at least one [[{key}]] table is needed, in double brackets")
            if len(tables) > limits.ENTITIES:
                raise InputError(f"there are {len(tables):,} {key}; at most {limits.ENTITIES:,}")
        return written

    @model_validator(mode="after")
    def _check(self) -> Self:
        _refuse_duplicates("sources", [source.name for source in self.sources])
        _refuse_duplicates("stations", [station.name for station in self.stations])
        stations = {station.name: station for station in self.stations}
        for index, source in enumerate(self.sources):
            try:
                _check_route(source, stations)
            except InputError as error:
                raise InputError(f"sources[{index}].route of {source.name!r}: {error}") from None
        self.network()  # refuses a cycle
        return self

    def network(self) -> Network:
        """The sources, and the stations on their routes."""
        sources = tuple(table.source() for table in self.sources)
        visited = {visit.station for source in sources for visit in source.visits}
        return Network(sources, tuple(t.station() for t in self.stations if t.name in visited))


def _refuse_duplicates(key: str, names: list[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        first, second, *_ = (index for index, each in enumerate(names) if each == name)
        raise InputError(f"{key}[{second}].name = {name!r}: a duplicate of {key}[{first}].name")


def _check_route(source: SourceTable, stations: dict[str, StationTable]) -> None:
    names = [visit.station for visit in visits_of(_route(source.route))]
    if len(names) > limits.ENTITIES:
        raise InputError(f"it has {len(names):,} stops; at most {limits.ENTITIES:,}")
    for name in names:
        if name not in stations:
            raise InputError(f"unknown station {name!r}; {suggest(name, stations)}")
        if stations[name].rate and source.task_size is None:
            raise InputError(f"{name!r} has a rate in bit/s, so the source needs a task_size")


class Configuration(Decisions):
    """Empty, as the file states the whole network."""


def to_network(
    scenario: NetworkScenario, configuration: Configuration, dropped: frozenset[str]
) -> Network:
    """The network of the only replay."""
    return scenario.network()
