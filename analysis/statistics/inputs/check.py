"""Whether a run has seen its inputs: one check for all random streams and all periods.

Each spell adds to the load or takes from it. A run may lack the largest few, and it cannot hold
those that outlast a quarter of it. What these add up to is an error that the run does not show. It
is set against the noise from the spells that the run does hold, since both move a measurement by
the same lever, whatever that is.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from skyqueue.analysis.load.offered import Flow, flows, task_rates
from skyqueue.analysis.metrics import SHARES
from skyqueue.analysis.statistics.episodes.slices import CHANCES, slices
from skyqueue.analysis.statistics.episodes.surges import ancestors
from skyqueue.analysis.statistics.episodes.table import LIKELY, Episodes, longer_runs
from skyqueue.analysis.statistics.estimate import LONGER, Estimate
from skyqueue.analysis.statistics.inputs import beats, spells
from skyqueue.analysis.statistics.inputs.spells import Repeating, Spell
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.network.distributions import Exponential
from skyqueue.scenarios.plumbing.arrays import Floats

Weights: TypeAlias = Mapping[Spell, float]
"""The share of some tasks' load that each spell has a say in."""

_LONGEST_SEEN = 0.25
_LEAST_STRETCH, _MOST_STRETCH = 1.1, 2.0
_MOST_LACKING = 0.1
_FELT = 0.02
_MEMORYLESS = np.maximum(slices(Exponential(1.0)) / slices(Exponential(1.0))[1], 1) * (1 + 1e-9)
"""The slices of an exponential in multiples of its median, which is the second slice."""


class Lack(NamedTuple):
    """What a run may not have seen of its inputs.

    Attributes:
        stretch: How many times as wide that makes an interval.
        share: How large it may be, as a share of the load.
        likely: The part of that share which the run more likely than not lacks.
    """

    stretch: float = 1.0
    share: float = 0.0
    likely: float = 0.0
    cause: str = ""

    @property
    def is_too_much(self) -> bool:
        return self.stretch > _MOST_STRETCH and self.share > _MOST_LACKING

    def diluted(self, part: float) -> "Lack":
        """For tasks of which only a `part` is touched by it."""
        return Lack(
            1 + part * (self.stretch - 1), part * self.share, part * self.likely, self.cause
        )


