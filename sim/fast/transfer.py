"""Turning tasks into cells, and cells into records."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scenarios.arrays import Floats, Table
from scenarios.compiling import inner, kernel
from scenarios.records import Outcome
from sim.fast.cells import cell_at, send
from sim.fast.plant import Routes


class Incoming(NamedTuple):
    """The columns of `Tasks` that the stations need."""

    source: NDArray[np.int32]
    arrival: Floats
    work: Floats
    patience: Floats


class Outgoing(NamedTuple):
    """The columns of `Records`."""

    source: NDArray[np.int32]
    arrival: Floats
    size: Floats
    finish: Floats
    outcome: NDArray[np.int8]
    enter: Floats
    start: Floats
    leave: Floats
    active: Floats
    powered: Floats


class Place(NamedTuple):
    """A task's row in its block, and the number of its first cell."""

    row: int
    cell: int


@inner
def load(routes: Routes, tasks: Incoming, place: Place, end_cell: int) -> Place:
    """Let in the tasks from `place` on that begin before `end_cell`; say where that ended."""
    row, first_cell = place
    while row < len(tasks.arrival) and first_cell < end_cell:
        arrival = routes.stops[tasks.source[row]]
        first_stop, visits = arrival.visits.first, arrival.visits.last - arrival.visits.first
        for column in range(visits):
            cell = cell_at(routes.cells, first_cell + column)
            cell.stop = first_stop + column
            cell.awaits = routes.stops[first_stop + column].awaits
            cell.enter, cell.start, cell.leave = 0.0, math.nan, math.nan
            cell.work = tasks.work[row, column]
            cell.key = tasks.patience[row, column] if tasks.patience.shape[1] else math.inf
        send(routes, first_cell, arrival, tasks.arrival[row])
        row, first_cell = row + 1, first_cell + visits
    return Place(row, first_cell)


@kernel
def unload(
    cells: Table, stops: Table, records: Outgoing, place: Place, last: float, stopped: bool
) -> Place:
    """Write records as of the time `last`, from `place` on; say where that ended.

    Unless the clock has `stopped`, it ends at the first task that is still under way.
    """
    first_cell = place.cell
    for row in range(place.row, len(records.arrival)):
        route = stops[records.source[row]].visits
        visits = route.last - route.first
        finish, dropped, under_way = records.arrival[row], False, False
        for column in range(records.enter.shape[1]):
            enter = start = leave = math.nan
            active = powered = 0.0
            cell = cell_at(cells, first_cell + column)
            if column < visits and cell.awaits == 0 and cell.work >= 0:
                if cell.leave <= last:
                    enter, start, leave = cell.enter, cell.start, cell.leave
                    finish = max(finish, leave)
                    if start <= last:
                        active, powered = cell.active, cell.powered
                    else:
                        dropped = True
                else:
                    under_way = True
                    if cell.enter <= last:
                        enter, start = cell.enter, cell.start
            records.enter[row, column], records.start[row, column] = enter, start
            records.leave[row, column] = leave
            records.powered[row, column], records.active[row, column] = powered, active
        if under_way and not stopped:
            return Place(row, first_cell)
        outcome = Outcome.DROPPED.value if dropped else Outcome.COMPLETED.value
        records.outcome[row] = Outcome.UNFINISHED.value if under_way else outcome
        records.finish[row] = math.nan if under_way else finish
        first_cell += visits
    return Place(len(records.arrival), first_cell)
