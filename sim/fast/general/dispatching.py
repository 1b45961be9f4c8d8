"""The rules of a choice, with the draws and arithmetic of `sim.reference.dispatching`."""

import math

import numpy as np

from skyqueue.scenarios.network.disciplines import Order
from skyqueue.scenarios.plumbing.arrays import Row, Table
from skyqueue.scenarios.plumbing.compiling import inlined, inner
from skyqueue.sim import draws
from skyqueue.sim.fast import air, sharing
from skyqueue.sim.fast.cells import cell_at, take_due
from skyqueue.sim.fast.general import ranking
from skyqueue.sim.fast.general.routing import Subtask, task_at, uniform
from skyqueue.sim.fast.general.special.tables import Special
from skyqueue.sim.fast.general.tables import (
    LEAST_WORK,
    ROUND_ROBIN,
    SHORTEST_QUEUE,
    RoutingState,
)
from skyqueue.sim.fast.model import NONE, Model
from skyqueue.sim.layout import LOOK_AHEAD, TIE, Kind
from skyqueue.sim.timelines.walk import advance, rate_at


@inlined
def decide(model: Model, traffic: RoutingState, index: int) -> Subtask:
    """Give the next task at a dispatcher its branch."""
    cells = model.routes.cells
    cell = cell_at(cells, take_due(cells, model.routes.stations[index]))
    step, node = model.routes.stops[cell.stop], traffic.nodes[index]
    if step.rule == ROUND_ROBIN:
        branch = step.branches.first + node.count % step.limit
        node.count += 1
    else:
        branch = _least_cost(model, traffic, step, cell)
    onward, held = traffic.branches[branch].instruction, _held(traffic.special, cell)
    return Subtask(cell.task, onward, cell.turn, cell.exit, cell.enter, held)


@inlined
def _held(special: Special | None, cell: Row) -> int:
    if special is None:
        return NONE
    return int(cell.held)


@inlined
def _least_cost(model: Model, traffic: RoutingState, step: Row, cell: Row) -> int:
    task, costs = task_at(traffic, cell.task), traffic.costs
    source, least = traffic.sources[task.source], math.inf
    _sample(costs, source, task, step, cell.turn)
    for row in range(step.limit):
        branch = traffic.branches[np.uint64(costs[row].branch)]
        station = model.routes.stations[np.uint64(branch.station)]
        if step.rule == SHORTEST_QUEUE:
            others = traffic.nodes[branch.station].others
            costs[row].cost = station.serving + station.waiting + others
        else:
            costs[row].cost = _cost(model, traffic, step.rule, branch, cell)
        least = min(least, costs[row].cost)
    enough, tied = least + TIE * abs(least), 0
    for row in range(step.limit):
        costs[tied].branch = costs[row].branch
        tied += costs[row].cost <= enough
    return int(costs[int(uniform(source, task, step, cell.turn, draws.BRANCH) * tied)].branch)


@inlined
def _sample(costs: Table, source: Row, task: Row, step: Row, turn: int) -> None:
    """List the branches to compare: all of them, or the first distinct ones that are drawn."""
    among, count, purpose = step.branches.last - step.branches.first, 0, draws.BRANCH
    while count < step.limit:
        branch, is_new = step.branches.first + count, True
        if step.limit < among:
            purpose += 1
            branch = step.branches.first + int(uniform(source, task, step, turn, purpose) * among)
            for row in range(count):
                is_new &= costs[row].branch != branch
        costs[count].branch = branch
        count += is_new


@inner
def _cost(model: Model, traffic: RoutingState, rule: int, branch: Row, cell: Row) -> float:
    """The wait at the branch's first station, or minus its rate."""
    station, node = model.routes.stations[branch.station], traffic.nodes[branch.station]
    if rule != LEAST_WORK:
        if station.kind == Kind.COUPLED:
            rate = air.rate(model.media, model, station, cell.enter)
        else:
            rate = rate_at(traffic.ahead, station.timeline, cell.enter)
        return -rate / float(node.work_per_task)
    work = 0.0
    if sharing.shares(station):
        if station.serving:
            done = advance(model.timelines, station.timeline, station.since, math.inf, cell.enter)
            line = model.lines[station.lines.first]
            work = sharing.left_after(model.routes.cells, station, line, done.work) / node.units
    elif station.serving + station.waiting >= node.units:
        work = _work_ahead(model, traffic, branch, cell)
    return work / float(node.mean_rate) if work > 0 else 0.0


@inlined
def _work_ahead(model: Model, traffic: RoutingState, branch: Row, cell: Row) -> float:
    """The work that a unit of a full station must do before the task of `cell` could start."""
    cells, room, index = model.routes.cells, model.room, np.int64(branch.station)
    station, node = model.routes.stations[index], traffic.nodes[index]
    order, units = node.order, int(node.units)
    urgency = ranking.urgency_of(traffic, order, cell.task, branch.priority, math.inf, math.inf)
    if ranking.outranked(model, traffic, index, urgency, cell.enter) != NONE:  # type: ignore[arg-type]
        return 0.0
    serving, total = ranking.gather(cells, station.in_service, room), 0.0
    for row in range(serving, units):
        room[row].enter = 0.0
    for row in range(serving):
        served = cell_at(cells, room[row].listed)
        room[row].enter = ranking.left(model, traffic, station, served, cell.enter)[0]
        total += room[row].enter
    if order == Order.ENTRY:
        ahead = _listed_ahead(cells, model.lines, station.lines.first, branch.line, room)
    else:
        ahead = _ranked_ahead(cells, model.lines[station.lines.first], urgency, room)
    if ahead > LOOK_AHEAD:
        return float(total + station.backlog / node.most + station.waiting * node.per_task) / units
    for row in range(0, ahead - ahead % node.most, node.most):
        unit = room[_first_free(room, units)]
        unit.enter = unit.enter + cell_at(cells, room[row].listed).work + node.most * node.per_task
    return float(room[_first_free(room, units)].enter)


@inlined
def _first_free(room: Table, units: int) -> int:
    first = 0
    for unit in range(1, units):
        if room[unit].enter < room[first].enter:
            first = unit
    return first


@inlined
def _listed_ahead(cells: Table, lines: Table, first: int, own: int, room: Table) -> int:
    """List the cells up to the end of a task's `own` line; at most one over `LOOK_AHEAD`."""
    count = 0
    for index in range(first, first + own + 1):
        number = lines[index].head
        while number != NONE and count <= LOOK_AHEAD:
            room[count].listed, count, number = number, count + 1, cell_at(cells, number).next
    return count


@inlined
def _ranked_ahead(cells: Table, line: Row, urgency: float, room: Table) -> int:
    """Likewise those of a heap that are at least as urgent."""
    count = 0
    while line.head != NONE and count <= LOOK_AHEAD and cell_at(cells, line.head).key <= urgency:
        room[count].listed, count = ranking.remove_first(cells, line), count + 1
    for row in range(count):
        ranking.insert(cells, line, room[row].listed)
    return count
