"""A quick estimate of the least power of one UAV, given its devices and its position.

It alternates between sharing the bandwidth and choosing whom to relay. The servers are shared with
the other UAVs, which it cannot see, so it is told how much of each it may count on.
"""

import math
from typing import NamedTuple

from scenarios.arrays import Floats, Ints, compiled

_ROUNDS = 3
_LONGEST_UPLOAD = 0.95  # of the delay limit
_PENALTY = 10.0  # on work that finds no CPU in time, relative to relaying it


class Instance(NamedTuple):
    """A scenario as compiled code reads it. Each `..._snr` is that at one metre."""

    device_xy: Floats
    device_snr: Floats
    arrival_rate: Floats
    size: Floats
    cycles: Floats
    delay_limit: Floats
    uav_power: Floats
    uav_snr: Floats
    receive_power: Floats
    uav_cpu: Floats
    capacitance: Floats
    server_xy: Floats
    server_budget: Floats
    altitude: float
    bandwidth: float
    relay_bandwidth: float
    most_onboard: float
    equal_cpu: bool
    equal_bandwidth: bool


class Sketch(NamedTuple):
    """What an estimate works in, and the allocation that it leaves behind.

    Attributes:
        members: The UAV's devices come first.
        servers: All servers, the nearest first.
        relay_rate: Bit/s to each server.
        room: Cycles per second that each server can still take.
        airtime: Hz·s that each device's upload takes.
        urgency: Watts that a device costs for each second added to its upload.
        deadline: The longest upload that leaves a device time to relay.
        window: Seconds from the end of its upload to its delay limit.
        relay_cost: Bit/s to relay for each Hz of the UAV's CPU that a device gives up.
    """

    members: Ints
    servers: Ints
    relay_rate: Floats
    room: Floats
    airtime: Floats
    urgency: Floats
    deadline: Floats
    window: Floats
    relay_cost: Floats
    bandwidth: Floats
    onboard: Floats


@compiled
def estimate_power(
    instance: Instance, sketch: Sketch, uav_of: Ints, uav: int, x: float, y: float
) -> float:
    """Watts of `uav` at (x, y) with the devices that `uav_of` gives it."""
    count = 0
    for device in range(len(uav_of)):
        if uav_of[device] == uav:
            sketch.members[count] = device
            count += 1
            snr = instance.device_snr[device]
            efficiency = _efficiency(snr, instance.device_xy, device, x, y, instance.altitude)
            sketch.airtime[device] = instance.size[device] / efficiency
            # Before any price is known, urgency follows the work that waits for the upload.
            sketch.urgency[device] = instance.cycles[device] / instance.delay_limit[device] ** 2
            sketch.deadline[device] = _LONGEST_UPLOAD * instance.delay_limit[device]
    if count == 0:
        return 0.0
    for server in range(len(sketch.servers)):
        snr = instance.uav_snr[uav]
        efficiency = _efficiency(snr, instance.server_xy, server, x, y, instance.altitude)
        sketch.relay_rate[server] = instance.relay_bandwidth * efficiency
    _sort(sketch.servers, len(sketch.servers), sketch.relay_rate, -1.0)

    least = math.inf
    for _ in range(_ROUNDS):
        watts = _share_bandwidth(instance, sketch, count, uav)
        cpu_price = _choose_relayed(instance, sketch, count, uav)
        least = min(least, watts + _process(instance, sketch, count, uav, cpu_price))
    return least


@compiled
def _efficiency(snr: float, xy: Floats, site: int, x: float, y: float, altitude: float) -> float:
    squared_distance = (xy[site, 0] - x) ** 2 + (xy[site, 1] - y) ** 2 + altitude**2
    return math.log1p(snr / squared_distance) / math.log(2)


@compiled
def _sort(order: Ints, count: int, key: Floats, sign: float) -> None:
    """Insertion sort, since the order seldom changes from one call to the next."""
    for end in range(1, count):
        item, place = order[end], end
        while place > 0 and sign * key[order[place - 1]] > sign * key[item]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = item


@compiled
def _share_bandwidth(instance: Instance, sketch: Sketch, count: int, uav: int) -> float:
    """Share it as √(urgency·airtime), above each device's need. Gives the watts to receive."""
    total = 0.0
    for member in range(count):
        device = sketch.members[member]
        sketch.bandwidth[device] = math.sqrt(sketch.urgency[device] * sketch.airtime[device])
        if instance.equal_bandwidth:
            sketch.bandwidth[device] = 1.0
        total += sketch.bandwidth[device]
    for _ in range(0 if instance.equal_bandwidth else 3):
        scale, total = instance.bandwidth / total, 0.0
        for member in range(count):
            device = sketch.members[member]
            need = sketch.airtime[device] / sketch.deadline[device]
            sketch.bandwidth[device] = max(scale * sketch.bandwidth[device], need)
            total += sketch.bandwidth[device]
    watts = 0.0
    for member in range(count):
        device = sketch.members[member]
        sketch.bandwidth[device] *= instance.bandwidth / total
        upload, limit = (
            sketch.airtime[device] / sketch.bandwidth[device],
            instance.delay_limit[device],
        )
        late = max(upload - _LONGEST_UPLOAD * limit, 0.0)
        sketch.window[device] = limit - upload + late
        joules = instance.receive_power[uav] * upload + _PENALTY * instance.uav_power[uav] * late
        watts += instance.arrival_rate[device] * joules
    return watts


