"""Tasks, their visits, and the blocks in which they become records."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from struct import Struct
from typing import Any, NamedTuple, Protocol

import numpy as np

from skyqueue.scenarios.network import PerSlot, Source, Visit
from skyqueue.scenarios.plumbing.arrays import Floats
from skyqueue.scenarios.records import DETAIL, GAUGE_CHANGE, Outcome, Records
from skyqueue.sim.clock import after
from skyqueue.sim.draws import PATIENCE, Sampler

ARRIVAL, VISIT = Struct("3d"), Struct("9d")
"""The rows of a ledger. They are packed at once, as thousands of floats would crowd the cache."""


class Usage(NamedTuple):
    """A job's seconds as in `Records`, or their growth per second."""

    job: "Job"
    active: float
    powered: float
    scaled: float


@dataclass(slots=True)
class VisitStep:
    """A visit of the itinerary. `then` and `exit` are instructions.

    Attributes:
        enter: Hands a job to the visit's station.
        parts: As of its `Instruction`.
        rescue: Likewise.
        blocks: A task that comes here keeps its last unit until there is room.
        release: Frees the unit that a job has kept, where `Network.keeps_unit`.
        on_served: Told of each job whose service is over.
    """

    enter: Callable[["Job", float], None]
    position: int
    slot: int
    then: int
    exit: int
    demand: float | PerSlot
    service: Sampler | None
    patience: Sampler | None
    visit: Visit
    parts: tuple[tuple[int, int], ...]
    priority: int
    rescue: int
    blocks: bool
    release: Callable[["Job", float], None] | None
    on_served: Callable[[Usage], None] | None = None


@dataclass(slots=True)
class Detail:
    """A `DETAIL` of the records."""

    blocked: float = 0.0
    cut: float = 0.0
    batch: float = 0.0
    cold: float = 0.0


class Guide(Protocol):
    """What takes the tasks of one source from node to node. `key` addresses their draws."""

    index: int
    source: Source
    key: int

    def deadline_of(self, serial: int) -> float: ...

    def send(
        self, task: "Task", index: int, turn: int, exit: int, now: float, held: "Job | None" = None
    ) -> None: ...


class Task:
    """A task under way.

    Attributes:
        number: Its place in the order of all arrivals.
        serial: The same within its source, which addresses its draws.
        row: The same within its ledger.
        parts: How many of its parts are under way.
        registers: The state of its repeats and joins, by their register. Under the complement
            of that of a fork, the factors on the work of its parts.
        energy: Joules so far, if they are counted.
        work, patience: Those of its visits by position, if they are drawn before it arrives.
    """

    __slots__ = (
        *("arrival", "energy", "ledger", "number", "parts", "patience", "registers"),
        *("router", "row", "serial", "size", "work"),
    )
    work: Sequence[float]
    patience: Sequence[float]

    def __init__(
        self, router: Guide, ledger: "Ledger", number: int, serial: int, now: float, size: float
    ) -> None:
        self.router = router
        self.ledger = ledger
        self.number = number
        self.serial = serial
        self.arrival = now
        self.size = size
        self.parts = 1
        self.energy = 0.0
        self.registers: dict[int, Any] = {}
        self.row = len(ledger.finish)
        ledger.arrivals += ARRIVAL.pack(router.index, now, size)
        ledger.finish.append(math.nan)
        ledger.unsettled += 1
        if ledger.deadlines is not None:
            ledger.deadlines.append(router.deadline_of(serial))

    @property
    def due(self) -> float:
        """When its deadline passes."""
        return after(self.arrival, self.router.deadline_of(self.serial))


