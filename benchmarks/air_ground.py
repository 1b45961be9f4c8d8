"""The air-ground optimiser at two sizes, its traffic-aware formula, and its hardened plans."""

import math

from benchmarks import Measurement
from benchmarks._systems import candidates, delay_error, live, preset, solved
from tests.reference import best_known, case

SIDE = 400 * math.sqrt(10)
TENFOLD = {"devices.count": 500, "uavs.count": 30, "radio.bandwidth": 250e6, "servers.count": 30}
LARGE = {
    "over ten times the area": TENFOLD | {"area": [SIDE, SIDE]},
    "in the same area": TENFOLD,
}


def optimiser():
    paper, (known, _) = case("air-ground/paper"), best_known("air-ground/paper")
    seconds, objective, _ = solved(paper)
    yield Measurement("air-ground: best, 50 devices", seconds, "CPU s", at_most=15)
    ratio = objective / known
    yield Measurement("air-ground: best over the best known", ratio, "", at_most=1.01)
    for name, settings in LARGE.items():
        seconds = solved(preset("air-ground", settings)).seconds
        yield Measurement(f"air-ground: best, 500 devices {name}", seconds, "CPU s", at_most=180)


def traffic():
    scenario = preset("air-ground")
    plan = solved(scenario).plan
    error = delay_error(scenario, plan, "traffic-aware")
    yield Measurement("air-ground: error of the traffic-aware mean delay", error, "%", at_most=10)
    seconds, offered = candidates(scenario, plan)
    yield Measurement("air-ground: candidates for harden", seconds, "CPU s", at_most=100)
    winner = min(offered, key=lambda each: live(scenario, each, "delay_p95"))
    before, after = (live(scenario, each, "delay_p95", seed=1) for each in (plan, winner))
    gain = 100 * (1 - after / before)
    yield Measurement("air-ground: live p95 saved by the best candidate", gain, "%", at_least=20)


def measure():
    yield from optimiser()
    yield from traffic()
