"""What is reported where a station has no steady state."""

from collections.abc import Iterator, Mapping

import numpy as np

from skyqueue.analysis.load.offered import flows
from skyqueue.analysis.load.retries import stays
from skyqueue.analysis.load.stability import Stability, held_up
from skyqueue.analysis.results.run_tables import Overload
from skyqueue.analysis.results.timeline import visited_stations
from skyqueue.analysis.statistics.estimate import LONGER, Estimate, Estimates
from skyqueue.analysis.wording import describe
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing.errors import name_some
from skyqueue.scenarios.plumbing.grammar import by_number
from skyqueue.scenarios.records import Records

_REMEDY = "less traffic, more capacity or {} would help"
_UNDECIDED = "it is not known yet whether {} keeps up with its work"


def overloads(network: Network, records: Records, found: Stability) -> tuple[Overload, ...]:
    """The overloaded stations with their backlog's measured growth, the worst first."""
    clock = float(records.arrival[-1])
    counts, until = stays(network, records)
    present = counts & (records.enter <= clock) & ~(until <= clock)
    backlogs = np.bincount(visited_stations(network, records), present, len(network.stations))
    return tuple(
        Overload(
            station,
            load,
            float(backlogs[network.station_index[station]]) / clock,
            found.channels.get(station),
        )
        for station, load in sorted(found.loads.items(), key=lambda item: -item[1])
    )


def mark_unstable(
    network: Network, estimates: Estimates, found: Stability, listed: tuple[Overload, ...]
) -> Estimates:
    """`estimates` with no number left where there is no steady state."""
    if not listed:
        return estimates
    causes = {each.station: describe(each) for each in listed}
    rest = list(causes)[1:]
    others = f"; so {by_number(len(rest), 'is', 'are')} {name_some(rest, most=3)}" * bool(rest)
    reasons = {"all": describe(listed[0]) + others}
    reasons |= {f"station:{station}": cause for station, cause in causes.items()}
    reasons |= {f"channel:{each.channel}": describe(each) for each in listed if each.channel}
    reasons |= {scope: causes[station] for scope, station in _of_tasks(network, found.sources)}
    throttled = _behind(network, set(causes))
    drops = network.station(listed[0].station).can_drop
    marked, remedy = {}, _REMEDY.format("a limit on attempts" if drops else "a limited buffer")
    for (scope, metric), estimate in estimates.items():
        if scope in reasons:
            estimate = Estimate(note=f"{reasons[scope]}; {remedy}", unstable=True)
        elif scope in throttled:
            estimate = estimate.noted("an overloaded station lets only some traffic reach this")
        marked[scope, metric] = estimate
    return marked


def mark_undecided(network: Network, estimates: Estimates, found: Stability) -> Estimates:
    """`estimates` with no interval where the run has not shown that there is a steady state."""
    if not found.doubtful:
        return estimates
    inflows = flows(network)
    sources = {s: n for n in found.doubtful for s in held_up(network.station(n), inflows[n])}
    causes = {"all": next(iter(found.doubtful))} | {f"station:{n}": n for n in found.doubtful}
    causes |= _of_tasks(network, sources)
    marked = dict(estimates)
    for (scope, metric), estimate in estimates.items():
        if scope in causes and estimate.value is not None:
            reason, longer = _UNDECIDED.format(causes[scope]), max(estimate.longer, LONGER)
            marked[scope, metric] = estimate.without_interval(reason, longer)
    return marked


def _of_tasks(network: Network, held: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """The scopes of the sources that are `held` up and of their nodes, each with the station."""
    for source in (each for each in network.sources if each.name in held):
        nodes = (f"node:{node}" for visit in source.visits for node in network.payers(visit))
        yield from ((scope, held[source.name]) for scope in (f"source:{source.name}", *nodes))


def _behind(network: Network, overloaded: set[str]) -> set[str]:
    """The scopes of the stations downstream of overloaded ones, and of the sources they serve."""
    stations: set[str] = set()
    for group in network.groups:
        if any(network.upstream[each.name] & (overloaded | stations) for each in group):
            stations.update(each.name for each in group)
    served = (s for s in network.sources if any(v.station in stations for v in s.visits))
    return {f"station:{name}" for name in stations} | {f"source:{s.name}" for s in served}
