"""What comes before and after the usual events, as in `sim.reference.entrances`.

Each hook takes `RoutingState.special` apart, so that other networks compile none of this.
"""

import math

import numpy as np

from skyqueue.scenarios.plumbing.arrays import Row
from skyqueue.scenarios.plumbing.compiling import inlined, inner
from skyqueue.sim.fast import air, sharing
from skyqueue.sim.fast.cells import append, cell_at, drop, take_due
from skyqueue.sim.fast.general import ranking
from skyqueue.sim.fast.general.calendar import reschedule
from skyqueue.sim.fast.general.routing import Subtask, after_visit, late_at, task_at
from skyqueue.sim.fast.general.special import batches, setups, withdrawing
from skyqueue.sim.fast.general.special.tables import Special
from skyqueue.sim.fast.general.tables import RoutingState
from skyqueue.sim.fast.model import NONE, Model
from skyqueue.sim.layout import Kind


@inlined
def before_event(
    special: Special | None, model: Model, traffic: RoutingState, index: int, now: float
) -> tuple[bool, int]:
    """Play a station's next event if it is a special one, and else prepare the usual one.

    Return whether it was played, and the cell whose service has ended, if any.
    """
    if special is None:
        return False, NONE
    cells, station, node = model.routes.cells, model.routes.stations[index], special.nodes[index]
    is_played, ended, was_idle, leaving = True, NONE, station.serving == 0, (NONE, NONE)
    if station.kind == Kind.MEDIUM:
        return False, NONE
    if station.next_end <= now:
        is_played = _depart(special, model, traffic, index, now)
    elif node.leaving.head != NONE:
        ended = node.leaving.head
        node.leaving.head = cell_at(cells, ended).next
    elif min(station.next_expiry, node.next_late) <= now:
        leaving = withdrawing.first_expired(special, model, traffic, index, now)
    elif station.due != NONE and cell_at(cells, station.due).enter <= now:
        if node.pushes_out and station.waiting and not _has_room(station, traffic.nodes[index]):
            longest = batches.longest_waiting(cells, model.lines[station.lines.first], model.room)
            leaving = longest, withdrawing.IN_LINE
        else:
            is_played = _arrive(special, model, traffic, index, now)
    elif node.blocked.head != NONE and _has_room(station, traffic.nodes[index]):
        number = node.blocked.head
        cell = cell_at(cells, number)
        node.blocked.head, cell.next, cell.enter = cell.next, station.due, now
        station.due = number
        is_played = _admit(special, model, traffic, index, now)
    elif _next_batch(model, station, node) <= now:
        batches.fill_units(special, model, traffic, index, now, False)
    else:
        setups.switch(special, model, traffic, index, now)
    if leaving[0] != NONE:
        withdrawing.withdraw(special, model, traffic, index, leaving, now)
    if was_idle != (station.serving == 0):
        air.note_busy(model.media, model, station, now)
    return is_played, ended


@inlined
def after_event(
    special: Special | None,
    model: Model,
    traffic: RoutingState,
    index: int,
    ended: int,
    part: Subtask,
) -> Subtask:
    """The part that moves on: that of the cell which has `ended`, or of one that was dropped."""
    if special is None:
        return part
    cells, station, state = model.routes.cells, model.routes.stations[index], special.state[0]
    now, left, state.left = part.time, state.left, NONE
    if ended != NONE and special.stops[cell_at(cells, ended).stop].holds:
        part, cell = after_visit(model, ended, ended), cell_at(cells, ended)
        cell.served_at, cell.leave, cell.keepers = now, math.nan, 1
    _plan(special, model, traffic, index, now)
    let_go(special, model, traffic, left, now)
    if station.dropped == NONE:
        return part
    cell, station.dropped = cell_at(cells, station.dropped), NONE
    step = model.routes.stops[cell.stop]
    return Subtask(cell.task, step.rescue, cell.turn, ~step.exit, now, NONE)


