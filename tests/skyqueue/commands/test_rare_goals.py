import math

import pytest

import skyqueue
from benchmarks.tails import queues
from skyqueue.goals.estimator import Estimator
from skyqueue.goals.goal import parse_goal
from skyqueue.replay.plan import network_of
from skyqueue.replay.rare import plain


@pytest.fixture(autouse=True)
def short_plain_replays(monkeypatch):
    monkeypatch.setitem(plain.TASKS, "fast", 100_000)


def measured(model, goal):
    network = network_of(skyqueue.evaluate(model, {"decisions": {}}), "live")
    return Estimator(parse_goal(goal, ""), 0, "fast").measure(network, 50_000)


def test_the_load_at_which_a_far_quantile_reaches_its_limit():
    """It is ln(1e5) / (1 - load), which reaches 14 s at a load of 0.178."""
    model = queues({"arrival_rate": 0.1}, {})
    found = skyqueue.stress(model, goal="delay_p99999<=14 s", tasks=20_000, shocks=False)
    assert abs(found.load_factor - 10 * (1 - math.log(1e5) / 14)) < found.high - found.low < 1


def test_a_rare_miss_counts_each_source_by_its_own_deadline():
    model = queues({"arrival_rate": 0.1, "deadline": 14}, {"units": "unlimited"})
    model["sources"] += [
        {"name": "lenient", "arrival_rate": 0.3, "deadline": 15, "route": ["s0"]},
        {"name": "patient", "arrival_rate": 0.1, "route": ["s0"]},
    ]
    found = measured(model, "deadline_miss<=1e-6")
    truth = 0.25 * math.exp(-14) + 0.75 * math.exp(-15)
    assert abs(found.value - truth) < found.most - found.least < truth


@pytest.mark.parametrize("deadline", [18, 60])
def test_a_rare_miss_is_counted_until_it_is_known_or_below_its_limit(deadline):
    model = queues({"arrival_rate": 0.5, "deadline": deadline, "late": "drop"}, {})
    found = measured(model, "deadline_miss<=5e-5")
    truth = 0.5 / (math.exp(deadline / 2) - 0.5)
    assert found.least <= truth <= found.most < 5e-5 + 2 * truth


def test_a_far_quantile_of_a_network_that_drops_is_refused():
    with pytest.raises(skyqueue.InputError, match="set the goal on deadline_miss"):
        measured(queues({"arrival_rate": 0.1}, {"buffer": 3}), "delay_p999999<=20")
