"""What the closed form says about each replay, and what three formulas for traffic add."""

from collections.abc import Iterator

import numpy as np
from scipy.special import spence

from analysis.claims import Claim, Prediction
from analysis.theory.sojourns import md1_law
from optim.constraints import TOLERANCE
from optim.space_air_ground.closed_form import Energy, energy_of
from scenarios.devices import TASK_SIZES, TRAFFIC
from scenarios.systems.space_air_ground.batch import Batch, batch_of
from scenarios.systems.space_air_ground.scenario import ONE_BATCH, Configuration, SpaceAirGround


def predict(
    scenario: SpaceAirGround, configuration: Configuration, dropped: frozenset[str]
) -> Iterator[Prediction]:
    """The paper's closed form first; it is exact for the batch with everyone sending."""
    batch = batch_of(scenario, configuration)
    energy = energy_of(scenario, configuration, batch)
    yield from _closed_form(scenario, batch, energy, dropped)
    if ONE_BATCH.name in dropped:
        yield from _energy_in_traffic(scenario, configuration, batch, energy)
        yield from _local_misses(scenario, batch, dropped)


def _closed_form(
    scenario: SpaceAirGround, batch: Batch, energy: Energy, dropped: frozenset[str]
) -> Iterator[Prediction]:
    devices = scenario.devices
    claim: Claim = "approximation" if dropped else "exact"
    weights = devices.arrival_rate if ONE_BATCH.name in dropped else None
    yield Prediction("all", "objective", "closed-form", energy.total, claim)
    for metric, values in (
        ("delay_mean", batch.delay),
        ("energy_per_task", energy.per_task),
        ("deadline_miss", batch.delay > devices.deadline * (1 + TOLERANCE)),
    ):
        mean = float(np.average(values, weights=weights))
        yield Prediction("all", metric, "closed-form", mean, claim)
        for device, value in enumerate(values):
            yield Prediction(f"source:device-{device}", metric, "closed-form", float(value), claim)


def _energy_in_traffic(
    scenario: SpaceAirGround, configuration: Configuration, batch: Batch, energy: Energy
) -> Iterator[Prediction]:
    """A task that meets no other gets a UAV's whole CPU, and so costs the most it can.

    Under equal sharing at load ρ there are n tasks with probability (1 − ρ)ρⁿ, and they draw 1/n²
    of the full power. Summed, that leaves the share (1 − ρ)·Li₂(ρ)/ρ of the lone tasks' energy.
    Sharing by work gives the same to first order in ρ.
    """
    devices, uavs = scenario.devices, scenario.uavs
    hosted = batch.cpu_share > 0
    host, cycles = configuration.server[hosted], (batch.offload * devices.cycles_per_bit)[hosted]
    alone = uavs.cycle_cost[host] * cycles
    elsewhere = energy.total - float(energy.compute.sum())
    yield Prediction("all", "objective", "lone-task", elsewhere + float(alone.sum()), "upper-bound")
    load = (np.bincount(host, devices.arrival_rate[hosted] * cycles, uavs.count) / uavs.cpu)[host]
    if (load < 1).all():
        shared = float(alone @ ((1 - load) * spence(1 - load) / load))
        note = "takes each UAV's tasks to be Poisson and to share equally"
        yield Prediction("all", "objective", "shared-cpu", elsewhere + shared, note=note)


def _local_misses(
    scenario: SpaceAirGround, batch: Batch, dropped: frozenset[str]
) -> Iterator[Prediction]:
    """A device's CPU is an M/D/1 queue, and a task is late if its local part is."""
    devices = scenario.devices
    loads = devices.arrival_rate * batch.local
    if dropped & {TRAFFIC.name, TASK_SIZES.name} or (loads >= 1).any():
        return
    late = [
        md1_law(load, service).survival([deadline * (1 + TOLERANCE)])[0] if service else 0.0
        for load, service, deadline in zip(loads, batch.local, devices.deadline, strict=True)
    ]
    missed = float(np.average(late, weights=devices.arrival_rate))
    note = "counts only late local parts"
    yield Prediction("all", "deadline_miss", "local-queues", missed, "lower-bound", note)
