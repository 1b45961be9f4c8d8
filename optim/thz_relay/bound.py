"""What no configuration can beat, and the proofs of infeasibility that follow from it."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from optim.thz_relay.association import fill_seats
from optim.thz_relay.closed_form import FULL
from optim.thz_relay.costs import link_cost
from optim.thz_relay.packing import most_devices, pack
from scenarios.arrays import Floats
from scenarios.errors import InfeasibleError, name_some
from scenarios.physics.blockage import NEVER_BLOCKED
from scenarios.physics.radio import distances
from scenarios.physics.terahertz import IDEAL
from scenarios.systems.thz_relay.links import Links, Paths, direct_links
from scenarios.systems.thz_relay.scenario import ThzRelay

_FOREVER = 1e18  # seconds
_GRID_POINTS = 2e7  # over all pairs of device and server
_MOST_CELLS = 400
_LEAST_SHARE = 1e-3  # of a UAV's power; the first cell holds all below


def lower_bound(scenario: ThzRelay) -> float | None:
    """Seconds, with a UAV and an ideal sub-band for each device; None if the servers are too few.

    The UAVs' power is pooled and sold at the price that gives the highest bound. Positions and
    powers are cut into cells, each taken at its most favourable edges, so that the grid can only
    lower the result.
    """
    count, budgets = scenario.devices.count, scenario.uavs.power
    if most_devices(scenario).sum() < count:
        return None
    device = np.arange(count)[:, None]
    direct = link_cost(scenario, device, _direct(scenario))
    if not len(budgets):
        return fill_seats(scenario, direct)[1] / count
    most = np.geomspace(_LEAST_SHARE, 1, _cells(scenario)) * budgets.max()
    least = np.append(0.0, most[:-1])
    relayed = np.stack(
        [link_cost(scenario, device, _relayed(scenario, watts)) for watts in most], 2
    )

    def priced(price: float) -> float:
        sending = np.minimum(direct, (relayed + price * least).min(axis=2))
        return float(fill_seats(scenario, sending)[1] - price * budgets.sum())

    free = priced(0.0)
    usual = math.log(free / budgets.sum())
    found = minimize_scalar(
        lambda log_price: -priced(math.exp(log_price)),
        bounds=(usual - 8, usual + 6),
        options={"xatol": 0.02},
    )
    return max(free, -float(found.fun)) / count


def screen(scenario: ThzRelay) -> None:
    """Raise `InfeasibleError` if the servers, or some device's best link, cannot carry the load."""
    pack(scenario)
    quickest = _direct(scenario).transfer_time.min(axis=1)
    if scenario.uavs.count:
        by_air = _relayed(scenario, scenario.uavs.power.max()).transfer_time.min(axis=1)
        quickest = np.minimum(quickest, by_air)
    if len(silent := np.flatnonzero(quickest > _FOREVER)):
        raise InfeasibleError(
            f"no signal of {name_some(f'device-{device}' for device in silent)} reaches a server, "
            f"even through a UAV of its own: a task would take over {_FOREVER:g} s"
        )
    loads = scenario.devices.arrival_rate * quickest
    if scenario.radio.link_queue and loads.max() >= FULL:
        worst = loads.argmax()
        raise InfeasibleError(
            f"link stability cannot hold for {(loads >= FULL).sum()} of {len(loads)} devices: on "
            f"its best conceivable link device-{worst} needs {quickest[worst]:.3g} s per task, a "
            f"load of {loads[worst]:.3g} against a limit of 1"
        )


def _cells(scenario: ThzRelay) -> int:
    pairs = scenario.devices.count * scenario.servers.count
    return min(int(math.sqrt(_GRID_POINTS / pairs)), _MOST_CELLS)


def _direct(scenario: ThzRelay) -> Links:
    device, server = np.ogrid[: scenario.devices.count, : scenario.servers.count]
    paths = Paths(device, server, np.array(IDEAL))
    return direct_links(scenario, scenario.radio.spectrum.with_ideal(), paths)


def _relayed(scenario: ThzRelay, watts: float) -> Links:
    """For each device and server, a link that no UAV with so many watts for it can beat."""
    devices, spectrum = scenario.devices, scenario.radio.spectrum.with_ideal()
    span = distances(devices.positions, scenario.servers.positions)[..., None]
    edges = np.linspace(0, 1, _cells(scenario) + 1)

    def airtime(share_of_span: Floats, power: Floats | float) -> Floats:
        gain = spectrum.snr_per_watt(np.hypot(span * share_of_span, scenario.uavs.altitude), IDEAL)
        return spectrum.airtime(devices.task_size[:, None, None], power * gain)

    both = airtime(edges[:-1], devices.power[:, None, None]) + airtime(1 - edges[1:], watts)
    return Links(both.min(axis=2), np.zeros(()), NEVER_BLOCKED)
