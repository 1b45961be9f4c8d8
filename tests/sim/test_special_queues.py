"""Late tasks, full buffers, batches and setups: by hand, beside Ciw, and under a controller."""

from dataclasses import replace

import ciw
import numpy as np
import pytest

from skyqueue import DROP
from skyqueue.scenarios.network import (
    Choice,
    Fork,
    Network,
    PowerDraw,
    Repeat,
    Source,
    Station,
    Visit,
)
from skyqueue.scenarios.network.arrivals import poisson
from skyqueue.scenarios.network.disciplines import PREEMPTIVE, PREEMPTIVE_LIFO, SHARING
from skyqueue.scenarios.network.distributions import Constant, Exponential
from skyqueue.scenarios.network.factors import Fault, Interference
from skyqueue.scenarios.network.stations import Batching, Full
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.scenarios.records import Outcome
from skyqueue.sim import deadlock
from skyqueue.sim.workload import Workload
from tests.sim.building import on_both_engines, one_station, records_of, task

BLOCKING = {"buffer": 0, "full": Full.BLOCK}
IDLE = PowerDraw("node", "idle", 1.0)


def dropped(records):
    return (records.outcome == Outcome.DROPPED).tolist()


@on_both_engines
def test_the_newest_task_interrupts(engine):
    network = one_station((0, 3), (1, 3), (2, 1), discipline=PREEMPTIVE_LIFO)
    assert records_of(network, engine).finish.tolist() == [7, 5, 3]


@on_both_engines
def test_a_steps_priority_goes_before_its_sources(engine):
    tasks = task("a", 0, 3, "s", priority=1), task("b", 1, 1, Visit("s", priority=0), priority=2)
    network = Network(tasks, (Station("s", discipline=PREEMPTIVE),))
    assert records_of(network, engine).finish.tolist() == [4, 2]


@on_both_engines
@pytest.mark.parametrize(
    ("station", "finish", "active"),
    [({}, [2, 3], [2, 1]), ({"discipline": SHARING}, [2, 2.5], [1.5, 1])],
)
def test_a_late_task_frees_its_unit_and_what_it_used_counts(engine, station, finish, active):
    tasks = task("a", 0, 5, "s", deadline=2.0, drops_late=True), task("b", 1, 1, "s")
    records = records_of(Network(tasks, (Station("s", **station),)), engine)
    assert (records.finish.tolist(), dropped(records)) == (finish, [True, False])
    assert records.powered.tolist() == active
    assert records.details["cut"].tolist() == [2, 0]


@on_both_engines
def test_all_branches_leave_at_the_deadline_but_a_task_that_ends_on_it_is_completed(engine):
    late, both = {"deadline": 2.0, "drops_late": True}, Fork(((Visit("s"),), (Visit("t"),)))
    tasks = task("a", 0, 5, both, **late), task("b", 3, 2, both, **late)
    records = records_of(Network(tasks, (Station("s"), Station("t"))), engine)
    assert (records.finish.tolist(), dropped(records)) == ([2, 5], [True, False])


@on_both_engines
def test_the_task_that_has_waited_longest_is_pushed_out(engine):
    network = one_station((0, 5), (1, 1), (2, 1), (3, 1), buffer=2, full=Full.PUSH_OUT)
    records = records_of(network, engine)
    assert (records.finish.tolist(), dropped(records)) == ([5, 3, 6, 7], [0, 1, 0, 0])


@on_both_engines
@pytest.mark.parametrize(
    ("attempts", "deadline", "finish"), [(None, 9.0, 8), (3, 9.0, 5), (None, 3.0, 4)]
)
def test_a_task_retries_until_its_attempts_or_its_time_run_out(engine, attempts, deadline, finish):
    retry = Repeat((Visit("s"),), 0.0, attempts, after=Constant(2.0))
    tasks = task("a", 0, 6, "s"), task("b", 1, 1, retry, deadline=deadline, drops_late=True)
    records = records_of(Network(tasks, (Station("s", buffer=0),)), engine)
    assert (records.finish[1], dropped(records)[1]) == (finish, finish != 8)


@on_both_engines
def test_a_batch_starts_when_it_is_large_enough_or_has_waited_and_divides_its_time(engine):
    batch = Batching(most=3, least=3, timeout=2.0, per_task=1.0)
    network = one_station((0, 2), (1, 9), (10, 3), (10, 3), (11, 3), batch=batch)
    records = records_of(network, engine)
    assert records.finish.tolist() == [6, 6, 17, 17, 17]
    assert records.active.tolist() == [2] * 5
    assert records.details["batch"].tolist() == [2, 2, 3, 3, 3]


