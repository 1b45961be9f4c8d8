"""A user's own formulas, turned into statements like the built-in ones."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, TypeAlias, get_args

from skyqueue.analysis.claims import Claim, Prediction, Statement
from skyqueue.analysis.load.offered import Flow, flows, load_of, task_rates
from skyqueue.analysis.metrics import METRICS, is_metric
from skyqueue.replay.plan import Plan
from skyqueue.scenarios.network import Network, PerSlot, Station
from skyqueue.scenarios.network.traffic_equations import mean_demand
from skyqueue.scenarios.plumbing.errors import InputError, suggest


@dataclass(frozen=True)
class CaseStation:
    """A station as a formula sees it, if no task is dropped or held up on its way there.

    Attributes:
        arrival_rate: Visits per second. Where a closed source or a choice by state brings them,
            it is an estimate.
        service_mean: Seconds of service at the station's mean rate.
        service_scv: Variance over squared mean of the work of a task.
        units: Infinite for no limit.
        load: arrival_rate × service_mean / units.
        rate: Work per second of one unit in the long run: bits, for a link or a CPU.
        size: The mean size of a task times the visit's demand, in bits.
        quantities: What a link or CPU is made of, in SI units. Each is an attribute too, such as
            `bandwidth`, `snr`, `power`, `distance`, `frequency` or `cycles_per_bit`.
        channel: The name of a link's channel, of which it has the `share` under FDMA. All numbers
            are then those of that share. Under a scheduler or interference they are those that
            the link would have alone, with the whole band.
    """

    name: str
    arrival_rate: float
    service_mean: float
    service_scv: float
    units: float
    load: float
    rate: float = math.nan
    size: float = math.nan
    quantities: Mapping[str, float] = field(default_factory=dict, hash=False)
    channel: str | None = None

    def __getattr__(self, name: str) -> float:
        stated: Mapping[str, float] = vars(self).get("quantities", {})
        if name in stated:
            return stated[name]
        known = [each for each in (*vars(self), *stated) if each != "quantities"]
        raise AttributeError(
            f"station {vars(self).get('name')!r} has no {name!r}; it has {', '.join(known)}"
        )


@dataclass(frozen=True)
class Case:
    """What a formula is given: the replay's name, its stations by name, and the plan.

    `arrival_rates` are the tasks per second of each source; for a closed one, an estimate.
    """

    replay: str
    stations: Mapping[str, CaseStation]
    plan: Plan
    arrival_rates: Mapping[str, float] = field(default_factory=dict)


Formula: TypeAlias = Callable[[Case], Any]


def statements_of(
    formulas: Iterable[Formula], plan: Plan, replay: str, network: Network
) -> list[Statement]:
    """What the formulas say about one replay.

    A formula returns the mean delay as a number; or a dictionary from `metric` or `scope/metric`
    to numbers; or `Prediction`s, `DelayLaw`s and `WaitLaw`s; or None to say nothing.
    """
    if not (formulas := list(formulas)):
        return []
    queues = {n: _queue(network.station(n), each) for n, each in flows(network).items() if each}
    case, scopes = Case(replay, queues, plan, task_rates(network)), _scopes(network)
    statements: list[Statement] = []
    for formula in formulas:
        if not callable(formula):
            raise InputError(f"a formula must be a function, not {formula!r}")
        name = getattr(formula, "__name__", type(formula).__name__).strip("<>")
        stated = _stated(name, formula(case))
        statements += (_checked(_of_a_source(each, network), scopes) for each in stated)
    return statements


def _stated(name: str, answer: Any) -> Iterator[Statement]:
    if isinstance(answer, Real):
        answer = {"delay_mean": answer}
    if isinstance(answer, Mapping):
        for key, value in answer.items():
            scope, _, metric = str(key).rpartition("/")
            yield Prediction(scope or "all", metric, name, value)
    elif answer is not None:
        for each in answer if isinstance(answer, Iterable) else [answer]:
            if not isinstance(each, Statement):
                raise InputError(
                    f"formula {name} returned {each!r:.60}; expected a number, a dictionary of "
                    "metrics, or Prediction, DelayLaw and WaitLaw objects"
                )
            yield each


def _of_a_source(statement: Statement, network: Network) -> Statement:
    """An age is that of one source. Where there is only one, it need not be named."""
    metric = METRICS.get(statement.metric) if isinstance(statement, Prediction) else None
    is_age = metric is not None and metric.of == "age"
    if not is_age or statement.scope.startswith("source:"):
        return statement
    first = f"source:{network.sources[0].name}"
    if statement.scope == "all" and len(network.sources) == 1:
        return replace(statement, scope=first)
    raise InputError(
        f"formula {statement.model}: an age needs the scope of a source, such as {first!r}"
    )


def _checked(statement: Statement, scopes: Collection[str]) -> Statement:
    problem = None
    if statement.scope not in scopes:
        problem = f"there is no scope {statement.scope!r}; {suggest(statement.scope, scopes)}"
    elif statement.claim not in get_args(Claim):
        problem = f"unknown claim {statement.claim!r}; {suggest(statement.claim, get_args(Claim))}"
    elif isinstance(statement, Prediction):
        metric, value = statement.metric, statement.value
        if not is_metric(metric):
            problem = f"unknown metric {metric!r}; {suggest(metric, METRICS)}"
        elif not isinstance(value, Real) or math.isnan(value):
            problem = f"{metric} = {value!r} is not a number"
    if problem:
        raise InputError(f"formula {statement.model}: {problem}")
    return statement


def _scopes(network: Network) -> list[str]:
    visits = (visit for source in network.sources for visit in source.visits)
    return [
        "all",
        *(f"source:{source.name}" for source in network.sources),
        *(f"station:{station.name}" for station in network.stations),
        *(f"channel:{channel.name}" for channel in network.channels),
        *dict.fromkeys(f"node:{node}" for visit in visits for node in network.payers(visit)),
    ]


def _queue(station: Station, inflows: list[Flow]) -> CaseStation:
    rate = sum(flow.rate for flow in inflows)
    work = sum(flow.rate * flow.work for flow in inflows) / rate if rate else math.nan
    sizes = sum(flow.rate * _size(flow) for flow in inflows)
    square = sum(flow.rate * flow.work**2 * (1 + _scv(station, flow)) for flow in inflows)
    share = {"share": station.link.share} if station.channel and station.link else {}
    return CaseStation(
        name=station.name,
        arrival_rate=rate,
        service_mean=work / station.mean_rate if station.mean_rate else math.inf,
        service_scv=max(square / rate / work**2 - 1, 0.0) if rate else math.nan,
        units=station.units or math.inf,
        load=load_of(station, inflows),
        rate=station.mean_rate,
        size=sizes / rate if rate else math.nan,
        quantities={**station.quantities, **share},
        channel=station.channel.name if station.channel else None,
    )


def _size(flow: Flow) -> float:
    source = flow.source
    return (
        mean_demand(source.visits[flow.position].demand, source.size_factor)[1] * source.size.mean
    )


def _scv(station: Station, flow: Flow) -> float:
    """That of one flow's work, which varies by its distribution and from slot to slot."""
    visit = flow.source.visits[flow.position]
    scales = (
        [visit.demand]
        if visit.service or station.service
        else [visit.demand, flow.source.size_factor]
    )
    tables = [scale.values for scale in scales if isinstance(scale, PerSlot)]
    slots = [work for work in map(math.prod, zip(*tables, strict=False)) if work] or [1]
    by_slot = len(slots) * sum(work**2 for work in slots) / sum(slots) ** 2
    return by_slot * (1 + flow.drawn.scv) - 1
