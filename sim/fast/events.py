"""The event loop of one station, or of a group that a medium ties together."""

import math

from skyqueue.scenarios.plumbing.arrays import Row
from skyqueue.scenarios.plumbing.compiling import inlined_early, inner
from skyqueue.sim.fast import air, queues, sharing
from skyqueue.sim.fast.cells import cell_at, complete, drop, take_due
from skyqueue.sim.fast.model import NONE, Model
from skyqueue.sim.fast.sorting import receive
from skyqueue.sim.layout import Kind


@inner
def run_events(model: Model, group: Row, last: float) -> None:
    """Play the events up to the time `last`: by time, then by station, and departures first."""
    cells, stations = model.routes.cells, model.routes.stations
    while True:
        now, chosen = math.inf, group.first
        for index in range(group.first, group.last):
            station = stations[index]
            if station.inbox.head != NONE:
                receive(cells, station, model.room)
            entry = math.inf if station.due == NONE else cell_at(cells, station.due).enter
            if min(entry, station.next_end) < now:
                now, chosen = min(entry, station.next_end), index
        if now > last:
            break
        ended = play(model, stations[chosen], now)
        if ended != NONE:
            complete(model.routes, ended, now)
    for index in range(group.first, group.last):
        if stations[index].next_expiry <= last:
            queues.drop_expired(cells, model.lines, stations[index], last)


@inlined_early
def play(model: Model, station: Row, now: float) -> int:
    """Play the station's next departure or entry. Return the cell whose service ended, if any."""
    if station.kind == Kind.MEDIUM:
        air.play(model.media, model, station)
        return NONE
    entering = NONE if station.next_end <= now else take_due(model.routes.cells, station)
    was_idle = station.serving == 0
    if sharing.shares(station):
        ended = _at_shared(model, station, entering, now)
    else:
        ended = _at_queue(model, station, entering, now)
    if was_idle != (station.serving == 0):
        air.note_busy(model.media, model, station, now)
    return ended


@inlined_early
def _at_queue(model: Model, station: Row, entering: int, now: float) -> int:
    """Play an entry, or with none a departure. Return the cell whose service has ended, if any."""
    ended, starting = NONE, NONE
    if entering == NONE:
        ended = queues.release(model, station, now)
        station.serving -= 1
        starting = queues.next_waiting(model.routes.cells, model.lines, station, now)
    elif queues.admit(model, station, entering, now):
        starting = entering
    if starting != NONE:
        station.serving += 1
        queues.serve(model, station, starting, now)
    return ended


@inlined_early
def _at_shared(model: Model, station: Row, entering: int, now: float) -> int:
    """Like `_at_queue`."""
    cells, line = model.routes.cells, model.lines[station.lines.first]
    if entering != NONE:
        cell = cell_at(cells, entering)
        if station.serving >= station.units + station.buffer:
            drop(cells, station, entering, now)
            return NONE
        cell.start = now
        if cell.work == 0:
            cell.active = cell.powered = 0.0
            return entering
    sharing.catch_up(cells, model.timelines, station, line, now)
    ended = NONE
    if entering == NONE:
        ended = sharing.remove_soonest(cells, station, line)
        station.serving -= 1
    else:
        sharing.add(cells, station, line, entering)
        station.serving += 1
    sharing.plan(cells, model.timelines, station, line, now)
    return ended
