"""One replay: run an engine for as long as needed, and measure what it reports."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from analysis.evidence import Overload
from analysis.stability import Stability, growing, mark_unstable, overloads, stability
from analysis.statistics.estimate import Estimates
from analysis.statistics.finite import Passage, with_spread
from analysis.statistics.measures import headline
from analysis.statistics.steady import SteadyState, warm_up_tasks
from analysis.statistics.tally import Tally
from analysis.tails import mark_heavy_tails
from scenarios import limits
from scenarios.arrivals import Releases
from scenarios.errors import InputError, suggest
from scenarios.network import Network
from scenarios.progress import announce, track
from scenarios.records import Outcome, Records
from scenarios.streams import stream
from sim.engines import ENGINES, OVERRUN, replay

PILOT = 2**16
"""Tasks on which the warm-up is decided, and the fewest in a run to a precision."""

LONGEST_PILOT = 2**19
OVERLOADED_TASKS = 200_000
"""The most tasks on an overloaded network, whose backlog has to fit in memory."""

MOST_TASKS = {"simpy": 1_000_000, "fast": 20_000_000}
OTHER_PASSES = 12

Observer: TypeAlias = Callable[[Records], None]


@dataclass(frozen=True)
class Effort:
    """How long to simulate: `tasks`, or else to a `precision` but at most `max_tasks`."""

    engine: str = "simpy"
    tasks: int | None = None
    precision: float = 0.01
    max_tasks: int | None = None

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            raise InputError(f"engine = {self.engine!r}: {suggest(str(self.engine), ENGINES)}")
        for name, count in (("tasks", self.tasks), ("max_tasks", self.max_tasks)):
            whole = isinstance(count, int | np.integer) and 1 <= count <= limits.TASKS
            if count is not None and not whole:
                raise InputError(
                    f"{name} = {count!r}: must be a whole number from 1 to {limits.TASKS:,}"
                )
        if not (isinstance(self.precision, int | float) and 0 < self.precision < 1):
            raise InputError(f"precision = {self.precision!r}: must be a share between 0 and 1")

    @property
    def cap(self) -> int:
        return int(self.tasks or self.max_tasks or MOST_TASKS[self.engine])


@dataclass(frozen=True, eq=False)
class Measured:
    """What one replay gave. `outcomes` counts all its tasks by `Outcome`."""

    estimates: Estimates
    tally: Tally
    outcomes: tuple[int, ...]
    warm_up: int
    duration: float
    stopped: str
    overloads: tuple[Overload, ...]


def measure_replay(
    network: Network,
    seed: int,
    effort: Effort,
    label: str = "replaying",
    observers: Sequence[Observer] = (),
) -> Measured:
    """Simulate `network`. Each block of records also goes to the `observers`, in order."""
    found = _stability(network, seed, effort.engine)
    feed = _Feed(network, seed, effort, bool(found.loads), label, observers)
    listed: tuple[Overload, ...] = ()
    try:
        if found.loads:
            records = feed.take_all()
            listed = overloads(network, records, found)
            meter: SteadyState | Passage = SteadyState(network, records, frozenset(found.sources))
            estimates, stopped = meter.estimates(), "a station is overloaded"
        elif math.isfinite(network.horizon):
            meter = _passage(network, feed.take(feed.cap))
            estimates, stopped = _of_passes(meter, seed, effort.engine), "the arrivals ended"
        else:
            meter, stopped = _steady_state(network, feed, effort)
            estimates = meter.estimates()
    finally:
        announce(label, 1.0)
    estimates = mark_unstable(network, mark_heavy_tails(network, estimates), found, listed)
    outcomes = tuple(feed.outcomes.tolist())
    return Measured(estimates, meter.tally, outcomes, meter.warm_up, feed.clock, stopped, listed)


class _Feed:
    """An engine's records, cut at any number of tasks and counted on their way."""

    def __init__(
        self,
        network: Network,
        seed: int,
        effort: Effort,
        overloaded: bool,
        label: str,
        observers: Sequence[Observer],
    ) -> None:
        self.cap, overrun = effort.cap, OVERRUN
        if overloaded:
            self.cap = min(effort.tasks or min(PILOT, effort.cap), OVERLOADED_TASKS)
            overrun = max(self.cap // 4, 1000)
        elif math.isfinite(network.horizon):
            self.cap = limits.TASKS
        self._blocks = replay(network, seed, self.cap, effort.engine, overrun)
        self._rest: Records | None = None
        self._label, self._observers = label, observers
        self.expected = min(self.cap, _expected_tasks(network), effort.tasks or PILOT)
        self.outcomes = np.zeros(len(Outcome), np.int64)
        self.taken, self.clock = 0, 0.0

    def take(self, until: int) -> Iterator[Records]:
        """The next blocks, up to task number `until`."""
        until = min(until, self.cap)
        while self.taken < until and (block := self._rest or next(self._blocks, None)):
            block, self._rest = block[: until - self.taken], block[until - self.taken :]
            self.taken, self.clock = self.taken + len(block), float(block.arrival[-1])
            self.outcomes += [np.count_nonzero(block.outcome == kind.value) for kind in Outcome]
            for observer in self._observers:
                observer(block)
            announce(self._label, min(self.taken / max(self.expected, 1), 0.999))
            yield block

    def take_all(self) -> Records:
        return Records.joined(_some(list(self.take(self.cap))))


def _stability(network: Network, seed: int, engine: str) -> Stability:
    """Where the loads leave it open, a trial run decides."""
    found = stability(network)
    if not found.doubtful or math.isfinite(network.horizon):
        return found
    trial = Records.joined(list(replay(network, seed, 2 * PILOT, engine, overrun=1000)))
    return stability(network, growing(network, trial, found.doubtful))


def _steady_state(network: Network, feed: _Feed, effort: Effort) -> tuple[SteadyState, str]:
    meter = SteadyState(network, _pilot(network, feed), frozenset())
    if effort.tasks is not None:
        for block in feed.take(effort.tasks):
            meter.add(block)
        return meter, "the tasks asked for have arrived"
    aim = f"an interval of ±{100 * effort.precision:g}%"
    while (reached := _precision(meter)) > effort.precision:
        if feed.taken >= feed.cap:
            return meter, f"the cap of {feed.cap:,} tasks came before {aim}"
        growth = min(max(1.1 * (reached / effort.precision) ** 2, 1.5), 4)
        feed.expected = min(math.ceil(feed.taken * growth), feed.cap)
        for block in feed.take(feed.expected):
            meter.add(block)
    return meter, f"it reached {aim}"


def _precision(meter: SteadyState) -> float:
    return math.inf if meter.shortfall else headline(meter.tally).precision


def _pilot(network: Network, feed: _Feed) -> Records:
    """The first tasks: so many that the warm-up ends well within them, if the run has that many."""
    pilot = Records.joined(list(feed.take(PILOT)))
    while feed.taken < min(feed.cap, LONGEST_PILOT):
        if warm_up_tasks(network, pilot, frozenset()) < len(pilot) / 4:
            break
        pilot = Records.joined([pilot, *feed.take(2 * len(pilot))])
    return pilot


def _passage(network: Network, blocks: Iterator[Records]) -> Passage:
    first = next(blocks, None)
    passage = Passage(network, _some([first] if first else [])[0])
    for block in blocks:
        passage.add(block)
    return passage


def _of_passes(passage: Passage, seed: int, engine: str) -> Estimates:
    network = passage.network
    if not network.is_random:
        return passage.estimates()
    seeds = stream(seed, "passes", "seeds").integers(2**62, size=OTHER_PASSES).tolist()
    others = [
        _passage(network, replay(network, other, None, engine)).estimates()
        for other in track(seeds, "finding the spread")
    ]
    return with_spread(passage.estimates(), others)


def _expected_tasks(network: Network) -> int:
    if math.isinf(network.horizon):
        return limits.TASKS
    processes = (source.arrivals for source in network.sources)
    counts = (
        len(p.times) if isinstance(p, Releases) else p.rate * network.horizon for p in processes
    )
    return math.ceil(sum(counts))


def _some(blocks: list[Records]) -> list[Records]:
    if not blocks:
        raise InputError("no task arrives before the replay ends; give it a longer duration")
    return blocks
