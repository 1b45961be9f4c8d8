import json
import math
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import skyqueue
from benchmarks.tails import BURSTS, outage, queues
from skyqueue.cli import app
from skyqueue.replay.rare import plain, sampling, survey
from skyqueue.sim.rare import pilot

MM1 = queues({"arrival_rate": 0.3}, {})  # its delay is exponential with the rate 0.7
MANY = MM1 | {
    "sources": [{"name": f"d{n}", "arrival_rate": 0.01, "route": ["s0"]} for n in range(30)]
}
ROUGH = {"precision": 0.5, "workers": 1}


@pytest.fixture(autouse=True)
def short_plain_replays(monkeypatch):
    monkeypatch.setitem(plain.TASKS, "fast", 200_000)
    monkeypatch.setitem(plain.TASKS, "simpy", 5_000)


def agrees(found, truth):
    """Within twice the interval's reach, which is narrow enough to matter."""
    reach = found.high / found.probability
    return reach < 1.7 and abs(math.log(found.probability / truth)) < 2 * math.log(reach)


def withholds(found, words):
    return words in found.note and np.isnan([found.low, found.high]).all()


def test_the_chance_of_a_miss_is_saved_drawn_and_opened(tmp_path):
    def hopeful(case):
        return skyqueue.DelayLaw("all", "hopeful", lambda delay: np.exp(-delay))

    found = skyqueue.tail(MM1, deadline="20000 ms", formulas=[hopeful], out=tmp_path, **ROUGH)
    assert agrees(found, math.exp(-14))
    assert "hopeful (approximation) gives a chance of 2.06e-09, below" in repr(found)
    assert found.causes.cause[0] == "long work"
    assert f"all & 20.00 s & {found.probability:.3g} & {found.low:.3g} to " in found.to_latex()
    assert skyqueue.load(tmp_path).to_json() == found.to_json()
    assert (tmp_path / "figures" / "tail.png").is_file()


def test_a_short_deadline_in_a_queue_that_forgets_slowly():
    found = skyqueue.tail(queues({"arrival_rate": 0.9}, {}), deadline=0.5, **ROUGH)
    assert 0.9 < found.low <= math.exp(-0.05) <= found.high


def test_the_deadline_for_a_chance_and_one_source():
    model = queues({"arrival_rate": 0.3}, {})
    model["stations"].append({"name": "slow", "service": {"exponential": 50}})
    model["sources"].append({"name": "other", "arrival_rate": 0.01, "route": ["slow"]})
    found = skyqueue.tail(model, probability=1e-5, source="jobs", **ROUGH)
    assert abs(found.deadline - math.log(1e5) / 0.7) < found.high - found.low < 1.5


def test_the_deadline_is_found_where_the_tail_falls_off_a_cliff():
    model = queues(
        {"arrival_rate": 0.1}, {"units": "unlimited", "service": {"uniform": [10, 10.01]}}
    )
    found = skyqueue.tail(model, probability=1e-2, **ROUGH)
    assert 10.009 < found.low <= 10.0099 <= found.high < 10.01


def test_pilots_beyond_the_stated_cap_are_not_begun():
    assert withholds(skyqueue.tail(MANY, deadline=25, max_tasks=1e6, **ROUGH), "30 sources")


def test_the_pilots_of_one_source_stop_at_the_stated_cap(monkeypatch):
    work, climb = [], survey.pilot

    def watched(*arguments):
        work.append((found := climb(*arguments)).work)
        return found

    monkeypatch.setattr(survey, "pilot", watched)
    assert withholds(skyqueue.tail(MM1, deadline=30, max_tasks=1e5, **ROUGH), "used up --max-tasks")
    assert 1e5 <= sum(work) < 2e5  # the whole climb has 13 levels of about 50,000 each


def test_a_cap_that_the_first_repeats_use_up_leaves_their_answer():
    model = queues({"arrival_rate": 0.6}, {})
    model["sources"][0]["route"] = [{"choose": [["s0"], []], "chances": [0.5, 0.5]}]
    found = skyqueue.tail(model, deadline=4, max_tasks=1e5, **ROUGH)
    assert agrees(found, 0.5 * math.exp(-2.8)) and found.to_json()["repeats"]


@pytest.mark.parametrize("station", [{}, {"buffer": 3}])
def test_windows_in_which_no_task_visits_a_station_end_on_a_plateau(station):
    model = queues({"arrival_rate": 1}, station)
    model["sources"][0]["route"] = [{"choose": [["s0"], []], "chances": [1e-5, 1 - 1e-5]}]
    assert withholds(skyqueue.tail(model, deadline=3, **ROUGH), "the delays stop rising")


