"""Letting tasks in: those of the open sources, and those that members of a population send."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, repeat
from typing import Any

from skyqueue.scenarios.network import Network
from skyqueue.scenarios.network.arrivals import Closed
from skyqueue.scenarios.plumbing.arrays import Floats
from skyqueue.sim import draws
from skyqueue.sim.itinerary import END
from skyqueue.sim.reference.calendar import BEFORE_ALL, ENTRY, Alarm, Calendar, rank_of
from skyqueue.sim.reference.ledger import VISIT, Ledger, Task
from skyqueue.sim.reference.routing import Router, value_at
from skyqueue.sim.thinking import MOST_AT_ONCE, end_of_thinking, pace_of, standstill
from skyqueue.sim.workload import Workload

_MOST_VISITS = 2**15
"""A ledger takes no more tasks once it has this many visits, or that many drawn ahead."""

_MOST_BYTES = _MOST_VISITS * VISIT.size


class Admission:
    """Numbers the tasks as they arrive, and enters them in ledgers of `block` each.

    Attributes:
        ledgers: Those of the counted tasks that are not yet reported.
        senders: The members that may yet send a task, and one more for all open sources.
        gauge_changes: Time, gauge and level, since the last counted task arrived.
        on_arrival, on_ledger: Told of each new task, and when a new ledger is opened.
    """

    def __init__(
        self, calendar: Calendar, tasks: int | None, overrun: int, block: int, is_detailed: bool
    ) -> None:
        self.calendar, self.block, self._is_detailed = calendar, block, is_detailed
        self._counted = 2**62 if tasks is None else tasks
        self._allowed = self._counted + overrun
        self._ledger = Ledger(0, is_detailed)
        self.ledgers = deque([self._ledger] if self._counted else [])
        self.gauge_changes: list[tuple[float, int, float]] = []
        self.on_arrival: Callable[[Task, float], None] | None = None
        self.on_ledger: Callable[[], None] = lambda: None
        self._levels: dict[int, float] = {}
        self.senders = self._arrived = 0
        self._block_end = block
        self._is_open = True

    def admit(self, router: Router, serial: int, size: float, now: float) -> Task | None:
        """A new task, unless the clock is about to stop."""
        number = self._arrived
        if number >= self._allowed:
            return None
        if number == self._block_end or len(self._ledger.visits) >= _MOST_BYTES:
            self._open_ledger(number)
        task = Task(router, self._ledger, number, serial, now, size)
        if self.gauge_changes and number < self._counted:
            self.hand_changes_to(self._ledger)
        if self.on_arrival:
            self.on_arrival(task, now)
        self._arrived = number = number + 1
        if number == self._counted:
            self._seal()
            self._block_end = number
        if number == self._allowed:
            self.calendar.stop = now
        return task

    def retire(self) -> None:
        """One of the `senders` is done."""
        self.senders -= 1
        if not self.senders:
            self._seal()

    def unreported(self) -> tuple[int, int]:
        """The tasks and the visits that its ledgers hold."""
        ledgers = {*self.ledgers, self._ledger}
        tasks = sum(len(each.finish) for each in ledgers)
        return tasks, sum(len(each.visits) for each in ledgers) // VISIT.size

    def note_gauge(self, gauge: int, now: float, level: float) -> None:
        if self._levels.get(gauge) != level:
            self._levels[gauge] = level
            self.gauge_changes.append((now, gauge, level))

    def hand_changes_to(self, ledger: Ledger) -> None:
        """Let the `gauge_changes` travel with the ledger's last task."""
        ledger.gauge_changes += [(len(ledger.finish) - 1, *each) for each in self.gauge_changes]
        self.gauge_changes.clear()

    def _open_ledger(self, first: int) -> None:
        self._seal()
        self._ledger = Ledger(first, self._is_detailed)
        self._is_open, self._block_end = True, first + self.block
        if first < self._counted:
            self.ledgers.append(self._ledger)
        self.on_ledger()

    def _seal(self) -> None:
        self._ledger.unsettled -= self._is_open
        self._is_open = False


