"""A running simulation, against hand calculations and planned paths."""

import math
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import skyqueue
from skyqueue import InputError, Simulation

HOME, AWAY = [0, 0, 50], [300, 0, 50]
RADIO = {"noise_density": "-174 dBm/Hz", "path_loss": {"gain": "-50 dB", "exponent": 2.5}}
FADING = {"fading": {"coherence_time": 0.1}}


def at(*times):
    return {"arrivals": {"trace": {"times": list(times)}}}


def one_cpu(source=(), node=(), **station):
    return {
        "system": "network",
        "nodes": [{"name": "box", **dict(node)}],
        "sources": [{"name": "jobs", "route": ["cpu"], **(dict(source) or at(0))}],
        "stations": [{"name": "cpu", "node": "box", "service": 1, "power": 2} | station],
    }


def cell(uav, link=(), law=(), channel=None, station=(), rate=2):
    """Two phones that send to a UAV."""
    link = {"from": "phone-{i}", "to": "uav", "power": 0.1, **dict(link)}
    shared = {"name": "cell", "bandwidth": 1e6}
    link |= {"channel": "cell"} if channel is not None else {}
    link |= {} if channel else {"bandwidth": 1e6}
    return {
        "system": "network",
        "radio": RADIO | {"path_loss": RADIO["path_loss"] | dict(law)},
        "nodes": [{"name": "phone-{i}", "positions": [[0, 0], [250, 40]]}, {"name": "uav"} | uav],
        "channels": [shared | channel] if channel else [],
        "sources": [
            {
                "name": "jobs-{i}",
                "count": 2,
                "arrival_rate": rate,
                "task_size": 2e5,
                "route": ["up-{i}"],
            }
        ],
        "stations": [{"name": "up-{i}", "count": 2, "link": link, **dict(station)}],
    }


CELLS = {
    "plain": {},
    "fading": {"link": FADING},
    "sharing": {"link": FADING, "station": {"discipline": "sharing"}},
    "unlimited, with outages": {
        "station": {"units": "unlimited", "outage": {"up": 3, "down": 0.2}}
    },
    "slots": {"station": {"slot": {"frame": 0.2}}},
    "line of sight": {"link": FADING, "law": {"environment": "urban", "los_cycle": 0.5}},
    "a cut rate": {"law": {"los_constants": [-1, 0.1, 0, 1]}, "channel": {"access": "tdma"}},
    "blockers": {"law": {"blockers": {"density": 0.3, "radius": 0.3, "height": 1.7, "speed": 1}}},
    "fdma": {"link": FADING, "channel": {"access": "fdma", "fixed_density": True}},
    "ofdma": {
        "link": FADING,
        "channel": {"access": "ofdma", "sub_bands": 3, "slot": 0.01, "scheduler": "max-rate"},
    },
    "interference": {"link": FADING, "channel": {}, "rate": 0.5},
}


def shuttle(env, network):
    while True:
        yield network.nodes["uav"].fly_to(AWAY, speed=15)
        yield network.nodes["uav"].fly_to(HOME, speed=15)


@pytest.mark.parametrize("kind", CELLS)
def test_a_steered_flight_is_the_planned_one(kind):
    path = {"path": {"times": [0, 20, 40], "points": [HOME, AWAY, HOME]}}
    planned = Simulation(cell(path, **CELLS[kind]))
    steered = Simulation(cell({"position": HOME}, **CELLS[kind]), controllers=[shuttle])
    for simulation in (planned, steered):
        simulation.run(until=90)
        assert_allclose(simulation.network.nodes["uav"].position, [150, 0, 50])
    ratios = (steered.tasks.delay / planned.tasks.delay).dropna()
    assert len(ratios) > 70
    assert np.quantile(abs(ratios - 1), 0.95) < 0.003


