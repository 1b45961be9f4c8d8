"""The space-air-ground optimiser on 60 devices, and what its candidates gain live."""

from benchmarks import Measurement, cpu_seconds
from optim.space_air_ground import SYSTEM
from skyqueue.replaying import Effort, measure_replay
from tests.reference import best_known, case

PAPER = "space-air-ground/paper"
SEEDS = 5


def measure():
    yield from _best()
    yield from _candidates()


def _best():
    seconds, ratios = [], []
    for seed in range(SEEDS):
        scenario = case(PAPER, {"seed": seed})
        spent, solution = cpu_seconds(SYSTEM.methods["best"].solve, scenario)
        evaluation = SYSTEM.evaluate(scenario, solution.configuration)
        seconds.append(spent)
        energy = float("inf") if evaluation.violations else evaluation.objective
        ratios.append(energy / best_known(PAPER)[0])
    worst = f"worst of {SEEDS} seeds"
    yield Measurement(f"space-air-ground best, {worst}", max(seconds), "CPU s", at_most=30)
    yield Measurement(f"space-air-ground best / best known, {worst}", max(ratios), "", at_most=1.05)


def _candidates():
    scenario, (_, nominal) = case(PAPER), best_known(PAPER)
    seconds, found = cpu_seconds(list, SYSTEM.candidates(scenario, nominal))
    yield Measurement("space-air-ground candidates", seconds, "CPU s", at_most=100)
    fewest = min(_missed(scenario, each.configuration) for each in found)
    share = fewest / _missed(scenario, nominal)
    yield Measurement("space-air-ground misses, best candidate / nominal", share, "", at_most=0.8)


def _missed(scenario, configuration):
    dropped = frozenset(each.name for each in scenario.assumptions())
    network = SYSTEM.to_network(scenario, configuration, dropped)
    measured = measure_replay(network, scenario.seed, Effort("fast", tasks=100_000))
    return measured.estimates["all", "deadline_miss"].value
