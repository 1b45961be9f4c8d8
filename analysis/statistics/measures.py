"""Every metric of every scope, from a tally."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TypeAlias

import numpy as np

from skyqueue.analysis.metrics import quantile_metrics
from skyqueue.analysis.results.batteries import life
from skyqueue.analysis.statistics.ages import AgeSum
from skyqueue.analysis.statistics.batch_means import Mean, average, largest, share, total
from skyqueue.analysis.statistics.controls import NO_CONTROLS, Controls
from skyqueue.analysis.statistics.energy import Energy
from skyqueue.analysis.statistics.estimate import LONGER, Estimate, Estimates
from skyqueue.analysis.statistics.histogram import Histogram
from skyqueue.analysis.statistics.kernel import Sum
from skyqueue.analysis.statistics.tally import Tally, Time
from skyqueue.scenarios.network import Network, Objective, Station
from skyqueue.scenarios.network.network import Gauge
from skyqueue.scenarios.network.nodes import NetworkNode
from skyqueue.scenarios.physics.propulsion import Battery
from skyqueue.scenarios.plumbing.arrays import Floats
from skyqueue.scenarios.plumbing.errors import InputError, suggest
from skyqueue.scenarios.plumbing.grammar import counted

Named: TypeAlias = Iterator[tuple[str, Estimate]]
Histograms: TypeAlias = Callable[[str, Time], Histogram | None]
"""Gives the delays or the waits of a scope."""

_ROUNDING = 1e-9
_OBJECTIVES = {"delay": "delay_mean", "energy": "energy_per_task", "power": "power_mean"}


def measure(
    tally: Tally, histograms: Histograms | None = None, controls: Controls = NO_CONTROLS
) -> Estimates:
    """All estimates, in the order in which they are reported."""
    network, histograms = tally.network, histograms or tally.histogram
    energy = Energy(tally)
    scopes = {"all": _of_everything(tally, histograms, controls, energy)}
    for number, source in enumerate(network.sources):
        scopes[f"source:{source.name}"] = _of_source(tally, histograms, controls, energy, number)
    for station in network.stations:
        scopes[f"station:{station.name}"] = _of_station(tally, histograms, controls, station)
    for channel, links in network.channels.items():
        scopes[f"channel:{channel.name}"] = _of_channel(tally, links)
    for node, purposes in energy.by_node().items():
        scopes[f"node:{node}"] = _of_node(tally, purposes)
    for each in network.nodes if network.is_live else ():
        scope = f"node:{each.name}"
        scopes[scope] = chain(scopes.get(scope, ()), _of_flight_and_battery(tally, each))
    found = (
        {("all", "objective"): headline(tally, histograms, controls)} if network.objective else {}
    )
    return found | {(scope, name): each for scope, named in scopes.items() for name, each in named}


def headline_key(network: Network) -> tuple[str, str]:
    """The scope and the metric that a run to a precision aims at."""
    return "all", "objective" if network.objective else "delay_mean"


def subject_in(estimates: Estimates, subject: tuple[str, str]) -> Estimate:
    """The estimate that a run is to make precise.

    Raises:
        InputError: It is not among them.
    """
    if subject not in estimates:
        known = ["/".join(key).removeprefix("all/") for key in estimates]
        asked = "/".join(subject).removeprefix("all/")
        raise InputError(
            f"until = {asked!r}: a replay does not measure it; {suggest(asked, known)}"
        )
    return estimates[subject]


def headline(tally: Tally, histograms: Histograms, controls: Controls) -> Estimate:
    """The objective, or without one the mean delay."""
    if isinstance(objective := tally.network.objective, Objective):
        is_delay = objective.quantity == "delay"
        return (controls if is_delay else NO_CONTROLS).applied(
            partial(_objective, tally, objective)
        )
    wanted = objective or "delay_mean"
    named = _of_everything(tally, histograms, controls, Energy(tally))
    found = (estimate for name, estimate in named if name == wanted)
    return next(found, Estimate(note=f"this replay does not measure {wanted}"))


def measured_as(network: Network, metric: str) -> str:
    """The metric itself; for `objective`, the one that it is made of."""
    if metric != "objective" or (objective := network.objective) is None:
        return metric
    return _OBJECTIVES[objective.quantity] if isinstance(objective, Objective) else objective


def _of_everything(
    tally: Tally, histograms: Histograms, controls: Controls, energy: Energy
) -> Named:
    sources, visits = range(len(tally.network.sources)), range(len(tally.visits))
    yield from _of_tasks(tally, histograms, controls, energy, "all", sources)
    if energy.is_spent_on(visits):
        yield "power_mean", average(energy.of(visits), tally.seconds)


def _of_source(
    tally: Tally, histograms: Histograms, controls: Controls, energy: Energy, source: int
) -> Named:
    scope = f"source:{tally.network.sources[source].name}"
    yield from _of_tasks(tally, histograms, controls, energy, scope, [source])
    ages = tally.ages.sums[: len(tally.seconds), source].T
    yield "age_mean", average(ages[AgeSum.AREA], ages[AgeSum.SECONDS])
    yield "age_peak", average(ages[AgeSum.PEAK], ages[AgeSum.UPDATES])


def _of_tasks(
    tally: Tally,
    histograms: Histograms,
    controls: Controls,
    energy: Energy,
    scope: str,
    sources: Sequence[int],
) -> Named:
    network, sums = tally.network, tally.of_sources(sources)
    visits = [visit for source in sources for visit in tally.visits_of(source)]
    stations = [network.station(tally.visits[visit].station) for visit in visits]
    queues = any(station.queues for station in stations)
    can_drop = any(each.can_drop for each in stations) or any(
        network.sources[s].can_drop for s in sources
    )
    unfinished = (sums[Sum.ARRIVED] - sums[Sum.COMPLETED] - sums[Sum.DROPPED]).sum()
    for metric, estimate in _of_flow(tally, histograms, controls, scope, sums, queues, can_drop):
        if unfinished and metric != "loss":
            estimate = estimate.without_interval(
                f"too low: {counted(unfinished, 'task')} never ended; more capacity would help"
            )
        yield metric, estimate
    if bound := [source for source in sources if network.sources[source].has_deadline]:
        due = tally.of_sources(bound)
        missed = due[Sum.ARRIVED] - due[Sum.COMPLETED] + due[Sum.LATE]
        yield "deadline_miss", share(missed, due[Sum.ARRIVED])
    if energy.is_spent_on(visits):
        yield "energy_per_task", average(energy.of(visits), sums[Sum.ARRIVED])


def _of_station(
    tally: Tally, histograms: Histograms, controls: Controls, station: Station
) -> Named:
    scope, sums = f"station:{station.name}", tally.of_visits(tally.visits_at[station.name])
    yield from _of_flow(tally, histograms, controls, scope, sums, station.queues, station.can_drop)
    if station.queues:
        cut = sums[Sum.CUT] if tally.network.special_keys else 0.0
        waiting = sums[Sum.WAIT] + sums[Sum.DROPPED_TIME] - cut
        yield "number_waiting", controls.mean(waiting, tally.seconds)
    if station.units is not None:
        yield "utilisation", average(sums[Sum.ACTIVE], tally.unit_seconds(station.name)).capped(1.0)
    if tally.network.can_be_blocked(station):
        yield "blocked_mean", average(sums[Sum.BLOCKED], sums[Sum.COMPLETED])
    if station.batch:
        yield "batch_mean", average(sums[Sum.BEGUN], sums[Sum.BATCHES])
    if station.setup:
        yield "cold_starts", share(sums[Sum.COLD], sums[Sum.BEGUN])


def _of_channel(tally: Tally, links: Sequence[Station]) -> Named:
    sums = np.array([tally.of_visits(tally.visits_at[link.name]) for link in links])
    bands = np.array([link.band_per_unit for link in links])
    yield "throughput", average(sums[:, Sum.COMPLETED].sum(axis=0), tally.seconds)
    yield "utilisation", average(bands @ sums[:, Sum.ACTIVE], tally.seconds).capped(1.0)


def _of_flow(
    tally: Tally,
    histograms: Histograms,
    controls: Controls,
    scope: str,
    sums: Floats,
    queues: bool,
    can_drop: bool,
) -> Named:
    """What is measured alike for tasks on their routes and for visits at a station."""
    completed = sums[Sum.COMPLETED]
    yield "delay_mean", controls.mean(sums[Sum.DELAY], completed)
    yield from _quantiles(histograms(scope, "delay"), quantile_metrics("delay", tally.quantiles))
    if queues:
        yield "wait_mean", controls.mean(sums[Sum.WAIT], completed)
        yield from _quantiles(histograms(scope, "wait"), quantile_metrics("wait", tally.quantiles))
        yield "wait_probability", share(sums[Sum.WAITED], completed)
    if can_drop or scope == "all":
        yield (
            "loss",
            share(sums[Sum.DROPPED], sums[Sum.ARRIVED]) if can_drop else Estimate(0.0, 0.0, 0.0),
        )
    yield "throughput", average(completed, tally.seconds)
    present = sums[Sum.DELAY] + sums[Sum.DROPPED_TIME]
    yield "number_in_system", controls.mean(present, tally.seconds)


def _quantiles(histogram: Histogram | None, levels: dict[str, float]) -> Named:
    if histogram:
        yield from ((name, histogram.quantile(level)) for name, level in levels.items())


def _of_node(tally: Tally, joules: dict[str, Floats]) -> Named:
    yield "power_mean", average(np.sum(list(joules.values()), axis=0), tally.seconds)
    for purpose, spent in joules.items():
        yield f"power_{purpose}", average(spent, tally.seconds)


def _of_flight_and_battery(tally: Tally, node: NetworkNode) -> Named:
    """A full battery lasts for its capacity over the mean drain while its node is running."""
    if node.propulsion:
        flight = tally.gauge(node.name, Gauge.FLIGHT_POWER).clip(0)
        yield "propulsion_power", average(flight, tally.seconds)
    if node.battery:
        drain, running = (tally.gauge(node.name, each) for each in (Gauge.DRAIN, Gauge.RUNNING))
        if running.sum() <= _ROUNDING * tally.seconds.sum():
            yield "battery_life", Estimate(note="it ran out in the warm-up; state a duration")
        else:
            watts = Mean.ratio(drain, running).interval() if drain.sum() > 0 else None
            yield (
                "battery_life",
                life(Battery(node.battery.capacity), watts, "it spends no more than it harvests"),
            )


def _objective(tally: Tally, objective: Objective, controls: Controls) -> Estimate:
    groups = objective_terms(tally, objective)
    if not all(counts.any() for group in groups for _, counts in group):
        return Estimate(note="some of its terms saw no task", longer=LONGER)
    means = [[Mean.ratio(*controls.corrected(*term)) for term in group] for group in groups]
    if objective.combine != "max":
        scale = objective.scale / (len(means[0]) if objective.combine == "mean" else 1)
        return total([mean for group in means for mean in group], scale).interval()
    peaks = [largest([total([mean], objective.scale) for mean in group]) for group in means]
    ends = ([getattr(peak, end) for peak in peaks] for end in ("value", "low", "high"))
    value, low, high = (None if None in each else sum(each) for each in ends)
    return replace(peaks[0], value=value, low=low, high=high)


def objective_terms(tally: Tally, objective: Objective) -> list[list[tuple[Floats, Floats]]]:
    """The totals and counts of each mean in the objective, in groups that are combined apart."""
    sources = range(len(tally.network.sources))
    if objective.slots:
        by_slot = tally.slots[: len(tally.seconds)].transpose(3, 2, 1, 0)
        return [[(delays, counts) for delays, counts in slot] for slot in by_slot]
    if objective.quantity == "power":
        spent, idle = Energy(tally).by_node(), np.zeros_like(tally.seconds)
        return [[(sum(spent[node].values(), idle), tally.seconds) for node in objective.nodes]]
    sums = [tally.of_sources([source]) for source in sources]
    if objective.quantity == "energy":
        energy = Energy(tally)
        return [[(energy.of(tally.visits_of(s)), sums[s][Sum.ARRIVED]) for s in sources]]
    return [[(each[Sum.DELAY], each[Sum.COMPLETED]) for each in sums]]
