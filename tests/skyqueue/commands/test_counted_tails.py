"""`tail` where no window can be replayed, so that it counts the misses."""

import math

import pytest

import skyqueue
from tests.skyqueue.commands.test_special_queues import DRAWN, LATE, scenario


def holds(found, truth, sought="probability"):
    """Whether the interval, made half as wide again, has the truth, and is of use."""
    value, width = getattr(found, sought), found.high - found.low
    assert "were counted" in found.sentences()[-1]
    return abs(value - truth) <= 0.75 * width <= 0.5 * truth


@pytest.mark.parametrize("asked", [{}, {"deadline": 50}])
def test_tasks_that_leave_when_late_are_misses(asked):
    found = skyqueue.tail(scenario(LATE | {"deadline": 16}, {}), **asked)
    assert holds(found, 0.5 / (math.exp(8) - 0.5))
    assert 'late = "drop"' in found.sentences()[-1]


def test_each_task_has_its_own_deadline(tmp_path):
    found = skyqueue.tail(scenario(DRAWN, {}), out=tmp_path)
    assert holds(found, 2 / 7) and "misses its own deadline" in found.sentences()[0]
    assert math.isnan(skyqueue.load(tmp_path).deadline)


def test_late_and_dropped_tasks_add_up():
    """A task that may not wait is lost by Erlang's formula, and else has its service time."""
    stated = scenario(DRAWN | {"arrival_rate": 0.002}, {"buffer": 0})
    loss = 0.002 / 1.002
    for deadline in (5, 8, 60):
        found = skyqueue.tail(stated, deadline=deadline)
        assert holds(found, loss + (1 - loss) * math.exp(-deadline))
    found = skyqueue.tail(stated, probability=0.004)
    assert holds(found, math.log((1 - loss) / (0.004 - loss)), "deadline")
    assert "dropped about that often" in skyqueue.tail(stated, probability=0.001).note


def test_one_source_is_counted_alone():
    stated = scenario(DRAWN, {"units": "unlimited"})
    stated["sources"].append({"name": "slow", "arrival_rate": 1, "route": ["cpu"]})
    stated["sources"][1]["service"] = {"cpu": {"exponential": 2}}
    assert holds(skyqueue.tail(stated, source="slow", deadline=14), math.exp(-7))


def test_a_miss_that_is_too_rare_to_count_gets_no_number():
    found = skyqueue.tail(scenario(LATE | {"deadline": 60}, {}))
    assert math.isnan(found.probability) and "misses must be counted" in found.note


def test_after_no_miss_only_an_upper_end_is_known():
    found = skyqueue.tail(scenario(LATE | {"deadline": 60}, {}), max_tasks=3_000_000)
    assert found.probability == 0 and 1e-6 < found.high < 1e-3
    assert any("No task was seen" in each for each in found.sentences())


def test_an_overloaded_station_has_no_tail():
    found = skyqueue.tail(scenario({"arrival_rate": 5}, {"batch": {"max": 4}}), deadline=9)
    assert "overloaded" in found.note
