"""The M/M/s queue. `offered` is the arrival rate over one unit's service rate, in erlangs."""

import math

from scipy.special import gammaln, pdtr, xlogy


def erlang_b(units: int, offered: float) -> float:
    """The probability that all units are busy when nobody can wait."""
    if offered < units:
        last_term = xlogy(units, offered) - offered - gammaln(units + 1)
        return float(math.exp(last_term) / pdtr(units, offered))
    blocked = 1.0
    for unit in range(1, units + 1):
        blocked = offered * blocked / (unit + offered * blocked)
    return blocked


def erlang_c(units: int, offered: float) -> float:
    """The probability of waiting; 1 at or above capacity."""
    if offered >= units:
        return 1.0
    blocked = erlang_b(units, offered)
    return blocked / (1 - offered / units * (1 - blocked))


def harel_bound(units: int, offered: float) -> float:
    """Harel's upper bound on Erlang C: the utilisation to the power √units."""
    return float(min(offered / units, 1.0) ** math.sqrt(units))


def mean_wait(units: int, arrival_rate: float, service_rate: float, bound: bool = False) -> float:
    """Mean seconds in the queue, by Erlang C or by Harel's `bound`; infinite if overloaded."""
    spare = units * service_rate - arrival_rate
    waiting = harel_bound if bound else erlang_c
    return waiting(units, arrival_rate / service_rate) / spare if spare > 0 else math.inf