class InputCheck:
    """The spells that reach each scope of a network, and what a run may lack of them."""

    def __init__(self, network: Network, at_all_offsets: bool = False) -> None:
        """Periods do not beat in a replay that ends, nor if it ran `at_all_offsets`."""
        self._network, self._rates = network, task_rates(network)
        self._can_beat = math.isinf(network.horizon) and not at_all_offsets
        self._inflows = {
            name: [flow for flow in own if 0 < flow.rate < math.inf]
            for name, own in flows(network).items()
        }
        self._lacks: dict[tuple[float, float], dict[str, Lack]] = {}

    def qualified(
        self, estimate: Estimate, scope: str, metric: str, seconds: float, unbroken: float
    ) -> Estimate:
        """The estimate of a run of so many `seconds`, of which so many followed one start."""
        lack = self._of_scopes(seconds, unbroken).get(scope, Lack())
        if lack.is_too_much:
            lacks = ((n, self._of_scopes(n * seconds, n * unbroken)) for n in longer_runs(step=2))
            enough = (n for n, found in lacks if not found.get(scope, Lack()).is_too_much)
            reason = f"the run has seen too little of {lack.cause}"
            return estimate.without_interval(reason, next(enough, LONGER))
        if lack.stretch <= _LEAST_STRETCH or estimate.high is None:
            return estimate
        wider = estimate.widened(lack.stretch, at_least=lack.likely)
        if lack.stretch > _MOST_STRETCH:
            wider = wider.noted(f"the interval allows for what the run may lack of {lack.cause}")
        return wider.capped(1.0) if metric in SHARES else wider

    def slowest_beat(self, beyond: float = 0.0) -> float:
        """Its seconds, if beats longer than `beyond` matter to some source or station; else 0."""
        slowest = 0.0
        for own in self._beats.values():
            slow = [beat for beat in own if beat.length.mean > beyond]
            if sum(beat.share * (beat.level - 1) for beat in slow) > _FELT:
                slowest = max(slowest, *(beat.length.mean for beat in slow))
        return slowest

    def reaching(self, station: str) -> dict[Spell, float]:
        """The `Weights` of a station's own spells, of its sources', and of those upstream."""
        own = self._inflows[station]
        found = self._weights(own, sum(flow.rate for flow in own))
        for name in sorted(ancestors(self._network, [station]) - {station}):
            found |= dict.fromkeys(self._spells[f"station:{name}"], self._fed_share(name, own))
        return found

    def _of_scopes(self, seconds: float, unbroken: float) -> dict[str, Lack]:
        if (seconds, unbroken) not in self._lacks:
            self._lacks[seconds, unbroken] = self._find(seconds, unbroken)
        return self._lacks[seconds, unbroken]

    def _find(self, seconds: float, unbroken: float) -> dict[str, Lack]:
        """A station inherits what is lacking upstream, and tasks what is lacking on their route."""
        network, found = self._network, defaultdict[str, Lack](Lack)
        every = (spell for own in self._spells.values() for spell in own)
        tables = {each: _split(each, network.horizon, seconds, unbroken) for each in every}
        tables = {
            spell: table
            for spell, table in tables.items()
            if _lack({spell: 1.0}, tables, math.inf, seconds).stretch > _LEAST_STRETCH
        }

        def of(own: Sequence[Flow], rate: float, others: Mapping[str, float]) -> Lack:
            direct = _lack(self._weights(own, rate), tables, rate, seconds)
            inherited = (found[f"station:{name}"].diluted(part) for name, part in others.items())
            return max([direct, *inherited], key=lambda each: (each.is_too_much, each))

        for group in network.groups if tables else ():
            for name in [station.name for station in group] * min(len(group), 2):
                own, feeders = self._inflows[name], network.upstream[name]
                parts = {each: self._fed_share(each, own) for each in feeders}
                found[f"station:{name}"] = of(own, sum(flow.rate for flow in own), parts)
        for scope, own in self._flows_of_tasks.items() if tables else ():
            rate = sum(self._rates[name] for name in {flow.source.name for flow in own})
            found[scope] = of(own, rate, self._station_shares(own, rate))
        return found

    def _weights(self, own: Sequence[Flow], rate: float) -> dict[Spell, float]:
        """For these flows, of so many tasks per second."""
        stations = self._station_shares(own, rate).items()
        owners = {f"station:{name}": share for name, share in stations}
        owners |= {f"source:{name}": share for name, share in self._source_shares(own).items()}
        return {spell: share for owner, share in owners.items() for spell in self._spells[owner]}

    def _source_shares(self, own: Sequence[Flow]) -> dict[str, float]:
        return self._shares(own, [f.source.name for f in own], sum(flow.rate for flow in own))

    def _station_shares(self, own: Sequence[Flow], rate: float) -> dict[str, float]:
        return self._shares(own, [flow.station for flow in own], rate)

    def _shares(self, own: Sequence[Flow], owners: list[str], rate: float) -> dict[str, float]:
        """Each owner's share of the tasks or of the time that they take, whichever is larger."""
        tasks, time = defaultdict[str, float](float), defaultdict[str, float](float)
        for flow, owner in zip(own, owners, strict=True):
            tasks[owner] += flow.rate / rate
            time[owner] += flow.rate * flow.work / (self._speeds[flow.station] or math.inf)
        whole = sum(time.values()) or math.inf
        return {owner: min(max(tasks[owner], time[owner] / whole), 1.0) for owner in tasks}

    def _fed_share(self, feeder: str, own: Sequence[Flow]) -> float:
        """The most of a station's tasks that can come from a feeder."""
        sent = sum(flow.rate for flow in self._inflows[feeder])
        return min(sent / (sum(flow.rate for flow in own) or math.inf), 1.0)

    @cached_property
    def _speeds(self) -> dict[str, float]:
        return {station.name: station.mean_rate for station in self._network.stations}

    @cached_property
    def _flows_of_tasks(self) -> dict[str, list[Flow]]:
        found = defaultdict(list)
        for flow in (flow for own in self._inflows.values() for flow in own):
            nodes = (f"node:{node}" for node in self._network.payers(flow.visit))
            channel = self._network.station(flow.station).channel
            shared = [f"channel:{channel.name}"] if channel else []
            for scope in ("all", f"source:{flow.source.name}", *nodes, *shared):
                found[scope].append(flow)
        return found

    @cached_property
    def _spells(self) -> dict[str, list[Spell]]:
        """By the scope of the source or the station that they belong to."""
        sources, stations = self._network.sources, self._network.stations
        found = defaultdict(list, {scope: list(own) for scope, own in self._beats.items()})
        for source in sources:
            found[f"source:{source.name}"] += spells.of_source(source, self._rates[source.name])
        for station in stations:
            found[f"station:{station.name}"] += spells.of_station(station)
            for flow in self._inflows[station.name]:
                found[f"source:{flow.source.name}"] += spells.of_rounds(flow, station)
                found[f"source:{flow.source.name}"] += spells.of_delays(flow, station)
        return found

    @cached_property
    def _beats(self) -> dict[str, list[Spell]]:
        if not self._can_beat:
            return {}
        network, everywhere = self._network, beats.unlisted_periods(self._network)
        met = {s.name: beats.periods_met(network, s) | everywhere for s in network.sources}
        found = {f"source:{name}": list(beats.on_a_route(own)) for name, own in met.items()}
        for station in (each for each in network.stations if each.units):
            shares = defaultdict[frozenset[Repeating], float](float)
            for name, share in self._source_shares(self._inflows[station.name]).items():
                shares[met[name]] += share
            found[f"station:{station.name}"] = list(beats.at_a_station(shares))
        return found