@pytest.mark.parametrize("kind", CELLS)
@pytest.mark.parametrize(
    "uav", [{"position": AWAY}, {"path": {"points": [HOME, AWAY], "speed": 20}}]
)
def test_a_change_that_is_undone_at_once_leaves_the_same_fades_and_spells(kind, uav):
    def fidget(env, network):
        while True:
            yield env.timeout(0.37)
            for link in network.stations.values():
                link.power, link.power = 0.5, 0.1

    calm, touched = (Simulation(cell(uav, **CELLS[kind]), controllers=c) for c in ([], [fidget]))
    for simulation in (calm, touched):
        simulation.run(until=20)
    ratios = (touched.tasks.delay / calm.tasks.delay).dropna()
    assert np.quantile(abs(ratios - 1), 0.95) < (1e-7 if "position" in uav else 0.003)


def test_a_long_transfer_carries_the_integral_of_the_rate_along_the_way():
    model = cell({"position": HOME})
    model["sources"] = [{"name": "job", "task_size": 4e8, "route": ["up-0"], **at(0)}]
    simulation = Simulation(model)
    simulation.network.nodes["uav"].velocity = (10, 0)
    simulation.run()

    def rate(time):
        return 1e6 * math.log2(1 + 1e-6 * math.hypot(50, 10 * time) ** -2.5 / 10**-14.4)

    assert integrate.quad(rate, 0, simulation.tasks.delay[0])[0] == pytest.approx(4e8, rel=1e-5)


def test_a_task_that_is_flown_away_from_for_ever_is_given_up():
    model = cell({"position": HOME})
    model["sources"] = [{"name": "job", "task_size": 1e12, "route": ["up-0"], **at(0)}]

    def flee(env, network):
        network.nodes["uav"].velocity = (1000, 0)

    assert not skyqueue.run(model, controllers=[flee], replications=1).tasks.delay.min() < 1e9


@pytest.mark.parametrize("preset", ["uav-cell", "patrol", "load-balancer"])
def test_stopping_and_looking_changes_no_task(preset):
    whole = skyqueue.run(preset, replays="live", seed=3, tasks=1000).tasks.head(300)
    simulation, ended = Simulation(preset, seed=3), []
    simulation.network.on_finish(ended.append)
    for until in np.linspace(0, whole.finish.max() + 1e-6, 30):
        simulation.run(until=until)
        assert simulation.now == until
        for station in simulation.network.stations.values():
            assert min(station.rate, station.work, station.snr if "up" in station.name else 0) >= 0
    tasks = simulation.tasks
    assert list(tasks) == list(whole)
    for column in ("arrival", "delay", "energy"):
        assert_allclose(tasks[column][:300], whole[column], rtol=1e-12)
    ended.sort(key=lambda task: task.arrival)
    assert_allclose([task.energy for task in ended], tasks.energy.fillna(0))


def test_power_band_and_clock_act_on_the_task_in_service():
    cpu = {"frequency": 1e9, "cycles_per_bit": 500, "capacitance": 1e-27}
    link = {"from": "phone", "to": "uav", "bandwidth": 1e6, "power": 0.1, "receive_power": 0.02}
    simulation = Simulation(
        {
            "system": "network",
            "radio": {"noise_density": 1e-15, "path_loss": {"gain": 1e-4}},
            "nodes": [
                {"name": "phone", "position": [0, 0]},
                {"name": "uav", "position": [0, 0, 100]},
            ],
            "sources": [{"name": "job", "task_size": 6e6, "route": ["up", "cpu"], **at(0)}],
            "stations": [
                {"name": "up", "link": link},
                {"name": "cpu", "node": "uav", "cpu": cpu, "power": 5},
            ],
        }
    )
    (up, processor), (phone, uav) = (
        simulation.network.stations.values(),
        simulation.network.nodes.values(),
    )
    simulation.run(until=1)
    up.power = 0.3
    assert (up.snr, up.rate, phone.energy) == pytest.approx((3, 2e6, 0.1))
    simulation.run(until=2)
    up.bandwidth = 3e6
    simulation.run(until=4)
    processor.frequency = 2e9
    simulation.run()
    assert simulation.tasks.delay[0] == pytest.approx(5)
    assert (phone.energy, uav.energy) == pytest.approx((0.7, 3 * 0.02 + 1 + 8 + 2 * 5))
    assert simulation.tasks.energy[0] == pytest.approx(phone.energy + uav.energy)


