"""All that general queueing theory says about a network, each statement labelled truthfully."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from skyqueue.analysis.claims import Prediction, Statement
from skyqueue.analysis.theory.channels.fixed_shares import as_approximations, scheduled_scopes
from skyqueue.analysis.theory.channels.merging import (
    Band,
    bands_of,
    merged,
    with_memoryless_bands,
    without_waits,
)
from skyqueue.analysis.theory.channels.saturation import saturated
from skyqueue.analysis.theory.channels.totals import channel_totals
from skyqueue.analysis.theory.energy import energies, with_idle_power
from skyqueue.analysis.theory.responses import blend
from skyqueue.analysis.theory.routes.age import ages
from skyqueue.analysis.theory.routes.independence import SolvedVisit
from skyqueue.analysis.theory.routes.journeys import Doubts, PathResponse, journey
from skyqueue.analysis.theory.special import special_predictions
from skyqueue.analysis.theory.statements import StatementWriter
from skyqueue.analysis.theory.station_scopes import about_stations, beside_the_first
from skyqueue.analysis.theory.stations.selection import POISSON
from skyqueue.analysis.theory.traffic.pools import pooled
from skyqueue.analysis.theory.traffic.propagation import SolvedNetwork, solve_network
from skyqueue.analysis.theory.traffic.simplify import simplified, with_plain_factors
from skyqueue.scenarios.network import Network, Source, Visit
from skyqueue.scenarios.network.air import with_fixed_shares
from skyqueue.scenarios.network.arrivals import Releases
from skyqueue.scenarios.network.disciplines import Order

_SAME = 1e-4
"""An approximation this close to the one before it gets no rows of its own."""
_JOINS = ("nelson-tantawi", "independent-branches", "fork-join")


def predictions_for(network: Network) -> list[Statement]:
    """Predictions and laws for the scope `all`, and for each source, station, channel and node.

    For each scope and metric the first is the model under test: the exact one if there is one,
    and else the one that takes arrivals to be Poisson. There are none under a user's policy or
    controller, with a battery that is used up, under a discipline that may not conserve work, for
    tasks that all arrive at one instant, or for numbers beyond floating point.
    """
    silent = [source.arrivals for source in network.sources if not source.arrivals.rate > 0]
    at_once = any(isinstance(arrivals, Releases) for arrivals in silent)
    conserving = all(station.discipline.conserves_work for station in network.stations)
    if network.needs_simpy or not conserving or at_once or len(silent) == len(network.sources):
        return []
    try:
        with np.errstate(all="ignore"):
            if _has_special_events(network):
                stated: list[Statement] = list(special_predictions(network))
            else:
                stated = _with_channels(simplified(network))
            return list(with_idle_power(network, stated))
    except (ArithmeticError, np.linalg.LinAlgError):
        return []


def _has_special_events(network: Network) -> bool:
    """A deadline that is drawn for each task changes nothing, unless a station goes by it."""
    by_deadline = any(each.discipline.order is Order.DEADLINE for each in network.stations)
    return any(by_deadline or key != "deadline.per_task" for key in network.special_keys)


def _with_channels(network: Network) -> list[Statement]:
    """Where a scheduler has a say, all that is not proven comes from the FDMA twin."""
    bands = list(bands_of(network))
    stated: list[Statement] = [*saturated(network)]
    known = set(map(_subject, stated))
    stated += (each for each in _solved(network, bands) if _subject(each) not in known)
    rest = merged(network, [band for band in bands if not band.station.weighted])
    if scopes := scheduled_scopes(rest):
        stated = [s for s in stated if s.scope not in scopes or s.claim != "approximation"]
        known = set(map(_subject, stated))
        for each in as_approximations(_solved(with_fixed_shares(rest), []), rest):
            if each.scope in scopes and _subject(each) not in known:
                known.add(_subject(each))
                stated.append(each)
    return [*stated, *channel_totals(stated, network)]


def _subject(statement: Statement) -> tuple[str, object]:
    what = statement.metric if isinstance(statement, Prediction) else type(statement)
    return statement.scope, what


def _solved(network: Network, bands: Sequence[Band]) -> Iterator[Statement]:
    plain = with_plain_factors(merged(network, bands))
    solved = with_memoryless_bands(solve_network(*pooled(plain)), bands)
    return without_waits(_statements(solved), plain)


def _statements(solved: SolvedNetwork) -> Iterator[Statement]:
    sources, stations = solved.network.sources, solved.stations.values()
    textbook = _journeys(solved, refined=False)
    differ = any(each.refined is not each.textbook for each in stations)
    refined = _journeys(solved, refined=True) if differ else textbook
    yield from _about_tasks("all", sources, textbook, refined)
    if len(stations) == 1 and all(_visits_once(source) for source in sources):
        (only,) = stations
        yield from beside_the_first("all", filter(None, [only.overall, *only.others]))
    for source, plain, best in zip(sources, textbook, refined, strict=True):
        scope = f"source:{source.name}"
        yield from _about_tasks(scope, [source], [plain], [best])
        for metric, model, seconds in ages(source, best):
            yield from StatementWriter(scope, model, Doubts()).value(metric, seconds, "")
    for each in stations:
        yield from about_stations(solved.network, each)
    yield from energies({s.name: each for s, each in zip(sources, refined, strict=True)})


def _visits_once(source: Source) -> bool:
    first = source.route[0] if len(source.route) == 1 and not source.routing else None
    return isinstance(first, Visit) and isinstance(first.demand, float | int) and first.demand > 0


def _journeys(solved: SolvedNetwork, refined: bool) -> list[PathResponse]:
    calls: dict[str, dict[int, SolvedVisit]] = defaultdict(dict)
    for each in solved.stations.values():
        solution = each.refined if refined else each.textbook
        for inflow, response in zip(each.queue.inflows, solution.responses, strict=True):
            stop = inflow.stop
            calls[stop.source.name][stop.position] = SolvedVisit(
                each.queue, inflow, solution, response
            )
    return [
        journey(solved.network, source, solved.starts[source.name], calls[source.name])
        for source in solved.network.sources
    ]


def _about_tasks(
    scope: str,
    sources: Sequence[Source],
    textbook: Sequence[PathResponse],
    refined: Sequence[PathResponse],
) -> Iterator[Statement]:
    bounds = list(_fork_bounds(scope, refined))
    closed = any(source.is_closed for source in sources)
    for rank, journeys in enumerate(_worth_showing(textbook, refined)):
        doubts = Doubts.merged([each.doubts for each in journeys])
        speaker = StatementWriter(scope, _model_of(journeys), doubts)
        response = blend([each.response for each in journeys])
        if any(math.isclose(bound.value, response.delay) for bound in bounds):
            response = replace(response, delay=math.nan)  # the bound says the same, and more
        yield from speaker.about(response, counts=rank == 0)
        if closed or any(call.response.loss for each in journeys for call in each.calls):
            yield from speaker.flow(response, closed)
        elif rank == 0:  # only attempts run out
            yield from replace(speaker, model="traffic-equations").flow(response)
        yield from speaker.deadline_miss(sources, journeys)
    yield from bounds


def _worth_showing(
    textbook: Sequence[PathResponse], refined: Sequence[PathResponse]
) -> list[Sequence[PathResponse]]:
    """The refined journeys lead if all their stations are exact; a mere echo is left out."""
    first, second = (
        (refined, textbook) if all(each.solved for each in refined) else (textbook, refined)
    )
    if _model_of(first) == _model_of(second):
        return [first]
    delays = [blend([each.response for each in journeys]).delay for journeys in (first, second)]
    echo = first is textbook and math.isclose(delays[0], delays[1], rel_tol=_SAME)
    return [first] if echo else [first, second]


def _model_of(journeys: Sequence[PathResponse]) -> str:
    """The name of the one formula behind the journeys, or else of the way they are put together."""
    used = {model for each in journeys for model in each.models}
    prefix = POISSON * any(model.startswith(POISSON) for model in used)
    models = {model.removeprefix(POISSON) for model in used}
    joins = models.intersection(_JOINS)
    if models == {"mean-value-analysis"}:
        return models.pop()
    if "whitt-qna" in models:
        return "whitt-qna"
    if len(joins) == 1:
        return prefix + joins.pop()
    if len(models) <= 1 and all(len(each.models) <= 1 for each in journeys):
        return prefix + next(iter(models), "mg-infinity")
    product_form = models <= {"erlang-c", "processor-sharing"}
    return prefix + ("jackson" if product_form else "decomposition")


def _fork_bounds(scope: str, journeys: Sequence[PathResponse]) -> Iterator[Prediction]:
    if not any(each.doubts.delay for each in journeys):
        return
    rates = [each.response.throughput for each in journeys]
    least = float(np.average([each.least for each in journeys], weights=rates))
    most = float(np.average([each.most for each in journeys], weights=rates))
    if math.isfinite(most):
        yield Prediction(scope, "delay_mean", "fork-join-upper-bound", most, "upper-bound")
    if math.isfinite(least):
        yield Prediction(scope, "delay_mean", "fork-join-lower-bound", least, "lower-bound")
