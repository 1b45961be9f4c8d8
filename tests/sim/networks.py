"""Hypothesis strategies for networks with every feature. Round numbers make ties common."""

import math
from dataclasses import replace

import numpy as np
from hypothesis import assume
from hypothesis import strategies as st

from skyqueue.scenarios.network import (
    RULES,
    STATE_RULES,
    Choice,
    Fork,
    Move,
    Network,
    PerSlot,
    PowerDraw,
    Repeat,
    Source,
    Station,
    Visit,
    distributions,
    visits_of,
)
from skyqueue.scenarios.network.arrivals import Closed, Modulated, Profile, Releases, Renewal, Spike
from skyqueue.scenarios.network.combinations import check_combinations
from skyqueue.scenarios.network.disciplines import DISCIPLINES, FIFO, PRIORITY, SHARING
from skyqueue.scenarios.network.factors import BlockFading, Cycle, Fault, Interference, OnOff
from skyqueue.scenarios.network.logged import with_visits
from skyqueue.scenarios.network.stations import Batching, Full
from skyqueue.scenarios.plumbing.errors import InputError

lengths = st.sampled_from([0.1, 0.2, 0.25, 0.3, 1 / 3, 0.5, 1.0, 2.0])
levels = st.sampled_from([1.0, 0.0, 0.5, 2.0])


def tuples_of(elements, least, most):
    return st.lists(elements, min_size=least, max_size=most).map(tuple)


quantities = st.one_of(
    st.builds(distributions.Constant, lengths),
    st.builds(distributions.Exponential, lengths),
    st.builds(distributions.Empirical, st.just(np.array([0.0, 0.1, 0.2, 1.0]))),
    st.sampled_from(
        [
            distributions.Uniform(0.1, 0.6),
            distributions.Lognormal(0.4, 1.5),
            distributions.Gamma(0.4, 2.0),
            distributions.Pareto(0.4, 1.5),
            distributions.Weibull(0.4, 0.7),
            distributions.Hyperexponential((0.1, 2.0), (0.8, 0.2)),
        ]
    ),
)
amounts = st.one_of(quantities, quantities, quantities, st.just(distributions.Constant(0.0)))
multipliers = st.one_of(st.just(1.0), levels, st.builds(PerSlot, lengths, tuples_of(levels, 1, 3)))
own_services = st.one_of(st.none(), st.none(), amounts)
batches = st.sampled_from([None, None, distributions.Constant(3), distributions.Geometric(2.0)])
edges = tuples_of(lengths, 3, 3).map(lambda widths: (0.0, *np.cumsum(widths).tolist()))

factors = st.one_of(
    st.builds(Cycle, edges, tuples_of(levels, 3, 3)),
    st.builds(OnOff, quantities, quantities),
    st.builds(OnOff, *[st.builds(distributions.Exponential, lengths)] * 2),
    st.builds(BlockFading, lengths, st.sampled_from([0.5, 30.0]), st.sampled_from([0.0, 4.0])),
    st.builds(Fault, lengths, st.sampled_from([3.0, 10.0, math.inf]), levels),
)

arrivals = st.one_of(
    st.builds(Renewal, quantities),
    st.builds(Renewal, st.builds(distributions.Constant, lengths)),
    st.builds(Modulated, st.tuples(levels, lengths), st.tuples(lengths, lengths)),
    st.builds(Profile, edges, st.tuples(levels, lengths, levels)),
    tuples_of(st.integers(0, 60), 4, 30).map(lambda ticks: Releases(np.sort(ticks) / 5)),
)


@st.composite
def stations(draw, name, names, disciplines):
    common = {
        "rate": draw(st.sampled_from([1.0, 2.0, 5.0])),
        "service": draw(st.none() | amounts),
        "factors": draw(st.just(()) | tuples_of(factors, 1, 3)),
    }
    if len(names) > 1 and draw(st.integers(0, 3)) == 3:
        others = st.sampled_from([other for other in names if other != name])
        senders = tuples_of(st.tuples(others, lengths), 1, 3)
        queueing = st.sampled_from([each for each in disciplines if each != SHARING])
        return Station(
            name, interference=Interference(3.0, draw(senders)), discipline=draw(queueing), **common
        )
    return Station(
        name,
        units=draw(st.sampled_from([1, 2, 3, None])),
        discipline=draw(st.sampled_from(disciplines)),
        weighted=draw(st.booleans()),
        buffer=draw(st.none() | st.integers(0, 3)),
        patience=draw(st.none() | amounts),
        power_exponent=draw(st.sampled_from([1.0, 3.0, 2.5])),
        **common,
    )


@st.composite
def routes(draw, names, depth=0):
    """Steps through `names` in order; the branches of a fork choose from the same stations."""
    steps = []
    while names:
        if depth < 2 and draw(st.integers(0, 2)) == 2:
            count = draw(st.integers(1, len(names)))
            steps.append(Fork(draw(tuples_of(routes(names[:count], depth + 1), 2, 3))))
            names = names[count:]
            continue
        if draw(st.integers(0, 3)) < 3:
            steps.append(Visit(names[0], draw(multipliers), service=draw(own_services)))
        names = names[1:]
    return tuple(steps)


