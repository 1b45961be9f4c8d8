"""The fair-energy optimisers at two sizes, the traffic-aware formula, and the hardened plans."""

from benchmarks import Measurement, cpu_seconds
from optim.fair_energy import SYSTEM
from tests.optim.fair_energy.instances import live_rung, measured, predicted, preset
from tests.reference import best_known, case

TENFOLD = {"devices.count": 300, "servers.cpu": {"uniform": [150e9, 300e9]}}
LARGE = {
    "30 UAVs": TENFOLD | {"uavs.count": 30},
    "3 UAVs of ten times the size": TENFOLD | {"uavs.cpu": 30e9, "radio.bandwidth": 100e6},
}
TASKS = 400_000


def timed(scenario, method="best"):
    seconds, solution = cpu_seconds(SYSTEM.methods[method].solve, scenario)
    return seconds, solution.configuration


def power(scenario, configuration):
    return SYSTEM.evaluate(scenario, configuration).objective


def live(scenario, configuration, metric, seed=0):
    return measured(scenario, configuration, live_rung(scenario), TASKS, seed)["all", metric].value


def optimisers():
    timed(case("fair-energy/small"))  # compiles
    paper, (known, _) = case("fair-energy/paper"), best_known("fair-energy/paper")
    seconds, plan = timed(paper)
    yield Measurement("fair-energy: best, 30 devices", seconds, "CPU s", at_most=15)
    ratio = power(paper, plan) / known
    yield Measurement("fair-energy: best over the best known", ratio, "", at_most=1.02)
    seconds, plan = timed(paper, "sca")
    yield Measurement("fair-energy: sca, 30 devices", seconds, "CPU s")
    yield Measurement("fair-energy: peak power of sca", power(paper, plan), "W", at_most=1.21)
    for name, settings in LARGE.items():
        seconds, _ = timed(preset(settings))
        yield Measurement(f"fair-energy: best, 300 devices, {name}", seconds, "CPU s", at_most=180)


def prediction():
    scenario = preset(name="fair-energy-live")
    _, plan = timed(scenario)
    expected = predicted(scenario, plan, live_rung(scenario), "traffic-aware")["all", "delay_mean"]
    error = 100 * abs(expected.value / live(scenario, plan, "delay_mean") - 1)
    yield Measurement("fair-energy: error of the traffic-aware mean delay", error, "%", at_most=10)


def hardening():
    scenario = case("fair-energy/paper", {"devices.arrival_rate": 0.1})
    _, plan = timed(scenario)
    seconds, offered = cpu_seconds(lambda: list(SYSTEM.candidates(scenario, plan)))
    yield Measurement("fair-energy: candidates for harden", seconds, "CPU s", at_most=100)
    by_power = sorted((each.configuration for each in offered), key=lambda c: power(scenario, c))
    winner = next(each for each in by_power if live(scenario, each, "deadline_miss") <= 0.01)
    before, after = (100 * live(scenario, each, "deadline_miss", 1) for each in (plan, winner))
    yield Measurement("fair-energy: deadlines missed at 0.1 tasks/s", before, "%")
    yield Measurement("fair-energy: missed by the hardened plan", after, "%", at_most=1)
    yield Measurement("fair-energy: its peak power", power(scenario, winner), "W", at_most=0.44)


def measure():
    yield from optimisers()
    yield from prediction()
    yield from hardening()
