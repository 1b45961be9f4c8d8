"""Reasons not to trust the method, each as a clause. With any of them there is no interval."""

import math
from collections.abc import Callable, Container, Iterator, Sized
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import pdtrc

from skyqueue.analysis.wording import amount
from skyqueue.replay.rare.plain import BATCHES, PlainSample
from skyqueue.replay.rare.question import Question
from skyqueue.replay.rare.sampling import FEWEST_REPEATS, MOST_LOST, ConfidenceBand, Sampling, band
from skyqueue.replay.rare.survey import StratumPilot, is_capped
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.network.arrivals import Renewal
from skyqueue.scenarios.network.distributions import Distribution
from skyqueue.scenarios.network.factors import Fault, OnOff, Signal
from skyqueue.scenarios.plumbing.arrays import Flags, Floats
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.sim.rare.pilot import PilotEnd
from skyqueue.sim.rare.reach import part_around
from skyqueue.sim.reference.dispatching import DROP

_MOST_UNSEEN = 0.2
_FEWEST_MISSES = 200
_STANDARD_ERRORS = 4.5
_TOLERANCE = 1.15
_UNLIKELY = 1e-5


def refuse_controllers(controllers: Sized) -> None:
    if len(controllers):
        raise InputError(
            "tail takes no controllers: it replays short windows, and a controller may remember "
            "the whole past. Use run with a quantile"
        )


def refuse_unsupported(network: Network) -> None:
    """Raise an `InputError` for what cannot be replayed a window at a time."""
    refuse_controllers(network.controllers)
    for node in network.finite_batteries:
        raise InputError(
            f"tail takes no battery that is used up, such as that of {node!r}: its charge "
            "remembers the whole past. Use run with a quantile"
        )
    if closed := [source.name for source in network.sources if source.is_closed]:
        raise InputError(
            f"tail takes no closed source, such as {closed[0]!r}: its arrivals are no inputs that "
            "can be varied. Use run with a quantile"
        )


class TurnedAwayError(InputError):
    """A policy has returned `DROP`."""


def refusing_drops(network: Network) -> Network:
    """The same network, but for a `TurnedAwayError` as soon as a policy turns a task away."""
    policies = {name: partial(_without_drops, name, p) for name, p in network.policies.items()}
    return replace(network, policies=policies) if policies else network


def _without_drops(name: str, policy: Callable[..., object], *seen: object) -> object:
    if (said := policy(*seen)) is DROP:
        raise TurnedAwayError(
            f"the policy {name} returns DROP, and no window can tell how near a task came to that"
        )
    return said


def about_steadiness(network: Network) -> Iterator[str]:
    if math.isfinite(network.horizon):
        yield "the replay ends (a trace, a batch or a stated duration), so it has no steady tail"
    factors = (factor for station in network.stations for factor in station.factors)
    if any(isinstance(f, Fault) for f in factors) or any(s.spikes for s in network.sources):
        yield "faults and spikes strike once, so the replay has no steady tail"


def about_overloads(plain: PlainSample, stations: Container[str]) -> Iterator[str]:
    for each in (each for each in plain.overloads if each.station in stations):
        yield f"the station {each.station} is overloaded, so delays grow without end"


def about_model(question: Question, plain: PlainSample) -> Iterator[str]:
    parts = [part_around(question.network, source) for source in question.sources]
    yield from about_overloads(plain, {station.name for part in parts for station in part.stations})
    for what, quantity in (pair for part in parts for pair in _quantities(part)):
        if quantity and math.isfinite(quantity.tail_index):
            yield (
                f"{what} has a heavy tail (a power law), so a late task may owe its delay to "
                "something that came long before any window"
            )


def about_windows(question: Question) -> Iterator[str]:
    """Why misses must be counted. A window varies fades and spells only as factors on a rate."""
    network = question.network
    for key in network.special_keys:
        yield f"subset simulation takes no network with {key}"
    for station in (s for name in question.sources for s in part_around(network, name).stations):
        radio, heard = station.radio_factor, station.interference
        others = [network.station(name) for name, _ in heard.senders] if heard else []
        if channel := station.scheduled_on:
            yield f"the channel {channel.name} has a scheduler, which no window can vary"
        elif heard and (radio or heard.moving or any(each.radio_factor for each in others)):
            yield "links interfere while they fade or move, which no window can vary"
        elif isinstance(radio, Signal) and radio.sight:
            yield "a line of sight changes a link's SNR, which no window can vary"