def load_changes(spell: Spell, horizon: float = math.inf) -> tuple[Floats, Floats]:
    """The rate of each slice of a spell, and the seconds of load that one adds or takes.

    It counts by its level. But what it lasts beyond a memoryless spell counts in full, since the
    input's usual comings and goings are missing meanwhile. Only that counts in a replay that
    ends, whose passes show the rest.
    """
    seconds = np.minimum(spell.seconds, horizon)
    rates = spell.rate * CHANCES * (CHANCES @ spell.seconds) / (CHANCES @ seconds)
    overlong = np.maximum(seconds - seconds[1] * _MEMORYLESS, 0)
    by_level = np.abs(spell.level - 1) * seconds * math.isinf(horizon)
    return rates, spell.share * np.maximum(by_level, overlong)


def _split(spell: Spell, horizon: float, seconds: float, unbroken: float) -> tuple[Episodes, float]:
    """The draws that a run can hold, and the share of the load that longer ones make up."""
    rates, changes = load_changes(spell, horizon)
    starts_steady = isinstance(spell.length, Exponential)
    longest = min(_LONGEST_SEEN * seconds, math.inf if starts_steady else unbroken)
    fits = (spell.seconds <= longest) | math.isfinite(horizon)
    return Episodes.of(rates[fits], changes[fits]), float(rates[~fits] @ changes[~fits])


def _lack(
    weights: Weights,
    tables: Mapping[Spell, tuple[Episodes, float]],
    task_rate: float,
    seconds: float,
) -> Lack:
    """What is likely lacking is a bias, which adds up. The rest is an independent error."""
    parts = {spell: weight for spell, weight in weights.items() if spell in tables}
    if not any(len(tables[spell][0].rate) or tables[spell][1] for spell in parts):
        return Lack()
    draws = Episodes.together((tables[spell][0], weight) for spell, weight in parts.items())
    too_long = sum(weight * tables[spell][1] for spell, weight in parts.items())
    share, likely = (too_long + draws.unseen_harm(each) for each in (seconds, seconds / LIKELY))
    noise = 2 * math.sqrt((draws.seen_variance(seconds) + 1 / task_rate) / seconds)
    stretch = (likely + math.hypot(noise, share - likely)) / noise if noise else math.inf
    worst = max(parts, key=lambda s: parts[s] * (tables[s][1] + tables[s][0].unseen_harm(seconds)))
    return Lack(stretch, share, likely, worst.cause)