@compiled
def _choose_relayed(instance: Instance, sketch: Sketch, count: int, uav: int) -> float:
    """Relay the cheapest work until the rest fits onboard. Gives the watts that one Hz saves."""
    joules_per_bit = instance.uav_power[uav] / sketch.relay_rate[sketch.servers[0]]
    excess = -instance.uav_cpu[uav]
    for member in range(count):
        device = sketch.members[member]
        size, cycles = instance.size[device], instance.cycles[device]
        speed = cycles / sketch.window[device]
        # Beyond this share, computing a bit takes more energy than relaying it.
        thrifty = (
            math.sqrt(joules_per_bit * size / (3 * instance.capacitance[uav] * cycles)) / speed
        )
        share = min(instance.most_onboard, thrifty)
        if instance.equal_cpu:
            share = min(1.0, instance.uav_cpu[uav] / count / speed)
        sketch.onboard[device] = share
        sketch.relay_cost[device] = instance.arrival_rate[device] * size / speed
        excess += share * speed
    _sort(sketch.members, count, sketch.relay_cost, 1.0)

    price = 0.0
    for member in range(count):
        device = sketch.members[member]
        if excess <= 0 or instance.equal_cpu:
            break
        speed = instance.cycles[device] / sketch.window[device]
        given_up = min(sketch.onboard[device], excess / speed)
        excess -= sketch.onboard[device] * speed
        sketch.onboard[device] -= given_up
        price = joules_per_bit * sketch.relay_cost[device]
    return price


@compiled
def _open_servers(instance: Instance, sketch: Sketch, count: int) -> float:
    """Set each server's room. Gives the share of a window that the servers leave for relaying."""
    demand, supply = 0.0, 0.0
    for member in range(count):
        device = sketch.members[member]
        demand += (1 - sketch.onboard[device]) * instance.cycles[device] / sketch.window[device]
    for server in range(len(sketch.room)):
        supply += instance.server_budget[server]
    on_nearest = demand / instance.server_budget[sketch.servers[0]]
    computing = min(max(min(on_nearest, 0.5), 1.2 * demand / supply, 0.01), 0.9)
    for server in range(len(sketch.room)):
        sketch.room[server] = computing * instance.server_budget[server]
    return 1 - computing


@compiled
def _process(instance: Instance, sketch: Sketch, count: int, uav: int, cpu_price: float) -> float:
    """The watts to relay and compute. It sets each urgency and deadline for the next round."""
    relaying = _open_servers(instance, sketch, count)
    best_rate, power = sketch.relay_rate[sketch.servers[0]], instance.uav_power[uav]
    watts = 0.0
    for member in range(count):
        device = sketch.members[member]
        rate, size = instance.arrival_rate[device], instance.size[device]
        share, window = sketch.onboard[device], sketch.window[device]
        speed = instance.cycles[device] / window
        left, seconds = 1 - share, 0.0
        for rank in range(len(sketch.servers)):
            if left <= 0:
                break
            server = sketch.servers[rank]
            whole = size / sketch.relay_rate[server]
            sent = min(left, relaying * window / whole, sketch.room[server] / speed)
            sketch.room[server] -= sent * speed
            seconds += sent * whole
            left -= sent
        seconds += _PENALTY * left * size / sketch.relay_rate[sketch.servers[-1]]
        cpu = instance.uav_cpu[uav] / count if instance.equal_cpu else share * speed
        computing = rate * instance.capacitance[uav] * share * instance.cycles[device] * cpu**2
        watts += rate * power * seconds + computing

        if instance.equal_cpu:
            cpu_price = power / best_rate * sketch.relay_cost[device] if share < 1 else 0.0
        squeezed = cpu_price * cpu + 2 * computing
        sketch.urgency[device] = rate * instance.receive_power[uav] + squeezed / window
        limit, to_relay = instance.delay_limit[device], (1 - share) * size / best_rate / relaying
        if instance.equal_cpu and share == 1:
            to_relay = instance.cycles[device] / cpu
        sketch.deadline[device] = max(
            min(_LONGEST_UPLOAD * limit, limit - to_relay), limit - 1.2 * window, 0.1 * limit
        )
    return watts
