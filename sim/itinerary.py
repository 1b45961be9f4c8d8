"""A source's route as a list of instructions, which both engines follow.

A task moves as one part, or as several between a fork and its join. A part counts its turns: how
often it has gone round a loop or been routed on. The task, the slot of an instruction and the turn
address a random number, so no draw depends on the order of events. The branches of a choice share
their slots: a task that would be long at one server is long at the other too.

A part that is dropped goes to the `rescue` of its instruction: the end, a retry, or on the way to
a retry the join of a fork. It bears the complement of its exit, which tells the join of the drop.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import accumulate
from typing import NamedTuple

from skyqueue.scenarios.network import Choice, Fork, Repeat, Route, Source, Step, Visit
from skyqueue.scenarios.network.distributions import Distribution
from skyqueue.scenarios.network.routes import CHANCE_ROUNDING
from skyqueue.scenarios.network.scripted import Scripted

END = 0
"""The index of the instruction at which a task is done."""


class Action(IntEnum):
    END = 0
    VISIT = 1
    FORK = 2
    JOIN = 3
    BRANCH = 4  # by chance
    DISPATCH = 5  # by a rule that needs the tasks in order of time
    REPEAT = 6  # back to the first of `following`, or on to the second
    EXIT = 7  # from the route, to the `exit` of the part's last visit
    MOVE = 8  # by a row of the routing matrix
    RETRY = 9  # after a drop: back to the start of a repeat, when its `pause` is over


@dataclass(slots=True)
class Instruction:
    """One thing that a part does.

    Attributes:
        following: The instructions that can come next.
        register: Which of the task's counters holds the passes of a repeat or the parts at a join.
        position: In `Source.visits`: that of the visit, or of the first one in a choice.
        thresholds: A uniform draw takes the branch whose index is how many of these it reaches.
        limit: The parts that a join waits for, or the attempts of a repeat; 0 is no limit.
        exit: Where a task goes if this visit was the last of its route.
        rescue: Where a part goes that is dropped here.
        within: Of a retry, how many registers after its own belong to its steps.
        policy: The user's function that decides: a `choice`, or else the shares of `limit` parts.
        parts: For each such fork around it, the register and which of the parts it belongs to.
    """

    action: Action
    following: tuple[int, ...] = ()
    slot: int = 0
    register: int = 0
    position: int = 0
    thresholds: tuple[float, ...] = ()
    limit: int = 0
    exit: int = END
    rescue: int = END
    within: int = 0
    pause: Distribution | None = None
    choice: Choice | None = None
    policy: str | None = None
    parts: tuple[tuple[int, int], ...] = ()


class _Extent(NamedTuple):
    """How much some steps use up, or where their share begins."""

    positions: int = 0
    slots: int = 0
    registers: int = 0

    def plus(self, other: "_Extent") -> "_Extent":
        return _Extent(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))


class Itinerary:
    """The instructions of a source, which begin at `first`. Slot 0 is the source's own."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.instructions = [Instruction(Action.END)]
        start = _Extent(slots=1)
        end = start.plus(_extent(source.route))
        self.registers, self._rescue = end.registers, END
        self._exits = self._routing(end.slots)
        last = Instruction(Action.EXIT, tuple(self._exits.values()))
        self.first = self._route(source.route, self._add(last) if self._exits else END, start)

    def _add(self, instruction: Instruction) -> int:
        instruction.rescue = self._rescue
        self.instructions.append(instruction)
        return len(self.instructions) - 1

    def _routing(self, slot: int) -> dict[str, int]:
        """Add the rows of the matrix and their visits; return the row of each station."""
        rows = {name: self._add(Instruction(Action.MOVE, slot=slot)) for name in self.source.moves}
        targets = {}
        for visit, position in self.source.targets.items():
            row = rows.get(visit.station, END)
            target = Instruction(Action.VISIT, (row,), slot + 1, position=position, exit=row)
            targets[visit] = self._add(target)
        for name, moves in self.source.moves.items():
            move = self.instructions[rows[name]]
            move.following = (*(targets[each.to] for each in moves), END)
            move.thresholds = _thresholds([each.chance for each in moves])
        return rows

    def _route(self, route: Route, then: int, start: _Extent) -> int:
        """Add steps that lead to the instruction `then`, and return the first."""
        starts = accumulate((_extent((step,)) for step in route), _Extent.plus, initial=start)
        for step, its_start in reversed(list(zip(route, starts, strict=False))):
            then = self._step(step, then, its_start)
        return then

    def _step(self, step: Step, then: int, start: _Extent) -> int:
        if isinstance(step, Fork):
            return self._fork(step, then, start) if step.branches else then
        if isinstance(step, Choice):
            return self._choice(step, then, start)
        if isinstance(step, Repeat):
            return self._repeat(step, then, start)
        visit = Instruction(Action.VISIT, (then,), start.slots, position=start.positions)
        visit.exit = self._exits.get(step.station, END)
        return self._add(visit)

    def _fork(self, fork: Fork, then: int, start: _Extent) -> int:
        join = Instruction(Action.JOIN, (then,), register=start.registers, limit=len(fork.branches))
        joined, start, firsts = self._add(join), start.plus(_Extent(registers=1)), []
        for part, branch in enumerate(fork.branches):
            before = len(self.instructions)
            with self._rescued_by(END if self._rescue == END else joined):
                firsts.append(self._route(branch, joined, start))
            start = start.plus(_extent(branch))
            for instruction in self.instructions[before:] if fork.policy else ():
                instruction.parts += ((join.register, part),)
        forked = self._add(Instruction(Action.FORK, tuple(firsts)))
        if not fork.policy:
            return forked
        split = Instruction(Action.DISPATCH, (forked,), register=join.register, limit=join.limit)
        split.policy = fork.policy
        return self._add(split)

    def _choice(self, choice: Choice, then: int, start: _Extent) -> int:
        within, firsts = start.plus(_Extent(slots=1)), []
        for branch in choice.branches:
            firsts.append(self._route(branch, then, within))
            within = within.plus(_Extent(positions=_extent(branch).positions))
        made = Instruction(Action.DISPATCH, tuple(firsts), start.slots, choice=choice)
        made.position, made.policy = start.positions, choice.policy
        if choice.by == "chance":
            made.action, made.thresholds = Action.BRANCH, _thresholds(choice.shares or ())[:-1]
        return self._add(made)

    def _repeat(self, repeat: Repeat, then: int, start: _Extent) -> int:
        again = Instruction(Action.REPEAT, slot=start.slots, register=start.registers)
        again.thresholds, again.limit = (repeat.chance,), repeat.attempts or 0
        retry = replace(again, action=Action.RETRY, pause=repeat.after)
        end, retry.within = self._add(again), _extent(repeat.steps).registers
        with self._rescued_by(self._add(retry) if repeat.after else self._rescue):
            first = self._route(repeat.steps, end, start.plus(_Extent(0, 1, 1)))
        again.following = retry.following = first, then
        return first

    @contextmanager
    def _rescued_by(self, rescue: int) -> Iterator[None]:
        outer, self._rescue = self._rescue, rescue
        yield
        self._rescue = outer


def is_predrawn(source: Source) -> bool:
    """Whether the `Workload` holds the work of its visits, or else they are drawn on the way."""
    return isinstance(source.arrivals, Scripted) or (source.is_fixed and not source.is_closed)


def _extent(route: Route) -> _Extent:
    total = _Extent()
    for step in route:
        if isinstance(step, Visit):
            total = total.plus(_Extent(1, 1, 0))
        elif isinstance(step, Repeat):
            total = total.plus(_Extent(0, 1, 1)).plus(_extent(step.steps))
        elif isinstance(step, Fork):
            total = total.plus(_Extent(registers=1)).plus(_extent(sum(step.branches, ())))
        else:
            positions, slots, registers = zip(*map(_extent, step.branches), strict=True)
            total = total.plus(_Extent(sum(positions), 1 + max(slots), max(registers)))
    return total


def _thresholds(chances: list[float] | tuple[float, ...]) -> tuple[float, ...]:
    """The running sums. If they end at 1 up to rounding, they end there exactly."""
    sums = list(accumulate(chances))
    scale = sums[-1] if sums[-1] >= 1 - CHANCE_ROUNDING else 1.0
    return tuple(each / scale for each in sums)