@inlined
def let_go(
    special: Special | None, model: Model, traffic: RoutingState, held: int, now: float
) -> None:
    """One part less keeps the unit of the cell `held`, if any. With the last, the cell leaves."""
    if special is None:
        return
    if held != NONE:
        cell = cell_at(model.routes.cells, held)
        cell.keepers -= 1
        if not cell.keepers:
            _release(special, model, traffic, held, now)


@inner
def _release(special: Special, model: Model, traffic: RoutingState, held: int, now: float) -> None:
    """The unit is free when the whole batch has left."""
    cell = cell_at(model.routes.cells, held)
    cell.leave, cell.blocked = now, now - cell.served_at
    index = int(np.int64(model.routes.stops[cell.stop].station))
    station = model.routes.stations[index]
    traffic.nodes[index].others -= 1
    station.units += batches.leave(model.routes.cells, held)
    if station.waiting and not special.nodes[index].batches:
        was_idle = station.serving == 0
        batches.fill_units(special, model, traffic, index, now, False)
        if was_idle:
            air.note_busy(model.media, model, station, now)
    _plan(special, model, traffic, index, now)
    reschedule(model, traffic, index)
    if station.medium != NONE:
        reschedule(model, traffic, station.medium)


@inlined
def _has_room(station: Row, stated: Row) -> bool:
    if sharing.shares(station):
        return bool(station.serving < station.units + station.buffer)
    return bool(station.waiting < station.buffer + (station.units - station.serving) * stated.most)


@inlined
def _next_batch(model: Model, station: Row, node: Row) -> float:
    is_free = node.batches and station.serving < station.units
    return batches.due(model, station, node) if is_free else math.inf


@inlined
def _plan(special: Special, model: Model, traffic: RoutingState, index: int, now: float) -> None:
    station, node = model.routes.stations[index], special.nodes[index]
    time = min(node.next_late, _next_batch(model, station, node))
    if node.setup.family != NONE:
        time = min(time, setups.follow(special, model, traffic, index, now))
    opens = node.blocked.head != NONE and _has_room(station, traffic.nodes[index])
    traffic.nodes[index].wake = now if opens or node.leaving.head != NONE else max(time, now)


@inlined
def _depart(special: Special, model: Model, traffic: RoutingState, index: int, now: float) -> bool:
    """Take the unit that will be kept. Play the end of a batch, and say whether it was one."""
    station, node = model.routes.stations[index], special.nodes[index]
    if special.stops[cell_at(model.routes.cells, station.in_service).stop].holds:
        station.units -= 1
        traffic.nodes[index].others += 1
    if node.batches:
        batches.end(model, station, node, now)
    return bool(node.batches)


@inlined
def _arrive(special: Special, model: Model, traffic: RoutingState, index: int, now: float) -> bool:
    """The next cell comes to the station. Return whether its entry has been played."""
    cells, station, node = model.routes.cells, model.routes.stations[index], special.nodes[index]
    cell = cell_at(cells, station.due)
    cell.blocked, cell.batch, cell.cold, cell.is_withdrawn = 0.0, 0.0, 0.0, 0
    cell.mate, cell.prior = station.due, station.due
    cell.late_at = late_at(special, task_at(traffic, cell.task))
    node.next_late = min(node.next_late, cell.late_at)
    if not node.blocks or (node.blocked.head == NONE and _has_room(station, traffic.nodes[index])):
        return _admit(special, model, traffic, index, now)
    number = take_due(cells, station)
    if cell.held == NONE:
        drop(cells, station, number, now)
    else:
        cell.enter = math.inf
        append(cells, node.blocked, number)
    return True


@inlined
def _admit(special: Special, model: Model, traffic: RoutingState, index: int, now: float) -> bool:
    """Likewise, once it is past any blocking."""
    cells, station = model.routes.cells, model.routes.stations[index]
    special.state[0].left = cell_at(cells, station.due).held
    if not special.nodes[index].batches:
        return False
    number = take_due(cells, station)
    if _has_room(station, traffic.nodes[index]):
        ranking.note_entry(traffic.nodes[index], cell_at(cells, number), now)
        ranking.enqueue(model, traffic, index, number)
    else:
        drop(cells, station, number, now)
    return True
