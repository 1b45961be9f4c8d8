"""Servers for all devices such that none is overloaded, or the proof that there are none."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from optim.thz_relay.closed_form import FULL
from scenarios.arrays import Floats, Ints
from scenarios.errors import InfeasibleError, SolverError, name_some
from scenarios.physics.radio import distances
from scenarios.systems.thz_relay.scenario import ThzRelay

_HEADROOM = 1e-5  # above the solver's own tolerance
_MOST_NODES = 2000
_PROVEN_INFEASIBLE = 2


def nearest_with_room(scenario: ThzRelay) -> Ints:
    """Each device's nearest server that still has room, or any packing if that strands one."""
    nearness = -distances(scenario.devices.positions, scenario.servers.positions)
    return first_fit(scenario, np.arange(scenario.devices.count), nearness)


def first_fit(scenario: ThzRelay, order: Ints, liking: Floats) -> Ints:
    """Let devices take, in `order`, the server they like best of those that have room for them."""
    rates, room = scenario.devices.arrival_rate, FULL * scenario.servers.capacity
    server = np.empty(len(rates), np.int64)
    for device in order:
        if not (fits := room > rates[device]).any():
            return pack(scenario)
        server[device] = np.where(fits, liking[device], -np.inf).argmax()
        room[server[device]] -= rates[device]
    return server


def pack(scenario: ThzRelay) -> Ints:
    """A server for each device, wherever they stand.

    Raises:
        InfeasibleError: There is no such choice, or none was found.
    """
    rates, capacity = scenario.devices.arrival_rate, scenario.servers.capacity
    if rates.sum() >= FULL * capacity.sum():
        raise InfeasibleError(
            f"the devices demand {rates.sum():.6g} tasks/s, and the servers' total capacity is "
            f"{capacity.sum():.6g} tasks/s; demand must stay below capacity"
        )
    if rates.max() >= FULL * capacity.max():
        raise InfeasibleError(
            f"device-{rates.argmax()} sends {rates.max():.6g} tasks/s to one server, and the "
            f"largest capacity is {capacity.max():.6g} tasks/s"
        )
    server, room = np.empty(len(rates), np.int64), FULL * capacity
    for device in np.argsort(-rates, kind="stable"):
        server[device] = room.argmax()
        room[server[device]] -= rates[device]
    return server if room.min() > 0 else _pack_exactly(rates, capacity)


def _pack_exactly(rates: Floats, capacity: Floats) -> Ints:
    """An integer program in the number of devices of each rate at each server."""
    kinds, kind, counts = np.unique(rates, return_inverse=True, return_counts=True)
    placed = sparse.kron(sparse.eye(len(kinds)), np.ones((1, len(capacity))))
    utilisation = sparse.kron(kinds[None], sparse.diags(1 / capacity))
    result = milp(
        np.zeros(placed.shape[1]),
        constraints=[
            LinearConstraint(placed, counts, counts),
            LinearConstraint(utilisation, ub=1 - _HEADROOM),
        ],
        integrality=1,
        bounds=Bounds(0, len(rates)),
        options={"node_limit": _MOST_NODES},
    )
    if result.x is None:
        proven = result.status == _PROVEN_INFEASIBLE
        raise (InfeasibleError if proven else SolverError)(
            f"the devices demand {rates.sum():.6g} of the servers' {capacity.sum():.6g} tasks/s, "
            f"but each sends to one server, and {'there is' if proven else 'the search found'} no "
            f"way to pack {len(rates)} rates ({_listed(rates)}) below the "
            f"{len(capacity)} capacities ({_listed(capacity)})"
        )
    server = np.empty(len(rates), np.int64)
    for index, numbers in enumerate(np.rint(result.x).astype(int).reshape(len(kinds), -1)):
        server[kind == index] = np.repeat(np.arange(len(capacity)), numbers)
    return server


def _listed(rates: Floats) -> str:
    return name_some(f"{rate:.4g}" for rate in np.sort(rates)[::-1])
