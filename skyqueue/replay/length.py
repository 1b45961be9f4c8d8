"""How long a replay with a steady state runs: its warm-up, then to a count or a precision."""

import math
from dataclasses import replace

import numpy as np

from analysis.statistics.steady import SteadyState
from analysis.statistics.warm_up import earliest_start, warm_up_tasks
from scenarios.network import Network
from scenarios.records import Records
from skyqueue.replay.effort import Effort
from skyqueue.replay.feed import Feed

PILOT = 2**16
"""Tasks on which the warm-up is decided, and the fewest in a run to a precision."""

_LONGEST_PILOT = 2**19


def run_steady(network: Network, feed: Feed, effort: Effort) -> tuple[SteadyState, str, bool]:
    """What was measured, why the replay stopped, and whether that was short of its aim."""
    meter = piloted(network, feed, effort, controlled=effort.tasks is None)
    if effort.tasks is not None:
        _extend(meter, feed, effort.tasks)
        return meter, effort.ending(False), False
    if meter.repeats:
        return meter, "it repeats itself", False
    if feed.taken < (fewest := math.ceil(1.01 * meter.fewest_tasks())) <= effort.cap:
        _extend(meter, feed, fewest)
    while True:
        reached = meter.precision(effort.precision, effort.subject)
        is_short = reached > effort.precision
        if feed.taken >= effort.cap or not (is_short or lacks_tail(meter, effort)):
            return meter, effort.ending(is_short), is_short
        longer = min(math.ceil(feed.taken * effort.growth(reached)), effort.cap)
        if not _extend(meter, feed, longer):
            return meter, "no more tasks arrive", True


def lacks_tail(meter: SteadyState, effort: Effort) -> bool:
    """Whether to run on for the quantiles' sake, where the user has not said what matters."""
    return effort.until is None and meter.lacks_tail(effort.precision)


def piloted(network: Network, feed: Feed, effort: Effort, controlled: bool) -> SteadyState:
    """A measurement of the first tasks, which has decided on the warm-up."""
    feed.expected = effort.tasks or min(PILOT, effort.cap)
    earliest = earliest_start(network, effort.cap)
    pilot = _pilot(network, feed, earliest)
    skipped = feed.taken - len(pilot)
    return SteadyState(network, pilot, frozenset(), earliest, skipped, effort.levels, controlled)


def _extend(meter: SteadyState, feed: Feed, tasks: int) -> bool:
    """Run on to so many tasks in all, and return whether they came."""
    feed.expected = tasks
    for block in feed.take(tasks):
        meter.add(block)
    return feed.taken >= tasks


def _pilot(network: Network, feed: Feed, earliest: float) -> Records:
    """The first tasks from a time on: so many that the warm-up ends well within them, if it can."""
    pilot = _from(feed.gather(PILOT), earliest)
    while feed.clock < earliest and (more := feed.gather(feed.taken + PILOT, pilot)) is not pilot:
        pilot = _from(more, earliest)
    pilot = feed.gather(feed.taken + PILOT - len(pilot), pilot)
    while len(pilot) < _LONGEST_PILOT and warm_up_tasks(network, pilot) >= len(pilot) / 4:
        if (longer := feed.gather(feed.taken + len(pilot), pilot)) is pilot:
            break
        pilot = longer
    return pilot


def _from(records: Records, time: float) -> Records:
    """The tasks from a time on, or else the last one. No change of units is left out."""
    first = min(int(np.searchsorted(records.arrival, time)), len(records) - 1)
    changes = records.unit_changes.copy()
    changes["task"] = np.maximum(changes["task"] - first, 0)
    return replace(records[first:], unit_changes=changes)
