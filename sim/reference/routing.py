"""Moving tasks along the itinerary of their source."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np

from skyqueue.scenarios.network import Network, PerSlot, slot_of
from skyqueue.scenarios.network.distributions import Distribution
from skyqueue.scenarios.network.stations import Full
from skyqueue.sim import draws
from skyqueue.sim.clock import after
from skyqueue.sim.itinerary import END, Action, Instruction, Itinerary, is_predrawn
from skyqueue.sim.reference.calendar import BEFORE_ALL, Alarm
from skyqueue.sim.reference.dispatching import Dispatcher
from skyqueue.sim.reference.entrances import Entrance
from skyqueue.sim.reference.ledger import Job, Task, VisitStep
from skyqueue.sim.reference.stations import Server

_Onward: TypeAlias = tuple[int, int, int]
"""The next instruction of a part, its turn and its exit."""


class Router:
    """Sends the tasks of one source from node to node.

    Attributes:
        index: That of the source in `Network.sources`.
        dispatchers: Those of its choices, by instruction.
        stops: For each instruction, its visit if it is one.
        on_end: Told of each task that is completed or dropped.
    """

    def __init__(
        self,
        network: Network,
        index: int,
        itinerary: Itinerary,
        servers: Mapping[str, Server],
        entrances: Mapping[str, Entrance],
        seed: int,
        sampler_of: Callable[[Distribution], draws.Sampler],
    ) -> None:
        self.index, self.source, self.first = index, itinerary.source, itinerary.first
        self.instructions = itinerary.instructions
        self.dispatchers: dict[int, Dispatcher] = {}
        self.on_end: list[Callable[[Task, float], None]] = []
        self.predrawn = is_predrawn(self.source)
        draws_on_way = not self.predrawn or self.source.choices or self.source.deadlines
        self.key = draws.key_of(self.source, seed) if draws_on_way else 0
        self.width = network.width + 1
        self._sampler_of, self._calendar = sampler_of, next(iter(servers.values())).calendar
        self._followers: dict[Action, Callable[[Task, Instruction, int, int], _Onward]] = {
            Action.BRANCH: self._branch,
            Action.MOVE: lambda task, step, turn, exit: self._branch(task, step, turn + 1, exit),
            Action.EXIT: lambda task, step, turn, exit: (exit, turn, exit),
            Action.REPEAT: self._repeat,
            Action.JOIN: self._join,
        }

        def sampler(quantity: Distribution | None) -> draws.Sampler | None:
            return None if quantity is None or self.predrawn else sampler_of(quantity)

        def stop(step: Instruction) -> VisitStep:
            visit = self.source.visits[step.position]
            server = servers[visit.station]
            samplers = sampler(network.service_of(visit)), sampler(server.station.patience)
            where = step.position, step.slot, step.following[0], step.exit
            return VisitStep(
                entrances.get(visit.station, server).expect,
                *where,
                visit.demand,
                *samplers,
                visit,
                step.parts,
                self.source.priority_of(visit),
                step.rescue,
                blocks=server.station.when_full is Full.BLOCK,
                release=server.release if network.keeps_unit(self.source, server.station) else None,
            )

        self.stops = [stop(s) if s.action == Action.VISIT else None for s in self.instructions]

    def deadline_of(self, serial: int) -> float:
        """The seconds that its task of this number has."""
        if self.source.deadlines:
            return self._sampler_of(self.source.deadlines)(self.key, serial, 0, 0, draws.DEADLINE)
        return math.inf if self.source.deadline is None else self.source.deadline

    def send(
        self, task: Task, index: int, turn: int, exit: int, now: float, held: Job | None = None
    ) -> None:
        """Take a part on from the instruction `index`, until it reaches a node or ends.

        The task ends with its last part. A part keeps the unit of the job `held` if it may yet be
        blocked.
        """
        while index != END:
            if stop := self.stops[index]:
                work = task.work[stop.position] if self.predrawn else self._work(task, stop, turn)
                if work >= 0:
                    job = Job(task, stop, turn, task.number * self.width + stop.position, work, now)
                    if held and stop.blocks:
                        job.held = held.kept()
                    stop.enter(job, now)
                    return
                index, exit = stop.then, stop.exit
                continue
            step = self.instructions[index]
            if follow := self._followers.get(step.action):
                index, turn, exit = follow(task, step, turn, exit)
            elif step.action == Action.DISPATCH:
                self.dispatchers[index].expect(task, turn, exit, now, held and held.kept())
                return
            elif step.action == Action.RETRY:
                self._retry(task, step, turn, exit, now)
                return
            else:  # it forks
                index, *others = step.following
                task.parts += len(others)
                for other in others:
                    self.send(task, other, turn, exit, now, held)
        if exit < 0:
            task.ledger.dropped.add(task.row)
        task.parts -= 1
        if not task.parts:
            task.ledger.finish[task.row] = now
            task.ledger.unsettled -= 1
            for listener in self.on_end:
                listener(task, now)

    def _work(self, task: Task, stop: VisitStep, turn: int) -> float:
        """NaN if the task passes by."""
        demand = stop.demand
        if isinstance(demand, PerSlot):
            demand = value_at(demand, task.arrival)
        for register, part in stop.parts:
            demand *= task.registers[~register][part]
        demand = demand or math.nan
        if stop.service is None:
            return task.size * demand
        return stop.service(self.key, task.serial, stop.slot, turn, draws.SERVICE) * demand

    def _branch(self, task: Task, step: Instruction, turn: int, exit: int) -> _Onward:
        drawn = draws.uniform(self.key, task.serial, step.slot, turn, draws.BRANCH)
        return step.following[bisect_right(step.thresholds, drawn)], turn, exit

    def _repeat(self, task: Task, step: Instruction, turn: int, exit: int) -> _Onward:
        """After a pass."""
        passes, (again, onward) = task.registers.pop(step.register, 0) + 1, step.following
        if self._branch(task, step, turn, exit)[0] == onward:
            return onward, turn, exit
        if passes == step.limit:
            return step.rescue, turn, ~exit
        task.registers[step.register] = passes
        return again, turn + 1, exit

    def _retry(self, task: Task, step: Instruction, turn: int, exit: int, now: float) -> None:
        """Begin the repeat anew after a pause, unless its attempts or its time run out."""
        passes = task.registers[step.register] = task.registers.get(step.register, 0) + 1
        for register in range(step.within):
            task.registers.pop(step.register + 1 + register, None)
        if passes == step.limit:
            self.send(task, step.rescue, turn, exit, now)
            return
        assert step.pause
        pause = self._sampler_of(step.pause)(self.key, task.serial, step.slot, turn, draws.PAUSE)
        time, part = after(now, pause), (task, step.following[0], turn + 1, ~exit)
        if self.source.drops_late and time >= task.due:
            time, part = max(task.due, now), (task, step.rescue, turn, exit)
        self._calendar.at(time, now, BEFORE_ALL, self._resume, part)

    def _resume(self, alarm: Alarm) -> None:
        task, index, turn, exit = alarm.subject
        self.send(task, index, turn, exit, alarm.time)

    def _join(self, task: Task, step: Instruction, turn: int, exit: int) -> _Onward:
        """All parts but the last end here."""
        arrived, their_turn, their_exit = task.registers.pop(step.register, (0, turn, exit))
        turn, exit = max(turn, their_turn), min(exit, their_exit)
        if arrived + 1 == step.limit:
            return step.rescue if exit < 0 else step.following[0], turn, exit
        task.registers[step.register] = arrived + 1, turn, exit
        return END, turn, END


def value_at(value: float | PerSlot, time: float) -> float:
    """The value for a task that arrived at `time`."""
    if isinstance(value, PerSlot):
        return value.values[int(slot_of(np.array(time), value.slot_length, len(value.values)))]
    return value
