"""Choices that are made in order of time: in turn, by the state of the stations, or by a policy."""

from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from itertools import count, cycle
from typing import TypeAlias

from skyqueue.scenarios.network import Choice
from skyqueue.sim import draws
from skyqueue.sim.itinerary import Instruction
from skyqueue.sim.layout import TIE
from skyqueue.sim.reference.calendar import ENTRY, Alarm, Calendar, rank_of
from skyqueue.sim.reference.ledger import Job, Task
from skyqueue.sim.reference.stations import Server


class Ruling(Enum):
    """What a policy may say in place of a branch or of shares."""

    DROP = "turn the task away"
    LATER = "the decision is made outside, before the next event"

    def __repr__(self) -> str:
        return self.name


DROP = Ruling.DROP

Decision: TypeAlias = int | Sequence[float] | Ruling
Rule: TypeAlias = Callable[[Task, int, float], Decision]
"""Gives the index of the branch for a task or its shares, given its turn and the time."""

_COSTS: dict[str, Callable[[Server, Task, float], float]] = {
    "shortest-queue": lambda server, task, now: server.tasks,
    "least-work": lambda server, task, now: server.wait(task, now),
    "best-rate": lambda server, task, now: -server.rate_now(now),
}


class Dispatcher:
    """The node at which the tasks of one choice or fork are sent on, one by one."""

    def __init__(self, step: Instruction, rule: Rule, calendar: Calendar, place: int) -> None:
        self._step, self._rule, self._calendar = step, rule, calendar
        self._rank = rank_of(place, ENTRY)

    def expect(self, task: Task, turn: int, exit: int, now: float, held: Job | None) -> None:
        """Decide once the events that go before at this instant are over."""
        part = task, turn, exit, held
        self._calendar.at(now, now, self._rank + task.number, self._decide, part)

    def _decide(self, alarm: Alarm) -> None:
        self._last = task, turn, _, _ = alarm.subject
        if (decision := self._rule(task, turn, alarm.time)) is not Ruling.LATER:
            self.send_on(decision, alarm.time)

    def send_on(self, decision: Decision, now: float) -> None:
        """Carry out the decision about the task that the rule was last asked about."""
        (task, turn, exit, held), following = self._last, self._step.following
        if isinstance(decision, int):
            task.router.send(task, following[decision], turn, exit, now, held)
        elif isinstance(decision, Ruling):
            task.router.send(task, self._step.rescue, turn, ~exit, now)
        else:
            task.registers[~self._step.register] = [share * len(decision) for share in decision]
            task.router.send(task, following[0], turn, exit, now, held)
        if held:
            held.let_go(now)


def built_in_rule(choice: Choice, slot: int, servers: Mapping[str, Server]) -> Rule:
    """The rule that `choice.by` names."""
    branches = range(len(choice.branches))
    if choice.by == "round-robin":
        turns = cycle(branches)
        return lambda task, turn, now: next(turns)
    cost_at, firsts = _COSTS[choice.by], [servers[name] for name in choice.compared_stations]
    wanted = choice.sample or len(branches)

    def least_cost(task: Task, turn: int, now: float) -> int:
        def pick(among: int, purpose: int) -> int:
            return int(draws.uniform(task.router.key, task.serial, slot, turn, purpose) * among)

        sample: dict[int, None] = {}
        purposes = count(draws.BRANCH + 1)
        while len(sample) < wanted < len(branches):
            sample[pick(len(branches), next(purposes))] = None
        costs = {branch: cost_at(firsts[branch], task, now) for branch in sample or branches}
        least = min(costs.values())
        enough = least + TIE * abs(least)
        tied = [branch for branch, cost in costs.items() if cost <= enough]
        return tied[pick(len(tied), draws.BRANCH) if len(tied) > 1 else 0]

    return least_cost
