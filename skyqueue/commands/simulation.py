"""A replay that can be stopped, looked at and changed."""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
import simpy

from skyqueue.analysis.results.tasks import task_table
from skyqueue.extensions.code import Policies, UserCode
from skyqueue.extensions.functions import Functions
from skyqueue.extensions.methods import MethodLike
from skyqueue.options import whole
from skyqueue.replay.inputs import PlanLike, ScenarioLike, Settings, load_scenario, planned
from skyqueue.replay.plan import Plan, network_of, replays_of
from skyqueue.replay.unused import warn_of_absent_controllers, warn_of_idle_policies
from skyqueue.scenarios.ladder import LIVE
from skyqueue.scenarios.loading.settings import plain
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing.errors import InputError, SkyqueueError, suggest
from skyqueue.scenarios.reading.files import within
from skyqueue.scenarios.schema import Scenario
from skyqueue.scenarios.schema.keys import One
from skyqueue.sim.reference.callers import Caller
from skyqueue.sim.reference.engine import Engine
from skyqueue.sim.reference.ledger import Ledger
from skyqueue.sim.reference.views.network import NetworkView

_BLOCK = 1024
_ENDLESS = 2**61
BEFORE_ALL_ELSE = -2


class Setup(NamedTuple):
    """What a simulation is made from."""

    plan: Plan
    replay: str
    network: Network
    seed: int


def prepared(
    scenario: Scenario,
    method: MethodLike | None,
    plan: PlanLike | None,
    replay: str,
    code: UserCode,
) -> Setup:
    code.check(scenario, "simpy")
    if replay not in (names := replays_of(scenario)):
        raise InputError(f"this scenario has no replay {replay!r}; {suggest(str(replay), names)}")
    chosen = planned(scenario, method, plan)
    network = network_of(chosen, replay, code)
    return Setup(chosen, replay, network, scenario.seed)


@dataclass
class Pause:
    """The engine runs until it has rung."""

    unsettled: int = 1

    def ring(self, _: object) -> None:
        self.unsettled = 0


class Simulation:
    """The SimPy engine, stopped at a time. With the same seed it has the tasks of `run`.

    Args:
        scenario, settings, seed, method, plan, policies, controllers: As for `run`.
        replay: Which of the ladder's replays it is.
        keep: How many of the first tasks `tasks` holds; by default all. With 0, memory stays flat.

    Attributes:
        plan: The plan that it replays.
        network: What policies and controllers see. Set values on it between two calls of `run`.

    Raises:
        InputError: The scenario, the plan or an option cannot be used.
        InfeasibleError: There is no plan to replay.
    """

    def __init__(
        self,
        scenario: ScenarioLike,
        *,
        settings: Settings = None,
        seed: int | None = None,
        method: MethodLike | None = None,
        plan: PlanLike | None = None,
        replay: str = LIVE,
        policies: Policies = None,
        controllers: Functions = (),
        keep: int | None = None,
    ) -> None:
        code = UserCode.of((), policies, controllers)
        setup = prepared(load_scenario(scenario, settings, seed), method, plan, replay, code)
        warn_of_absent_controllers(scenario, code)
        warn_of_idle_policies(code, [setup.network])
        self._begin(setup, keep)

    def _begin(self, setup: Setup, keep: int | None) -> None:
        self.plan, self._replay, network, seed = setup
        self._keep = math.inf if keep is None else whole("keep", keep, least=0)
        self._engine = engine = Engine(network, seed, _ENDLESS, 0, _BLOCK, is_open=True)
        assert engine.world
        self.network = NetworkView(engine.world, Caller("your program", engine.env), seed)
        self._tables: list[pd.DataFrame] = []
        self._failure: BaseException | None = None
        self._is_running, self._pause = False, Pause()
        engine.admission.on_ledger = self._file_settled

    def __repr__(self) -> str:
        return f"<Simulation of {self.plan.system} at {self.now:g} s>"

    @property
    def now(self) -> float:
        """The time at which it has stopped, in seconds."""
        return self._engine.env.now

    @property
    def tasks(self) -> pd.DataFrame:
        """Those that have ended, in order of arrival, with the columns of `Run.tasks`."""
        self._file_settled()
        under_way = [self._table(each) for each in self._engine.admission.ledgers]
        tasks = pd.concat([self._table(Ledger(0, False)), *self._tables, *under_way])
        return tasks.sort_values("task", ignore_index=True)

    def run(self, until: float | str | simpy.Event | None = None) -> None:
        """Go on until a time, or until an event such as that of `fly_to`.

        What is due at that very time has not yet happened, as in SimPy. Without `until`, a replay
        whose arrivals end goes on until its last task has ended, or never can.

        Raises:
            InputError: `until` cannot be used, the user's code has failed, or it ends in deadlock.
        """
        if self._is_running:
            raise InputError(
                "run was called from within the simulation; a controller yields instead"
            )
        self._pause, alarm = Pause(), None
        if until is None and math.isinf(self._engine.network.horizon):
            raise InputError("the arrivals never end, so run needs until; or give a duration")
        if isinstance(until, simpy.Event):
            if until.env is not self._engine.env:
                raise InputError("until is an event of another simulation")
            if until.callbacks is None:
                return
            until.callbacks.append(self._pause.ring)
        elif until is not None:
            alarm = self._engine.calendar.aside(
                self._time(until), BEFORE_ALL_ELSE, self._pause.ring
            )
        self._play(to_the_end=until is None)
        self._engine.calendar.call_off(alarm)

    def _time(self, until: object) -> float:
        if isinstance(until, float | int) and self.now <= until < math.inf:
            return float(until)
        with within(f"until = {until!r}"):
            time = One("s", zero=True).number(plain(until))
            if time < self.now:
                raise InputError(f"the simulation is at {self.now:.9g} s already")
        return time

    def _play(self, to_the_end: bool) -> None:
        if self._failure:
            raise SkyqueueError("this simulation has failed, and cannot go on") from self._failure
        engine, self._is_running = self._engine, True
        try:
            if not to_the_end:
                engine.run(self._pause, for_ever=True)
            while to_the_end and engine.admission.ledgers and not engine.calendar.is_over:
                engine.run(engine.admission.ledgers[0])
                self._file_settled()
            if to_the_end:
                engine.check_deadlock()
        except BaseException as error:
            self._failure = error
            raise
        finally:
            self._is_running, engine.calendar.stop = False, sys.float_info.max

    def _file_settled(self) -> None:
        """Turn the ledgers whose tasks have all ended into tables, as far as they are kept."""
        ledgers = self._engine.admission.ledgers
        for ledger in [each for each in ledgers if not each.unsettled]:
            ledgers.remove(ledger)
            if ledger.first < self._keep:
                self._tables.append(self._table(ledger))

    def _table(self, ledger: Ledger) -> pd.DataFrame:
        network = self._engine.network
        tasks = task_table(network, ledger.records(), ledger.first, network.width)
        tasks.insert(0, "replay", pd.Categorical.from_codes([0] * len(tasks), [self._replay]))
        return tasks[tasks.finish.notna() & (tasks.task < self._keep)]
