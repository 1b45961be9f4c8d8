"""Events at stations that serve all their tasks at once.

The arithmetic is exactly that of `sim.reference.sharing`, so that ties fall alike. In virtual
time a cell's key is its tag; under capped sharing it is the work left, and the cells form a list.
"""

import math

from skyqueue.scenarios.plumbing.arrays import Row, Table
from skyqueue.scenarios.plumbing.compiling import inlined, inlined_early, inner
from skyqueue.sim.fast.cells import append, cell_at, pop, push
from skyqueue.sim.fast.model import NONE
from skyqueue.sim.layout import SHARING_ROUNDING, Kind
from skyqueue.sim.timelines.tables import Timelines
from skyqueue.sim.timelines.walk import advance


@inlined
def shares(station: Row) -> bool:
    return bool(station.kind == Kind.SHARING or station.kind == Kind.CAPPED_SHARING)


@inlined_early
def catch_up(cells: Table, timelines: Timelines, station: Row, line: Row, now: float) -> None:
    """Share out the time since the last event."""
    if station.serving:
        _, work, seconds = advance(timelines, station.timeline, station.since, math.inf, now)
        if station.kind == Kind.CAPPED_SHARING:
            _progress_capped(cells, station, line, work, seconds)
        else:
            pace = _pace(station)
            station.virtual += pace * work
            station.active += pace * seconds
            station.powered += _raised(pace, station.power_exponent) * seconds
    station.since = now


@inlined
def add(cells: Table, station: Row, line: Row, number: int) -> None:
    """Begin to serve the cell."""
    cell = cell_at(cells, number)
    if station.kind == Kind.CAPPED_SHARING:
        cell.key, cell.active, cell.powered = cell.work, 0.0, 0.0
        append(cells, line, number)
        return
    if not station.serving:
        station.weight = station.backlog = station.virtual = station.active = station.powered = 0.0
    weight = _weight(station, cell)
    station.weight += weight
    cell.active, cell.powered = station.active, station.powered
    push(cells, station, number, station.virtual + cell.work / weight)
    station.backlog += weight * cell.key


@inlined
def remove_soonest(cells: Table, station: Row, line: Row) -> int:
    """Take out the cell whose service ends now."""
    if station.kind == Kind.CAPPED_SHARING:
        return _remove_capped(cells, station, line)
    number = pop(cells, station)
    station.virtual = cell_at(cells, number).key
    settle(cells, station, cell_at(cells, number))
    return number


@inlined
def settle(cells: Table, station: Row, cell: Row) -> None:
    """Account for a cell that has left the heap, and still counts as being served."""
    weight = _weight(station, cell)
    station.weight -= weight
    station.backlog -= weight * cell.key
    if station.serving > 1:
        next_weight = _weight(station, cell_at(cells, station.in_service))
        if station.serving == 2 or station.weight < next_weight:
            station.weight = next_weight
    cell.active = weight * (station.active - cell.active)
    cell.powered = _raised(weight, station.power_exponent) * (station.powered - cell.powered)


@inlined_early
def plan(cells: Table, timelines: Timelines, station: Row, line: Row, now: float) -> None:
    """Work out when the next cell ends."""
    station.next_end = math.inf
    if not station.serving:
        return
    if station.kind == Kind.CAPPED_SHARING:
        work = _soonest_capped(cells, station, line)
    else:
        tag = cell_at(cells, station.in_service).key
        left = tag - station.virtual
        work = left / _pace(station) if left > tag * SHARING_ROUNDING else 0.0
    if station.units:
        station.next_end = advance(timelines, station.timeline, now, work, math.inf).time


@inlined
def left_after(cells: Table, station: Row, line: Row, work: float) -> float:
    """The work that all cells have left, once a unit has done `work` since the last event."""
    if station.kind != Kind.CAPPED_SHARING:
        return float(station.backlog - station.weight * (station.virtual + _pace(station) * work))
    left, number = 0.0, line.head
    while number != NONE:
        cell = cell_at(cells, number)
        left, number = left + (cell.key - _capped_share(station, cell) * work), cell.next
    return left


@inlined
def _weight(station: Row, cell: Row) -> float:
    return float(cell.work) if station.weighted else 1.0


@inlined
def _pace(station: Row) -> float:
    pace: float = station.units / station.weight
    return pace if station.weighted else min(pace, 1.0)


@inlined
def _raised(share: float, exponent: float) -> float:
    """The usual exponents, without the cost of a general power."""
    if exponent == 1:
        return share
    return share * share * share if exponent == 3 else math.pow(share, exponent)


@inlined
def _capped_share(station: Row, cell: Row) -> float:
    return float(min(station.units * cell.work / station.weight, 1.0))


@inner
def _progress_capped(cells: Table, station: Row, line: Row, work: float, seconds: float) -> None:
    number = line.head
    while number != NONE:
        cell = cell_at(cells, number)
        share = _capped_share(station, cell)
        cell.key -= share * work
        cell.active += share * seconds
        cell.powered += _raised(share, station.power_exponent) * seconds
        number = cell.next


@inner
def _soonest_capped(cells: Table, station: Row, line: Row) -> float:
    station.weight, number = 0.0, line.head
    while number != NONE:
        station.weight += cell_at(cells, number).work
        number = cell_at(cells, number).next
    least, number = math.inf, line.head
    while number != NONE:
        cell = cell_at(cells, number)
        ended = cell.key <= cell.work * SHARING_ROUNDING
        need = 0.0 if ended else cell.key / _capped_share(station, cell)
        if need < least:
            least, station.in_service = need, number
        number = cell.next
    return least


@inner
def _remove_capped(cells: Table, station: Row, line: Row) -> int:
    ending: int = station.in_service
    number, line.head = line.head, NONE
    while number != NONE:
        behind = cell_at(cells, number).next
        if number != ending:
            append(cells, line, number)
        number = behind
    return ending
