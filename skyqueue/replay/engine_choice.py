"""Which engine runs a replay. Under `auto`, SimPy vouches for the fast engine first."""

import math
from typing import NamedTuple

from skyqueue.replay.passes import MOST_PASSES
from skyqueue.replay.retrying import stations_at_risk
from skyqueue.replay.run_length import AUTO, RunLength
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing.progress import announce
from skyqueue.scenarios.systems.incidents import expected_tasks
from skyqueue.sim.cross_check import first_difference, first_tasks

SHORT = 100_000
"""A replay that cannot have more tasks than this is not worth compiling for."""

CHECKED = 5_000
"""So many first tasks of a longer one are replayed by both engines."""

_CHECKED_WITH_RETRIES = 200  # whose attempts may grow with the square of this
_LABEL = "checking the fast engine, which compiles on first use"


class EngineChoice(NamedTuple):
    """The `engine` for a whole replay, after the other one has replayed so many `checked` tasks."""

    engine: str
    checked: int = 0
    cautions: tuple[str, ...] = ()

    def tasks_by_engine(self, tasks: int) -> tuple[int, int]:
        """Those that SimPy and the fast engine ran, for a replay of so many `tasks`."""
        return (tasks, self.checked) if self.engine == "simpy" else (self.checked, tasks)


SIMPY = EngineChoice("simpy")


def choose_engine(network: Network, seed: int, run_length: RunLength) -> EngineChoice:
    if run_length.engine != AUTO:
        return EngineChoice(run_length.engine)
    if network.needs_simpy or _most_tasks(network, run_length) <= SHORT:
        return SIMPY
    announce(_LABEL, 0.0)
    tasks = _CHECKED_WITH_RETRIES if stations_at_risk(network) else CHECKED
    try:
        reference, fast = (first_tasks(network, seed, tasks, each) for each in ("simpy", "fast"))
    finally:
        announce(_LABEL, 1.0)
    if reference is None:
        return SIMPY
    if (row := first_difference(reference, fast) if fast else 0) is None:
        return EngineChoice("fast", len(reference))
    caution = f"the fast engine differed from SimPy at task {row:,}, so all numbers are SimPy's"
    return EngineChoice("simpy", len(fast or ()), (caution,))


def _most_tasks(network: Network, run_length: RunLength) -> float:
    if math.isinf(network.horizon):
        return run_length.cap
    passes = run_length.replications or MOST_PASSES
    return expected_tasks(network) * (passes if network.is_random else 1)
