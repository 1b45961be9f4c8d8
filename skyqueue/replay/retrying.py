"""Short replays that show whether retries without end get out of hand.

Where they do, each task makes more attempts than the last, and a usual replay would never end.
"""

import math
from dataclasses import replace

import numpy as np

from skyqueue.analysis.load.offered import flows
from skyqueue.analysis.load.retries import insisting
from skyqueue.analysis.load.stability import Doubt, Stability, stability
from skyqueue.analysis.statistics.growth import BacklogWatch
from skyqueue.replay.watched import FIRST_LOOK
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.records import Records
from skyqueue.sim.deadlock import MOST_RETRIED, has_many_attempts
from skyqueue.sim.engines import replay

RUNAWAY = "it was cut short, as tasks that retry without end made too many attempts; limit these"

_FIRST_TASKS = 64


def stations_at_risk(network: Network) -> list[str]:
    """Those at which tasks retry without end, unless they are known to keep up."""
    if not any(source.retries for source in network.sources):
        return []
    found, inflows = stability(network), flows(network)
    unsure = (network.station(name) for name in (*found.loads, *found.doubtful))
    return [each.name for each in unsure if insisting(each, inflows[each.name])]


def runaway_retries(
    network: Network, found: Stability, seed: int, engine: str
) -> tuple[Records, Stability] | None:
    """The longest replay that can be afforded and what it shows; None if a usual one will do."""
    at_risk, tasks = stations_at_risk(network), _FIRST_TASKS
    while at_risk and tasks <= FIRST_LOOK:
        records = Records.joined(list(replay(network, seed, tasks, engine, overrun=1)))
        visits, tasks = len(records.enter), 2 * tasks
        if visits < MOST_RETRIED / 10 or not has_many_attempts(network, len(records), visits):
            continue
        watch = BacklogWatch(network, found.doubtful)
        watch.add(records)
        if (seen := watch.stability()).loads:
            return records, seen
        if _has_few_present(records):
            break
        if 5 * visits > MOST_RETRIED:  # twice the tasks would make four times the visits
            undecided = dict.fromkeys(at_risk, Doubt.BACKLOG)
            return records, replace(seen, doubtful=seen.doubtful | undecided)
    return None


def _has_few_present(records: Records) -> bool:
    """Far fewer than the root of their number, which is about what a load of just 1 builds up."""
    clock = records.arrival[-1]
    present = (np.fmin(records.finish, clock) - records.arrival).sum() / clock
    return bool(present < math.sqrt(len(records)) / 10)