@on_both_engines
def test_a_unit_that_has_switched_off_needs_a_setup(engine):
    network = one_station((0, 1), (5, 1), (20, 1), setup=Constant(3.0), keep_alive=2.0)
    records = records_of(network, engine)
    assert records.finish.tolist() == [4, 6, 24]
    assert records.details["cold"].tolist() == [1, 0, 1]


@on_both_engines
def test_the_units_that_are_on_are_reported_up_to_the_end(engine):
    network = one_station((1, 1), (9, 1), setup=Constant(3.0), keep_alive=2.0, idle=IDLE)
    changes = records_of(replace(network, duration=100.0), engine).gauge_changes
    assert changes["time"] == pytest.approx([1, 7, 9, 15])
    assert (changes["level"].tolist(), changes["task"].tolist()) == ([1, 0, 1, 0], [1] * 4)


@on_both_engines
def test_an_urgent_task_interrupts_and_the_other_gets_the_unit_that_starts(engine):
    station = {"units": 2, "discipline": PREEMPTIVE, "setup": Constant(2.0)}
    records = records_of(one_station((0, 5, 1), (3, 9, 0), **station), engine)
    assert records.finish.tolist() == [5 + 4, 3 + 9]
    assert records.details["cold"].tolist() == [1, 0]


@on_both_engines
def test_under_sharing_all_tasks_wait_for_the_setup(engine):
    network = one_station((0, 1), (1, 2), (5, 1), discipline=SHARING, setup=Constant(3.0))
    records = records_of(network, engine)
    assert records.finish.tolist() == [5, 7, 7]
    assert records.details["cold"].tolist() == [1, 1, 0]


@on_both_engines
def test_with_unlimited_units_as_many_start_as_are_needed(engine):
    first, second = [(0, 1)] * 50, [(4, 1)] * 70
    network = one_station(*first, *second, units=None, setup=Constant(2.0), keep_alive=5.0)
    records = records_of(network, engine)
    assert records.finish.tolist() == [3] * 50 + [5] * 50 + [6] * 20
    assert records.details["cold"].sum() == 50


@on_both_engines
def test_a_batch_goes_on_when_its_first_task_leaves(engine):
    tasks = task("a", 0, 4, "s", deadline=1.0, drops_late=True), task("b", 0, 9, "s")
    records = records_of(Network(tasks, (Station("s", batch=Batching(2)),)), engine)
    assert (records.finish.tolist(), records.active.tolist()) == ([1, 4], [0, 4])


@on_both_engines
def test_a_link_sends_a_batch_at_the_rate_that_the_air_leaves(engine):
    link = Station("s", batch=Batching(2), interference=Interference(3.0, (("loud", 2.0),)))
    tasks = task("a", 0, 1.5, "s"), task("b", 0, 7, "s"), task("c", 0, 1, "loud")
    records = records_of(Network(tasks, (link, Station("loud"))), engine)
    assert records.finish == pytest.approx([2, 2, 1])  # an SINR of 1 carries half of an SNR of 3
    assert records.active == pytest.approx([1, 1, 1])


@on_both_engines
def test_a_unit_is_kept_until_its_whole_batch_has_moved_on(engine):
    tasks = tuple(task(name, 0, 1, "a", Visit("b", 3.0)) for name in "xyz")
    stations = Station("a", batch=Batching(2)), Station("b", **BLOCKING)
    records = records_of(Network(tasks, stations), engine)
    assert records.start.tolist() == [0, 1, 0, 4, 4, 7]
    assert records.details["blocked"].tolist() == [0, 0, 3, 0, 2, 0]


@on_both_engines
def test_a_station_that_shares_blocks_when_it_holds_all_that_it_may(engine):
    tasks = tuple(task(name, 0, 1, "a", Visit("b", 3.0)) for name in "xyz")
    stations = Station("a"), Station("b", discipline=SHARING, buffer=1, full=Full.BLOCK)
    records = records_of(Network(tasks, stations), engine)
    assert records.details["blocked"].tolist() == [0, 0, 0, 0, 6 - 3, 0]


