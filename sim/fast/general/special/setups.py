"""Units that switch off and on, as in `sim.reference.setups`."""

import math

import numpy as np

from skyqueue.scenarios.plumbing.arrays import Floats, Row
from skyqueue.scenarios.plumbing.compiling import inlined, inner
from skyqueue.sim import draws
from skyqueue.sim.clock import after
from skyqueue.sim.fast import sharing
from skyqueue.sim.fast.cells import cell_at
from skyqueue.sim.fast.general.special import batches, withdrawing
from skyqueue.sim.fast.general.special.tables import Special
from skyqueue.sim.fast.general.tables import RoutingState
from skyqueue.sim.fast.model import NONE, Model


@inlined
def is_cramped(special: Special | None) -> bool:
    if special is None:
        return False
    return bool(special.state[0].is_cramped)


@inner
def follow(special: Special, model: Model, traffic: RoutingState, index: int, now: float) -> float:
    """Bring the timers of the idle units up to date, and return when to `switch` next."""
    station, node, stated = model.routes.stations[index], special.nodes[index], traffic.nodes[index]
    free = int(max(station.units - station.serving, 0))
    for unit in range(node.idle, free):
        special.idle[index, unit] = np.nextafter(after(now, node.keep_alive), math.inf)
    node.idle, time = free, 0.0
    if sharing.shares(station):
        wanted = station.serving - node.ready
    else:
        wanted = max(station.waiting - node.least, 0) // stated.most + 1
        time = batches.due(model, station, node)
    time = time if min(wanted, stated.units - node.ready) > node.starting else math.inf
    time = min(time, special.starting[index, 0]) if node.starting else time
    return min(time, special.idle[index, 0]) if node.idle else time


@inner
def switch(special: Special, model: Model, traffic: RoutingState, index: int, now: float) -> None:
    """A setup ends, or an idle unit switches off, or else a setup begins."""
    station, node, change = model.routes.stations[index], special.nodes[index], 0
    starting, idle = special.starting[index], special.idle[index]
    if node.starting and starting[0] <= now:
        node.starting, change = _without_first(starting, node.starting), +1
    elif node.idle and idle[0] <= now:
        node.idle, change = _without_first(idle, node.idle), -1
    else:
        seconds = draws.sample(node.setup, traffic.values, node.key, node.setups, 0, 0, 0)
        _insert(starting, node.starting, after(now, seconds))
        node.setups, node.starting = node.setups + 1, node.starting + 1
    node.ready += change
    station.buffer -= change * traffic.nodes[index].most
    if sharing.shares(station):
        _change_shared(model, station, change, now)
    else:
        station.units += change
        batches.fill_units(special, model, traffic, index, now, change > 0)
    state, on = special.state[0], node.ready + node.starting
    if node.gauge != NONE and change <= 0:
        row = special.changes[state.logged]
        row.time, row.gauge, row.level, state.logged = now, node.gauge, on, state.logged + 1
    state.is_cramped = on == len(idle) or state.logged == len(special.changes)


@inlined
def _change_shared(model: Model, station: Row, change: int, now: float) -> None:
    cells, line = model.routes.cells, model.lines[station.lines.first]
    sharing.catch_up(cells, model.timelines, station, line, now)
    if change > 0 and not station.units:
        for row in range(withdrawing.list_served(model, station)):
            cell_at(cells, model.room[row].listed).cold = 1.0
    station.units += change
    sharing.plan(cells, model.timelines, station, line, now)


@inlined
def _insert(times: Floats, count: int, time: float) -> None:
    while count and times[count - 1] > time:
        times[count] = times[count - 1]
        count -= 1
    times[count] = time


@inlined
def _without_first(times: Floats, count: int) -> int:
    for row in range(1, count):
        times[row - 1] = times[row]
    return count - 1
