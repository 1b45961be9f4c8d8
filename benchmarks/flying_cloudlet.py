"""The flying cloudlet's methods, and what hardening gains."""

import numpy as np

from benchmarks import Measurement, cpu_seconds
from optim.flying_cloudlet import SYSTEM
from optim.registry import scenario_of
from scenarios.documents import read_document
from scenarios.ladder import LIVE, ladder
from sim.engines import replay
from tests.reference import best_known, case

CASE = "flying-cloudlet/live"


def measure():
    scenario = case(CASE)
    seconds, best = _solve(scenario, "best")
    yield Measurement("flying-cloudlet best, 60 slots", seconds, "CPU s", at_most=30)
    ratio = best / best_known(CASE)[0]
    yield Measurement("flying-cloudlet best over the best known", ratio, "", at_most=1.01)
    for name in ("live", "paper"):
        seconds, _ = _solve(case(f"flying-cloudlet/{name}", {"slots": 600}), "best")
        yield Measurement(f"flying-cloudlet best, 600 slots, {name}", seconds, "CPU s", at_most=300)
    seconds, objective = _solve(scenario, "pdd")
    yield Measurement("flying-cloudlet pdd, 60 slots", seconds, "CPU s", at_most=60)
    yield Measurement("flying-cloudlet pdd over best", objective / best, "", at_most=1.03)
    yield from _hardening("live case", scenario)
    yield from _hardening("live preset", scenario_of(read_document("flying-cloudlet-live")))


def _solve(scenario, method):
    seconds, solution = cpu_seconds(SYSTEM.methods[method].solve, scenario)
    evaluation = SYSTEM.evaluate(scenario, solution.configuration)
    return seconds, np.inf if evaluation.violations else evaluation.objective


def _hardening(name, scenario):
    plan = SYSTEM.methods["best"].solve(scenario).configuration
    seconds, candidates = cpu_seconds(list, SYSTEM.candidates(scenario, plan))
    yield Measurement(f"flying-cloudlet candidates, {name}", seconds, "CPU s", at_most=100)
    least = min(_live_mean(scenario, each.configuration) for each in candidates)
    gain = 100 * (1 - least / _live_mean(scenario, plan))
    yield Measurement(f"flying-cloudlet cut in live mean delay, {name}", gain, "%", at_least=20)


def _live_mean(scenario, plan):
    network = SYSTEM.to_network(scenario, plan, ladder(scenario.assumptions())[LIVE])
    blocks = replay(network, scenario.seed, 2_000_000, "fast")
    return np.concatenate([block.finish - block.arrival for block in blocks]).mean()