class OpenSources:
    """The tasks of the workload, each arrival scheduling the next."""

    def __init__(self, workload: Workload, routers: list[Router], intake: Admission) -> None:
        self._routers, self._intake, self._calendar = routers, intake, intake.calendar
        self._serials = [0] * len(routers)
        self._arrivals = chain.from_iterable(self._draw(workload))
        intake.senders += 1

    def start(self) -> None:
        if arrival := next(self._arrivals, None):
            self._calendar.at(arrival[0], 0.0, BEFORE_ALL, self._on_arrival, arrival)
        else:
            self._intake.retire()

    def _draw(self, workload: Workload) -> Iterator[Iterator[tuple[Any, ...]]]:
        """Blocks of rows: arrival, source, size, work, patience and stated serial."""
        most = min(self._intake.block, math.ceil(_MOST_VISITS / max(workload.width, 1)))
        while tasks := workload.take(most):
            columns = (each.tolist() for each in (tasks.arrival, tasks.source, tasks.size))
            work, patience = _rows(tasks.work), _rows(tasks.patience)
            serial = tasks.serial[:, 0].tolist() if tasks.serial.size else repeat(None)
            yield zip(*columns, work, patience, serial, strict=False)

    def _on_arrival(self, alarm: Alarm) -> None:
        now, source, size, work, patience, stated = alarm.subject
        router = self._routers[source]
        serial = self._serials[source] if stated is None else stated
        if task := self._intake.admit(router, serial, size, now):
            self._serials[source] += 1
            task.work, task.patience = work, patience
            if arrival := next(self._arrivals, None):
                self._calendar.at(arrival[0], now, BEFORE_ALL, self._on_arrival, arrival)
            else:
                self._intake.retire()
            router.send(task, router.first, 0, END, now)


def _rows(table: Floats) -> Iterator[tuple[float, ...]]:
    """Each row is made when it is needed, and so gives the garbage collector nothing to do."""
    return zip(*table.T.tolist(), strict=True) if table.size else repeat(())


class Population:
    """The members of a closed source. Member m sends the tasks m, m + population, and so on."""

    def __init__(
        self, network: Network, closed: Closed, router: Router, intake: Admission, place: int
    ) -> None:
        self._router, self._intake, self._place = router, intake, place
        self._members, self._horizon = closed.population, network.horizon
        self._think, self._size = map(draws.sampler_of, (closed.think, router.source.size))
        self._pace = pace_of(router.source)
        self._instant, self._sent_at_once = -1.0, 0
        router.on_end.append(
            lambda task, now: self._begin_thinking(task.serial + self._members, now)
        )
        intake.senders += self._members

    def start(self) -> None:
        for member in range(self._members):
            self._begin_thinking(member, 0.0)

    def _begin_thinking(self, serial: int, now: float) -> None:
        seconds = self._think(self._router.key, serial, 0, 0, draws.THINKING)
        end = end_of_thinking(self._pace, now, seconds)
        if end > self._horizon or end == math.inf:
            self._intake.retire()
        else:
            rank = rank_of(self._place, ENTRY) + serial % self._members
            self._intake.calendar.at(end, now, rank, self._send, serial)

    def _send(self, alarm: Alarm) -> None:
        router, serial, now = self._router, alarm.subject, alarm.time
        self._sent_at_once = self._sent_at_once + 1 if now == self._instant else 1
        self._instant = now
        if self._sent_at_once > self._members + MOST_AT_ONCE:
            raise standstill(router.source, now)
        size = self._size(router.key, serial, 0, 0, draws.SIZE)
        size *= value_at(router.source.size_factor, now)
        if task := self._intake.admit(router, serial, size, now):
            router.send(task, router.first, 0, END, now)