def test_misses_are_counted_where_climbing_for_every_source_is_more_work(tmp_path):
    options = {"max_tasks": 3_000_000, **ROUGH}
    found = skyqueue.tail(MANY, deadline=12, out=tmp_path, **options)
    assert agrees(found, math.exp(-8.4)) and "were counted" in found.sentences()[-1]
    assert (tmp_path / "figures/tail.png").exists() and skyqueue.load(tmp_path).causes.empty
    found = skyqueue.tail(MANY, probability=math.exp(-8.4), **options)
    assert 11 < found.low < 12 < found.high < 13.5 and "were counted" in found.sentences()[-1]


def test_a_source_that_sends_little_can_hold_all_the_misses():
    model = queues({"arrival_rate": 0.3}, {})
    model["stations"].append({"name": "slow", "service": {"exponential": 20}, "units": "unlimited"})
    model["sources"].append({"name": "seldom", "arrival_rate": 3e-8, "route": ["slow"]})
    found = skyqueue.tail(model, deadline=40, **ROUGH)
    assert agrees(found, 1e-7 * math.exp(-2))


def test_a_branch_that_is_hidden_in_the_near_tail_is_found():
    model = queues({"arrival_rate": 0.01}, {"service": {"uniform": [13, 14]}}, {})
    model["sources"][0]["route"] = [{"fork": [["s0"], ["s1"]]}]
    for station in model["stations"]:
        station["units"] = "unlimited"
    assert agrees(skyqueue.tail(model, deadline=16, **ROUGH), math.exp(-16))


def test_a_rare_long_outage_is_found_behind_bursts():
    """Bursts make the near tail. A backlog drains at once, so the time in outage makes the far."""
    model = queues(BURSTS, {"service": {"exponential": 0.01}, **outage(1e9, 100)})
    found = skyqueue.tail(model, deadline=10, **ROUGH)
    assert agrees(found, 1e-7 * math.exp(-0.1))
    assert found.causes.cause[0] == "an outage"


def test_a_rare_long_task_is_found():
    service = {"hyperexponential": {"means": [1, 1000], "chances": [1 - 1e-8, 1e-8]}}
    model = queues({"arrival_rate": 0.1}, {"service": service, "units": "unlimited"})
    assert agrees(skyqueue.tail(model, deadline=100, **ROUGH), 1e-8 * math.exp(-0.1))


def test_rare_drops_are_misses():
    found = skyqueue.tail(queues({"arrival_rate": 0.1}, {"buffer": 4}), deadline=26, **ROUGH)
    assert agrees(found, 0.9 * 0.1**5 / (1 - 0.1**6))


def test_a_task_that_runs_out_of_attempts_is_a_miss():
    model = queues({"arrival_rate": 0.01}, {"service": 1, "units": "unlimited"})
    model["sources"][0]["route"] = [{"repeat": ["s0"], "chance": 0.05, "attempts": 5}]
    assert agrees(skyqueue.tail(model, deadline=9, **ROUGH), 0.05**5)


def test_a_policy_runs_on_simpy():
    model = queues({"arrival_rate": 0.1}, {}, {})
    model["sources"][0]["route"] = [{"choose": [["s0"], ["s1"]], "by": "first"}]
    found = skyqueue.tail(model, deadline=4, policies={"first": lambda task, net: 0}, **ROUGH)
    assert agrees(found, math.exp(-3.6))
    assert found.to_json()["engine"] == "simpy"


def tail_with_admission(rate, deadline):
    """That of M/M/1 behind a policy that turns a task away when 7 are there."""

    def wary(task, network):
        return skyqueue.DROP if network.stations["s0"].tasks >= 7 else 0

    model = queues({"arrival_rate": rate}, {}, {})
    model["sources"][0]["route"] = [{"choose": [["s0"], ["s1"]], "by": "wary"}]
    return skyqueue.tail(model, deadline=deadline, policies=[wary], precision=0.5)


def test_a_policy_that_seldom_turns_tasks_away_leaves_too_few_misses_to_count():
    """A plain replay hardly meets 7 tasks at a load of 0.1, but the way to a miss of 25 s does."""
    found = tail_with_admission(0.1, deadline=25)
    assert math.isnan(found.probability) and "the policy wary returns DROP" in found.note


def test_the_tasks_that_a_policy_turns_away_are_counted():
    found = tail_with_admission(0.5, deadline=100)
    assert agrees(found, 1 / 255) and "were counted" in found.sentences()[-1]


