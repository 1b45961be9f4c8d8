"""Taking a cell out of wherever it is at a station: late, out of patience, or pushed out."""

import math

from skyqueue.scenarios.plumbing.arrays import Row, Table
from skyqueue.scenarios.plumbing.compiling import inlined, inner
from skyqueue.sim.fast import sharing
from skyqueue.sim.fast.cells import append, cell_at, drop
from skyqueue.sim.fast.general import ranking
from skyqueue.sim.fast.general.special import batches
from skyqueue.sim.fast.general.special.tables import Special
from skyqueue.sim.fast.general.tables import RoutingState
from skyqueue.sim.fast.model import NONE, Model
from skyqueue.sim.layout import Kind

IN_SERVICE, IN_BATCH, IN_LINE, BLOCKED = range(4)
"""The leader of a batch is in service, and its other cells are in the batch."""


@inlined
def list_served(model: Model, station: Row) -> int:
    """List the cells in service in `Model.room`, and count them."""
    if station.kind == Kind.CAPPED_SHARING:
        return _listed(model.routes.cells, model.lines[station.lines.first].head, model.room)
    return ranking.gather(model.routes.cells, station.in_service, model.room)


@inner
def first_expired(
    special: Special, model: Model, traffic: RoutingState, index: int, now: float
) -> tuple[int, int]:
    """The cell that expires first at this instant, if any, and where it is."""
    cells, room, station = model.routes.cells, model.room, model.routes.stations[index]
    node, line = special.nodes[index], model.lines[station.lines.first]
    first, its_place, least, count = NONE, NONE, 0, 0
    station.next_expiry, node.next_late = math.inf, math.inf
    for place in range(BLOCKED + 1):
        begin = count if place == IN_BATCH else 0
        if place == IN_SERVICE:
            count = list_served(model, station)
        elif place == IN_BATCH:
            count = _with_mates(cells, room, count)
        elif place == IN_LINE:
            count = 0 if sharing.shares(station) else ranking.gather(cells, line.head, room)
        else:
            count = _listed(cells, node.blocked.head, room)
        for row in range(begin, count):
            cell = cell_at(cells, room[row].listed)
            expiry = min(cell.late_at, cell.expiry) if place == IN_LINE else cell.late_at
            rank = cell.entry if place == IN_LINE else cell.rank
            if expiry <= now and (first == NONE or rank < least):
                expiry = math.inf if first == NONE else now
                first, its_place, least = room[row].listed, place, rank
            node.next_late = min(node.next_late, expiry)
    return first, its_place


@inner
def withdraw(
    special: Special,
    model: Model,
    traffic: RoutingState,
    index: int,
    found: tuple[int, int],
    now: float,
) -> None:
    """Drop a cell, given with where it is. What was spent on it counts."""
    (number, place), cells, station = found, model.routes.cells, model.routes.stations[index]
    cell, line = cell_at(cells, number), model.lines[station.lines.first]
    if place == BLOCKED:
        _unlink(cells, special.nodes[index].blocked, number)
        cell.enter, special.state[0].left = now, cell.held
    elif sharing.shares(station):
        _from_sharing(model, station, number, now)
    else:
        if place == IN_LINE:
            line.head = ranking.without(cells, line.head, number, model.room)
            station.waiting -= 1
            station.backlog -= cell.work
        elif place == IN_SERVICE:
            ranking.pause(model, traffic, station, number, now)
        if not batches.leave(cells, number):
            traffic.nodes[index].others -= 1
            if place == IN_SERVICE:
                _hand_over(model, station, cell, now)
        elif not special.nodes[index].batches:
            batches.fill_units(special, model, traffic, index, now, False)
        if station.kind != Kind.COUPLED:
            cell.active, cell.powered = cell.spent, cell.spent
    cell.is_withdrawn = True
    drop(cells, station, number, now)


@inlined
def _hand_over(model: Model, station: Row, leader: Row, now: float) -> None:
    """The batch goes on with the next of its cells, and those that stay bear its time."""
    heir = cell_at(model.routes.cells, leader.mate)
    heir.work, heir.spent = leader.work, leader.spent
    heir.active, heir.powered = leader.active, leader.powered
    leader.spent, leader.active, leader.powered = 0.0, 0.0, 0.0
    ranking.start(model, station, leader.mate, now)


@inlined
def _from_sharing(model: Model, station: Row, number: int, now: float) -> None:
    cells, line = model.routes.cells, model.lines[station.lines.first]
    sharing.catch_up(cells, model.timelines, station, line, now)
    if station.kind == Kind.CAPPED_SHARING:
        _unlink(cells, line, number)
    else:
        station.in_service = ranking.without(cells, station.in_service, number, model.room)
        sharing.settle(cells, station, cell_at(cells, number))
    station.serving -= 1
    sharing.plan(cells, model.timelines, station, line, now)


@inner
def _listed(cells: Table, number: int, room: Table) -> int:
    """`ranking.gather` for a list."""
    count = 0
    while number != NONE:
        room[count].listed, count, number = number, count + 1, cell_at(cells, number).next
    return count


@inner
def _unlink(cells: Table, line: Row, leaving: int) -> None:
    number, line.head = line.head, NONE
    while number != NONE:
        behind = cell_at(cells, number).next
        if number != leaving:
            append(cells, line, number)
        number = behind


@inner
def _with_mates(cells: Table, room: Table, leaders: int) -> int:
    """Add the other cells of their batches to the listed ones."""
    count = leaders
    for row in range(leaders):
        number = cell_at(cells, room[row].listed).mate
        while number != room[row].listed:
            room[count].listed, count, number = number, count + 1, cell_at(cells, number).mate
    return count