@on_both_engines
def test_a_task_that_forks_keeps_its_unit_until_all_parts_have_entered(engine):
    fork = Fork(((Visit("b", 3.0),), (Visit("c", 5.0),)))
    stations = Station("a"), Station("b", **BLOCKING), Station("c", **BLOCKING)
    records = records_of(Network(tuple(task(n, 0, 1, "a", fork) for n in "xy"), stations), engine)
    assert records.enter.tolist() == [0, 1, 1, 0, 4, 6]
    assert records.leave.tolist() == [1, 4, 6, 6, 7, 11]


@on_both_engines
def test_a_fork_is_retried_when_its_other_branches_have_ended(engine):
    fork = Fork(((Visit("s"),), (Visit("t", 3.0),)))
    tasks = task("a", 0, 2, "s"), task("b", 1, 1, Repeat((fork,), 0.0, after=Constant(2.0)))
    records = records_of(Network(tasks, (Station("s", buffer=0), Station("t"))), engine)
    assert (records.enter.tolist(), records.finish.tolist()) == ([0, 1, 1, 6, 6], [2, 9])
    assert dropped(records) == [False, False]


@on_both_engines
def test_an_inner_retry_has_all_its_attempts_in_each_outer_one(engine):
    inner = Repeat((Visit("s"),), 0.0, 2, after=Constant(1.0))
    tasks = task("a", 0, 99, "s"), task("b", 1, 1, Repeat((inner,), 0.0, 2, after=Constant(10.0)))
    records = records_of(Network(tasks, (Station("s", buffer=0),)), engine)
    assert (records.enter.tolist(), dropped(records)) == ([0, 1, 2, 12, 13], [False, True])


def test_a_task_that_a_policy_turns_away_retries():
    def from_5_on(seen, network):
        return 0 if network.now >= 5 else DROP

    retry = Repeat((Choice(((Visit("s"),),), "gate"),), 0.0, after=Constant(2.0))
    network = Network((task("a", 0, 1, retry),), (Station("s"),), policies={"gate": from_5_on})
    records = records_of(network, "simpy")
    assert (records.finish.tolist(), dropped(records)) == ([7], [False])


@on_both_engines
def test_least_work_takes_the_line_in_full_batches(engine):
    """At a, 4 s are left, and then two batches of 2 s each: less than the 9 s at b."""
    line = [task(f"a{n}", 0, work, "a") for n, work in enumerate([5, 5, 2, 9, 2, 9, 9])]
    choice = Choice(((Visit("b"),), (Visit("a"),)), "least-work")
    tasks = (*line, task("b", 0, 10, "b"), task("new", 1, 1, choice))
    records = records_of(Network(tasks, (Station("a", batch=Batching(2)), Station("b"))), engine)
    assert (records.position[-1], records.start[-1]) == (1, 9)


@on_both_engines
def test_a_blocked_task_keeps_its_unit_without_working(engine):
    tasks = tuple(task(name, 0, 1, "a", Visit("b", 3.0)) for name in "xyz")
    records = records_of(Network(tasks, (Station("a"), Station("b", **BLOCKING))), engine)
    assert records.leave.tolist() == [1, 4, 4, 7, 7, 10]
    assert records.details["blocked"].tolist() == [0, 0, 2, 0, 2, 0]
    assert records.active.tolist() == [1, 3] * 3


@on_both_engines
@pytest.mark.parametrize("more", [(), (Source("more", poisson(0.01), (Visit("c"), Visit("a"))),)])
def test_a_deadlock_ends_the_replay_and_is_named(engine, more):
    tasks = task("x", 0, 1, "a", "b"), task("y", 0, 2, "b", "a")
    stations = Station("a", **BLOCKING), Station("b", **BLOCKING), Station("c")
    network = Network((*tasks, *more), stations, duration=1e9)
    with pytest.raises(InputError, match=r"deadlock at 2 s: every unit of a\b.*\bb is kept"):
        records_of(network, engine)


@on_both_engines
def test_tasks_that_leave_when_late_hide_no_deadlock_among_others(engine):
    late = task("z", 0, 0.5, "a", deadline=1.0, drops_late=True)
    tasks = late, task("x", 1, 1, "a", "b"), task("y", 1, 2, "b", "a")
    with pytest.raises(InputError, match="deadlock at 3 s"):
        records_of(Network(tasks, (Station("a", **BLOCKING), Station("b", **BLOCKING))), engine)


