"""The episodes of a whole network, gathered by scope."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import islice

import numpy as np

from skyqueue.analysis.load.offered import Flow, flows, load_of
from skyqueue.analysis.load.order import no_later, rank_of
from skyqueue.analysis.statistics.episodes.congestion import Congestion, Disturbance
from skyqueue.analysis.statistics.episodes.surges import Surges
from skyqueue.analysis.statistics.episodes.table import Episodes
from skyqueue.analysis.statistics.episodes.unseen import Harm, Unseen
from skyqueue.analysis.statistics.kernel import Sum
from skyqueue.analysis.statistics.tally import Tally
from skyqueue.scenarios.network import Station
from skyqueue.scenarios.network.arrivals import Releases
from skyqueue.scenarios.network.routes import visits_of
from skyqueue.scenarios.network.traffic_equations import BALANCING
from skyqueue.scenarios.plumbing.arrays import Floats

_WELL_COUNTED = 100
_MOST_SURGES = 10_000  # in a larger network, each is followed to its nearest stations only
_FELT = 0.25  # a surge counts if it takes this share of a station's spare capacity


class NetworkEpisodes:
    """The episodes of a whole network, at the rates and waits that a run measured."""

    def __init__(self, tally: Tally) -> None:
        self._tally, self._network = tally, tally.network
        self._seconds = float(tally.seconds.sum())
        self._numbers = {source.name: n for n, source in enumerate(tally.network.sources)}
        self._of_visits = tally.sums.visits.sum(axis=0)
        self._of_sources = tally.sums.sources.sum(axis=0)
        self._inflows = {
            name: [seen for flow in own if (seen := self._as_seen(flow))]
            for name, own in flows(tally.network).items()
        }
        self._harm = cache(self._find_harm)

    @property
    def memory(self) -> float:
        """The seconds that the slowest queue takes to forget its state."""
        return max((queue.memory for queue in self._queues.values()), default=0.0)

    def of_station(self, name: str) -> Unseen:
        return self._of_visits_in(self._inflows[name])

    def of_sources(self, names: Sequence[str], alike: bool = False) -> Unseen:
        """With `alike`, each source counts the same, however few its tasks."""
        sums = self._of_sources[[self._numbers[name] for name in names]]
        tasks = np.maximum(sums[:, Sum.ARRIVED], 1.0)
        weights = tasks.mean() / tasks if alike else np.ones(len(names))
        own = [flow for name in names for flow in self._by_source[name]]
        rate = float(weights @ tasks) / self._seconds
        by_name = dict(zip(names, weights.tolist(), strict=True))
        visits: dict[tuple[str, float | None], float] = defaultdict(float)
        for flow in own:
            station = self._station_of(flow)
            rank = (
                rank_of(station, flow)
                if station.discipline.has_classes and len(names) == 1
                else None
            )
            visits[station.name, rank] += flow.rate * by_name[flow.source.name]
        closed = all(flow.source.is_closed for flow in own)
        parts = [(self._harm(*key, closed), each) for key, each in visits.items()]
        apart = by_name if alike or len(names) == 1 else {}
        return Unseen(self._network, parts, own, rate, *_means(weights @ sums), apart)

    def of_node(self, name: str) -> Unseen:
        return self._of_visits_in(self._by_node[name])

    def _of_visits_in(self, own: Sequence[Flow]) -> Unseen:
        visits: dict[str, float] = defaultdict(float)
        for flow in own:
            visits[self._station_of(flow).name] += flow.rate
        parts = [(self._harm(name, None, False), each) for name, each in visits.items()]
        rate = sum(visits.values()) or 1 / self._seconds
        return Unseen(self._network, parts, own, rate, *_means(self._sums(own)), {})

    def _find_harm(self, name: str, rank: float | None, whole_rounds: bool) -> Harm:
        """Busy periods count for nothing in the `whole_rounds` of a population.

        Its members are then waiting at this station instead of another.
        """
        queue = self._queues[name] if rank is None else self._congestion(name, rank)
        longest = self._seconds if math.isfinite(self._network.horizon) else math.inf
        pairs = [queue.harm(cause, longest) for cause in (*queue.causes(), *self._inherited[name])]
        chance = [queue.busy_periods()] if math.isinf(longest) and not whole_rounds else []
        memory = min(queue.memory, longest, queue.wait if whole_rounds else math.inf)
        return Harm(queue, pairs, chance, memory)

    @cached_property
    def _queues(self) -> dict[str, Congestion]:
        return {name: self._congestion(name, None) for name, own in self._inflows.items() if own}

    @cached_property
    def _inherited(self) -> dict[str, list[Disturbance]]:
        """For each station, the backlogs upstream that are worked off at its cost."""
        surges, found = Surges(self._network, self._inflows), defaultdict(list)
        nearest = max(_MOST_SURGES // len(self._network.stations), 2)
        for origin, queue in self._queues.items():
            felt = [
                (name, rise)
                for name, rise in islice(surges.rises(origin), nearest)
                if rise and rise > _FELT * self._queues[name].spare
            ]
            if felt:
                held = (Episodes.of(cause.rate, queue.held(cause)) for cause in queue.causes())
                backlogs = Episodes.together((each, 1) for each in held)
                for name, rise in felt:
                    seconds = backlogs.harm / (surges.speed_up(origin) - 1)
                    found[name].append(Disturbance(backlogs.rate, seconds, rise))
        return found

    def _congestion(self, name: str, rank: float | None) -> Congestion:
        station, inflows = self._network.station(name), self._inflows[name]
        rivals, first, own = inflows, [], inflows
        if rank is not None:
            rivals = list(no_later(station, inflows, rank))
            first = [flow for flow in inflows if rank_of(station, flow) < rank]
            own = [flow for flow in inflows if rank_of(station, flow) == rank]
        sums = self._sums(own)
        served = max(sums[Sum.COMPLETED], 1)
        if station.queues and not station.preempts:
            wait, waited = sums[Sum.WAIT] / served, sums[Sum.WAITED] / served
        else:
            wait = max(sums[Sum.DELAY] - sums[Sum.ACTIVE], 0) / served * bool(station.units)
            waited = min(load_of(station, rivals), 1.0)
        blocked = self._network.can_be_blocked(station)
        ruled = name in self._pools or self._network.is_live or blocked
        closed = any(flow.source.is_closed for flow in rivals)
        delays = self._tally.histogram(f"station:{name}") if closed else None
        return Congestion(
            self._network,
            station,
            inflows=rivals if station.preempts else inflows,
            rivals=rivals,
            ahead=min(load_of(station, first), 1 - 1e-6),
            pool=self._pools.get(name, 1),
            regulated=ruled or closed,
            wait=wait,
            waited=waited,
            loss=sums[Sum.DROPPED] / max(sums[Sum.ARRIVED], 1),
            swing=delays.spread if delays and delays.counts.any() else math.inf,
        )

    def _as_seen(self, flow: Flow) -> Flow | None:
        """The flow at its measured rate, unless too few of its tasks came to tell."""
        station, sums = self._station_of(flow), self._sums([flow])
        rate, work = sums[Sum.ARRIVED] / self._seconds, flow.work
        stated = flow.rate
        if flow.source.is_closed or isinstance(flow.source.arrivals, Releases):
            tasks = self._of_sources[self._numbers[flow.source.name], Sum.ARRIVED]
            stated = flow.per_task * tasks / self._seconds
        if stated / flow.passes * self._seconds < _WELL_COUNTED:
            rate = stated
        ruled = station.is_coupled or self._network.is_live
        if ruled and station.units and sums[Sum.COMPLETED] >= _WELL_COUNTED:
            units = self._tally.unit_seconds(station.name).sum() / self._seconds
            busy = sums[Sum.ACTIVE] / sums[Sum.COMPLETED] * station.units / units
            work = max(busy * station.mean_rate, 0.0 if self._network.is_live else work)
        return replace(flow, rate=rate, work=work) if rate and work and station.mean_rate else None

    def _sums(self, own: Sequence[Flow]) -> Floats:
        first = self._tally.index.first_visit
        visits = [first[self._numbers[flow.source.name]] + flow.position for flow in own]
        return np.asarray(self._of_visits[visits].sum(axis=0))

    def _station_of(self, flow: Flow) -> Station:
        return self._network.station(flow.station)

    @cached_property
    def _by_source(self) -> dict[str, list[Flow]]:
        found = defaultdict(list)
        for flow in self._flows():
            found[flow.source.name].append(flow)
        return found

    @cached_property
    def _by_node(self) -> dict[str, list[Flow]]:
        found = defaultdict(list)
        for flow in self._flows():
            for node in self._network.payers(flow.visit):
                found[node].append(flow)
        return found

    def _flows(self) -> Iterator[Flow]:
        return (flow for own in self._inflows.values() for flow in own)

    @cached_property
    def _pools(self) -> dict[str, int]:
        """The stations that a rule chooses by their state, with how many it balances."""
        pools: dict[str, int] = {}
        for source in self._network.sources:
            for choice in (each for each in source.choices if each.shares is None):
                pools |= {v.station: 1 for branch in choice.branches for v in visits_of(branch)}
                if choice.by in BALANCING and choice.sample != 1:
                    pools |= dict.fromkeys(choice.compared_stations, len(choice.branches))
        return pools


def _means(sums: Floats) -> tuple[float, float]:
    """The mean delay and the mean wait."""
    completed = max(sums[Sum.COMPLETED], 1)
    return sums[Sum.DELAY] / completed, sums[Sum.WAIT] / completed
