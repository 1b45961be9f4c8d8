"""What the paper's formula and our own say about each replay."""

from collections.abc import Iterator

import numpy as np

from analysis.claims import Claim, Prediction
from optim.air_ground.traffic import Forecast, forecast
from scenarios.arrays import Floats
from scenarios.arrivals import Renewal
from scenarios.physics.propulsion import rotary_wing_power
from scenarios.systems.air_ground.paths import parts_of
from scenarios.systems.air_ground.schema import AirGround, Configuration

CLOSED_FORM = "closed-form"
TRAFFIC_AWARE = "traffic-aware"


def predict(
    scenario: AirGround, configuration: Configuration, dropped: frozenset[str]
) -> Iterator[Prediction]:
    """Delays by both formulas, then the energy of the radios and the power of hovering."""
    parts, devices = parts_of(scenario, configuration), scenario.devices
    processes = [devices.arrivals_of(device, dropped) for device in range(devices.count)]
    rates = np.array([each.rate for each in processes])
    weights = rates if rates.any() else np.ones(devices.count)
    yield from _delays(CLOSED_FORM, parts.delay, weights, "approximation" if dropped else "exact")
    if np.isfinite(parts.delay).all():
        expected = forecast(scenario, configuration, dropped)
        renewal = all(isinstance(each, Renewal) for each in processes)
        note = "" if renewal else "takes the arrivals as Poisson"
        yield from _delays(TRAFFIC_AWARE, expected.delay, weights, "approximation", note)
        yield from _energies(scenario, expected, weights)
    hovering = float(rotary_wing_power(0))
    for uav in range(scenario.uavs.count):
        yield Prediction(f"node:uav-{uav}", "propulsion_power", "rotary-wing", hovering)


def _delays(
    model: str, delays: Floats, weights: Floats, claim: Claim, note: str = ""
) -> Iterator[Prediction]:
    yield Prediction("all", "objective", model, float(delays.max()), claim, note)
    yield Prediction("all", "delay_mean", model, _mean(delays, weights), claim, note)
    for device, delay in enumerate(delays.tolist()):
        yield Prediction(f"source:device-{device}", "delay_mean", model, delay, claim, note)


def _energies(scenario: AirGround, expected: Forecast, weights: Floats) -> Iterator[Prediction]:
    joules, rates = scenario.devices.power * expected.transmitting, expected.traffic.rate
    yield Prediction("all", "energy_per_task", TRAFFIC_AWARE, _mean(joules, weights))
    if rates.all():
        yield Prediction("all", "power_mean", TRAFFIC_AWARE, float(rates @ joules))
    for device, energy in enumerate(joules.tolist()):
        yield Prediction(f"source:device-{device}", "energy_per_task", TRAFFIC_AWARE, energy)


def _mean(values: Floats, weights: Floats) -> float:
    return float(np.average(values[weights > 0], weights=weights[weights > 0]))
