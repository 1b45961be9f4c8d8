"""One replay: run an engine for as long as needed, and measure what it reports."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from analysis.evidence import Overload
from analysis.stability import Stability, piling_up, stability
from analysis.statistics.estimate import Estimates
from analysis.statistics.measures import Histograms
from analysis.statistics.overload import mark_unstable, overloads
from analysis.statistics.steady import SteadyState
from analysis.statistics.tails import mark_heavy_tails
from analysis.statistics.tally import Tally
from analysis.statistics.trial import Trial
from scenarios.network import Network
from scenarios.plumbing import limits
from scenarios.plumbing.arrays import Ints
from scenarios.plumbing.garbage import collecting_seldom
from scenarios.plumbing.progress import announce
from scenarios.systems.incidents import expected_tasks
from sim.engines import OVERRUN, replay
from skyqueue.replay.effort import Effort, as_count
from skyqueue.replay.feed import Feed, Observer
from skyqueue.replay.length import PILOT, piloted, run_steady
from skyqueue.replay.passes import one_pass, over_passes
from skyqueue.replay.replications import fits, replicate

__all__ = ["Effort", "Measured", "as_count", "measure_replay"]

OVERLOADED_TASKS = 200_000
"""The most tasks on an overloaded network, whose backlog has to fit in memory."""

_TRIALS = ((2**17, 1), (2**20, 4))
"""The tasks and the fewest windows of a first trial, and of a second if that leaves a doubt."""


@dataclass(frozen=True, eq=False)
class Measured:
    """What one replay gave. `outcomes` counts its tasks by `Outcome`: those of its first pass."""

    estimates: Estimates
    tally: Tally
    histograms: Histograms
    outcomes: tuple[int, ...]
    warm_up: int
    duration: float
    stopped: str
    overloads: tuple[Overload, ...] = ()
    cautions: tuple[str, ...] = ()
    passes: int = 1
    controls: tuple[str, ...] = ()


@collecting_seldom()
def measure_replay(
    network: Network,
    seed: int,
    effort: Effort,
    label: str = "replaying",
    observers: Sequence[Observer] = (),
) -> Measured:
    """Simulate `network`. Each block of records also goes to the `observers`, in order.

    Raises:
        InputError: The effort does not fit the network, or no task arrives in it.
    """

    def start(tasks: int | None, overrun: int = OVERRUN) -> Feed:
        return Feed(replay(network, seed, tasks, effort.engine, overrun), label, observers)

    found = _stability(network, seed, effort.engine)
    try:
        if math.isfinite(network.horizon):
            measured = _finite(network, start(None), found, seed, effort)
        elif found.loads:
            tasks = min(effort.tasks or min(PILOT, effort.cap), OVERLOADED_TASKS)
            measured = _overloaded(
                network, start(tasks, max(tasks // 4, 1000)), found, tasks, effort
            )
        elif effort.steady_replications > 1 and network.is_random:
            measured = _replicated(network, start, seed, effort)
        else:
            measured = _in_one_run(network, start(effort.cap), effort)
    finally:
        announce(label, 1.0)
    estimates = mark_heavy_tails(network, measured.estimates)
    estimates = mark_unstable(network, estimates, found, measured.overloads)
    return replace(measured, estimates=_advised(estimates, network, measured))


def _stability(network: Network, seed: int, engine: str) -> Stability:
    """Where the loads leave it open, a trial decides. What it cannot decide is run as if stable."""
    found = stability(network)
    if not found.doubtful or math.isfinite(network.horizon):
        return found
    for tasks, windows in _TRIALS:
        trial = Trial(network, tasks, windows)
        for block in replay(network, seed, trial.tasks, engine, 1000) if trial.tasks else ():
            trial.add(block)
        overloaded, decided = trial.verdicts(found.doubtful)
        if overloaded or decided:
            return stability(network, overloaded)
    return found


def _in_one_run(network: Network, feed: Feed, effort: Effort) -> Measured:
    meter, stopped, short = run_steady(network, feed, effort)
    return replace(_steady(meter, feed.outcomes, feed.clock, stopped), cautions=(stopped,) * short)


def _replicated(
    network: Network, start: Callable[[int], Feed], seed: int, effort: Effort
) -> Measured:
    """The observers see the first tasks of the first replication only."""
    each = replace(effort, tasks=max(effort.cap // effort.steady_replications, 1))
    feed = start(each.cap)
    unobserved = Feed(replay(network, seed, each.cap, effort.engine), feed.label, ())
    meter = piloted(network, unobserved, each, controlled=effort.tasks is None)
    if not fits(meter, effort):
        whole = _in_one_run(network, start(effort.cap), effort)
        caution = "it ran as one replication: several need more tasks for warm-ups and periods"
        return replace(whole, cautions=(*whole.cautions, caution))
    outcomes, duration, stopped, short = replicate(meter, seed, effort, feed.label)
    feed.gather(min(PILOT, int(outcomes.sum()) // effort.steady_replications // 2 + 1))
    return replace(_steady(meter, outcomes, duration, stopped), cautions=(stopped,) * short)


def _steady(meter: SteadyState, outcomes: Ints, duration: float, stopped: str) -> Measured:
    estimates, histograms = meter.estimates()
    course = tuple(outcomes.tolist()), meter.warm_up, duration, stopped
    return Measured(estimates, meter.tally, histograms, *course, controls=meter.controls.stations)


def _overloaded(
    network: Network, feed: Feed, found: Stability, tasks: int, effort: Effort
) -> Measured:
    feed.expected = tasks
    records = feed.gather(tasks)
    meter = SteadyState(network, records, frozenset(found.sources), quantiles=effort.levels)
    measured = _steady(meter, feed.outcomes, feed.clock, "a station is overloaded")
    return replace(measured, overloads=overloads(network, records, found))


def _finite(network: Network, feed: Feed, found: Stability, seed: int, effort: Effort) -> Measured:
    feed.expected = math.ceil(expected_tasks(network))
    first = one_pass(network, feed.take(limits.TASKS), effort.levels)
    if network.is_random:
        estimates, passes = over_passes(first, seed, effort, overloaded=bool(found.loads))
    else:
        estimates, passes = first.estimates(), 1
    stopped = "the arrivals ended" + f" in each of {passes:,} passes" * (passes > 1)
    outcomes, tally = tuple(feed.outcomes.tolist()), first.tally
    measured = Measured(
        estimates, tally, tally.histogram, outcomes, 0, feed.clock, stopped, passes=passes
    )
    if not found.loads:
        return replace(measured, cautions=tuple(piling_up(network)))
    again = Feed(replay(network, seed, PILOT, effort.engine, overrun=1000), feed.label, ())
    return replace(measured, overloads=overloads(network, again.gather(PILOT), found))


def _advised(estimates: Estimates, network: Network, measured: Measured) -> Estimates:
    """Each withheld estimate with the length of run that would support it."""
    ends = math.isfinite(network.horizon)
    length = (measured.passes, "replications") if ends else (sum(measured.outcomes), "tasks")
    return {key: estimate.advised(*length) for key, estimate in estimates.items()}