@on_both_engines
def test_one_blocked_part_is_enough_for_a_deadlock(engine):
    fork = Fork(((Visit("b"),), (Visit("c"),)))
    tasks = task("x", 0, 1, "a", fork), task("y", 0, 2, "b", "a")
    stations = tuple(Station(name, **BLOCKING) for name in "abc")
    with pytest.raises(InputError, match=r"deadlock at 2 s: every unit of a\b[^c]*\bb is kept"):
        records_of(Network(tasks, stations), engine)


@on_both_engines
def test_a_deadlock_is_named_although_tasks_go_on_retrying(engine):
    retry = Repeat((Visit("a"),), 0.0, after=Constant(1.0))
    tasks = task("x", 0, 1, "a", "b"), task("y", 0, 2, "b", "a"), task("z", 0.5, 1, retry)
    with pytest.raises(InputError, match="deadlock at 2 s"):
        records_of(Network(tasks, (Station("a", **BLOCKING), Station("b", **BLOCKING))), engine)


@on_both_engines
def test_retries_at_a_station_that_has_stopped_for_good_end_the_replay(engine, monkeypatch):
    monkeypatch.setattr(deadlock, "MOST_RETRIED", 10_000)
    tasks = task("a", 0, 5, "s"), task("b", 1, 1, Repeat((Visit("s"),), 0.0, after=Constant(1.0)))
    stopped = Station("s", buffer=0, factors=(Fault(2.0, np.inf, 0.0),))
    with pytest.raises(InputError, match=r"by \d{5} s, tasks of b have retried.* set attempts"):
        records_of(Network(tasks, (stopped,)), engine)


def test_a_unit_that_a_controller_adds_needs_its_setup():
    def control(env, network):
        yield env.timeout(4)
        network.stations["station"].units += 1

    network = one_station((0, 9), (0, 1), setup=Constant(2.0))
    records = records_of(replace(network, controllers=(control,)), "simpy")
    assert records.finish.tolist() == [11, 4 + 2 + 1]


def test_a_controller_adds_a_unit_to_a_station_that_batches_and_speeds_it_up():
    def control(env, network):
        yield env.timeout(2)
        network.stations["station"].units = 2
        network.stations["station"].speed = 2

    network = one_station((0, 4), (0, 4), (1, 4), batch=Batching(2))
    records = records_of(replace(network, controllers=(control,)), "simpy")
    assert records.finish.tolist() == [3, 3, 4]


class ByVisit(ciw.dists.Distribution):
    """The work of a customer at its next visit."""

    def __init__(self, work):
        self.work = work

    def sample(self, t=None, ind=None):
        return self.work[ind.id_number - 1, len(ind.data_records)]


@on_both_engines
@pytest.mark.parametrize(
    ("route", "units", "buffers", "rate"),
    [
        ([0, 1], [1, 1], [None, 1], 0.6),
        ([0, 1, 2], [3, 2, 1], [4, 0, 1], 0.9),
        ([0, 1, 0, 2], [2, 1, 1], [None, 0, 0], 0.45),
    ],
    ids=["tandem", "chain", "feedback"],
)
def test_blocked_tasks_leave_when_ciw_lets_them_go(engine, route, units, buffers, rate):
    stations = tuple(
        Station(str(n), service=Exponential(1.0), units=count, buffer=buffer, full=Full.BLOCK)
        for n, (count, buffer) in enumerate(zip(units, buffers, strict=True))
    )
    source = Source("source", poisson(rate), tuple(Visit(str(n)) for n in route))
    network = Network((source,), stations, duration=1000.0)
    tasks = Workload(network, 1, None, 0, None).take(10_000)
    gaps = ciw.dists.Sequential([*np.diff(tasks.arrival, prepend=0), np.inf])
    model = ciw.create_network(
        arrival_distributions=[gaps] + [None] * (len(units) - 1),
        service_distributions=[ByVisit(tasks.work)] * len(units),
        number_of_servers=units,
        queue_capacities=[np.inf if each is None else each for each in buffers],
        routing=ciw.routing.ProcessBased(lambda customer, simulation: [n + 1 for n in route[1:]]),
    )
    simulation = ciw.Simulation(model)
    simulation.simulate_until_max_time(5 * network.duration)
    expected = sorted(simulation.get_all_records(), key=lambda r: (r.id_number, r.arrival_date))
    records = records_of(network, engine)
    np.testing.assert_allclose(records.leave, [each.exit_date for each in expected], rtol=1e-9)
    blocked = np.nan_to_num([each.time_blocked for each in expected])
    np.testing.assert_allclose(records.details["blocked"], blocked, atol=1e-9)
    assert (blocked > 0).sum() > 50