def test_the_snr_has_the_fade_of_the_moment():
    simulation = Simulation(cell({"position": HOME}, FADING))
    link = simulation.network.stations["up-0"]
    for until in (0.05, 0.15, 7.77):
        simulation.run(until=until)
        assert link.rate == pytest.approx(1e6 * math.log2(1 + link.snr))


def two_servers(step):
    return {
        "system": "network",
        "sources": [{"name": "jobs", "route": [step], **at(0, 10, 20)}],
        "stations": [{"name": name, "service": 1} for name in "abc"],
    }


def test_a_policy_splits_each_task_or_turns_it_away():
    answers = iter([np.array([0.25, 0.75]), (1, 0), skyqueue.DROP])
    inner = {"fork": [["b"], ["c"]], "by": "halves"}
    policies = {
        "split": lambda task, network: next(answers),
        "halves": lambda task, network: [0.8, 0.2],
    }
    simulation = Simulation(
        two_servers({"fork": [["a"], [inner]], "by": "split"}), policies=policies
    )
    simulation.run()
    assert simulation.tasks.delay.tolist() == pytest.approx([0.6, 1, math.nan], nan_ok=True)
    assert simulation.tasks.outcome.tolist() == ["completed", "completed", "dropped"]
    assert simulation.tasks.visits.tolist() == [3, 1, 0]


@pytest.mark.parametrize("said", [0, [1], [0.5, 0.6], [-1, 2], [math.nan, 1], "ab", None])
def test_shares_that_are_none_are_refused(said):
    model = two_servers({"fork": [["a"], ["b"]], "by": "split"})
    with pytest.raises(InputError, match=r"policy 'split', at 0 s: .* 2 shares that add up to 1"):
        Simulation(model, policies={"split": lambda task, network: said}).run()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda n: setattr(n.nodes["uav"], "velocity", (30, 0)), "30 m/s is above its max_speed"),
        (lambda n: n.nodes["uav"].fly_to([0, 0], 21), "21 m/s is above its max_speed"),
        (lambda n: setattr(n.nodes["uav"], "velocity", (0, 0)), "a fixed wing cannot hover"),
        (lambda n: setattr(n.nodes["uav"], "velocity", (math.nan, 0)), "two or three finite"),
        (lambda n: n.nodes["uav"].fly_to(5), "two or three finite"),
        (lambda n: n.nodes["uav"].fly_to([9, 9]), "no new order on arrival.*cannot hover"),
        (lambda n: setattr(n.stations["up-0"], "power", -1), "power of 'up-0' to -1"),
        (lambda n: setattr(n.stations["up-0"], "bandwidth", 5), "shares its band"),
        (lambda n: n.stations["up-0"].frequency, "no frequency, as it is no cpu"),
        (lambda n: n.nodes["drone"], "there is no node 'drone'"),
    ],
)
def test_an_order_that_cannot_be_followed_is_refused(change, message):
    uav = {
        "path": {"points": [HOME, AWAY], "speed": 15},
        "propulsion": "fixed-wing",
        "max_speed": 20,
    }

    def pilot(env, network):
        change(network)

    simulation = Simulation(cell(uav, channel={"access": "tdma"}), controllers=[pilot])
    with pytest.raises(InputError, match=f"controller 'pilot', at .*{message}"):
        simulation.run(until=5)
    with pytest.raises(skyqueue.SkyqueueError, match="has failed"):
        simulation.run(until=6)


def test_a_fixed_wing_may_fly_from_point_to_point():
    uav = {"path": {"points": [HOME, AWAY], "speed": 15}, "propulsion": "fixed-wing"}
    simulation = Simulation(cell(uav), controllers=[shuttle])
    simulation.run(until=100)
    assert simulation.network.nodes["uav"].energy == pytest.approx(100 * (9.26e-4 * 15**3 + 150))


