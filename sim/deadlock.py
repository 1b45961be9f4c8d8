"""Telling when a replay would never end: blocked tasks wait for one another, or retries go on."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple

from skyqueue.scenarios.network import Network
from skyqueue.scenarios.network.graphs import strong_groups
from skyqueue.scenarios.plumbing.errors import InputError, name_some

MOST_RETRIED = 4_000_000
"""The visits that tasks with many attempts may hold in memory."""

_MANY_ATTEMPTS = 30


class BlockedTask(NamedTuple):
    """It has kept a `unit` of the station `at` `since` a time, for want of room `ahead`.

    Those are left out that will leave when late, or get the place of a task that will.
    """

    unit: Hashable
    at: str
    ahead: str
    since: float


def check_deadlock(network: Network, blocked: Iterable[BlockedTask]) -> None:
    """Raise an `InputError` if all units of some stations are kept by tasks bound for these.

    A deadlock lasts, so an engine need only look now and then.
    """
    stuck, before = list(blocked), None
    while stuck != before:
        units: dict[str, set[Hashable]] = defaultdict(set)
        for task in stuck:
            units[task.at].add(task.unit)
        full = {name for name, kept in units.items() if len(kept) == network.station(name).units}
        before, stuck = stuck, [task for task in stuck if {task.at, task.ahead} <= full]
    ahead = {name: sorted({task.ahead for task in stuck if task.at == name}) for name in full}
    knots = [
        (max(task.since for task in stuck if task.at in group), sorted(group))
        for group in strong_groups(ahead)
        if all(set(ahead[name]) <= set(group) for name in group)
    ]
    if knots:
        time, names = min(knots)
        raise InputError(
            f"deadlock at {time:.6g} s: every unit of {name_some(names)} is kept by a task that "
            'waits for room among them; give one of them no buffer limit, or full = "drop"'
        )


def has_many_attempts(network: Network, tasks: int, visits: int) -> bool:
    return visits > _MANY_ATTEMPTS * network.width * tasks


def check_retries(network: Network, tasks: int, visits: int, time: float) -> None:
    """Raise an `InputError` if the tasks that are yet to be reported would fill the memory."""
    endless = [s.name for s in network.sources if any(not each.attempts for each in s.retries)]
    if endless and visits > MOST_RETRIED and has_many_attempts(network, tasks, visits):
        raise InputError(
            f"by {time:.6g} s, tasks of {name_some(endless)} have retried millions of times, and "
            'may never get through; set attempts, or a deadline with late = "drop"'
        )
