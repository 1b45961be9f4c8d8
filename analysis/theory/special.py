"""One station with one special key, fed by one Poisson source. Each formula is exact.

Nothing is said of larger networks with such keys, since no station there is known to see Poisson
arrivals or to serve each task once.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import brentq

from skyqueue.analysis.claims import Prediction
from skyqueue.analysis.theory.stations.birth_death import tasks_present
from skyqueue.analysis.theory.traffic.propagation import why_unsteady
from skyqueue.scenarios.network import Network, PerSlot, Repeat, Source, Station, Visit
from skyqueue.scenarios.network.arrivals import is_poisson
from skyqueue.scenarios.network.distributions import Distribution, Exponential

Values: TypeAlias = dict[str, float]

_OF_SOURCE = ("age_mean",)
_OF_STATION = ("utilisation", "batch_mean", "cold_starts")


class _LoneQueue(NamedTuple):
    """`time` is the service time, in seconds."""

    source: Source
    station: Station
    time: Distribution

    @property
    def rate(self) -> float:
        return self.source.task_rate

    @property
    def offered(self) -> float:
        return self.rate * self.time.mean

    @property
    def is_endless(self) -> bool:
        """Whether it has one unit, and a line without limit."""
        return self.station.units == 1 and self.station.buffer is None

    @property
    def plain_wait(self) -> float:
        """That of M/G/1, by Pollaczek and Khinchine."""
        return self.rate * _square(self.time) / (2 * (1 - self.offered))


def special_predictions(network: Network) -> Iterator[Prediction]:
    """Those for a network with `special_keys`."""
    if network.special_keys not in _FORMULAS or not (queue := _lone_queue(network)):
        return
    model, formula = _FORMULAS[network.special_keys]
    source, station = f"source:{queue.source.name}", f"station:{queue.station.name}"
    for metric, value in formula(queue).items():
        scopes = [source] if metric in _OF_SOURCE else ["all", source]
        for scope in [station] if metric in _OF_STATION else scopes:
            if math.isfinite(value):
                yield Prediction(scope, metric, model, float(value), "exact")


def _lone_queue(network: Network) -> _LoneQueue | None:
    (source, *others), (station, *more) = network.sources, network.stations
    if others or more or why_unsteady(network) or len(source.visits) != 1 or len(source.route) != 1:
        return None
    (step,), (visit,) = source.route, source.visits
    is_retry = isinstance(step, Repeat) and bool(step.after) and not step.attempts
    is_once = (isinstance(step, Visit) or is_retry) and not source.routing
    in_order = station.units and station.discipline.keeps_order and not station.patience
    is_steady = not (station.factors or station.is_coupled)
    if not (is_once and in_order and is_steady and is_poisson(source.arrivals)) or source.batch:
        return None
    service = network.service_of(visit)
    factor = 1.0 if service else source.size_factor
    if isinstance(visit.demand, PerSlot) or isinstance(factor, PerSlot):
        return None
    scale, work = visit.demand * factor / station.rate, service or source.size
    return _LoneQueue(source, station, work.scaled(scale)) if scale * work.mean > 0 else None


def _square(time: Distribution) -> float:
    return time.mean**2 * (1 + time.scv)


def _pushing_out(queue: _LoneQueue) -> Values:
    """The number of tasks is that of M/M/s/K. The age is known for one unit and one place."""
    if not isinstance(queue.time, Exponential):
        return {}
    units, buffer, load = queue.station.units or 1, queue.station.buffer or 0, queue.offered
    present = tasks_present(units, load, buffer, 0.0)
    loss = float(present[-1]) if len(present) > units + buffer else math.nan
    values = {"loss": loss, "utilisation": load * (1 - loss) / units}
    if (units, buffer) == (1, 1):
        waited = load**2 * (1 + 3 * load + load**2) / ((1 + load + load**2) * (1 + load) ** 2)
        values["age_mean"] = queue.time.mean * (1 + 1 / load + waited)
    return values


def _bulk_service(queue: _LoneQueue) -> Values:
    """Exponential service of all that wait, up to a limit. While it lasts the line is geometric."""
    batch, load = queue.station.batch, queue.offered
    is_plain = batch and batch.least == 1 and not batch.per_task and load < batch.most
    if not (batch and is_plain and queue.is_endless and isinstance(queue.time, Exponential)):
        return {}
    ratio = brentq(lambda r: (r ** np.arange(1, batch.most + 1)).sum() - load, 0, 1, xtol=1e-15)
    busy = load / (load + 1 - ratio)
    wait = busy * ratio / (1 - ratio) / queue.rate
    values = {"delay_mean": wait + queue.time.mean, "wait_mean": wait}
    return values | {"utilisation": busy, "batch_mean": load / busy}


def _with_setup(queue: _LoneQueue) -> Values:
    """M/G/1 whose busy period begins with a setup if the idle time has outlasted `keep_alive`."""
    if not ((setup := queue.station.setup) and queue.is_endless and queue.offered < 1):
        return {}
    cold = math.exp(-queue.rate * queue.station.keep_alive)
    first_tasks = 1 + queue.rate * cold * setup.mean
    added = cold * (2 * setup.mean + queue.rate * _square(setup)) / (2 * first_tasks)
    wait = queue.plain_wait + added
    values = {"delay_mean": wait + queue.time.mean, "wait_mean": wait}
    cold_starts = cold * (1 - queue.offered) / first_tasks
    return values | {"utilisation": queue.offered, "cold_starts": cold_starts}


def _retrial(queue: _LoneQueue) -> Values:
    """M/G/1 with no buffer, where each task retries after exponential times."""
    after, station, load = queue.source.retries[0].after, queue.station, queue.offered
    if not (isinstance(after, Exponential) and (station.units, station.buffer) == (1, 0)):
        return {}
    if load >= 1:
        return {}
    away = queue.plain_wait + after.mean * load / (1 - load)
    return {"delay_mean": away + queue.time.mean, "utilisation": load}


def _constant_deadline(queue: _LoneQueue) -> Values:
    """M/M/1 in which a task leaves at a fixed time after it came, even from service."""
    if not (queue.is_endless and isinstance(queue.time, Exponential) and queue.source.deadline):
        return {}
    services, spare = queue.source.deadline / queue.time.mean, 1 - queue.offered
    growth = float(np.expm1(spare * services)) / spare if spare else services
    return _lost(queue, 1 / (1 + growth))


def _drawn_deadlines(queue: _LoneQueue) -> Values:
    """M/M/s in which each task that is present leaves at one rate: a birth-and-death chain."""
    deadlines, units = queue.source.deadlines, queue.station.units or 1
    if queue.station.buffer is not None:
        return {}
    if not (isinstance(deadlines, Exponential) and isinstance(queue.time, Exponential)):
        return {}
    leaving = 1 / queue.time.mean + 1 / deadlines.mean
    present = tasks_present(units, queue.rate / leaving, None, 1 / deadlines.mean / leaving)
    return _lost(queue, float(present @ np.arange(len(present))) / deadlines.mean / queue.rate)


def _lost(queue: _LoneQueue, loss: float) -> Values:
    """Exponential service ends at one rate for as long as it goes on, in vain or not."""
    busy = queue.offered * (1 - loss) / (queue.station.units or 1)
    return {"loss": loss, "deadline_miss": loss, "utilisation": busy}


_FORMULAS: dict[tuple[str, ...], tuple[str, Callable[[_LoneQueue], Values]]] = {
    ('full = "push-out"',): ("push-out", _pushing_out),
    ("batch",): ("bulk-service", _bulk_service),
    ("setup",): ("m-g-1-setup", _with_setup),
    ('on = "drop"',): ("m-g-1-retrial", _retrial),
    ('late = "drop"',): ("limited-sojourn", _constant_deadline),
    ('late = "drop"', "deadline.per_task"): ("limited-sojourn", _drawn_deadlines),
}
