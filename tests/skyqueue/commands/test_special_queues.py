"""Late tasks, full buffers, batches, setups and retries, from the file to the results."""

import re

import pytest

import skyqueue
from benchmarks._coverage_models import serverless
from skyqueue.scenarios.plumbing.errors import InputError

EXPONENTIAL = {"exponential": 1}
GAMMA = {"gamma": {"mean": 1, "cv": 0.5}}
RETRY = {"repeat": ["cpu"], "on": "drop", "after": {"exponential": 2}}
LATE = {"late": "drop", "deadline": 4}
DRAWN = {"deadline": {"per_task": {"exponential": 5}}}
BLOCK = {"buffer": 1, "full": "block"}
NO_ROOM = {"buffer": 0}
RETRY_AT_EITHER = RETRY | {"repeat": [{"choose": [["up"], ["cpu"]], "by": "shortest-queue"}]}
RETRY_AT_BOTH = RETRY | {"repeat": ["up", "cpu"]}  # at most half of what up serves gets through

MODELS = {
    "preemptive-lifo": ({}, {"service": GAMMA, "discipline": "preemptive-lifo"}),
    "limited-sojourn": (LATE | {"arrival_rate": 1.3}, {}),
    "limited-sojourn, drawn": (LATE | DRAWN | {"arrival_rate": 2.2}, {"units": 2}),
    "push-out": ({"arrival_rate": 1.5}, {"buffer": 1, "full": "push-out"}),
    "bulk-service": ({"arrival_rate": 2}, {"batch": {"max": 4}}),
    "m-g-1-setup": ({}, {"service": GAMMA, "setup": {"exponential": 3}, "keep_alive": 2}),
    "m-g-1-retrial": ({"route": [RETRY]}, {"service": GAMMA, "buffer": 0}),
}


def scenario(source, station, before=None):
    """A source and the station `cpu`, with the station `up` before it if its keys are given."""
    stations = {"cpu": station} if before is None else {"up": before, "cpu": station}
    return {
        "system": "network",
        "sources": [{"name": "jobs", "arrival_rate": 0.5, "route": list(stations)} | source],
        "stations": [{"name": n, "service": EXPONENTIAL} | keys for n, keys in stations.items()],
    }


def results_of(stated, tasks=200_000, **options):
    return skyqueue.run(stated, engine="fast", tasks=tasks, **options).results


def simulated(results, scope, metric):
    return results[(results.scope == scope) & (results.metric == metric)].simulated.iloc[0]


@pytest.mark.parametrize("model", MODELS)
def test_each_exact_formula_meets_the_simulation(model):
    exact = results_of(scenario(*MODELS[model]), 400_000).query("claim == 'exact'")
    assert model.partition(",")[0] in set(exact.model)
    for row in exact.itertuples():
        assert abs(row.simulated - row.predicted) <= row.high - row.low < 0.1 * row.predicted, row


@pytest.mark.parametrize("model", MODELS)
def test_no_formula_for_special_keys_is_claimed_beside_an_outage(model):
    source, station = MODELS[model]
    outage = {"outage": {"up": {"exponential": 20}, "down": EXPONENTIAL}}
    exact = results_of(scenario(source, station | outage), 5000).query("claim == 'exact'")
    assert set(exact.metric) <= {"utilisation"}


def test_a_sources_service_holds_on_visits_by_routing():
    source = {"service": {"cpu": 0.2}, "routing": {"cpu": {"cpu": 0.5}}}
    results = results_of(scenario(source, {"units": "unlimited"}))
    assert simulated(results, "station:cpu", "delay_mean") == pytest.approx(0.2)


def test_each_task_is_judged_by_its_own_deadline():
    results = results_of(scenario(DRAWN, {}))  # two exponentials race, of the means 2 and 5
    assert simulated(results, "all", "deadline_miss") == pytest.approx(2 / 7, rel=0.02)


def test_a_window_judges_each_task_by_its_own_deadline():
    stated = scenario(DRAWN, {}) | {"duration": 20_000}
    windows = skyqueue.run(stated, window=10_000, engine="fast", replications=10).windows
    assert simulated(windows, "all", "deadline_miss") == pytest.approx(2 / 7, rel=0.05)


