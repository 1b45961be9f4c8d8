"""Whether a station keeps up, judged from the run itself where the loads leave it open."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from skyqueue.analysis.load.offered import flows, load_of, task_rates
from skyqueue.analysis.load.retries import stays
from skyqueue.analysis.load.stability import Doubt, Stability, stability
from skyqueue.analysis.statistics.episodes.slices import CHANCES, slices
from skyqueue.analysis.statistics.episodes.table import Episodes
from skyqueue.analysis.statistics.inputs.check import InputCheck, load_changes
from skyqueue.analysis.statistics.settling import common_period, filling_times
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing.arrays import Floats, Ints
from skyqueue.scenarios.records import Records, visit_numbers

_STEPS = 2 ** (np.arange(320) / 8)
_QUARTERS = 4
_DEVIATIONS = 3.5
_RISK = 1e-3


class _Readings(NamedTuple):
    """The work that had entered and left each station by these times, from the first on."""

    times: Floats
    entered: Floats
    left: Floats
    chances: dict[str, tuple[float, float]]  # those of `_chance` that are known so far


class BacklogWatch:
    """The work that has entered and left the `doubtful` stations, at ever longer intervals.

    The readings begin once the network has filled, and lie whole periods apart. Work is counted in
    seconds of a station's stated traffic, so that all stations have the same unit.
    """

    def __init__(self, network: Network, doubtful: Mapping[str, Doubt]) -> None:
        self._network, self._doubtful = network, doubtful
        self._rate, period = sum(task_rates(network).values()), common_period(network)
        step = period or 1 / self._rate
        start = step * math.ceil(filling_times(network)["all"].seconds / step)
        self._times = start + step * np.unique(np.append(0, _STEPS.round()))
        self._inflows = {
            name: [flow for flow in own if not flow.source.is_closed]
            for name, own in flows(network).items()
        }
        self._partners = {station.name: {station.name} for station in network.stations}
        for group in (*network.groups, *network.media):
            for station in group:
                self._partners[station.name].update(each.name for each in group)
        self._entered, self._left = np.zeros((2, len(network.stations), len(self._times) + 1))
        self._inputs, self._clock = InputCheck(network), 0.0

    @property
    def fewest_tasks(self) -> int:
        """About how many arrive until there are enough readings for any verdict."""
        return math.ceil(1.02 * self._rate * float(self._times[_QUARTERS]))

    def add(self, records: Records) -> None:
        visits = visit_numbers(self._network, records)
        counts, until = stays(self._network, records)
        stations, work = self._visits[0][visits], self._visits[1][visits] * counts
        for sums, times in ((self._entered, records.enter), (self._left, until)):
            cells = stations * sums.shape[1] + self._times.searchsorted(times)
            sums += np.bincount(cells, work, sums.size).reshape(sums.shape)
        self._clock = float(records.arrival[-1])

    def stability(self) -> Stability:
        """What the run has shown so far. The `doubtful` stations are those that it leaves open."""
        times = self._times[self._times <= self._clock]
        if len(times) < 2:
            return stability(self._network)
        entered, left = (each[:, : len(times)].cumsum(1) for each in (self._entered, self._left))
        readings, loads, undecided = _Readings(times - times[0], entered, left, {}), {}, []
        for name, doubt in self._doubtful.items():
            judge = self._by_load if doubt is Doubt.LOAD else self._by_backlog
            if (load := judge(name, readings)) is None:
                undecided.append(name)
            elif load:
                loads[name] = load
        return stability(self._network, loads).leaving(undecided)

    def _by_load(self, name: str, readings: _Readings) -> float | None:
        """Its load if more work came than chance explains; 0 if less came; or else None."""
        own, seconds = readings.entered[self._network.station_index[name]], readings.times[-1]
        came, stated = own[-1] - own[0], load_of(self._network.station(name), self._inflows[name])
        noise, giant = self._chance(name, readings, with_work=False)
        if (excess := came - seconds / stated) > _DEVIATIONS * noise + giant:
            return float(stated * came / seconds)
        return 0.0 if excess < -_DEVIATIONS * noise else None

    def _by_backlog(self, name: str, readings: _Readings) -> float | None:
        """Its load if the backlog rose all the time and beyond chance; 0 if it stays within that.

        Stations in a loop or on one channel can hold a backlog in turn, so theirs is added up.
        """
        times, entered, left, chances = readings
        partners, index = sorted(self._partners[name]), self._network.station_index
        rows, own = [index[each] for each in partners], index[name]
        backlogs = entered[rows] - left[rows]
        if (entered[own] - left[own]).sum() < backlogs.sum(axis=1).max() / 10:
            return 0.0
        for each in set(partners) - chances.keys():
            chances[each] = self._chance(each, readings, with_work=True)
        noises, giants = zip(*(chances[each] for each in partners), strict=True)
        backlog, noise = backlogs.sum(axis=0), math.hypot(*noises)
        course = np.interp(np.linspace(0, times[-1], 4 * _QUARTERS + 1)[1:], times, backlog)
        if backlog[-1] - course[_QUARTERS - 1 :].min() <= noise:
            return 0.0
        quarters = course.reshape(_QUARTERS, -1).mean(axis=1) - backlog[0]
        rises = (np.diff(quarters) > 0).all() and quarters[-1] > 2 * quarters[0]
        is_beyond = backlog[-1] - backlog[0] > _DEVIATIONS * noise + max(giants)
        if not (len(times) > _QUARTERS and rises and is_beyond):
            return None
        return float(entered[own, -1] / left[own, -1]) if left[own, -1] else math.inf

    def _chance(self, name: str, readings: _Readings, with_work: bool) -> tuple[float, float]:
        """The standard deviation of the work that came, and the most that one draw may add.

        A station that can only just keep up builds up a backlog of about that size.
        """
        own, seconds = readings.entered[self._network.station_index[name]], readings.times[-1]
        parts, traffic = [], (own[-1] - own[0]) / seconds
        for spell, weight in self._inputs.reaching(name).items():
            rates, changes = load_changes(spell)
            within = seconds / np.maximum(spell.seconds, seconds)
            parts.append((Episodes.of(rates / within, changes * within), weight))
        whole = sum(flow.rate * flow.work for flow in self._inflows[name])
        for flow in self._inflows[name] if whole else ():
            works = flow.work / whole * slices(flow.drawn) ** with_work
            parts.append((Episodes.of(flow.rate * CHANCES, works), 1.0))
        draws, scale = Episodes.together(parts), max(traffic, math.sqrt(traffic))
        variance = draws.seen_variance(seconds) * seconds
        giant = draws.harm[draws.rate.cumsum() * seconds >= _RISK].max(initial=0.0)
        return scale * math.sqrt(variance), max(traffic, 1) * float(giant)

    @cached_property
    def _visits(self) -> tuple[Ints, Floats]:
        """The index of each visit's station, and its mean work there."""
        network = self._network
        visits = [
            (source.name, at) for source in network.sources for at in range(len(source.visits))
        ]
        work = dict.fromkeys(visits, 0.0)
        for own in self._inflows.values():
            whole = sum(flow.rate * flow.work for flow in own) or math.inf
            work |= {(flow.source.name, flow.position): flow.work / whole for flow in own}
        index = [network.station_index[v.station] for s in network.sources for v in s.visits]
        return np.array(index, np.int64), np.array(list(work.values()))
