"""The space-air-ground optimiser on 60 devices, and what its candidates gain live."""

from benchmarks import Measurement
from benchmarks._systems import candidates, live, solved
from tests.reference import best_known, case

PAPER = "space-air-ground/paper"
SEEDS = 5


def measure():
    yield from _best()
    yield from _candidates()


def _best():
    runs = [solved(case(PAPER, {"seed": seed})) for seed in range(SEEDS)]
    seconds = max(run.seconds for run in runs)
    ratio = max(run.objective for run in runs) / best_known(PAPER)[0]
    worst = f"worst of {SEEDS} seeds"
    yield Measurement(f"space-air-ground best, {worst}", seconds, "CPU s", at_most=30)
    yield Measurement(f"space-air-ground best / best known, {worst}", ratio, "", at_most=1.05)


def _candidates():
    scenario, (_, nominal) = case(PAPER), best_known(PAPER)
    seconds, found = candidates(scenario, nominal)
    yield Measurement("space-air-ground candidates", seconds, "CPU s", at_most=100)
    fewest = min(_missed(scenario, each) for each in found)
    share = fewest / _missed(scenario, nominal)
    yield Measurement("space-air-ground misses, best candidate / nominal", share, "", at_most=0.8)


def _missed(scenario, plan):
    return live(scenario, plan, "deadline_miss", tasks=100_000)
