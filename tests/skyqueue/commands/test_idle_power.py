"""What units draw while they are on and do no work."""

import pytest

import skyqueue
from tests.skyqueue.commands.test_special_queues import LATE, results_of, scenario, simulated

IDLE = {"power": 10, "idle_power": 2}


def on_a_node(station, **node):
    """Within 100 s, one task of 10 s, which arrives at 20 s."""
    stated = scenario({}, IDLE | {"service": 10, "node": "uav"} | station)
    arrivals = {"trace": {"times": [20]}}
    stated["sources"] = [{"name": "jobs", "arrivals": arrivals, "route": ["cpu"]}]
    return stated | {"duration": 100, "nodes": [{"name": "uav"} | node]}


def test_energy_counts_for_late_tasks_and_idle_units():
    results = results_of(scenario(LATE | {"deadline": 1}, {"power": 10, "idle_power": 2}))
    busy = simulated(results, "station:cpu", "utilisation")
    assert busy == pytest.approx(0.5 * (1 - simulated(results, "all", "loss")), rel=0.02)
    assert simulated(results, "node:cpu", "power_idle") == pytest.approx(2 * (1 - busy), rel=1e-3)
    assert simulated(results, "all", "power_mean") == pytest.approx(2 + 8 * busy, rel=1e-3)
    waiting, present = (
        simulated(results, "station:cpu", f"number_{n}") for n in ("waiting", "in_system")
    )
    assert present - waiting == pytest.approx(busy)


@pytest.mark.parametrize(
    "station", [{}, {"units": 3}, {"units": 2, "discipline": "sharing"}, {"discipline": "srpt"}]
)
def test_units_that_are_always_on_are_idle_for_the_rest_of_the_time(station):
    results = results_of(scenario({}, IDLE | station)).set_index(["scope", "metric"]).sort_index()
    idle = 2 * (station.get("units", 1) - 0.5)
    for key, watts in {("node:cpu", "power_idle"): idle, ("all", "power_mean"): idle + 5}.items():
        (row,) = results.loc[[key]].itertuples()
        assert (row.predicted, row.claim) == (pytest.approx(watts), "exact")
        assert abs(row.simulated - watts) < row.high - row.low < 0.03 * watts


def test_setups_and_keep_alive_draw_as_renewal_theory_says():
    """With no keep_alive, a cycle is 2 s off, a setup of 3 s, and 5 s of work."""
    results = results_of(scenario({}, IDLE | {"setup": 3}))
    assert simulated(results, "node:cpu", "power_idle") == pytest.approx(2 * 0.3, rel=0.02)
    assert simulated(results, "all", "energy_per_task") == pytest.approx(5.6 / 0.5, rel=0.02)


def test_a_station_that_no_task_reaches_draws_all_the_same():
    route = [{"choose": [["up"], ["cpu"]], "chances": [1, 0]}]
    results = results_of(scenario({"route": route}, IDLE, {}), 5000)
    assert simulated(results, "all", "power_mean") == pytest.approx(2)


def test_sources_bear_the_idle_energy_by_their_share_of_the_tasks():
    stated = scenario({"arrival_rate": 0.1}, {"idle_power": 2})
    stated["sources"].append({"name": "more", "arrival_rate": 0.4, "route": ["cpu"]})
    results = results_of(stated)
    for scope in ("all", "source:jobs", "source:more"):
        assert simulated(results, scope, "energy_per_task") == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("engine", ["simpy", "fast"])
@pytest.mark.parametrize(
    ("station", "seconds"),
    [({}, 90), ({"setup": 5, "keep_alive": 30}, 35), ({"setup": 5, "keep_alive": 500}, 70)],
)
def test_idle_time_after_the_last_task_counts_up_to_the_duration(engine, station, seconds):
    results = skyqueue.run(on_a_node(station), engine=engine).results
    assert simulated(results, "node:uav", "power_idle") == pytest.approx(2 * seconds / 100)


@pytest.mark.parametrize(
    ("station", "joules"),
    [
        ({}, [40 + 10, 40 + 50, 180 + 100]),
        ({"discipline": "sharing", "power_exponent": 3, "units": 2}, [80 + 12, 80 + 60, 380 + 100]),
        ({"setup": 2, "keep_alive": 30, "batch": {"max": 2}}, [2, 34, 164]),
    ],
)
def test_a_running_node_tells_its_energy(station, joules):
    seen = []

    def reader(env, network):
        for time in (21, 25, 100):
            yield env.timeout(time - env.now)
            seen.append(network.nodes["uav"].energy)

    skyqueue.run(on_a_node(station), controllers=[reader], replications=1)
    assert seen[:3] == pytest.approx(joules)


def test_idle_units_drain_a_battery_and_stop_with_it():
    """Of 160 J, 40 go before the task, 100 on it, and the rest by 40 s."""
    stated = on_a_node({}, battery={"capacity": 160})
    results = skyqueue.run(stated).results
    assert simulated(results, "node:uav", "power_idle") == pytest.approx(0.6)
    assert simulated(results, "node:uav", "battery_life") == pytest.approx(40)
