"""Letting tasks in, and turning those that have ended into records."""

import math

import numpy as np

from skyqueue.scenarios.plumbing.arrays import Row, Table
from skyqueue.scenarios.plumbing.compiling import inlined, inlined_early
from skyqueue.scenarios.records import Outcome
from skyqueue.sim.fast.cells import cell_at
from skyqueue.sim.fast.general.routing import admit, has_room, send, task_at
from skyqueue.sim.fast.general.special.tables import Special
from skyqueue.sim.fast.general.tables import RoutingState
from skyqueue.sim.fast.model import NONE, Model
from skyqueue.sim.fast.transfer import Incoming, Outgoing


@inlined_early
def load(model: Model, traffic: RoutingState, tasks: Incoming, most: int) -> None:
    """Let in the next tasks, as far as there is room."""
    state = traffic.state[0]
    for row in range(state.row, min(state.row + most, len(tasks.arrival))):
        if state.tasks >= state.allowed or not has_room(model, traffic):
            break
        index = np.int64(tasks.source[row])
        source = traffic.sources[index]
        for position in range(source.predrawn):
            cell = cell_at(model.routes.cells, state.cells + source.registers + position)
            cell.work = tasks.work[row, position]
            cell.key = tasks.patience[row, position] if tasks.patience.shape[1] else math.inf
        serial = tasks.serial[row, 0] if tasks.serial.shape[1] else source.sent
        part = admit(model, traffic, index, serial, tasks.size[row], tasks.arrival[row])  # type: ignore[arg-type]
        source.sent, state.row = source.sent + 1, row + 1
        send(model, traffic, part)


@inlined_early
def unload(
    model: Model, traffic: RoutingState, records: Outgoing, last: float, stopped: bool
) -> bool:
    """Write records as of the time `last`, and say whether they can take no more.

    Unless the clock has `stopped`, it ends at the first task that is still under way.
    """
    state = traffic.state[0]
    while state.written < min(state.tasks, state.counted):
        task, row = task_at(traffic, state.written), state.filled
        under_way = task.parts > 0 or task.finish > last
        if under_way and not stopped:
            return False
        first = records.first_visit[row]
        if row == len(records.arrival) or first + task.visits > len(records.enter):
            return True
        records.source[row], records.arrival[row] = task.source, task.arrival
        records.size[row], records.finish[row] = task.size, math.nan if under_way else task.finish
        outcome = Outcome.DROPPED.value if task.dropped else Outcome.COMPLETED.value
        records.outcome[row] = Outcome.UNFINISHED.value if under_way else outcome
        _list_visits(model, task, state.width, model.room)
        records.first_visit[row + 1] = _write_visits(model, records, task.visits, first, last)
        _write_details(traffic.special, model, records, task, row, last)
        state.written, state.filled = state.written + 1, row + 1
    return bool(state.written == state.counted)


@inlined
def _list_visits(model: Model, task: Row, width: int, room: Table) -> None:
    """Put the task's cells in `room` by turn and position; only a fork upsets the order made."""
    number, row = task.latest, task.visits
    while number != NONE:
        cell = cell_at(model.routes.cells, number)
        order = cell.turn * width + model.routes.stops[cell.stop].position
        hole = row = row - 1
        while hole + 1 < task.visits and room[hole + 1].listed < order:
            room[hole].listed, room[hole].number = room[hole + 1].listed, room[hole + 1].number
            hole += 1
        room[hole].listed, room[hole].number, number = order, number, cell.earlier


@inlined
def _write_visits(model: Model, records: Outgoing, count: int, first: int, last: float) -> int:
    """Write the listed cells that have entered from the row `first` on; return the next row."""
    made = np.uint64(first)
    for row in range(count):
        cell = cell_at(model.routes.cells, model.room[row].number)
        if cell.enter <= last:
            has_left = cell.leave <= last
            served = has_left & (cell.start <= last)
            records.position[made] = model.routes.stops[cell.stop].position
            records.enter[made], records.start[made] = cell.enter, cell.start
            records.leave[made] = cell.leave if has_left else math.nan
            records.powered[made] = cell.powered if served else 0.0
            records.active[made] = cell.active if served else 0.0
            made += np.uint64(1)
    return int(np.int64(made))


@inlined
def _write_details(
    special: Special | None, model: Model, records: Outgoing, task: Row, row: int, last: float
) -> None:
    """Add the task's deadline, and the details of the visits that have just been written."""
    if special is None:
        return
    special.deadline[row], made = task.deadline, records.first_visit[row]
    for listed in range(task.visits):
        cell = cell_at(model.routes.cells, model.room[listed].number)
        if cell.leave <= last:
            detail = special.details[made]
            detail.blocked, detail.batch, detail.cold = cell.blocked, cell.batch, cell.cold
            if cell.is_withdrawn and cell.start <= last:
                detail.cut, records.start[made] = cell.leave - cell.start, math.nan
        made += cell.enter <= last
