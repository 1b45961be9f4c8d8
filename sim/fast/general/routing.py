"""Moving tasks along their itineraries, as `sim.reference.routing` does."""

import math
from typing import NamedTuple

import numpy as np

from skyqueue.scenarios.plumbing.arrays import Floats, Row, Table
from skyqueue.scenarios.plumbing.compiling import inlined, inner
from skyqueue.sim import draws
from skyqueue.sim.clock import after, later
from skyqueue.sim.fast.cells import cell_at, post
from skyqueue.sim.fast.general.calendar import reschedule, schedule_member
from skyqueue.sim.fast.general.special.tables import Special
from skyqueue.sim.fast.general.tables import RoutingState
from skyqueue.sim.fast.model import NONE, Model
from skyqueue.sim.fast.sorting import merged
from skyqueue.sim.itinerary import Action
from skyqueue.sim.thinking import end_of_thinking
from skyqueue.sim.timelines import chance


class Subtask(NamedTuple):
    """A part of a task that is about to follow `instruction`, and keeps the unit of `held`."""

    task: int
    instruction: int
    turn: int
    exit: int
    time: float
    held: int


@inlined
def task_at(traffic: RoutingState, number: int) -> Row:
    return cell_at(traffic.tasks, number)


@inlined
def has_room(model: Model, traffic: RoutingState) -> bool:
    """Whether the rings can take one more task, and all the cells that one move can make."""
    state = traffic.state[0]
    if state.tasks == state.written:
        return True
    cells = state.cells + state.margin - task_at(traffic, state.written).first_cell
    return bool(cells <= len(model.routes.cells)) & (  # type: ignore[no-any-return]
        state.tasks - state.written < len(traffic.tasks)
    )


@inlined
def admit(
    model: Model, traffic: RoutingState, index: int, serial: int, size: float, now: float
) -> Subtask:
    """A new task of the source `index`, at the beginning of its route."""
    state, source = traffic.state[0], traffic.sources[np.uint64(index)]
    task = task_at(traffic, state.tasks)
    task.source, task.serial, task.size, task.arrival, task.finish = index, serial, size, now, now
    task.first_cell, task.latest, task.visits, task.parts, task.dropped = state.cells, NONE, 0, 1, 0
    task.deadline = source.deadline
    _draw_deadline(traffic.special, traffic, task)
    for register in range(source.registers):
        cell_at(model.routes.cells, state.cells + register).awaits = 0
    state.cells += source.registers + source.predrawn
    state.tasks += 1
    if state.tasks == state.allowed:
        state.stop = now
    return Subtask(state.tasks - 1, source.begin, 0, source.end, now, NONE)


@inlined
def _draw_deadline(special: Special | None, traffic: RoutingState, task: Row) -> None:
    if special is None:
        return
    law, key = special.sources[task.source].deadlines, traffic.sources[task.source].key
    if law.family != NONE:
        task.deadline = draws.sample(law, traffic.values, key, task.serial, 0, 0, draws.DEADLINE)


@inlined
def after_visit(model: Model, number: int, held: int) -> Subtask:
    """The part whose cell has been served."""
    cell = cell_at(model.routes.cells, number)
    step = model.routes.stops[cell.stop]
    return Subtask(cell.task, step.then, cell.turn, step.exit, cell.leave, held)


