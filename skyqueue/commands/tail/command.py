"""`tail`: the chance of missing a deadline, far beyond what a plain replay can see."""

from collections.abc import Iterable
from itertools import chain
from numbers import Real
from typing import Any

from skyqueue.analysis.claims import DelayLaw, Statement
from skyqueue.analysis.theory.predictions import predictions_for
from skyqueue.commands.tail.findings import described
from skyqueue.commands.tail.result import Tail
from skyqueue.extensions.code import Policies, UserCode
from skyqueue.extensions.functions import Functions
from skyqueue.extensions.methods import MethodLike
from skyqueue.options import refuse_unknown, whole
from skyqueue.replay.formulas import statements_of
from skyqueue.replay.inputs import (
    PlanLike,
    ScenarioLike,
    Settings,
    draft_plan,
    load_scenario,
    planned,
)
from skyqueue.replay.plan import Plan, network_of
from skyqueue.replay.rare.answer import answer
from skyqueue.replay.rare.doubts import refuse_controllers
from skyqueue.replay.rare.question import LEAST_CHANCE, PRECISION, Question
from skyqueue.replay.run_length import RunLength
from skyqueue.replay.unused import warn_about_replay, warn_of_silent_formulas
from skyqueue.scenarios.ladder import LIVE
from skyqueue.scenarios.loading.documents import FORMAT
from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.scenarios.reading.files import noting_inputs, within
from skyqueue.scenarios.reading.units import to_si
from skyqueue.store.formats import strict
from skyqueue.store.output import Out, Output
from skyqueue.store.provenance import versions
from skyqueue.store.result import save
from skyqueue.workers.pool import Workers


@noting_inputs()
def tail(
    scenario: ScenarioLike,
    *,
    deadline: float | str | None = None,
    probability: float | None = None,
    source: str | None = None,
    settings: Settings = None,
    seed: int | None = None,
    method: MethodLike | None = None,
    plan: PlanLike | None = None,
    engine: str | None = None,
    precision: float = PRECISION,
    max_tasks: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    formulas: Functions = (),
    policies: Policies = None,
    controllers: Functions = (),
    out: Out = None,
    overwrite: bool = False,
    report: bool = True,
) -> Tail:
    """Estimate how often a task of the live replay is late or dropped, by subset simulation.

    Where that method does not apply, the misses of a long replay are counted, and the result says
    so. Where neither can be trusted, it has no number, and its `note` says why.

    Args:
        deadline: Seconds, or text with a unit; by default that of the scenario's sources.
        probability: Seek instead the deadline that is missed so often.
        source: Only this source's tasks.
        engine: By default `fast`, or `simpy` with policies.
        precision: The half-width to aim for in the chance's 95% interval, as a share of it.
        max_tasks: The pilots stop, and no repeats begin, after this many tasks or as much work.
        workers: Local processes for the repeats; by default one per core, if the work is long.
        scheduler: A Dask scheduler's address, in place of `workers`.
        formulas: Those that return a `DelayLaw` are laid over the tail.
        controllers: Refused, since the method replays short windows.

    The other arguments are those of `run`.

    Raises:
        InputError: The scenario or an option cannot be used.
        InfeasibleError: There is no plan to replay.
    """
    code, pool = UserCode.of(formulas, policies, controllers), Workers(workers, scheduler)
    refuse_controllers(code.controllers)
    run_length = RunLength(code.engine(engine), precision=precision)
    seconds = _checked(deadline, probability)
    most = None if max_tasks is None else whole("max_tasks", max_tasks)
    with Output(out, overwrite, report).for_result(scenario, Tail._file_names()) as folder:
        resolved = load_scenario(scenario, settings, seed)
        code.check(resolved, "simpy")
        chosen = planned(resolved, method, plan)
        draft_plan(chosen, folder)
        network = network_of(chosen, LIVE, code)
        _check_source(network, source)
        warn_about_replay(scenario, code, network, None)
        if seconds is None and probability is None:
            seconds = _stated_deadline(network, source)
        question = Question(
            *(network, resolved.seed, run_length.engine, seconds, probability, source),
            *(precision, most, pool),
        )
        document = _document(question, chosen, code)
        result = Tail(strict(document), chosen, folder.path if folder else None)
        save(result, folder, report)
    return result


def _checked(deadline: object, probability: object) -> float | None:
    """The deadline in seconds."""
    if deadline is not None and probability is not None:
        raise InputError("give a deadline or a probability, not both")
    is_chance = isinstance(probability, Real) and LEAST_CHANCE <= float(probability) < 1
    if probability is not None and not is_chance:
        raise InputError(
            f"probability = {probability!r}: must be at least {LEAST_CHANCE:g}, and below 1"
        )
    if deadline is None:
        return None
    with within(f"deadline = {deadline!r}"):
        if not 1e-12 <= (seconds := to_si(deadline, "s")) <= 1e12:
            raise InputError("it must be from 1e-12 to 1e12 s")
        return seconds


def _check_source(network: Network, source: str | None) -> None:
    if source is not None:
        refuse_unknown("source", [str(source)], [each.name for each in network.sources])
    asked = [each for each in network.sources if source in (None, each.name)]
    if network.horizon == float("inf") and not any(each.task_rate > 0 for each in asked):
        raise InputError(f"{f'source {source!r}' if source else 'the scenario'} sends no tasks")


def _stated_deadline(network: Network, source: str | None) -> float | None:
    """None if each task has its own."""
    asked = [each for each in network.sources if source in (None, each.name)]
    if any(each.deadlines for each in asked):
        return None
    first, *others = {each.deadline for each in asked}
    if first is None or others:
        why = "the sources have different deadlines" if others else "the scenario has no deadline"
        raise InputError(f"give a deadline or a probability, since {why}")
    return first


def _laws(question: Question, said: Iterable[Statement]) -> list[DelayLaw]:
    """Those about the tasks that the question is about."""
    first, *others = question.network.sources
    scopes = {f"source:{question.source}" if question.source else "all"}
    scopes = scopes if others else {"all", f"source:{first.name}"}
    return [each for each in said if isinstance(each, DelayLaw) and each.scope in scopes]


def _document(question: Question, chosen: Plan, code: UserCode) -> dict[str, Any]:
    """The result as its JSON holds it."""
    network = question.network
    said = {id(each): statements_of([each], chosen, LIVE, network) for each in code.formulas}
    wanted = f"DelayLaw for {f'the tasks of {question.source}' if question.source else 'all tasks'}"
    warn_of_silent_formulas(code.formulas, lambda each: _laws(question, said[id(each)]), wanted)
    laws = _laws(question, chain(*said.values(), predictions_for(network)))
    return {
        "format": FORMAT,
        "system": chosen.system,
        "study": "tail",
        "engine": question.engine,
        "seed": question.seed,
        "versions": versions(),
        **code.names(),
        **described(question, answer(question), laws, chosen.violations),
        "plan": chosen.to_json(),
    }
