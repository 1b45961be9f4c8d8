"""The methods of thz-relay. SKYQUEUE_CITY may name a scenario file to stand for the city centre."""

import os

from benchmarks import Measurement, cpu_seconds
from optim.registry import scenario_of
from optim.thz_relay import SYSTEM
from scenarios.documents import read_document
from tests.reference import best_known, case

CITY = {
    "area": ["2 km", "1.3 km"],
    "devices.count": 40,
    "servers.count": 10,
    "uavs.count": 6,
    "uavs.altitude": "100 m",
    "radio.frequency": "250 GHz",
    "radio.antenna_gain": "30 dB",
}
LARGE = {
    "area": ["1 km", "1 km"],
    "devices.count": 200,
    "servers.count": 40,
    "uavs.count": 20,
    "radio.frequency": "190 GHz",
    "radio.bandwidth": "500 MHz",
    "radio.antenna_gain": "20 dB",
}


def preset(settings):
    return scenario_of(read_document("thz-relay").with_settings(settings))


def timed(method, scenario):
    """The CPU time of a method, and the objective that it reaches."""
    seconds, solution = cpu_seconds(SYSTEM.methods[method].solve, scenario)
    evaluation = SYSTEM.evaluate(scenario, solution.configuration)
    assert not evaluation.violations
    return seconds, evaluation.objective


def measure():
    timed("best", case("thz-relay/small"))  # compiles
    paper, known = case("thz-relay/paper"), best_known("thz-relay/paper")[0]
    for method, most_seconds, most_ratio in (("best", 10, 1.02), ("pdd", 60, 1.15)):
        seconds, objective = timed(method, paper)
        what = f"{method}, 20 devices, 4 servers, 3 UAVs"
        yield Measurement(what, seconds, "CPU s", at_most=most_seconds)
        yield Measurement("  objective over the best known", objective / known, "", most_ratio)
    own_city = os.environ.get("SKYQUEUE_CITY")
    city = scenario_of(read_document(own_city)) if own_city else preset(CITY)
    for scenario, most_seconds in ((city, 30), (preset(LARGE), 120)):
        seconds, objective = timed("best", scenario)
        what = "best, {devices} devices, {servers} servers, {uavs} UAVs".format(**scenario.sizes())
        yield Measurement(what, seconds, "CPU s", at_most=most_seconds)
        ratio = objective / timed("bcd-sca", scenario)[1]
        yield Measurement("  objective over that of bcd-sca", ratio, "", at_most=1)
    seconds, _ = cpu_seconds(
        lambda: list(SYSTEM.candidates(case("thz-relay/live"), best_known("thz-relay/live")[1]))
    )
    yield Measurement("all candidates for harden, 20 devices", seconds, "CPU s", at_most=100)
