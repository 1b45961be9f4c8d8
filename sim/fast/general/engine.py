"""Replaying any network a step of tasks at a time, one group after another.

With a closed source a step is one task, since its members' tasks arrive in between.
"""

from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum

import numpy as np

from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing.compiling import kernel
from skyqueue.scenarios.records import Records
from skyqueue.sim.deadlock import check_deadlock, check_retries
from skyqueue.sim.fast.general.routing import begin_thinking, task_at
from skyqueue.sim.fast.general.solving import solve
from skyqueue.sim.fast.general.special.reading import SwitchLog, blocked_tasks
from skyqueue.sim.fast.general.special.setups import is_cramped
from skyqueue.sim.fast.general.tables import RoutingState, lay_out
from skyqueue.sim.fast.general.transfer import load, unload
from skyqueue.sim.fast.model import NONE, Model, enlarged, with_cells
from skyqueue.sim.fast.transfer import Incoming, Outgoing, blank_records
from skyqueue.sim.layout import has_own_power
from skyqueue.sim.thinking import standstill
from skyqueue.sim.workload import Workload

_STEP = 256
_STEP_PER_GROUP = 4
_BLOCK = 2**16
_VISITS_PER_TASK = 4
_NO_LIMIT = 2**62

_NO_TASKS = Incoming._make(
    (np.empty(0, np.int32), *np.empty((2, 0)), *np.empty((2, 0, 0)), np.empty((0, 0), np.int64))
)


class _Halt(IntEnum):
    """Why the kernel has returned."""

    NO_TASKS = 0
    NO_ROOM = 1
    RECORDS_FULL = 2
    ENDED = 3
    STUCK = 4


def replay(
    network: Network, seed: int, tasks: int | None, overrun: int, block: int | None
) -> Iterator[Records]:
    """See `sim.engines.replay`."""
    workload = Workload(network, seed, tasks, overrun, block)
    model, traffic = lay_out(network, seed)
    state, own_power = traffic.state[0], has_own_power(network)
    state["counted"] = _NO_LIMIT if tasks is None else tasks
    state["allowed"] = state["counted"] + overrun
    state["step"] = block or max(_STEP, _STEP_PER_GROUP * len(model.groups))
    if len(traffic.members):
        _start_members(traffic)
    size = block or _BLOCK
    visits, incoming, more = _VISITS_PER_TASK * size, _NO_TASKS, True
    records, traffic = _blank(traffic, size, visits, own_power)
    log = SwitchLog()
    while state["written"] < state["counted"]:
        halt = _feed(model, traffic, incoming, more, records)
        if traffic.special and (halt == _Halt.NO_ROOM or _has_unfinished(records, state["filled"])):
            check_deadlock(network, blocked_tasks(network, model, traffic.special))
        if halt == _Halt.NO_TASKS:
            arriving = workload.take(size)
            incoming = Incoming(**vars(arriving)) if arriving else _NO_TASKS
            state["row"], more = 0, arriving is not None
        elif halt == _Halt.NO_ROOM:
            if traffic.special:
                under_way = state["tasks"] - state["written"], state["cells"] - _first_cell(traffic)
                check_retries(network, *under_way, traffic.calendar["time"][1].view(float))
                traffic = traffic._replace(special=log.making_room(traffic.special))
            model, traffic = _with_more_room(model, traffic)
        elif halt == _Halt.STUCK:
            stuck = state["stuck"]
            raise standstill(network.sources[stuck], traffic.sources[stuck]["instant"])
        else:
            if state["filled"]:
                filled = records.as_records(model)
                if special := traffic.special:
                    is_last = halt == _Halt.ENDED or state["written"] == state["counted"]
                    changes = log.take(special, filled.arrival[: state["filled"]], is_last)
                    filled = replace(filled, deadline=special.deadline, details=special.details)
                    filled = replace(filled, gauge_changes=changes)
                yield filled[: state["filled"]]
            else:
                visits *= 2  # one task has made more visits than the records hold
            if halt == _Halt.ENDED:
                return
            state["filled"] = 0
            records, traffic = _blank(traffic, size, visits, own_power)


def _has_unfinished(records: Outgoing, filled: int) -> bool:
    return bool(np.isnan(records.finish[:filled]).any())


def _first_cell(traffic: RoutingState) -> int:
    """That of the oldest task in the ring, or else the next to be made."""
    state, tasks = traffic.state[0], traffic.tasks
    oldest = tasks[state["written"] % len(tasks)]
    return int(oldest["first_cell"] if state["tasks"] > state["written"] else state["cells"])


def _blank(
    traffic: RoutingState, tasks: int, visits: int, own_power: bool
) -> tuple[Outgoing, RoutingState]:
    special = traffic.special and traffic.special.with_blank_records(tasks, visits)
    return blank_records(tasks, visits, own_power), traffic._replace(special=special)


def _with_more_room(model: Model, traffic: RoutingState) -> tuple[Model, RoutingState]:
    """Double each ring that is more than half full."""
    state, tasks, cells = traffic.state[0], traffic.tasks, model.routes.cells
    oldest, newest = state["written"], state["tasks"]
    first_cell = _first_cell(traffic)
    if 2 * (state["cells"] - first_cell) > len(cells):
        model = with_cells(model, enlarged(cells, 2 * len(cells), first_cell, state["cells"]))
    if 2 * (newest - oldest) > len(tasks):
        traffic = traffic._replace(tasks=enlarged(tasks, 2 * len(tasks), oldest, newest))
    return model, traffic


@kernel
def _start_members(traffic: RoutingState) -> None:
    for member in range(len(traffic.members)):
        begin_thinking(traffic, member, 0.0)


@kernel
def _feed(
    model: Model, traffic: RoutingState, tasks: Incoming, more: bool, records: Outgoing
) -> int:
    """Take steps until something is needed from outside. `more` tasks may follow these."""
    state, is_closed = traffic.state[0], len(traffic.members) > 0
    while True:
        is_last = state.tasks >= state.allowed or not more
        if not is_last and state.row == len(tasks.arrival):
            return _Halt.NO_TASKS.value
        last = state.stop if is_last else np.nextafter(tasks.arrival[state.row], -1.0)
        is_solved = solve(model, traffic, last)
        if state.stuck != NONE:
            return _Halt.STUCK.value
        if is_solved or is_closed:  # in one event loop nothing ends ahead of the clock
            state.solved = state.stop if is_closed else last
        if unload(model, traffic, records, state.solved, is_solved and is_last):
            return _Halt.RECORDS_FULL.value
        if is_solved and is_last:
            return _Halt.ENDED.value
        backlog = state.tasks - state.written
        cells = state.cells - task_at(traffic, state.written).first_cell if backlog else 0
        is_half_full = 2 * backlog > len(traffic.tasks) or 2 * cells > len(model.routes.cells)
        if is_half_full or is_cramped(traffic.special):
            return _Halt.NO_ROOM.value
        if is_solved:
            load(model, traffic, tasks, 1 if is_closed else state.step + backlog // 5)
