"""The energy that tasks take: the watts of each draw, times the seconds for which it is drawn."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from skyqueue.analysis.claims import Claim, Prediction, Statement
from skyqueue.analysis.theory.responses import first_of
from skyqueue.analysis.theory.routes.independence import SolvedVisit
from skyqueue.analysis.theory.routes.journeys import PathResponse
from skyqueue.scenarios.network import Network

_MODEL = "energy-law"


@dataclass
class _Power:
    watts: float = 0.0
    doubt: str = ""

    def add(self, watts: float, doubt: str) -> None:
        self.watts += watts
        self.doubt = self.doubt or doubt


def energies(journeys: Mapping[str, PathResponse]) -> Iterator[Prediction]:
    """The energy per arriving task of each source and of all, and the mean power of each node."""
    powers: dict[tuple[str, str], _Power] = defaultdict(_Power)
    for name, journey in journeys.items():
        for call in (call for call in journey.calls if call.inflow.stop.visit.draws):
            working, doubt = _units_working(call)
            for draw in call.inflow.stop.visit.draws:
                node = f"node:{draw.node}"
                for key in (
                    ("all", "power_mean"),
                    (f"source:{name}", "energy_per_task"),
                    (node, "power_mean"),
                    (node, f"power_{draw.purpose}"),
                ):
                    powers[key].add(draw.watts * working, doubt)
    rates = {f"source:{name}": journey.response.rate for name, journey in journeys.items()}
    if powers:
        whole = powers["all", "power_mean"]
        doubt = first_of([whole.doubt, *(journey.rate_doubt for journey in journeys.values())])
        powers["all", "energy_per_task"] = _Power(whole.watts / sum(rates.values()), doubt)
    for (scope, metric), power in powers.items():
        if math.isfinite(value := power.watts / rates.get(scope, 1.0)):
            yield _prediction(scope, metric, value, power.doubt)


def with_idle_power(network: Network, stated: list[Statement]) -> Iterator[Statement]:
    """The same statements, with the power of idle units added, and none on energy per task."""
    idle = _idle_powers(network, [each for each in stated if isinstance(each, Prediction)])
    for each in stated:
        if not (idle and isinstance(each, Prediction)):
            yield each
        elif each.metric == "power_mean" and (power := idle.get(each.scope)):
            if math.isfinite(power.watts):
                claim = "approximation" if power.doubt else each.claim
                yield replace(each, value=each.value + power.watts, claim=claim)
        elif each.metric != "energy_per_task":
            yield each
    for scope, power in idle.items():
        if scope != "all" and math.isfinite(power.watts):
            yield _prediction(scope, "power_idle", power.watts, power.doubt)


def _idle_powers(network: Network, stated: list[Prediction]) -> dict[str, _Power]:
    """By scope, and NaN if unknown. A unit that is always on is idle when it is not in use."""
    powers: dict[str, _Power] = defaultdict(_Power)
    used = {each.scope: each for each in reversed(stated) if each.metric == "utilisation"}
    for station in network.stations:
        if idle := station.idle:
            busy, power = used.get(f"station:{station.name}"), (math.nan, "")
            if busy and station.units and not (station.setup or station.is_coupled):
                doubt = "" if busy.claim == "exact" else "the utilisation is not known exactly"
                power = idle.watts * station.units * max(1 - busy.value, 0.0), doubt
            powers["all"].add(*power)
            powers[f"node:{idle.node}"].add(*power)
    return dict(powers)


def _prediction(scope: str, metric: str, value: float, doubt: str) -> Prediction:
    claim: Claim = "approximation" if doubt else "exact"
    return Prediction(scope, metric, _MODEL, float(value), claim, doubt)


def _units_working(call: SolvedVisit) -> tuple[float, str]:
    """The mean number of units that draw power for a visit, and why that may not be exact."""
    queue, station = call.queue, call.queue.station
    by_share = station.discipline.shares and station.units and station.power_exponent != 1
    if by_share or queue.overloaded or call.inflow.unknown:
        return math.nan, ""
    if station.units is None and queue.varies and queue.level == queue.level_while_working:
        return call.response.number_in_system, call.solution.doubt  # the rate is never 0
    working = queue.units_working(call.inflow, call.response, call.solution)
    return working, queue.work_doubt(call.solution)
