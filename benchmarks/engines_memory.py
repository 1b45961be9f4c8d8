"""Long runs of M/M/2, each in a process of its own: peak memory, and the far tail."""

import math
import multiprocessing
import resource
import sys

from scipy.optimize import brentq

import skyqueue
from benchmarks import Measurement

LENGTHS = {"simpy": (500_000, 5_000_000), "fast": (10_000_000, 100_000_000)}


def exact_quantile(tail):
    """At rates 6 and 4 a task waits with probability 9/14, for an exponential time of rate 2."""

    def later_than(delay):
        served, waited = math.exp(-4 * delay), 2 * math.exp(-2 * delay) - math.exp(-4 * delay)
        return 5 / 14 * served + 9 / 14 * waited

    return brentq(lambda delay: later_than(delay) - tail, 0, 100)


def long_run(engine, tasks):
    """Peak megabytes, and the row of the 99.99th percentile."""
    results = skyqueue.run("mms", engine=engine, tasks=tasks).results
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    rows = results.query("scope == 'all' and metric == 'delay_p9999'")
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6, rows.head(1).squeeze()


def apart(engine, tasks):
    """Only a fork server's child does not inherit the peak of this process."""
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        return pool.apply(long_run, (engine, tasks))


def measure():
    for engine, (few, many) in LENGTHS.items():
        apart(engine, 1000)  # compiling takes memory of its own, once
        (short, _), (long, tail) = apart(engine, few), apart(engine, many)
        yield Measurement(f"{engine} engine: peak memory, {many:,} tasks", long, "MB", at_most=500)
        what = f"{engine} engine: that over the peak of a tenth as many"
        yield Measurement(what, long / short, "times", at_most=1.1)
    exact = exact_quantile(1e-4)
    yield Measurement("p99.99 of the delay, exact", exact, "s")
    yield Measurement(f"p99.99 of {many:,} tasks, low end", tail.low, "s", at_most=exact)
    yield Measurement(f"p99.99 of {many:,} tasks, high end", tail.high, "s", at_least=exact)
