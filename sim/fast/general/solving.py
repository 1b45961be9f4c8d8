"""Solving the groups in the order of flow: by recursion where that will do, or event by event."""

import math

import numpy as np

from skyqueue.scenarios.network.disciplines import Order
from skyqueue.scenarios.plumbing.arrays import Row
from skyqueue.scenarios.plumbing.compiling import inlined, inlined_early
from skyqueue.sim import draws
from skyqueue.sim.fast import events, queues
from skyqueue.sim.fast.cells import cell_at
from skyqueue.sim.fast.general import ranking
from skyqueue.sim.fast.general.calendar import next_event, reschedule, schedule_member
from skyqueue.sim.fast.general.dispatching import decide
from skyqueue.sim.fast.general.routing import (
    Subtask,
    admit,
    after_visit,
    end_part,
    has_room,
    send,
    task_at,
    value_at,
)
from skyqueue.sim.fast.general.special import hooks
from skyqueue.sim.fast.general.special.setups import is_cramped
from skyqueue.sim.fast.general.tables import RoutingState
from skyqueue.sim.fast.model import NONE, Model
from skyqueue.sim.fast.recursion import serve_in_order
from skyqueue.sim.fast.sorting import receive
from skyqueue.sim.layout import Kind
from skyqueue.sim.thinking import MOST_AT_ONCE


@inlined_early
def solve(model: Model, traffic: RoutingState, last: float) -> bool:
    """Play all that happens up to the time `last`, and say whether that was done.

    It stops short if the rings are full, and goes on from there at the next call.
    """
    state, stations = traffic.state[0], model.routes.stations
    for index in range(len(model.groups) + 1):
        while state.served.first != state.served.last:
            if not has_room(model, traffic):
                return False
            number = state.served.first
            state.served.first = cell_at(model.routes.cells, number).next
            send(model, traffic, after_visit(model, number, NONE))
        if index == len(model.groups):
            break
        group = model.groups[index]
        for row in range(group.first, group.first if len(traffic.members) else group.last):
            if stations[row].inbox.head != NONE:
                receive(model.routes.cells, stations[row], model.room)
                reschedule(model, traffic, row)
        if group.by_recursion:
            station = stations[group.first]
            free_times = model.free_times[station.free_times.first : station.free_times.last]
            state.served.first = station.due
            serve_in_order(model.routes, model.timelines, station, free_times, last)
            state.served.last = station.due
        else:
            state.running = index
            is_done = _run_events(model, traffic, traffic.trees[index], last)
            state.running = index if len(traffic.members) else NONE
            if not is_done:
                return False
    return True


@inlined_early
def _run_events(model: Model, traffic: RoutingState, tree: Row, last: float) -> bool:
    """By time, then by node; at a station departures, then expiries, then entries."""
    state = traffic.state[0]
    while True:
        now, index = next_event(traffic.calendar, tree)
        if now > last or now > state.stop:
            return True
        if state.stuck != NONE or is_cramped(traffic.special) or not has_room(model, traffic):
            return False
        if index >= len(traffic.nodes):
            part = _from_member(model, traffic, index - len(traffic.nodes), now)
        else:
            if model.routes.stations[np.uint64(index)].kind == Kind.DISPATCHER:
                part = decide(model, traffic, index)
            else:
                part = _at_station(model, traffic, index, now)
            reschedule(model, traffic, index)
        if part.task != NONE:
            send(model, traffic, part)
            hooks.let_go(traffic.special, model, traffic, part.held, now)


@inlined_early
def _at_station(model: Model, traffic: RoutingState, index: int, now: float) -> Subtask:
    """Play its next event, and return the part that has been served, if any."""
    cells, station = model.routes.cells, model.routes.stations[np.uint64(index)]
    in_order = traffic.nodes[np.uint64(index)].order == Order.ENTRY
    is_played, ended = hooks.before_event(traffic.special, model, traffic, index, now)
    if is_played:
        pass
    elif station.next_expiry <= now < station.next_end and in_order:
        queues.drop_expired(cells, model.lines, station, now)
    elif station.next_expiry <= now < station.next_end:
        ranking.drop_expired(cells, station, model.lines[station.lines.first], model.room, now)
    elif in_order:
        ended = events.play(model, station, now)
    else:
        ended = ranking.play(model, traffic, index, now)
    part = Subtask(NONE, NONE, 0, NONE, now, NONE)
    if ended != NONE:
        cell_at(cells, ended).leave = now
        part = after_visit(model, ended, NONE)
    part = hooks.after_event(traffic.special, model, traffic, index, ended, part)
    if station.medium != NONE:
        reschedule(model, traffic, station.medium)
    elif station.kind == Kind.MEDIUM:
        for row in range(station.links.first, station.links.last):
            reschedule(model, traffic, row)
    while station.dropped != NONE:
        cell = cell_at(cells, station.dropped)
        task, station.dropped = task_at(traffic, cell.task), cell.next
        task.dropped = True
        end_part(traffic, task, cell.leave)
    return part


@inlined
def _from_member(model: Model, traffic: RoutingState, index: int, now: float) -> Subtask:
    """The task that a member sends, unless the clock is about to stop."""
    state, member = traffic.state[0], traffic.members[index]
    source, serial = traffic.sources[member.source], member.serial
    population = source.members.last - source.members.first
    schedule_member(traffic, index, math.inf)
    member.serial += population
    source.sent_at_once = source.sent_at_once + 1 if now == source.instant else 1
    source.instant = now
    if source.sent_at_once > population + MOST_AT_ONCE:
        state.stuck = member.source
    if state.tasks >= state.allowed:
        return Subtask(NONE, NONE, 0, NONE, now, NONE)
    size = draws.sample(source.size, traffic.values, source.key, serial, 0, 0, draws.SIZE)
    size *= value_at(source.size_factor, traffic.values, now)
    return admit(model, traffic, member.source, serial, size, now)
