"""The paper's four baselines: the search of `best`, with one choice given up."""

from optim.fair_energy.best import search
from optim.fair_energy.restrictions import Restrictions
from optim.system import Solution
from scenarios.systems.fair_energy.scenario import Configuration, FairEnergy


def random_positions(scenario: FairEnergy) -> Solution[Configuration]:
    return search(scenario, Restrictions(fixed_positions=True))


def equal_cpu(scenario: FairEnergy) -> Solution[Configuration]:
    return search(scenario, Restrictions(equal_cpu=True))


def equal_bandwidth(scenario: FairEnergy) -> Solution[Configuration]:
    return search(scenario, Restrictions(equal_bandwidth=True))


def half_relayed(scenario: FairEnergy) -> Solution[Configuration]:
    return search(scenario, Restrictions(most_onboard=0.5))
