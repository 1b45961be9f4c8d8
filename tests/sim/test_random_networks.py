"""What must hold on any network."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from skyqueue.analysis.results.timeline import visited_stations
from skyqueue.scenarios.network.disciplines import FIFO, SHARING
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.scenarios.records import Outcome, Records
from skyqueue.sim.engines import replay
from tests.sim.building import assert_same_records
from tests.sim.networks import any_networks, special_networks

TASKS = 80


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )


def replayed(network, engine="fast", tasks=TASKS, overrun=100, **options):
    blocks = list(replay(network, 1, tasks, engine, overrun, **options))
    assume(blocks)
    return Records.joined(blocks)


def visits_to(station, network, records):
    """A mask of the visits made to `station`. It picks them in order of task and column."""
    return visited_stations(network, records) == network.station_index[station.name]


@examples(200)
@given(any_networks, st.sampled_from([None, 1, 2, 7]), st.sampled_from([100, 0, 5]))
def test_the_fast_engine_gives_the_records_of_simpy_at_any_block_size(network, block, overrun):
    expected = replayed(network, "simpy", overrun=overrun)
    assert_same_records(replayed(network, "fast", overrun=overrun, block=block), expected)


@examples(150)
@given(special_networks(), st.sampled_from([None, 1, 7]))
def test_the_engines_agree_on_deadlines_retries_blocking_batches_and_setups(network, block):
    try:
        expected = replayed(network, "simpy")
    except InputError as error:
        assert "deadlock" in str(error)
        with pytest.raises(InputError, match="deadlock"):
            replayed(network, "fast", block=block)
    else:
        found = replayed(network, "fast", block=block)
        assert_same_records(found, expected)
        switches = [each.gauge_changes[["time", "gauge", "level"]] for each in (found, expected)]
        early = [each[each["time"] < expected.arrival[-1]].tolist() for each in switches]
        np.testing.assert_allclose(*early, rtol=1e-9)


@examples(30)
@given(any_networks)
def test_a_record_depends_neither_on_the_number_of_tasks_nor_on_the_block(network):
    few = replayed(network, "simpy", tasks=20, overrun=TASKS, block=3)
    assert_same_records(few, replayed(network, "simpy", overrun=20)[:20])


@examples(40)
@given(any_networks)
def test_every_task_has_one_fate_and_time_never_runs_backwards(network):
    records = replayed(network)
    assert network.horizon < np.inf or len(records) == TASKS
    assert np.array_equal(np.isnan(records.finish), records.outcome == Outcome.UNFINISHED)
    assert (np.diff(records.arrival) >= 0).all()
    times = [records.arrival[records.task], records.enter, records.start, records.leave]
    for index, earlier in enumerate(times):
        for later in [*times[index + 1 :], records.finish[records.task]]:
            assert not (later < earlier).any()
    for row in np.flatnonzero(records.outcome == Outcome.COMPLETED):
        own = records[row : row + 1]
        assert not np.isnan(own.start).any()
        if not network.sources[own.source[0]].is_fixed:
            continue
        for position, enter in zip(own.position, own.enter, strict=True):
            before = network.sources[own.source[0]].predecessors[position]
            assert (own.leave[np.isin(own.position, before)] <= enter).all()


@examples(40)
@given(any_networks)
def test_fifo_keeps_order(network):
    records = replayed(network)
    for station in network.stations:
        if station.discipline == FIFO:
            served = visits_to(station, network, records) & ~np.isnan(records.start)
            by_entry = np.argsort(records.enter[served], kind="stable")
            enter, start = records.enter[served][by_entry], records.start[served][by_entry]
            later = np.flatnonzero(np.diff(enter) > 0) + 1
            earliest = np.minimum.accumulate(start[::-1])[::-1]
            assert (np.maximum.accumulate(start)[later - 1] <= earliest[later]).all()
            assert not network.is_feed_forward or (np.diff(start) >= 0).all()


@examples(40)
@given(any_networks)
def test_littles_law_ties_the_busy_units_to_the_work_of_the_tasks(network):
    """Units are busy whenever tasks are present, so both sides are the same area."""
    network = replace(network, duration=20.0)
    records = replayed(network, tasks=None)
    assume((records.outcome != Outcome.UNFINISHED).all())
    for station in network.stations:
        made = visits_to(station, network, records)
        capped = station.discipline == SHARING and station.weighted and station.units != 1
        if station.factors or capped:
            continue
        times = np.concatenate((records.enter[made], records.leave[made]))
        order = np.argsort(times, kind="stable")
        present = np.cumsum(np.repeat([1, -1], made.sum())[order])[:-1]
        area = np.minimum(present, station.units or np.inf) @ np.diff(times[order])
        np.testing.assert_allclose(records.active[made].sum(), area, rtol=1e-9, atol=1e-9)