def test_the_workers_do_not_change_the_result():
    one, two = (skyqueue.tail(MM1, deadline=8, precision=0.5, workers=n) for n in (1, 2))
    assert one.to_json() == two.to_json()


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (queues({"arrival_rate": 1.2}, {}), "s0 is overloaded"),
        (MM1 | {"duration": 100}, "the replay ends"),
        (queues({"arrival_rate": 0.3}, {"service": {"pareto": {"mean": 1, "shape": 4}}}), "heavy"),
    ],
)
def test_models_without_a_light_steady_tail_get_no_interval(model, words, tmp_path):
    assert withholds(skyqueue.tail(model, deadline=30, out=tmp_path, **ROUGH), words)
    assert skyqueue.load(tmp_path).to_json()["probability"] is None
    assert "30.00 s & -- & --" in skyqueue.load(tmp_path).to_latex()


def test_a_window_that_cannot_be_long_enough_gives_no_interval(monkeypatch):
    monkeypatch.setattr(pilot, "_MOST_DEVIATES", 2000)
    found = skyqueue.tail(queues({"arrival_rate": 0.97}, {}), deadline=150, **ROUGH)
    assert withholds(found, "too slowly")


def test_chains_that_do_not_move_give_no_interval(monkeypatch):
    prepare = sampling.Sampling._prepare

    def stuck(self, tally, deadline, share):
        prepare(self, tally, deadline, share)
        stages = tuple(stage._replace(step=1e-5) for stage in tally.batch.stages)
        tally.batch = replace(tally.batch, stages=stages, length=2)

    monkeypatch.setattr(sampling.Sampling, "_prepare", stuck)
    assert withholds(skyqueue.tail(MM1, deadline=20, max_tasks=1e6, **ROUGH), "mix slowly")


def test_a_plain_replay_exposes_windows_that_are_wrong(monkeypatch):
    monkeypatch.setattr(sampling, "overlap", lambda *_: 0.3)
    assert withholds(skyqueue.tail(MM1, deadline=12, **ROUGH), "a plain replay gives")


def test_a_chance_beyond_reach_is_not_stated():
    assert withholds(skyqueue.tail(MM1, deadline=60, **ROUGH), "beyond its reach")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "the scenario has no deadline"),
        ({"deadline": 1, "probability": 0.1}, "not both"),
        ({"deadline": -1}, "deadline = -1"),
        ({"deadline": "3 kg"}, "deadline = '3 kg'"),
        ({"probability": 0}, "probability = 0"),
        ({"probability": math.nan}, "probability = nan"),
        ({"deadline": 1, "source": "job"}, "no source 'job'"),
        ({"deadline": 1, "precision": 2}, "precision = 2"),
        ({"deadline": 1, "controllers": [print]}, "no controllers"),
        ({"deadline": 1, "engine": "quick"}, "engine = 'quick'"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(skyqueue.InputError, match=words):
        skyqueue.tail(MM1, **options)


def test_a_closed_source_is_refused():
    with pytest.raises(skyqueue.InputError, match="closed source"):
        skyqueue.tail(queues({"population": 3, "think": 1}, {}), deadline=1)


def test_the_command_line_prints_json(tmp_path):
    words = ["tail", "mms", "--deadline", "1.5", "--no-report", "--json", "--out", str(tmp_path)]
    printed = json.loads(CliRunner().invoke(app, words, catch_exceptions=False).stdout)
    assert printed["deadline"] == 1.5
    assert 0 < printed["low"] < printed["probability"] < printed["high"] < 1


def test_a_very_rare_long_phase_of_outage_is_not_lost():
    """The exact chance is from the Markov chain of the queue and the phase."""
    down = {"hyperexponential": {"means": [0.05, 200], "chances": [1 - 2e-8, 2e-8]}}
    spells = {"up": {"exponential": 5}, "down": down}
    model = queues({"arrival_rate": 0.3}, {"outage": spells})
    found = skyqueue.tail(model, deadline=25, engine="fast", workers=1)
    assert found.probability == pytest.approx(1.0500e-6, rel=0.25)


@pytest.mark.parametrize(("chance", "exact"), [(0.05, 1.3040e-6), (0.001, 5.0688e-8)])
def test_the_backlog_that_a_rare_outage_leaves_behind_counts(chance, exact):
    """A fifth of the misses come after the outage has ended."""
    down = {"hyperexponential": {"means": [0.5, 200], "chances": [1 - chance, chance]}}
    spells = {"up": {"exponential": 1e7}, "down": down}
    model = queues({"arrival_rate": 0.3}, {"outage": spells})
    found = skyqueue.tail(model, deadline=25, engine="fast", workers=1)
    assert found.low < exact < found.high