class Job:
    """One visit of a task to a station. The fields of `Records` mean the same here.

    Attributes:
        number: Breaks ties: by task, and then by position.
        entry: Its place in the order of entry, at a station that pre-empts.
        work: What was left of it when its service last began or changed speed.
        active, powered, scaled: Up to that time.
        since, end: When that was, and when the service is planned to end.
        seconds: For how long of that the rate is above 0.
        is_over: It has been served or dropped.
        held: The job before it, whose unit it keeps until it has entered.
        keepers: After its service, how many parts of its task keep its unit.
    """

    __slots__ = (
        *("active", "detail", "end", "enter", "entry", "held", "is_over", "keepers", "number"),
        *("powered", "scaled", "seconds", "since", "start", "stop", "task", "turn", "work"),
    )
    entry: int
    keepers: int
    since: float
    end: float
    seconds: float

    def __init__(
        self, task: Task, stop: VisitStep, turn: int, number: int, work: float, now: float
    ) -> None:
        self.task = task
        self.stop = stop
        self.turn = turn
        self.number = number
        self.work = work
        self.enter = now
        self.start = math.nan
        self.active = self.powered = self.scaled = 0.0
        self.is_over = False
        self.detail: Detail | None = None
        self.held: Job | None = None

    @property
    def patience(self) -> float:
        """How long it will wait at a station where tasks give up."""
        task, stop = self.task, self.stop
        if stop.patience is None:
            return task.patience[stop.position]
        return stop.patience(task.router.key, task.serial, stop.slot, self.turn, PATIENCE)

    def complete(self, now: float, active: float, powered: float, scaled: float) -> None:
        """Record the end of service, and send the task on."""
        task, stop, turn, self.is_over = self.task, self.stop, self.turn, True
        if stop.on_served:
            stop.on_served(Usage(self, active, powered, scaled))
        if stop.release:
            self.end, self.keepers = now, 1
            self.active, self.powered, self.scaled = active, powered, scaled
            task.router.send(task, stop.then, turn, stop.exit, now, self)
            self.let_go(now)
            return
        if self.detail:
            self.record(self.start, now, active, powered, scaled)
        else:  # the same, without the cost of a call
            task.ledger.visits += VISIT.pack(
                task.row, turn, stop.position, self.enter, self.start, now, active, powered, scaled
            )
        task.router.send(task, stop.then, turn, stop.exit, now)

    def kept(self) -> "Job":
        """One more part keeps its unit."""
        self.keepers += 1
        return self

    def let_go(self, now: float) -> None:
        """One part less keeps its unit. With the last, the job leaves its station."""
        self.keepers -= 1
        if not self.keepers and self.detail and self.stop.release:
            self.detail.blocked = now - self.end
            self.record(self.start, now, self.active, self.powered, self.scaled)
            self.stop.release(self, now)

    def drop(self, now: float) -> None:
        """Unless it retries, the task goes no further on this branch, nor past any join."""
        task, stop, self.is_over = self.task, self.stop, True
        if self.detail and not math.isnan(self.start):
            self.detail.cut = now - self.start
            if stop.on_served:
                stop.on_served(Usage(self, self.active, self.powered, self.scaled))
        self.record(math.nan, now, self.active, self.powered, self.scaled)
        task.router.send(task, stop.rescue, self.turn, ~stop.exit, now)

    def record_unfinished(self) -> None:
        """Enter a visit that was under way when the clock stopped."""
        self.detail = self.detail and Detail()
        self.record(self.start, math.nan, 0.0, 0.0, 0.0)

    def record(
        self, start: float, leave: float, active: float, powered: float, scaled: float
    ) -> None:
        task, position = self.task, self.stop.position
        task.ledger.visits += VISIT.pack(
            task.row, self.turn, position, self.enter, start, leave, active, powered, scaled
        )
        if detail := self.detail:
            task.ledger.details.append((detail.blocked, detail.cut, detail.batch, detail.cold))


class Ledger:
    """What has happened to some consecutive tasks.

    Attributes:
        first: The number of its first task.
        arrivals: Source, time and size of each task.
        visits: Row, turn, position, enter, start, leave, active, powered and scaled of each visit.
        dropped: The rows of the tasks that have lost a part.
        unsettled: The tasks under way, and one more for as long as others may be added.
        gauge_changes: Rows of `GAUGE_CHANGE`.
        deadlines, details: Those of each task and of each visit, if it `is_detailed`.
    """

    def __init__(self, first: int, is_detailed: bool) -> None:
        self.first = first
        self.deadlines: list[float] | None = [] if is_detailed else None
        self.details: list[tuple[float, ...]] = []
        self.arrivals = bytearray()
        self.finish: list[float] = []
        self.visits = bytearray()
        self.dropped: set[int] = set()
        self.gauge_changes: list[tuple[int, float, int, float]] = []
        self.unsettled = 1

    def records(self) -> Records:
        """The records as they stand."""
        source, arrival, size = _columns(self.arrivals, ARRIVAL).copy()
        finish = np.array(self.finish, float)
        outcome = np.full(len(size), Outcome.COMPLETED, np.int8)
        outcome[list(self.dropped)] = Outcome.DROPPED
        outcome[np.isnan(finish)] = Outcome.UNFINISHED
        visits = _columns(self.visits, VISIT)
        order = np.lexsort(visits[2::-1])  # by row, turn and position
        visits, details = visits.take(order, axis=1), np.array(self.details, DETAIL)
        rows, _, position, enter, start, leave, active, powered, scaled = visits
        return Records(
            source=source.astype(np.int32),
            arrival=arrival,
            size=size,
            finish=finish,
            outcome=outcome,
            first_visit=rows.searchsorted(np.arange(len(size) + 1)).astype(np.int64),
            position=position.astype(np.int32),
            enter=enter,
            start=start,
            leave=leave,
            active=active,
            powered=powered,
            scaled=scaled,
            deadline=np.array(self.deadlines or (), float),
            details=details[order] if self.details else details,
            gauge_changes=np.array(self.gauge_changes, GAUGE_CHANGE),
        )


def _columns(packed: bytearray, row: Struct) -> Floats:
    return np.frombuffer(packed).reshape(-1, row.size // 8).T