@pytest.mark.parametrize(
    ("stated", "is_stable"),
    [
        (scenario({"arrival_rate": 0.65}, BLOCK, {}), True),
        (scenario({"arrival_rate": 0.85}, BLOCK, {}), False),  # the capacity is 3/4
        (scenario({"arrival_rate": 2}, {"batch": {"max": 4, "per_task": 0.2}}), True),
        (scenario({"arrival_rate": 2.5}, {"batch": {"max": 4, "per_task": 0.2}}), False),
        (scenario(LATE | {"arrival_rate": 3}, {}), True),
        (scenario({"route": [RETRY], "arrival_rate": 0.8}, NO_ROOM), True),
        (scenario({"route": [RETRY], "arrival_rate": 1.2}, NO_ROOM), False),
        (scenario({"route": [RETRY_AT_EITHER], "arrival_rate": 1.2}, NO_ROOM, NO_ROOM), True),
        (scenario({"route": [RETRY_AT_EITHER], "arrival_rate": 2.6}, NO_ROOM, NO_ROOM), False),
        (scenario({"route": [RETRY_AT_BOTH], "arrival_rate": 0.3}, NO_ROOM, NO_ROOM), True),
        (scenario({"route": [RETRY_AT_BOTH], "arrival_rate": 0.8}, NO_ROOM, NO_ROOM), False),
    ],
)
def test_stability_follows_the_true_capacity(stated, is_stable):
    results = results_of(stated, 50_000).query("scope == 'all' and metric == 'delay_mean'")
    assert ("unstable" not in set(results.verdict)) == is_stable


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        (scenario({"late": "drop"}, {}), "needs a deadline"),
        (scenario({"service": {"gpu": 1}}, {}), "never visit 'gpu'"),
        (scenario({}, {"full": "block"}), "needs a buffer"),
        (scenario({}, {"full": "push-out", "buffer": 0}), "a buffer above 0"),
        (scenario({}, {"keep_alive": 1}), "needs a setup"),
        (scenario({}, {"batch": {"max": 2}, "discipline": "srpt"}), "batch means nothing"),
        (scenario({}, {"idle_power": 1, "units": "unlimited"}), "needs a setup"),
        (scenario({}, {"full": "push-out", "buffer": 1, "discipline": "sharing"}), "no sharing"),
        (scenario({"route": [{"repeat": ["cpu"], "on": "drop"}]}, {}), "and after"),
        (scenario({}, BLOCK, {"discipline": "sharing"}), "no unit of its own"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(stated, message):
    with pytest.raises(InputError, match=message):
        results_of(stated, 1000)


def test_the_backlog_of_endless_retries_grows_by_the_excess_rate():
    stated = scenario({"route": [RETRY], "arrival_rate": 2}, NO_ROOM)
    note = results_of(stated).query("scope == 'all' and metric == 'delay_mean'").note.iloc[0]
    assert float(re.search(r"growing by (\S+) tasks/s", note)[1]) == pytest.approx(1, abs=0.15)
    assert "a limit on attempts" in note


def test_a_pause_of_infinite_variance_leaves_the_mean_delay_without_an_interval():
    retry = RETRY | {"after": {"pareto": {"mean": 2, "shape": 1.5}}}
    results = results_of(scenario({"route": [retry]}, NO_ROOM), 20_000).set_index(
        ["scope", "metric"]
    )
    assert "infinite variance" in results.note["all", "delay_mean"]


def test_unlimited_units_start_and_idle_as_their_markov_chain_says():
    pool = {"units": "unlimited", "setup": 1e-9, "keep_alive": 10, "idle_power": 1}
    results, (idle, cold) = results_of(scenario({"arrival_rate": 9}, pool)), serverless(9, 10)
    assert simulated(results, "node:cpu", "power_idle") == pytest.approx(idle, rel=0.02)
    assert simulated(results, "station:cpu", "cold_starts") == pytest.approx(cold, rel=0.03)


def test_a_simulation_that_ends_in_deadlock_says_so():
    stated = scenario({"route": ["up", "cpu", "up"], "arrival_rate": 2}, BLOCK, BLOCK)
    simulation = skyqueue.Simulation(stated | {"duration": 200})
    simulation.run(until=100)
    with pytest.raises(InputError, match="deadlock at"):
        simulation.run()


def test_every_key_is_exported(tmp_path):
    source = LATE | DRAWN | {"service": {"up": 0.3}, "routing": {"cpu": {"up": 0.2}}}
    source["route"] = [{"station": "up", "priority": -1}, RETRY | {"attempts": 2}]
    station = BLOCK | {"batch": {"max": 3, "min": 2, "timeout": 1, "per_task": 0.1}}
    station |= {"setup": EXPONENTIAL, "keep_alive": 1, "idle_power": 2}
    stated = scenario(source, station, {"discipline": "priority", "buffer": 1, "full": "push-out"})
    skyqueue.export(stated | {"assumptions": ["poisson"]}, out=tmp_path / "copy.toml")
    copy = results_of(tmp_path / "copy.toml", 5000)
    assert copy.simulated.equals(results_of(stated, 5000).simulated)
    assert {"blocked_mean", "batch_mean", "cold_starts"} <= set(copy.metric)


def test_the_engines_agree_on_the_preset_with_its_channel():
    found = [skyqueue.run("inference", engine=e, tasks=3000).results for e in ("simpy", "fast")]
    assert list(found[0].simulated) == pytest.approx(list(found[1].simulated), nan_ok=True)