@st.composite
def choices(draw, names, depth):
    by = draw(st.sampled_from(RULES))
    branches = draw(tuples_of(varying_routes(names, depth), 2, 4))
    if by in STATE_RULES:
        branches = [each if any(visits_of(each)) else (Visit(names[0]),) for each in branches]
        return Choice(tuple(branches), by, sample=draw(st.sampled_from([None, 1, 2])))
    uneven = (0.25, 0.75, 0.0, 0.0)[: len(branches)]
    return Choice(branches, by, draw(st.sampled_from([None, uneven])) if by == "chance" else None)


def varying_routes(names, depth=0):
    """Any steps within one another, at any stations in any order."""
    visits = st.builds(Visit, st.sampled_from(names), multipliers, service=own_services)
    if depth == 2:
        return tuples_of(visits, 0, 2)
    within = varying_routes(names, depth + 1)
    forks = st.builds(Fork, tuples_of(within, 2, 3))
    repeats = st.builds(Repeat, within, st.sampled_from([0.3, 0.6]), st.none() | st.integers(1, 3))
    return tuples_of(st.one_of(visits, choices(names, depth + 1), repeats, forks), 1 - depth, 2)


@st.composite
def sources(draw, name, names, feed_forward):
    spikes = st.builds(Spike, lengths, st.sampled_from([3.0, 6.0]), levels)
    process, route, batch, routing = draw(arrivals), draw(routes(names)), draw(batches), ()
    if not feed_forward:
        station = st.sampled_from(names)
        route = draw(st.one_of(varying_routes(names), varying_routes(names), st.just(route)))
        if draw(st.integers(0, 3)) == 3:
            moves = st.builds(Move, station, st.builds(Visit, station, multipliers), st.just(0.2))
            last = draw(st.builds(Visit, station) | choices(names, 2))
            route, routing = (*route, Visit(names[0]), last), draw(tuples_of(moves, 1, 4))
        if draw(st.integers(0, 4)) == 4:
            process, batch = Closed(draw(st.integers(1, 5)), draw(quantities)), None
    return Source(
        name,
        process,
        route,
        size=draw(amounts),
        size_factor=draw(multipliers),
        deadline=draw(st.none() | lengths),
        priority=draw(st.integers(-1, 1)),
        spikes=draw(st.just(()) | tuples_of(spikes, 1, 2)),
        routing=routing,
        batch=batch,
    )


@st.composite
def networks(draw, feed_forward=False):
    names = [f"station {number}" for number in range(draw(st.integers(1, 4)))]
    count = draw(st.integers(1, 3))
    senders = tuple(draw(sources(f"source {n}", names, feed_forward)) for n in range(count))
    disciplines = [FIFO, PRIORITY, SHARING] if feed_forward else list(DISCIPLINES.values())
    listed = draw(st.permutations([draw(stations(name, names, disciplines)) for name in names]))
    return Network(senders, tuple(listed), duration=draw(st.sampled_from([None, 20.0])))


any_networks = networks(feed_forward=True) | networks()


@st.composite
def special_stations(draw, station):
    if station.units is None:
        station = station.in_order()
    if full := draw(st.sampled_from([None, Full.BLOCK, Full.BLOCK, Full.PUSH_OUT])):
        station = replace(station, full=full, buffer=draw(st.integers(0, 2)))
    if draw(st.booleans()):
        idle = PowerDraw("node", "idle", 1.0)
        station = replace(station, setup=draw(amounts), keep_alive=draw(levels), idle=idle)
    if station.discipline.preempts or station.discipline.shares or draw(st.booleans()):
        return station
    timeouts = lengths | st.just(math.inf)
    batches = st.builds(Batching, st.integers(2, 4), st.integers(1, 2), timeouts, levels)
    return replace(station, batch=draw(batches))


def retried_routes(names, depth=0):
    """Visits, and then a retry of any steps, among them forks of further retries."""
    visits = tuples_of(st.builds(Visit, st.sampled_from(names)), 1, 3)
    within = visits | varying_routes(names, 1)
    if not depth:
        deeper = retried_routes(names, 1)
        within |= deeper | st.tuples(st.builds(Fork, tuples_of(deeper | visits, 2, 2)))
    retries = st.builds(Repeat, within, st.sampled_from([0.0, 0.3]), st.integers(1, 4), quantities)
    return st.builds(tuple.__add__, visits, tuples_of(retries, 0, 1))


@st.composite
def special_sources(draw, source, names):
    if draw(st.booleans()):
        source = replace(source, route=draw(retried_routes(names)), routing=())
    priorities = st.none() | st.integers(-1, 1)
    source = with_visits(source, lambda visit: replace(visit, priority=draw(priorities)))
    if draw(st.integers(0, 2)) == 2:
        source = replace(source, deadline=None, deadlines=draw(quantities))
    return replace(source, drops_late=source.has_deadline and draw(st.booleans()))


@st.composite
def special_networks(draw):
    """With late tasks that leave, retries, blocking, pushing out, batches and setups."""
    plain = draw(networks())
    names = list(plain.station_index)
    network = replace(
        plain,
        sources=tuple(draw(special_sources(each, names)) for each in plain.sources),
        stations=tuple(draw(special_stations(each)) for each in plain.stations),
    )
    try:
        check_combinations(network)
    except InputError:
        assume(False)
    return network
