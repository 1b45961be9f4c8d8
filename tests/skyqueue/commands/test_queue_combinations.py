"""Seeded random scenarios that mix the keys of queues with channels, batteries and controllers."""

import random

import pytest

import skyqueue
from tests.skyqueue.commands.test_special_queues import simulated

SEEDS = range(25)
DURATION = 60
TIMES = [number / 1.5 for number in range(90)]


def queue_keys(chance, disciplines, may_block=True):
    keys = {"discipline": chance.choice(disciplines), "idle_power": 0.5, "node": "uav"}
    if chance.random() < 0.6:
        keys |= {"setup": chance.choice([0.1, {"exponential": 0.2}]), "keep_alive": 0.3}
    if keys["discipline"] in ("fifo", "lifo") and chance.random() < 0.6:
        keys["batch"] = {"max": 3, "min": 2, "timeout": 0.4}
    if chance.random() < 0.3:
        keys["outage"] = {"up": {"exponential": 5}, "down": 0.5}
    return keys | {"buffer": 2, "full": chance.choice(["drop", "block"][: 1 + may_block])}


def mixed(seed):
    """Two links on a channel, and then a fork to two processors that may be tried again."""
    chance = random.Random(seed)
    link = {"channel": "cell", "snr": "10 dB", "power": 1}
    if chance.random() < 0.5:
        link["fading"] = {"coherence_time": 0.1}
    access = chance.choice([{"access": "tdma"}, {"access": "ofdma", "sub_bands": 3, "slot": 0.05}])
    channel = {"name": "cell", "bandwidth": "1 MHz"} | access
    links = {"name": "up-{i}", "count": 2, "link": link}
    stations = [links | queue_keys(chance, ["fifo", "lifo", "srpt"], may_block=False)]
    for name in "ab":
        own = {"name": name, "service": {"exponential": 0.4}, "units": 2, "power": 3}
        stations.append(own | queue_keys(chance, ["fifo", "sharing", "preemptive-lifo"]))
    work = chance.choice([{"fork": [["a"], ["b"]]}, {"choose": [["a"], ["b"]], "by": "least-work"}])
    retry = {"repeat": [work], "on": "drop", "after": 0.2, "attempts": 3}
    source = {"name": "camera-{i}", "count": 2, "arrival_rate": 1.5, "task_size": "300 kbit"}
    source |= {"route": ["up-{i}", retry], "deadline": 1.5, "late": chance.choice(["drop", "keep"])}
    return {
        **{"system": "network", "seed": seed, "duration": DURATION, "nodes": [{"name": "uav"}]},
        **{"channels": [channel], "sources": [source], "stations": stations},
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_both_engines_and_an_exported_copy_give_the_same_results(seed, tmp_path):
    skyqueue.export(mixed(seed) | {"assumptions": ["poisson"]}, out=tmp_path / "copy.toml")
    expected = skyqueue.run(mixed(seed), engine="simpy", replications=1).results
    found = skyqueue.run(tmp_path / "copy.toml", engine="fast", replications=1).results
    assert list(found.simulated) == pytest.approx(list(expected.simulated), nan_ok=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_meter_the_battery_and_the_results_agree_under_a_restless_controller(seed):
    chance, seen = random.Random(seed), []

    def restless(env, network):
        uav = network.nodes["uav"]
        while env.now < DURATION - 20:
            yield env.timeout(chance.expovariate(1))
            station = network.stations[chance.choice("ab")]
            station.units, station.speed = chance.randint(0, 3), chance.choice([0.5, 1, 2])
            seen.append((uav.energy, uav.charge))
        for name in "ab":
            network.stations[name].units, network.stations[name].speed = 9, 2
        yield env.timeout(2 * DURATION - 1e-9 - env.now)
        seen.append((uav.energy, uav.charge))

    stated, capacity = mixed(seed), chance.choice([150, 1e4])
    stated["nodes"][0]["battery"] = {"capacity": capacity}
    stated["sources"][0] |= {"late": "drop", "arrivals": {"trace": {"times": TIMES}}}
    del stated["sources"][0]["arrival_rate"]
    stated["duration"] = 2 * DURATION
    results = skyqueue.run(stated, controllers=[restless], replications=1).results
    assert [spent + left for spent, left in seen] == pytest.approx([capacity] * len(seen))
    assert simulated(results, "node:uav", "power_mean") * 2 * DURATION == pytest.approx(seen[-1][0])
