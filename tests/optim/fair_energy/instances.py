"""Scenarios and shortcuts that the fair-energy tests and benchmarks share."""

import numpy as np

from optim.fair_energy import SYSTEM
from optim.registry import scenario_of
from scenarios.documents import read_document
from scenarios.ladder import LIVE, ladder
from scenarios.systems.fair_energy.scenario import Configuration
from skyqueue.replaying import Effort, measure_replay


def preset(settings=None, name="fair-energy"):
    return scenario_of(read_document(name).with_settings(settings or {}))


def single(settings=None):
    """One device and one server, both right under the UAV, with round numbers.

    At 100 m the uplink has an SNR of 255 (8 bit/s/Hz) and the relay one of 1023 (10 Mbit/s).
    """
    return preset(
        {
            "devices.positions": [[0, 0]],
            "devices.arrival_rate": 0.25,
            "devices.task_size": 8e6,
            "devices.cycles_per_bit": 100,
            "devices.power": 0.0255,
            "devices.deadline": 3,
            "uavs.count": 1,
            "uavs.power": 0.1023,
            "servers.positions": [[0, 0]],
            "servers.cpu": 10e9,
        }
        | (settings or {})
    )


def split_plan(**changes):
    """For `single`: 1 s to upload, then 2 s onboard beside 0.2 s to relay and 1 s at the server."""
    decisions = {
        "uav_positions": [[0.0, 0.0, 100.0]],
        "uav": [0],
        "bandwidth": [1e6],
        "offload": [[0.25]],
        "uav_cpu": [3e8],
        "server_cpu": [[2e8]],
    }
    return Configuration.model_construct(
        **{name: np.array(value) for name, value in (decisions | changes).items()}
    )


def live_rung(scenario):
    return ladder(scenario.assumptions())[LIVE]


def measured(scenario, configuration, dropped, tasks, seed=0):
    """The simulated estimates of one replay, by scope and metric."""
    network = SYSTEM.to_network(scenario, configuration, frozenset(dropped))
    return measure_replay(network, seed, Effort("fast", tasks)).estimates


def predicted(scenario, configuration, dropped, model):
    """One model's predictions for one replay, by scope and metric."""
    statements = SYSTEM.predict(scenario, configuration, frozenset(dropped))
    return {(each.scope, each.metric): each for each in statements if each.model == model}
