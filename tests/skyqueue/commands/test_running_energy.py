"""Batteries, and the energy that the nodes of a running simulation report."""

import numpy as np
import pytest

from skyqueue import Simulation
from tests.skyqueue.commands.test_simulation import AWAY, CELLS, HOME, at, cell, one_cpu


def test_a_battery_stops_its_node_until_it_has_harvested_enough():
    battery = {"capacity": 0.75, "harvest": 0.5, "restart": 0.25}
    simulation = Simulation(one_cpu(node={"battery": battery}))
    for until, charge in ((0.25, 0.375), (0.75, 0.125), (100, 0.75)):
        simulation.run(until=until)
        assert simulation.network.nodes["box"].charge == pytest.approx(charge)
    assert simulation.tasks.delay[0] == pytest.approx(1 + 3 * 0.5)


def test_a_battery_follows_a_trace_of_harvest_and_spends_nothing_in_a_closed_slot():
    harvest = {"trace": {"times": [0, 10, 20], "rates": [0, "500 mW"]}}
    battery = {"capacity": 1, "harvest": harvest, "restart": 1}
    simulation = Simulation(one_cpu(node={"battery": battery}, slot={"frame": 1, "length": 0.25}))
    simulation.run()
    assert simulation.tasks.delay[0] == pytest.approx(13.25)


@pytest.mark.parametrize("steered", [False, True])
def test_a_node_with_an_empty_battery_stands_still_and_then_flies_on(steered):
    place = (
        {"position": [0, 0]} if steered else {"path": {"points": [[0, 0], [900, 0]], "speed": 10}}
    )
    battery = {"capacity": 900, "harvest": 10, "restart": 450}
    simulation = Simulation(one_cpu(node=place | {"propulsion": 100, "battery": battery}, power=0))
    box = simulation.network.nodes["box"]
    if steered:
        box.fly_to([900, 0], 10)
    for until, flown in ((10, 10), (54, 10), (57, 12), (70, 15)):
        simulation.run(until=until)
        assert (box.position[0], box.energy) == pytest.approx((10 * flown, 100 * flown))


def disturbed_at_random(seed):
    random = np.random.default_rng(seed)
    kind = list(CELLS)[seed % len(CELLS)]
    place = (
        {"path": {"points": [HOME, AWAY, HOME], "times": [0, 8, 20]}}
        if seed % 2
        else {"position": HOME}
    )
    battery = {"capacity": 1500, "harvest": 60, "restart": 300}
    model = cell(place | {"propulsion": "rotary-wing", "battery": battery}, **CELLS[kind])
    model["nodes"][0]["battery"] = {"capacity": 0.02, "harvest": 0.004, "restart": 0.002}
    model["stations"][0]["link"]["receive_power"] = 3
    model["stations"][0]["power"] = 0.01
    cpu = {"frequency": 1e9, "cycles_per_bit": 500, "capacitance": 1e-26}
    queue = [{}, {"discipline": "srpt"}, {"discipline": "sharing", "power_exponent": 3}][seed % 3]
    model["stations"].append(
        {"name": "cpu", "node": "uav", "cpu": cpu, "power": 1, "units": 2} | queue
    )
    model["sources"][0]["route"].append("cpu")
    model["sources"][0]["task_size"] = {"exponential": 2e5}
    return Simulation(model | {"duration": 30}, seed=seed), random


@pytest.mark.parametrize("seed", range(22))
def test_energy_is_conserved_under_random_settings(seed):
    simulation, random = disturbed_at_random(seed)
    (*links, cpu), nodes = simulation.network.stations.values(), simulation.network.nodes
    uav, spent = nodes["uav"], np.zeros(3)
    orders = [
        lambda: setattr(links[random.integers(2)], "power", random.uniform(0.01, 0.3)),
        lambda: setattr(cpu, "frequency", random.uniform(5e8, 2e9)),
        lambda: setattr(cpu, "units", random.integers(1, 4)),
        lambda: setattr(links[0], "speed", random.uniform(0.5, 2)),
        lambda: setattr(uav, "velocity", random.uniform(-10, 10, 2)),
        lambda: uav.fly_to(random.uniform(0, 200, 2), random.uniform(5, 25)),
    ]
    capacities, harvests = np.array([0.02, 0.02, 1500]), np.array([0.004, 0.004, 60])
    charges = capacities
    for step in random.exponential(0.5, 60):
        simulation.run(until=simulation.now + step)
        orders[random.integers(len(orders))]()
        now = np.array([[node.charge, node.energy] for node in nodes.values()]).T
        assert (
            (now[0] >= 0).all() and (now[0] <= capacities).all() and (now[1] >= spent - 1e-12).all()
        )
        overflow = charges + harvests * step - (now[1] - spent) - now[0]
        cannot_fill = charges + harvests * step < capacities
        assert (overflow > -1e-7 * capacities).all() and (overflow < 1e-7 * capacities)[
            cannot_fill
        ].all()
        charges, spent = now
    uav.fly_to([100, 0], 20)
    simulation.run()
    assert not any(station.tasks for station in (*links, cpu))
    harvested = 1500 + 60 * simulation.now - uav.charge  # it never fills, as flight takes more
    assert uav.energy == pytest.approx(harvested, rel=1e-9)
    total = sum(node.energy for node in nodes.values())
    assert total - uav.flight_energy == pytest.approx(simulation.tasks.energy.sum(), rel=1e-9)


def test_flight_energy_is_that_of_the_speeds_that_were_flown():
    node = {"position": HOME, "propulsion": {"speeds": [0, 10, 20], "watts": [150, 100, 200]}}
    simulation = Simulation(one_cpu(at(1e6), node))
    box = simulation.network.nodes["box"]
    simulation.run(until=2)
    simulation.run(until=box.fly_to([30, 40], speed=5))
    assert (simulation.now, *box.position) == (12, 30, 40, 50)
    box.velocity = (0, 0, 15)
    simulation.run(until=14)
    assert box.energy == pytest.approx(2 * 150 + 10 * 125 + 2 * 150)
