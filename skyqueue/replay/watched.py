"""A replay whose stability the loads leave open. It stops once a station is seen to fall behind."""

from collections.abc import Iterator
from itertools import count

from skyqueue.analysis.load.stability import Stability
from skyqueue.analysis.statistics.growth import BacklogWatch
from skyqueue.replay.feed import MOST_VISITS, Feed
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.records import Records
from skyqueue.sim.engines import OVERRUN, replay

FIRST_LOOK = 2**17
_LAST_LOOK, _LAST_FOR_PERIODS = 2**20, 2**22


class WatchedReplay:
    """The `blocks` of one replay of so many `tasks`, of which the first are kept.

    Without a user's code in it, the replay goes on unmeasured while its verdict is open. With
    such code, it runs once and for the tasks asked for alone.
    """

    def __init__(
        self, network: Network, found: Stability, seed: int, tasks: int, engine: str
    ) -> None:
        self._network, self._seed, self._engine = network, seed, engine
        self._watch, self._kept = BacklogWatch(network, found.doubtful), list[Records]()
        needed = self._watch.fewest_tasks
        self._last_look = needed if _LAST_LOOK < needed <= _LAST_FOR_PERIODS else _LAST_LOOK
        self._overrun = min(max(FIRST_LOOK, needed), OVERRUN)
        self._inner = Feed(self._engine_blocks(tasks), None, [self._watch.add, self._keep])
        self.blocks = self._until_overloaded()

    def stability(self) -> Stability:
        """What the replay has shown so far."""
        return self._watch.stability()

    def settled(self) -> Stability:
        """What it shows in the end."""
        looks = () if self._network.has_own_rules else self._looks()
        for tasks in (each for each in looks if each >= self._inner.taken):
            self._inner.skip(tasks)
            if (found := self.stability()).loads or not found.doubtful or tasks >= self._last_look:
                return found
        return self.stability()

    def first_tasks(self) -> Records:
        return Records.joined(self._kept)

    def _looks(self) -> Iterator[int]:
        """After how many tasks the watch is read, whatever the engine's blocks."""
        return (FIRST_LOOK * 2**doublings for doublings in count())

    def _until_overloaded(self) -> Iterator[Records]:
        for tasks in self._looks():
            yield from self._inner.take(tasks)
            if self._inner.taken < tasks or self.stability().loads:
                return

    def _engine_blocks(self, tasks: int) -> Iterator[Records]:
        """A task that starves holds its block back to the very end, so the first leg is short."""
        network, seed, engine = self._network, self._seed, self._engine
        if network.has_own_rules:
            yield from replay(network, seed, tasks, engine, max(self._overrun, min(tasks, OVERRUN)))
            return
        yield from replay(network, seed, FIRST_LOOK, engine, self._overrun)
        most = max(tasks, _LAST_FOR_PERIODS)
        whole = Feed(replay(network, seed, most, engine), None, ())
        whole.skip(FIRST_LOOK)
        yield from whole.take(most)

    def _keep(self, block: Records) -> None:
        is_early = self._inner.taken <= FIRST_LOOK
        if is_early and sum(len(each.enter) for each in self._kept) < MOST_VISITS:
            self._kept.append(block)