def _quantities(network: Network) -> Iterator[tuple[str, Distribution | None]]:
    for source in network.sources:
        if isinstance(source.arrivals, Renewal):
            yield f"the gap between the arrivals of {source.name}", source.arrivals.gaps
        for visit in (each for each in source.visits if each.station in network.station_index):
            yield f"the work at {visit.station}", network.service_of(visit) or source.size
    for station in network.stations:
        for factor in (each for each in station.factors if isinstance(each, OnOff)):
            yield f"an outage of {station.name}", factor.down
            yield f"the time between the outages of {station.name}", factor.up


def about_pilots(parts: list[StratumPilot]) -> Iterator[str]:
    for pilot, _ in parts:
        if pilot.ending is PilotEnd.TOO_LONG:
            yield (
                f"the late tasks of {pilot.stratum.source} need a window of "
                f"{amount(pilot.stratum.span.before, 's')} or more, which holds too many arrivals, "
                "spells or fades: the network forgets its past too slowly"
            )
    if is_capped(parts):
        yield "the pilots used up --max-tasks before they had climbed far enough; raise that"


def unseen(sampling: Sampling) -> float:
    """A bound on the chance of the misses beyond the plateaus on which pilots ended."""
    return sum(each.factor * each.part.pilot.unseen for each in sampling.tallies)


def about_repeats(sampling: Sampling, at: int) -> Iterator[str]:
    chance = sampling.band().chance[at]
    if unseen(sampling) > _MOST_UNSEEN * chance:
        yield (
            "the delays stop rising at some value, and nothing leads the search beyond it; a miss "
            f"may be impossible, or have any chance up to {chance + unseen(sampling):.1g}"
        )
    if (lost := sampling.lost(at)) > MOST_LOST:
        yield (
            f"the window is too short: {lost:.0%} of the misses depend on its oldest part, and "
            "max_tasks leaves no room for a longer one"
        )
    if (count := sampling.effective_repeats(at)) < FEWEST_REPEATS:
        yield (
            f"the chains mix slowly, so that about {max(count, 1):.0f} of the repeats hold the "
            f"whole estimate, where {FEWEST_REPEATS} are needed; a larger max_tasks may help"
        )


def plain_band(plain: PlainSample, deadlines: Floats) -> ConfidenceBand:
    """By batch means; NaN where the plain replay saw too few misses."""
    misses = plain.misses(deadlines)
    shares = misses / max(plain.delays.shape[1], 1)
    found = band(shares.mean(0), shares.std(0, ddof=1) / math.sqrt(BATCHES), BATCHES - 1)
    is_known = (misses.sum(0) >= _FEWEST_MISSES) & ((misses > 0).sum(0) >= 0.75 * BATCHES)
    return ConfidenceBand(*(np.where(is_known, each, math.nan) for each in found))


def against_plain(sampling: Sampling, plain: PlainSample, at: int) -> Iterator[str]:
    """The plain replay shares nothing with the windows but the engine.

    It may well have met no rare input, so it has to reach only the chance without them.
    """
    deadlines, whole, ordinary = sampling.deadlines, sampling.band(), sampling.band(True)
    seen = plain_band(plain, deadlines)
    batches = (plain.misses(deadlines) > 0).sum(0)
    expected = (whole.high + _STANDARD_ERRORS * whole.error) * plain.delays.size
    surprising = (batches > 1) & (pdtrc(np.maximum(batches - 1, 0), expected) < _UNLIKELY)
    for index in np.flatnonzero(_is_above(seen, whole) | _is_above(ordinary, seen) | surprising):
        if index <= at:
            share = plain.share_beyond(deadlines[index])
            yield (
                f"it gives {whole.chance[index]:.2g} for a deadline of "
                f"{amount(deadlines[index], 's')}, where a plain replay gives {share:.2g}"
            )


def _is_above(one: ConfidenceBand, other: ConfidenceBand) -> Flags:
    """By more than chance, on the scale of logarithms."""
    with np.errstate(divide="ignore", invalid="ignore"):
        error = np.hypot(one.error / one.chance, other.error / other.chance)
        return np.asarray(np.log(one.chance / other.chance / _TOLERANCE) > _STANDARD_ERRORS * error)
