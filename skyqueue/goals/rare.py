"""Goals beyond the reach of a plain replay, which are measured as `tail` measures them."""

import math
from collections import defaultdict
from collections.abc import Iterator

from skyqueue.analysis.metrics import level_of
from skyqueue.analysis.statistics.estimate import Estimate
from skyqueue.goals.goal import Goal
from skyqueue.replay.rare.answer import Answer, answer
from skyqueue.replay.rare.doubts import about_windows, refuse_unsupported
from skyqueue.replay.rare.question import LEAST_CHANCE, Question
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.workers.pool import Workers

RARE = 0.99e-4
"""A goal about a smaller share of the tasks than this is a rare one."""


def rarity(goal: Goal) -> float | None:
    """The share of the tasks that a rare goal is about; None for any other goal."""
    level = level_of(goal.metric) if goal.metric.startswith("delay_") else None
    share = goal.limit if goal.metric == "deadline_miss" else level and 1 - level
    return share if share and share < RARE else None


def rare_estimate(
    network: Network, goal: Goal, seed: int, engine: str, precision: float
) -> Estimate:
    """The metric of a rare goal, for a network with a steady state.

    Raises:
        InputError: The network has a part that the method cannot take.
    """

    def asking(**sought: object) -> Answer:
        options = {"precision": precision, "workers": Workers(1), **sought}
        return answer(Question(network, seed, engine, **options))  # type: ignore[arg-type]

    refuse_unsupported(network)
    if goal.metric != "deadline_miss":
        if network.drops_without_policy:
            raise InputError(
                f"goal = '{goal}': so far a quantile is not measured where tasks can be dropped; "
                "give the tasks a deadline, and set the goal on deadline_miss"
            )
        return _estimate(asking(probability=rarity(goal)))
    if any(about_windows(Question(network, seed, engine))):
        return _estimate(asking(limit=goal.limit))
    value = low = high = 0.0
    for share, deadline, names in _by_deadline(network):
        part = _estimate(asking(deadline=deadline, among=names))
        if part.value is None or part.low is None or part.high is None:
            return part
        value, low, high = (
            value + share * part.value,
            low + share * part.low,
            high + share * part.high,
        )
    return Estimate(value, low, high)


def _estimate(found: Answer) -> Estimate:
    if found.is_negligible:
        return Estimate(0.0, 0.0, LEAST_CHANCE)
    return (
        Estimate(note=found.doubt) if found.doubt else Estimate(found.value, found.low, found.high)
    )


def _by_deadline(network: Network) -> Iterator[tuple[float, float, frozenset[str]]]:
    """The sources of each deadline, and their share of the tasks that have one."""
    rates: dict[float, dict[str, float]] = defaultdict(dict)
    for source in network.sources:
        if source.deadline is not None and source.task_rate:
            rates[source.deadline][source.name] = source.task_rate
    total = math.fsum(rate for own in rates.values() for rate in own.values())
    for deadline, own in rates.items():
        yield sum(own.values()) / total, deadline, frozenset(own)
