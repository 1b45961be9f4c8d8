"""Units that serve batches, as in `sim.reference.batches`.

The cells of a batch form a circle, and any other cell is a circle of one.
"""

import math

from skyqueue.scenarios.plumbing.arrays import Row, Table
from skyqueue.scenarios.plumbing.compiling import inlined, inner
from skyqueue.sim.clock import after
from skyqueue.sim.fast import queues
from skyqueue.sim.fast.cells import append, cell_at
from skyqueue.sim.fast.general import ranking
from skyqueue.sim.fast.general.special.tables import Special
from skyqueue.sim.fast.general.tables import RoutingState
from skyqueue.sim.fast.model import Model
from skyqueue.sim.layout import Kind


@inlined
def due(model: Model, station: Row, node: Row) -> float:
    """When the waiting cells make a batch."""
    if station.waiting >= node.least:
        return 0.0
    if not station.waiting:
        return math.inf
    longest = longest_waiting(model.routes.cells, model.lines[station.lines.first], model.room)
    return after(cell_at(model.routes.cells, longest).enter, node.timeout)


@inner
def fill_units(
    special: Special, model: Model, traffic: RoutingState, index: int, now: float, is_cold: bool
) -> None:
    """Give the free units to the batches that are due, which may be single cells."""
    cells, station, node = model.routes.cells, model.routes.stations[index], traffic.nodes[index]
    line, own = model.lines[station.lines.first], special.nodes[index]
    while station.serving < station.units and due(model, station, own) <= now:
        size, leader = min(station.waiting, node.most), line.head
        first = cell_at(cells, leader)
        for _ in range(size):
            number = ranking.take_first(cells, station, line)
            cell = cell_at(cells, number)
            cell.batch = size * own.batches
            if math.isnan(cell.start):
                cell.cold = is_cold
            if number != leader:
                cell.start, cell.active, cell.powered = now, 0.0, 0.0
                cell.prior, cell.mate = first.prior, leader
                cell_at(cells, first.prior).mate, first.prior = number, number
        first.work += size * node.per_task
        node.others += size - 1
        ranking.start(model, station, leader, now)


@inner
def end(model: Model, station: Row, node: Row, now: float) -> None:
    """The service of a batch ends. Its cells divide the time, and are listed as `leaving`."""
    cells, number = model.routes.cells, queues.release(model, station, now)
    leader, size, station.serving = cell_at(cells, number), 0, station.serving - 1
    if station.kind != Kind.COUPLED:
        leader.active = leader.powered = leader.spent + leader.active
    active, powered, first = leader.active, leader.powered, number
    while number != first or not size:
        append(cells, node.leaving, number)
        number, size = cell_at(cells, number).mate, size + 1
    for _ in range(size):
        cell = cell_at(cells, number)
        cell.active, cell.powered, number = active / size, powered / size, cell.mate


@inlined
def leave(cells: Table, number: int) -> bool:
    """Take a cell out of its circle, and say whether it was the last."""
    cell = cell_at(cells, number)
    cell_at(cells, cell.prior).mate, cell_at(cells, cell.mate).prior = cell.mate, cell.prior
    return bool(cell.mate == number)


@inner
def longest_waiting(cells: Table, line: Row, room: Table) -> int:
    """While a cell is in line, its rank is its place in the order of entry."""
    longest: int = line.head
    for row in range(ranking.gather(cells, line.head, room)):
        if cell_at(cells, room[row].listed).rank < cell_at(cells, longest).rank:
            longest = room[row].listed
    return longest
