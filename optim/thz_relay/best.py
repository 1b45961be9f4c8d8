"""Our own method: anneal from many starts, reheat the best results, and finish each exactly."""

from functools import partial

from optim.system import Solution
from optim.thz_relay.annealing import Annealer, Cooling
from optim.thz_relay.association import assign_sub_bands
from optim.thz_relay.blocks import UAV_STEPS, alternate, first_guess
from optim.thz_relay.costs import cost
from optim.thz_relay.tuning import tune
from scenarios.progress import track
from scenarios.streams import stream
from scenarios.systems.thz_relay.scenario import Configuration, ThzRelay


def solve(scenario: ThzRelay) -> Solution[Configuration]:
    generator, annealer = stream(scenario.seed, "thz-relay", "best"), Annealer(scenario)
    best = alternate(scenario, first_guess(scenario), *UAV_STEPS).configuration
    history = [cost(scenario, best)]
    for _ in track(range(12), "annealing"):
        found, _ = annealer.anneal(best, Cooling(10000 * scenario.devices.count, 0.5), generator)
        found = tune(scenario, assign_sub_bands(scenario, tune(scenario, found)))
        best = min(best, found, key=partial(cost, scenario))
        history.append(cost(scenario, best))
    return Solution(best, tuple(history))
