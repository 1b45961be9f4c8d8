"""The air-ground optimiser at two sizes, its traffic-aware formula, and its hardened plans."""

import math

from benchmarks import Measurement, cpu_seconds
from optim.air_ground import SYSTEM
from optim.air_ground.traffic import forecast
from optim.registry import scenario_of
from scenarios.documents import read_document
from scenarios.ladder import LIVE, ladder
from skyqueue.replaying import Effort, measure_replay
from tests.reference import best_known, case

SIDE = 400 * math.sqrt(10)
TENFOLD = {"devices.count": 500, "uavs.count": 30, "radio.bandwidth": 250e6, "servers.count": 30}
LARGE = {
    "over ten times the area": TENFOLD | {"area": [SIDE, SIDE]},
    "in the same area": TENFOLD,
}


def preset(settings=None):
    return scenario_of(read_document("air-ground").with_settings(settings or {}))


def solve(scenario, method="best"):
    return SYSTEM.methods[method].solve(scenario)


def live(scenario, configuration, metric, seed=0):
    dropped = ladder(scenario.assumptions())[LIVE]
    network = SYSTEM.to_network(scenario, configuration, dropped)
    return measure_replay(network, seed, Effort("fast", 400_000)).estimates["all", metric].value


def optimiser():
    paper, (known, _) = case("air-ground/paper"), best_known("air-ground/paper")
    seconds, found = cpu_seconds(solve, paper)
    yield Measurement("air-ground: best, 50 devices", seconds, "CPU s", at_most=15)
    ratio = found.history[-1] / known
    yield Measurement("air-ground: best over the best known", ratio, "", at_most=1.01)
    for name, settings in LARGE.items():
        seconds, _ = cpu_seconds(solve, preset(settings))
        yield Measurement(f"air-ground: best, 500 devices {name}", seconds, "CPU s", at_most=180)


def traffic():
    scenario = preset()
    plan = solve(scenario).configuration
    expected = forecast(scenario, plan, ladder(scenario.assumptions())[LIVE]).delay.mean()
    error = 100 * abs(expected / live(scenario, plan, "delay_mean") - 1)
    yield Measurement("air-ground: error of the traffic-aware mean delay", error, "%", at_most=10)
    seconds, offered = cpu_seconds(lambda: list(SYSTEM.candidates(scenario, plan)))
    yield Measurement("air-ground: candidates for harden", seconds, "CPU s", at_most=100)
    winner = min(offered, key=lambda each: live(scenario, each.configuration, "delay_p95"))
    before, after = (live(scenario, each, "delay_p95", 1) for each in (plan, winner.configuration))
    gain = 100 * (1 - after / before)
    yield Measurement("air-ground: live p95 saved by the best candidate", gain, "%", at_least=20)


def measure():
    yield from optimiser()
    yield from traffic()