def test_only_a_distance_that_is_reached_must_be_in_a_table_of_losses():
    model = cell({"position": HOME})
    model["radio"]["path_loss"] = {"distances": [40, 310], "losses": ["90 dB", "110 dB"]}
    simulation = Simulation(model, controllers=[shuttle])
    simulation.run(until=45)
    simulation = Simulation(model)
    simulation.network.nodes["uav"].velocity = (15, 0)
    with pytest.raises(InputError, match=r"the link 'up-0', at .* covers only 40 m to 310 m"):
        simulation.run(until=45)


def test_a_controller_that_polls_beside_a_stranded_task_does_not_keep_the_replay_alive():
    polls = []

    def sleeper(env, network):
        while True:
            yield env.timeout(np.float32(0.1))
            polls.append(env.now)
            network.stations["cpu"].speed = int(env.now < 10)

    simulation = Simulation(one_cpu(at(0, 9.5)), controllers=[sleeper])
    simulation.run()
    assert simulation.tasks.delay.tolist() == [1]
    assert len(polls) <= 100_000
    assert {type(time) for time in polls} == {float}


def test_what_goes_wrong_in_a_process_names_the_controller_that_started_it():
    def child(env, delay):
        yield env.timeout(0.5)
        yield env.timeout(delay)
        raise KeyError("lost")

    def careful(env, network):
        with pytest.raises(KeyError):
            yield env.process(child(env, 0))

    Simulation(one_cpu(), controllers=[careful]).run()
    for delay, message in ((0.25, "0.75 s: it raised KeyError"), (math.nan, "0.5 s: .*not nan")):

        def parent(env, network, delay=delay):
            env.process(child(env, delay))

        with pytest.raises(InputError, match=f"controller 'parent', at {message}"):
            skyqueue.run(one_cpu(), controllers=[careful, parent])


@pytest.mark.parametrize(("keep", "kept"), [(0, 0), (1500, 1500), (None, 4000)])
def test_it_keeps_the_first_tasks(keep, kept):
    simulation = Simulation(one_cpu({"arrivals": {"gaps": 2}}), keep=keep)
    simulation.run(until=8001.5)
    assert simulation.tasks.task.tolist()[:4000] == list(range(kept))
    assert len(simulation._engine.admission.ledgers) == 1


@pytest.mark.parametrize(
    ("until", "message"), [(None, "needs until"), (1, "at 2 s already"), (math.nan, "until")]
)
def test_a_time_that_cannot_be_reached_is_refused(until, message):
    simulation = Simulation("mms")
    simulation.run(until="2 s")
    with pytest.raises(InputError, match=message):
        simulation.run(until)
    simulation.run(3)


def test_a_uav_of_a_built_in_systems_plan_can_be_moved():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        simulation = Simulation("air-ground", settings={"devices.count": 6})
    links = [each for name, each in simulation.network.stations.items() if "air-link" in name]
    before = [link.snr for link in links]
    for name, node in simulation.network.nodes.items():
        if name.startswith("uav"):
            node.fly_to(node.position + np.array([0, 0, 500]), 50)
    simulation.run(until=20)
    assert links and all(link.snr < snr / 4 for link, snr in zip(links, before, strict=True))


def test_a_task_that_ends_tells_the_deadline_that_was_drawn_for_it():
    drawn = {"arrival_rate": 0.5, "late": "drop", "deadline": {"per_task": {"uniform": [1, 3]}}}
    simulation, ended = Simulation(one_cpu(drawn)), []
    simulation.network.on_finish(ended.append)
    simulation.run(until=200)
    assert len({task.deadline for task in ended}) == len(ended) > 50
    assert all(1 <= task.deadline <= 3 and not task.delay > task.deadline for task in ended)


def test_a_controller_that_sleeps_for_ever_never_wakes():
    woken = []

    def sleeper(env, network):
        network.stations["cpu"].speed = 0
        yield env.timeout(math.inf)
        woken.append(env.now)

    run = skyqueue.run(one_cpu(), controllers=[sleeper])
    assert not woken and run.accounts["live"]["unfinished"] == 1