@inlined
def send(model: Model, traffic: RoutingState, part: Subtask) -> None:
    """Take a part on, and those that it forks into, until each reaches a node or ends.

    It is inlined, since a call would copy some 200 words of tables, which can cost more than all
    the rest of an event.
    """
    number, index, turn, exit, time, held = part
    task, pending = task_at(traffic, number), 0
    source = traffic.sources[np.uint64(task.source)]
    while True:
        step = model.routes.stops[np.uint64(index)]
        action = step.action
        if action == Action.VISIT or action == Action.DISPATCH:
            entered = _enter(model, traffic, Subtask(number, index, turn, exit, time, held))
            index, exit = NONE if entered else step.then, step.exit
        elif action == Action.END:
            task.dropped |= exit < 0
            end_part(traffic, task, time)
            index = NONE
        elif action == Action.EXIT:
            index = exit
        elif action == Action.FORK:
            for branch in range(step.branches.first + 1, step.branches.last):
                other = traffic.parts[pending]
                other.instruction = traffic.branches[branch].instruction
                other.turn, other.exit, other.time, other.held = turn, exit, time, held
                pending, task.parts = pending + 1, task.parts + 1
            index = step.then
        elif action == Action.JOIN:
            met = cell_at(model.routes.cells, task.first_cell + step.register)
            held = NONE if met.awaits and met.enter > time else held  # it is not the last in time
            turn, exit, time = _join(met, step.limit, turn, exit, time)
            onward = step.rescue if exit < 0 else step.then
            index, exit = (source.end, source.end) if met.awaits else (onward, exit)
        elif action == Action.REPEAT:
            passes = cell_at(model.routes.cells, task.first_cell + step.register)
            index, exit = _repeat(traffic, source, task, step, passes, turn, exit)
            turn += passes.awaits > 0
        elif action == Action.RETRY:
            dropped = Subtask(number, index, turn, exit, time, NONE)
            _, index, turn, exit, time, held = _retry(traffic.special, model, traffic, dropped)
        else:
            turn += action == Action.MOVE
            branch = _by_chance(traffic, step, uniform(source, task, step, turn, draws.BRANCH))
            index = traffic.branches[np.uint64(branch)].instruction
        if index == NONE:
            if not pending:
                return
            pending -= 1
            other = traffic.parts[pending]
            index, turn, exit, time = other.instruction, other.turn, other.exit, other.time
            held = other.held


@inlined
def end_part(traffic: RoutingState, task: Row, time: float) -> None:
    """One part less is under way. After the last, the member that sent the task thinks again."""
    task.parts -= 1
    task.finish = later(task.finish, time)
    members = traffic.sources[np.uint64(task.source)].members
    if not task.parts and members.last > members.first:
        member = members.first + task.serial % (members.last - members.first)
        begin_thinking(traffic, member, task.finish)


@inner
def begin_thinking(traffic: RoutingState, index: int, now: float) -> None:
    member = traffic.members[index]
    source = traffic.sources[member.source]
    values, serial = traffic.values, member.serial
    seconds = draws.sample(source.think, values, source.key, serial, 0, 0, draws.THINKING)
    end = end_of_thinking(values[source.pace.first : source.pace.last], now, seconds)
    schedule_member(traffic, index, end if end <= traffic.state[0].horizon else math.inf)


@inlined
def uniform(source: Row, task: Row, step: Row, turn: int, purpose: int) -> float:
    return chance.uniform(draws.address(source.key, task.serial, step.slot, turn, purpose), 0)


@inlined
def value_at(value: Row, values: Floats, time: float) -> float:
    """That of a `PerSlot` for a task that arrived at `time`."""
    slot = int(time / value.slot_length + 1e-9) % value.count if value.count > 1 else 0
    return float(values[np.uint64(value.first + slot)])


@inlined
def _join(met: Row, parts: int, turn: int, exit: int, time: float) -> tuple[int, int, float]:
    """Add a part to those that have `met`, whose count returns to 0 with the last of all."""
    if met.awaits:
        turn, exit, time = max(turn, met.turn), min(exit, met.exit), later(time, met.enter)
    met.awaits, met.turn, met.exit, met.enter = (met.awaits + 1) % parts, turn, exit, time
    return turn, exit, time


@inlined
def _repeat(
    traffic: RoutingState, source: Row, task: Row, step: Row, passes: Row, turn: int, exit: int
) -> tuple[int, int]:
    """The next instruction and exit after a pass. The `passes` return to 0 on the way out."""
    again, onward = traffic.branches[step.branches.first], traffic.branches[step.branches.last - 1]
    if uniform(source, task, step, turn, draws.BRANCH) >= again.threshold:
        passes.awaits = 0
        return int(onward.instruction), exit
    passes.awaits += 1
    if passes.awaits == step.limit:
        passes.awaits = 0
        return step.rescue, ~exit
    return int(again.instruction), exit


