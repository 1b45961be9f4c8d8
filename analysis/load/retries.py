"""Stations that drop tasks, and can be overloaded all the same, since the tasks come back."""

from typing import NamedTuple

import numpy as np

from skyqueue.analysis.load.offered import Flow, open_load
from skyqueue.scenarios.network import Network, Source, Station, Visit
from skyqueue.scenarios.plumbing.arrays import Flags, Floats
from skyqueue.scenarios.records import Records, visit_numbers


class Stays(NamedTuple):
    """For each visit, whether it `counts` in its station's backlog, and `until` when."""

    counts: Flags
    until: Floats


def insists(source: Source, position: int) -> bool:
    """Whether an open source's tasks come back without end when this visit drops them."""
    retry = source.retried.get(position)
    return bool(retry and retry.attempts is None and not (source.drops_late or source.is_closed))


def insisting(station: Station, inflows: list[Flow]) -> list[Flow]:
    """The flows that the station drops only to see them again."""
    return [flow for flow in inflows if station.can_drop and insists(flow.source, flow.position)]


def is_retrial_queue(network: Network, station: Station, inflows: list[Flow]) -> bool:
    """Whether its load alone decides: tasks retry at it alone, and no work is done in vain."""
    is_steady = not (network.is_live or station.is_coupled or network.can_be_blocked(station))
    retries = (flow.source.retried[flow.position] for flow in insisting(station, inflows))
    alone = all(len(each.steps) == 1 and isinstance(each.steps[0], Visit) for each in retries)
    is_light = open_load(station, inflows) < 1 or inflows == insisting(station, inflows)
    return is_steady and alone and is_light and all(flow.known for flow in inflows)


def stays(network: Network, records: Records) -> Stays:
    """A task that insists belongs to the backlog from its first drop there until it ends."""
    counts, until = np.ones(len(records.leave), bool), records.leave
    returns = [insists(s, at) for s in network.sources for at in range(len(s.visits))]
    if any(returns):
        visits, task, until = visit_numbers(network, records), records.task, until.copy()
        dropped = np.flatnonzero(np.array(returns)[visits] & np.isnan(records.start) & (until >= 0))
        first = dropped[np.unique((task * len(returns) + visits)[dropped], return_index=True)[1]]
        counts[dropped] = False
        counts[first], until[first] = True, records.finish[task[first]]
    return Stays(counts, until)
