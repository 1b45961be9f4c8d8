import pandas as pd
import pytest

import skyqueue
from tests.networks import covers, queue, row


def network(sources, stations):
    return {
        "system": "network",
        "sources": [
            {"name": n, "arrival_rate": r, "route": route} | more for n, r, route, more in sources
        ],
        "stations": [{"name": n, "service": {"exponential": s}} | more for n, s, more in stations],
    }


def overloads(scenario):
    run = skyqueue.run(scenario, tasks=20_000)
    return run, {each.station: each for each in run.evidence.replays[0].overloads}


def test_an_overloaded_station_is_named_with_its_load_and_growth_and_no_mean():
    run, found = overloads(queue(arrival_rate=12))
    assert found["cpu"].load == pytest.approx(1.5)
    assert found["cpu"].growth == pytest.approx(12 - 8, rel=0.1)
    delay = row(run, "delay_mean")
    assert delay.verdict == "unstable" and pd.isna(delay.simulated) and "cpu" in delay.note


def test_a_load_of_exactly_one_is_unstable():
    assert list(overloads(queue(arrival_rate=8))[1]) == ["cpu"]


def test_a_long_run_on_an_overloaded_station_is_cut_short_and_accounts_for_every_task():
    tasks = skyqueue.run(queue(arrival_rate=80), tasks=10**9, engine="fast").accounts["live"]
    assert tasks["arrived"] == tasks["completed"] + tasks["unfinished"] == 200_000
    assert tasks["unfinished"] > 0


def test_a_source_that_avoids_the_overload_gets_its_numbers():
    run, _ = overloads(
        network(
            [("a", 3, ["slow"], {}), ("b", 3, ["quick"], {})], [("slow", 1, {}), ("quick", 0.2, {})]
        )
    )
    assert covers(row(run, "delay_mean", "source:b"), 1 / (5 - 3))


def test_a_station_behind_a_bottleneck_gets_only_what_that_lets_through():
    run, found = overloads(network([("a", 4, ["x", "y"], {})], [("x", 1, {}), ("y", 0.5, {})]))
    assert list(found) == ["x"]
    assert covers(row(run, "utilisation", "station:y"), 0.5)
    assert covers(row(run, "delay_mean", "station:y"), 1 / (2 - 1))


def test_urgent_tasks_outlast_an_overload_by_bulk_ones():
    sources = [("urgent", 1, ["cpu"], {"priority": 0}), ("bulk", 5, ["cpu"], {"priority": 1})]
    run, _ = overloads(network(sources, [("cpu", 0.25, {"discipline": "priority"})]))
    assert row(run, "delay_mean", "source:bulk").verdict == "unstable"
    # The unit is always busy, so an urgent task waits a service time, over 1 - its own load.
    assert covers(row(run, "wait_mean", "source:urgent"), 0.25 / 0.75)


@pytest.mark.parametrize(("service", "unstable"), [(1.2, []), (2.0, ["y"])])
def test_behind_a_loss_station_a_trial_decides(service, unstable):
    """Erlang B leaves 2/3 tasks a second of the 2 that are offered."""
    stations = [("x", 1, {"buffer": 0}), ("y", service, {})]
    assert list(overloads(network([("a", 2, ["x", "y"], {})], stations))[1]) == unstable