@inlined
def _retry(special: Special | None, model: Model, traffic: RoutingState, part: Subtask) -> Subtask:
    """The part begins its repeat anew after a pause, unless its attempts or its time run out."""
    if special is None:
        return part
    number, index, turn, exit, time, _ = part
    task, step = task_at(traffic, number), model.routes.stops[index]
    for register in range(step.register + 1, step.register + 1 + step.within):
        cell_at(model.routes.cells, task.first_cell + register).awaits = 0
    passes = cell_at(model.routes.cells, task.first_cell + step.register)
    passes.awaits += 1
    if passes.awaits != step.limit:
        values, key = traffic.values, traffic.sources[task.source].key
        pause = draws.sample(step.service, values, key, task.serial, step.slot, turn, draws.PAUSE)
        if after(time, pause) < late_at(special, task):
            return Subtask(number, step.then, turn + 1, ~exit, after(time, pause), NONE)
        time = later(time, late_at(special, task))
    return Subtask(number, step.rescue, turn, exit, time, NONE)


@inlined
def late_at(special: Special, task: Row) -> float:
    """When the task leaves, wherever it is."""
    drops_late = special.sources[task.source].drops_late
    return after(task.arrival, task.deadline) if drops_late else math.inf


@inlined
def _keep(special: Special | None, cells: Table, cell: Row, part: Subtask) -> None:
    """A part keeps its unit for as long as it may be blocked."""
    if special is None:
        return
    cell.held = part.held if special.stops[part.instruction].may_block else NONE
    if cell.held != NONE:
        cell_at(cells, cell.held).keepers += 1


@inlined
def _by_chance(traffic: RoutingState, step: Row, drawn: float) -> int:
    """The first branch whose threshold the draw does not reach, or else the last."""
    branch: int = step.branches.first
    count = step.branches.last - branch
    while count > 1:
        half = count >> 1
        branch += half * (traffic.branches[np.uint64(branch + half - 1)].threshold <= drawn)
        count -= half
    return branch


@inlined
def _enter(model: Model, traffic: RoutingState, part: Subtask) -> bool:
    """Make a cell and hand it to its node, unless the task passes by."""
    cells, state, task = model.routes.cells, traffic.state[0], task_at(traffic, part.task)
    step, source = model.routes.stops[np.uint64(part.instruction)], traffic.sources[task.source]
    number = task.first_cell + source.registers + step.position if source.predrawn else state.cells
    cell = cell_at(cells, number)
    if step.action == Action.VISIT:
        if not source.predrawn:
            _draw_visit(traffic.values, source, task, step, part.turn, cell)
        if not cell.work >= 0:
            return False
        cell.earlier, task.latest, task.visits = task.latest, number, task.visits + 1
    state.cells += not source.predrawn
    cell.enter, cell.start, cell.leave = part.time, math.nan, math.nan
    cell.task, cell.stop, cell.turn, cell.exit = part.task, part.instruction, part.turn, part.exit
    cell.rank = part.task * state.width + step.position
    _keep(traffic.special, cells, cell, part)
    station = model.routes.stations[step.station]
    if traffic.nodes[step.station].group == state.running:
        cell.next = NONE
        station.due = number if station.due == NONE else merged(cells, station.due, number)
        reschedule(model, traffic, np.int64(step.station))  # type: ignore[arg-type]
    else:
        post(cells, station, number, part.time)
    return True


@inlined
def _draw_visit(values: Floats, source: Row, task: Row, step: Row, turn: int, cell: Row) -> None:
    """Fill in the cell's work, which is NaN if the task passes by, and its patience."""
    demand, amount, cell.key = value_at(step.demand, values, task.arrival), task.size, math.inf
    key, serial, slot = source.key, task.serial, step.slot
    if step.service.family != NONE:
        amount = draws.sample(step.service, values, key, serial, slot, turn, draws.SERVICE)
    if step.patience.family != NONE:
        cell.key = draws.sample(step.patience, values, key, serial, slot, turn, draws.PATIENCE)
    cell.work = amount * demand if demand else math.nan
