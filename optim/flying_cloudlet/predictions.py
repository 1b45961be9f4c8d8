"""What the formulas say about each replay of the flying cloudlet."""

from collections.abc import Iterator

import numpy as np

from analysis.claims import Claim, Prediction
from analysis.load import offered_loads
from optim.flying_cloudlet.model import Ledger, objective_of, rotary_wing_energy
from optim.flying_cloudlet.queueing import live_delays
from scenarios.arrays import Floats
from scenarios.network import Network
from scenarios.systems.flying_cloudlet.network import UAV, to_network
from scenarios.systems.flying_cloudlet.scenario import Configuration, FlyingCloudlet

MODEL = "closed-form"
OWN_MODEL = "fluid-queue"


def predict(
    scenario: FlyingCloudlet, configuration: Configuration, dropped: frozenset[str]
) -> Iterator[Prediction]:
    """The paper's formulas, then our model of the queues where it has a steady state."""
    yield from _closed_form(scenario, configuration, dropped)
    if dropped and _has_finite_means(to_network(scenario, configuration, dropped)):
        delays = live_delays(scenario, configuration, dropped)
        yield Prediction("all", "objective", OWN_MODEL, objective_of(scenario, delays))
        for scope, value in _means(delays, _task_rates(scenario, dropped)):
            yield Prediction(scope, "delay_mean", OWN_MODEL, value)


def _has_finite_means(network: Network) -> bool:
    stable = max(offered_loads(network).values()) < 1
    return stable and all(np.isfinite(source.size.scv) for source in network.sources)


def _closed_form(
    scenario: FlyingCloudlet, configuration: Configuration, dropped: frozenset[str]
) -> Iterator[Prediction]:
    """The paper's delays and energies, which are exact only with all its assumptions."""
    ledger = Ledger.of(scenario, configuration)
    claim: Claim = "approximation" if dropped else "exact"
    rates = _task_rates(scenario, dropped)
    energy = ledger.local_energy + ledger.upload_energy + ledger.uav_energy
    yield Prediction("all", "objective", MODEL, objective_of(scenario, ledger.delay), claim)
    for metric, by_slot in (("delay_mean", ledger.delay), ("energy_per_task", energy)):
        for scope, value in _means(by_slot, rates):
            yield Prediction(scope, metric, MODEL, value, claim)
    yield Prediction("all", "power_mean", MODEL, float(rates @ energy.mean(axis=1)), claim)
    for device, watts in enumerate(rates * ledger.device_totals / scenario.slots):
        yield Prediction(f"node:device-{device}", "power_mean", MODEL, float(watts), claim)
    if ledger.uav_energy.any():
        watts = rates @ ledger.uav_energy.mean(axis=1)
        yield Prediction(f"node:{UAV}", "power_mean", MODEL, float(watts), claim)
    rotary_wing = rotary_wing_energy(scenario, configuration.path)
    for model, joules in ((MODEL, ledger.flight_energy), ("rotary-wing", rotary_wing)):
        watts = joules.sum() / scenario.period
        yield Prediction(f"node:{UAV}", "propulsion_power", model, float(watts))


def _task_rates(scenario: FlyingCloudlet, dropped: frozenset[str]) -> Floats:
    devices = scenario.devices
    if not dropped:
        return np.full(devices.count, 1 / scenario.slot_length)
    return np.array([devices.arrivals_of(each, dropped).rate for each in range(devices.count)])


def _means(by_slot: Floats, rates: Floats) -> Iterator[tuple[str, float]]:
    """The mean over all tasks, then over each device's."""
    means = by_slot.mean(axis=1)
    yield "all", float(np.average(means, weights=rates if rates.any() else None))
    for device, mean in enumerate(means):
        yield f"source:device-{device}", float(mean)
