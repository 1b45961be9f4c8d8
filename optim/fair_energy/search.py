"""`best` and the paper's baselines: anneal the association, then polish the rest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from optim.fair_energy.annealing import Annealer, Fleet
from optim.fair_energy.closed_form import evaluate, stage_times, uav_power
from optim.fair_energy.feasibility import refuse_if_late
from optim.fair_energy.polish import NEAREST_SERVERS, polish
from optim.fair_energy.restrictions import UNRESTRICTED, Restrictions
from optim.system import Solution
from scenarios.arrays import Floats
from scenarios.physics.radio import distances
from scenarios.progress import track
from scenarios.streams import stream
from scenarios.systems.fair_energy import Configuration, FairEnergy

_RUNS = 4  # for each assumption about the servers
_POLISHED = 2  # of those runs
_REFINEMENTS = 3


def best(scenario: FairEnergy) -> Solution[Configuration]:
    """The plan with the least peak power that the search finds."""
    solution = search(scenario)
    refuse_if_late(scenario, solution.configuration)
    return solution


def random_positions(scenario: FairEnergy) -> Solution[Configuration]:
    return search(scenario, Restrictions(fixed_positions=True))


def equal_cpu(scenario: FairEnergy) -> Solution[Configuration]:
    return search(scenario, Restrictions(equal_cpu=True))


def equal_bandwidth(scenario: FairEnergy) -> Solution[Configuration]:
    return search(scenario, Restrictions(equal_bandwidth=True))


def half_relayed(scenario: FairEnergy) -> Solution[Configuration]:
    return search(scenario, Restrictions(most_onboard=0.5))


class _Trial(NamedTuple):
    """A polished configuration. `rank` is how far it is from feasible, then its objective."""

    rank: tuple[float, float]
    configuration: Configuration
    annealer: Annealer


def search(
    scenario: FairEnergy, restrictions: Restrictions = UNRESTRICTED
) -> Solution[Configuration]:
    """The best configuration found under `restrictions`, or else the least infeasible one."""
    generator = stream(scenario.seed, "fair-energy", "search")
    leaders: list[_Trial] = []

    def consider(trial: _Trial) -> None:
        leaders.append(min([*leaders[-1:], trial], key=lambda each: each.rank))

    for annealer, fleet in track(list(_annealed(scenario, restrictions, generator)), "polishing"):
        consider(_polished(annealer, fleet))
    for _ in track(range(_REFINEMENTS), "refining"):
        consider(_refined(leaders[-1], generator))
    (shortfall, _), configuration, annealer = leaders[-1]
    if shortfall and scenario.servers.count > NEAREST_SERVERS:
        widest = polish(scenario, configuration, restrictions, reach=scenario.servers.count)
        consider(_judged(annealer, widest))
    return Solution(leaders[-1].configuration, tuple(leader.rank[1] for leader in leaders))


def _annealed(
    scenario: FairEnergy, restrictions: Restrictions, generator: Generator
) -> Iterator[tuple[Annealer, Fleet]]:
    """The most promising fleets, both if UAVs share every server and if each has its own."""
    uavs, servers = scenario.uavs.count, scenario.servers.count
    for server_share in (min(1.0, servers / uavs), 1 / uavs):
        annealer = Annealer(scenario, restrictions, server_share)
        fleets = []
        for _ in track(range(_RUNS), "annealing"):
            fixed = restrictions.fixed_positions
            xy = _scattered(
                scenario, stream(scenario.seed, "uavs", "positions") if fixed else generator
            )
            nearest = distances(scenario.devices.positions, xy).argmin(axis=1)
            fleets.append(
                annealer.anneal(Fleet(nearest, xy, np.zeros(uavs)), _moves(scenario), generator)
            )
        fleets.sort(key=lambda fleet: fleet.watts.max())
        yield from ((annealer, fleet) for fleet in fleets[:_POLISHED])


def _moves(scenario: FairEnergy) -> int:
    """Moves in one run: in step with the devices, until what a move costs forbids that."""
    devices, uavs = scenario.devices.count, scenario.uavs.count
    cost = devices / uavs + (scenario.servers.count + uavs) / 4 + devices / 50
    return int(min(1200 * (devices if uavs > 1 else 1), 8e6 / cost))


def _scattered(scenario: FairEnergy, generator: Generator) -> Floats:
    """Uniform positions in the area. Each is drawn again, many times, until it keeps clear."""
    xy = generator.random((1, 2)) * scenario.area
    while len(xy) < scenario.uavs.count:
        tries = generator.random((200, 2)) * scenario.area
        clearance = np.minimum(distances(tries, xy).min(axis=1), scenario.uavs.min_separation)
        xy = np.vstack([xy, tries[clearance.argmax()]])
    return xy


def _refined(leader: _Trial, generator: Generator) -> _Trial:
    """Anneal again at a low temperature, with the estimates set right by the true powers."""
    scenario, configuration = leader.annealer.scenario, leader.configuration
    watts = uav_power(scenario, configuration, stage_times(scenario, configuration)).total
    xy = np.ascontiguousarray(configuration.uav_positions[:, :2])
    fleet = Fleet(configuration.uav, xy, np.zeros_like(watts) if leader.rank[0] else watts)
    annealer = leader.annealer
    return _polished(annealer, annealer.anneal(fleet, _moves(scenario), generator, resume_at=0.5))


def _polished(annealer: Annealer, fleet: Fleet) -> _Trial:
    start = _sketched(annealer, fleet)
    return _judged(annealer, polish(annealer.scenario, start, annealer.restrictions))


def _sketched(annealer: Annealer, fleet: Fleet) -> Configuration:
    """Slices after the estimate's own, with all relayed work at the nearest server."""
    scenario, uav = annealer.scenario, fleet.uav_of
    sketch, _ = annealer.sketch(fleet)
    speed = scenario.devices.cycles / sketch.window
    nearest = distances(fleet.xy, scenario.servers.positions).argmin(axis=1)
    offload = np.eye(scenario.servers.count)[nearest[uav]] * (1 - sketch.onboard[:, None])
    even_cpu = scenario.uavs.cpu[uav] / np.bincount(uav)[uav]
    return Configuration.model_construct(
        uav_positions=np.column_stack([fleet.xy, np.full(len(fleet.xy), scenario.uavs.altitude)]),
        uav=uav,
        bandwidth=sketch.bandwidth,
        offload=offload,
        uav_cpu=even_cpu if annealer.restrictions.equal_cpu else sketch.onboard * speed,
        server_cpu=3 * offload * speed[:, None],
    )


def _judged(annealer: Annealer, configuration: Configuration) -> _Trial:
    evaluation = evaluate(annealer.scenario, configuration)
    shortfall = sum(abs(each.value / (each.limit or 1) - 1) for each in evaluation.violations)
    return _Trial((shortfall, evaluation.objective), configuration, annealer)
