"""Replaying a network a step of tasks at a time, one station after another.

After each step, every station is solved up to just before the latest arrival. Whatever reaches it
later stays with it for the next step, so tasks may overtake one another across any edge.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from scenarios.compiling import kernel
from scenarios.network import Network
from scenarios.records import Records
from sim.fast.events import run_events
from sim.fast.plant import CELL, SORTING, Plant, plant_of
from sim.fast.recursion import serve_in_order
from sim.fast.sorting import receive
from sim.fast.transfer import Incoming, Outgoing, Place, load, unload
from sim.layout import has_own_power
from sim.workload import Tasks, Workload

_BLOCK = 2**15

# The cells of a step should fit the processor's cache, and yet give each station a few.
_STEP = 2048
_STEP_PER_STATION = 16


def replay(
    network: Network, seed: int, tasks: int | None, overrun: int, block: int | None
) -> Iterator[Records]:
    """See `sim.engines.replay`."""
    workload = Workload(network, seed, tasks, overrun, block)
    run = _Run(network, seed, block or max(_STEP, _STEP_PER_STATION * len(network.stations)))
    while (counted := workload.counting) or run.unreported:
        if not (arriving := workload.take(block or _BLOCK)):
            break
        run.feed(arriving, counted)
        yield from run.report(stopped=False)
    run.finish(workload.stop)
    yield from run.report(stopped=True)


class _Run:
    """A plant with tasks in it.

    Attributes:
        unreported: The blocks of counted tasks whose records are not yet whole.
    """

    def __init__(self, network: Network, seed: int, step: int) -> None:
        self.unreported: deque[Tasks] = deque()
        self._plant = plant_of(network, seed)
        self._step, self._own_power = step, has_own_power(network)
        self._solved_to = -1.0
        self._next_cell = self._next_solve = 0
        self._records: Outgoing | None = None
        self._written = Place(0, 0)

    def feed(self, tasks: Tasks, counted: bool) -> None:
        """Let the tasks in, solving after each step.

        A step looks at all cells that wait, so it grows with the backlog.
        """
        backlog = self._next_cell - self._written.cell
        self._make_room(backlog + tasks.work.size)
        if counted:
            self.unreported.append(tasks)
        incoming = Incoming(tasks.source, tasks.arrival, tasks.work, tasks.patience)
        self._next_cell, self._next_solve, solved_to = _feed(
            self._plant, incoming, self._next_cell, self._next_solve, self._step + backlog // 4
        )
        self._solved_to = max(self._solved_to, solved_to)

    def finish(self, last: float) -> None:
        """No more tasks arrive, and the clock stops at `last`."""
        if self.unreported:
            _solve(self._plant, last)
            self._solved_to = last

    def report(self, stopped: bool) -> Iterator[Records]:
        """The blocks whose tasks have all ended, or all blocks once the clock has `stopped`."""
        cells, stops = self._plant.routes.cells, self._plant.routes.stops
        while self.unreported:
            records = self._records = self._records or self._blank(self.unreported[0])
            self._written = unload(cells, stops, records, self._written, self._solved_to, stopped)
            if self._written.row < len(records.arrival):
                return
            self.unreported.popleft()
            self._records, self._written = None, Place(0, self._written.cell)
            yield Records(*records)

    def _blank(self, tasks: Tasks) -> Outgoing:
        enter, start, leave, *used = np.empty((4 + self._own_power, *tasks.work.shape))
        ends = np.empty(len(tasks)), np.empty(len(tasks), np.int8)
        visits = enter, start, leave, used[0], used[-1]
        return Outgoing(tasks.source, tasks.arrival, tasks.size, *ends, *visits)

    def _make_room(self, needed: int) -> None:
        old = self._plant.routes.cells
        if needed > len(old):
            new = np.empty(1 << needed.bit_length(), CELL)
            first = self._written.cell
            while first < self._next_cell:
                count = min(self._next_cell - first, len(old) - first % len(old))
                new[first % len(new) :][:count] = old[first % len(old) :][:count]
                first += count
            routes = self._plant.routes._replace(cells=new)
            self._plant = self._plant._replace(routes=routes, room=np.empty(len(new), SORTING))


@kernel
def _feed(
    plant: Plant, tasks: Incoming, next_cell: int, next_solve: int, step: int
) -> tuple[int, int, float]:
    """Return the new `next_cell` and `next_solve`, and the time solved to, or -1."""
    place, last = Place(0, next_cell), -1.0
    while place.row < len(tasks.arrival):
        place = load(plant.routes, tasks, place, max(next_solve, place.cell + 1))
        if place.cell >= next_solve:
            last, next_solve = np.nextafter(tasks.arrival[place.row - 1], -1.0), place.cell + step
            _solve(plant, last)
    return place.cell, next_solve, last


@kernel
def _solve(plant: Plant, last: float) -> None:
    for index in range(len(plant.groups)):
        group = plant.groups[index]
        if group.by_recursion:
            station = plant.routes.stations[group.first]
            receive(plant.routes.cells, station, plant.room)
            free_times = plant.free_times[station.free_times.first : station.free_times.last]
            serve_in_order(plant.routes, plant.timelines, station, free_times, last)
        else:
            run_events(plant, group, last)
