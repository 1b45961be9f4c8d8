"""One replay: run an engine for as long as needed, and measure what it reports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from skyqueue.analysis.load.stability import Stability, piling_up, stability
from skyqueue.analysis.results.forks import noting_forks
from skyqueue.analysis.results.run_tables import Overload
from skyqueue.analysis.statistics.estimate import Estimates
from skyqueue.analysis.statistics.growth import BacklogWatch
from skyqueue.analysis.statistics.measures import Histograms
from skyqueue.analysis.statistics.overload import mark_undecided, mark_unstable, overloads
from skyqueue.analysis.statistics.steady import SteadyState
from skyqueue.analysis.statistics.tails import mark_heavy_tails
from skyqueue.analysis.statistics.tally import Tally
from skyqueue.analysis.statistics.windows import Windows, window_edges
from skyqueue.replay.engine_choice import SIMPY, EngineChoice, choose_engine
from skyqueue.replay.feed import Feed, Observer
from skyqueue.replay.length import PILOT, piloted, run_on
from skyqueue.replay.passes import one_pass, over_passes
from skyqueue.replay.replications import divided, replicate
from skyqueue.replay.retrying import RUNAWAY, runaway_retries
from skyqueue.replay.run_length import RunLength
from skyqueue.replay.watched import WatchedReplay
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing import limits
from skyqueue.scenarios.plumbing.arrays import Floats, Ints
from skyqueue.scenarios.plumbing.garbage import collecting_seldom
from skyqueue.scenarios.plumbing.progress import announce
from skyqueue.scenarios.records import Records
from skyqueue.scenarios.systems.incidents import expected_tasks
from skyqueue.sim.engines import replay

OVERLOADED_TASKS = 200_000
"""The most tasks on an overloaded network, whose backlog has to fit in memory."""

_UNDIVIDED = (
    "it ran as one replication: several need more tasks for warm-ups, for periods, "
    "or to show that it is stable"
)


@dataclass(frozen=True, eq=False)
class MeasuredReplay:
    """What one replay gave.

    Attributes:
        outcomes: Its tasks by `Outcome`: those of its first pass.
        further_tasks: Those of its other passes.
    """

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
    by_pass: dict[tuple[str, str], Floats] = field(default_factory=dict)
    windows: Windows | None = None
    further_tasks: int = 0
    choice: EngineChoice = SIMPY

    @property
    def tasks_by_engine(self) -> tuple[int, int]:
        """Those that SimPy and the fast engine ran."""
        return self.choice.tasks_by_engine(sum(self.outcomes) + self.further_tasks)


@collecting_seldom()
def measure_replay(
    network: Network,
    seed: int,
    run_length: RunLength,
    label: str = "replaying",
    observers: Sequence[Observer] = (),
) -> MeasuredReplay:
    """Simulate `network`. Each block of records also goes to the `observers`, in order.

    Raises:
        InputError: The run length does not fit the network, or no task arrives in it.
    """
    edges = window_edges(network, run_length.window) if run_length.window else None
    windows = Windows(network, edges) if edges is not None and len(edges) else None
    observers = [*observers, *filter(None, [windows])]
    choice = choose_engine(network, seed, run_length)
    run_length = replace(run_length, engine=choice.engine)
    try:
        if math.isfinite(network.horizon):
            feed = Feed(replay(network, seed, None, run_length.engine), label, observers)
            measured, found = _finite(network, feed, seed, run_length, windows), Stability()
        else:
            measured, found = _without_horizon(network, seed, run_length, label, observers)
    finally:
        announce(label, 1.0)
    estimates = mark_heavy_tails(network, mark_undecided(network, measured.estimates, found))
    estimates = mark_unstable(network, estimates, found, measured.overloads)
    estimates = noting_forks(network, _advised(estimates, network, measured))
    cautions = (*choice.cautions, *measured.cautions)
    return replace(measured, estimates=estimates, cautions=cautions, windows=windows, choice=choice)


def _without_horizon(
    network: Network, seed: int, run_length: RunLength, label: str, observers: Sequence[Observer]
) -> tuple[MeasuredReplay, Stability]:
    """As long a replay as its stability allows."""
    found = stability(network)
    if runaway := runaway_retries(network, found, seed, run_length.engine):
        records, found = runaway
        feed = Feed(iter([records]), label, observers)
        measured = _overloaded(network, feed.gather(len(records)), feed, found, run_length)
        return replace(measured, stopped=RUNAWAY, cautions=() if found.loads else (RUNAWAY,)), found
    replaying = _known_overload if found.loads else _unending
    return replaying(network, found, seed, run_length, label, observers)


def _known_overload(
    network: Network,
    found: Stability,
    seed: int,
    run_length: RunLength,
    label: str,
    observers: Sequence[Observer],
) -> tuple[MeasuredReplay, Stability]:
    tasks = min(run_length.tasks or min(PILOT, run_length.cap), OVERLOADED_TASKS)
    blocks = replay(network, seed, tasks, run_length.engine, max(tasks // 4, 1000))
    feed = Feed(blocks, label, observers)
    feed.expected = tasks
    records = feed.gather(tasks)
    if found.doubtful:
        watch = BacklogWatch(network, found.doubtful)
        watch.add(records)
        found = watch.stability()
    return _overloaded(network, records, feed, found, run_length), found


def _unending(
    network: Network,
    found: Stability,
    seed: int,
    run_length: RunLength,
    label: str,
    observers: Sequence[Observer],
) -> tuple[MeasuredReplay, Stability]:
    """A pilot, and then the rest of that run, or else replications in its place.

    The observers see the pilot of replications only.
    """
    cap, engine = run_length.cap, run_length.engine
    watched = WatchedReplay(network, found, seed, cap, engine) if found.doubtful else None
    blocks = watched.blocks if watched else replay(network, seed, cap, engine)
    wanted = run_length.steady_replications if network.is_random else 1
    feed = Feed(blocks, label, observers, most=max(cap // wanted, 1))
    meter = piloted(network, feed, run_length)
    if watched and wanted > 1:
        found = watched.stability()
    division = None if found.loads or found.doubtful else divided(meter, run_length, wanted)
    if division:
        outcomes, duration, stopped, short = replicate(meter, division, seed, run_length, label)
    else:
        feed.most = cap
        stopped, short = run_on(meter, feed, run_length)
        outcomes, duration = feed.outcomes, feed.clock
        found = watched.settled() if watched else found
    if watched and found.loads:
        return _overloaded(network, watched.first_tasks(), feed, found, run_length), found
    cautions = (stopped,) * short + (_UNDIVIDED,) * (wanted > 1 and not division)
    return replace(_steady(meter, outcomes, duration, stopped), cautions=cautions), found


def _steady(meter: SteadyState, outcomes: Ints, duration: float, stopped: str) -> MeasuredReplay:
    estimates, histograms = meter.estimates()
    course = tuple(outcomes.tolist()), meter.warm_up, duration, stopped
    return MeasuredReplay(
        estimates, meter.tally, histograms, *course, controls=meter.controls.stations
    )


def _overloaded(
    network: Network, records: Records, feed: Feed, found: Stability, run_length: RunLength
) -> MeasuredReplay:
    """What the first tasks show of the parts that do have a steady state."""
    counted, held = records[: feed.taken], frozenset(found.sources)
    meter = SteadyState(network, counted, held, quantiles=run_length.levels)
    measured = _steady(meter, feed.outcomes, feed.clock, "a station is overloaded")
    return replace(measured, overloads=overloads(network, records, found))


def _finite(
    network: Network, feed: Feed, seed: int, run_length: RunLength, windows: Windows | None
) -> MeasuredReplay:
    feed.expected = math.ceil(expected_tasks(network))
    first = one_pass(network, feed.take(limits.TASKS), run_length.levels)
    if network.is_random:
        estimates, repeated = over_passes(first, seed, run_length, windows)
        passes, by_pass, further = len(repeated), repeated.by_pass(), repeated.tasks - first.tasks
    else:
        estimates, passes, by_pass, further = first.estimates(), 1, {}, 0
    stopped = "the arrivals ended" + f" in each of {passes:,} passes" * (passes > 1)
    outcomes, tally = tuple(feed.outcomes.tolist()), first.tally
    measured = MeasuredReplay(
        estimates, tally, tally.histogram, outcomes, 0, feed.clock, stopped, passes=passes
    )
    cautions = tuple(piling_up(network))
    return replace(measured, cautions=cautions, by_pass=by_pass, further_tasks=further)


def _advised(estimates: Estimates, network: Network, measured: MeasuredReplay) -> Estimates:
    """Each withheld estimate with the length of run that would support it."""
    if measured.stopped == RUNAWAY:  # a longer one is out of reach
        return {key: replace(estimate, longer=0.0) for key, estimate in estimates.items()}
    ends = math.isfinite(network.horizon)
    length = (measured.passes, "replications") if ends else (sum(measured.outcomes), "tasks")
    return {key: estimate.advised(*length) for key, estimate in estimates.items()}
