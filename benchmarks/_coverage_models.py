"""Networks whose true figures are known, for the benchmark of coverage.

A truth comes from a formula that is exact for the model: skyqueue's own where it has one, which
the tests set against other sources, or else the one given here.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import spsolve
from scipy.stats import poisson


class Model(NamedTuple):
    """A scenario with the `scope/metric` to score, each with its truth or None for the theory's."""

    name: str
    sources: list[dict]
    stations: dict[str, dict]
    truths: dict[str, float | None]

    @property
    def scenario(self):
        sources = [{"name": f"s{n}", "route": ["cpu"]} | s for n, s in enumerate(self.sources)]
        stations = [{"name": name} | keys for name, keys in self.stations.items()]
        return {"system": "network", "sources": sources, "stations": stations}


def exponential(mean):
    return {"exponential": mean}


def lognormal(mean, cv):
    return {"lognormal": {"mean": mean, "cv": cv}}


def pareto(mean, shape):
    return {"pareto": {"mean": mean, "shape": shape}}


def shortest_queue_delay(rate, most=120):
    """The mean delay at two exponential servers of rate 1, from their Markov chain."""
    first, second = np.divmod(np.arange(most**2), most)
    to_first = rate * ((first < second) + (first == second) / 2)
    steps = {
        most: to_first * (first < most - 1),
        1: (rate - to_first) * (second < most - 1),
        -most: 1.0 * (first > 0),
        -1: 1.0 * (second > 0),
    }
    return mean_of(first + second, steps) / rate


def mean_of(values, steps):
    """In a Markov chain whose `steps` give the rates by how far they move each state."""
    into = sparse.dia_array((list(steps.values()), [-step for step in steps]), (len(values),) * 2)
    balance = (into - sparse.diags_array(sum(steps.values()))).tocsc()
    weights = np.append(1.0, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray()))
    return float(np.average(values, weights=weights))


def repairman_delay(members, think):
    """The mean delay at one exponential server of rate 1. Only the mean of the thinking counts."""
    idle = 1 / sum(math.perm(members, n) / think**n for n in range(members + 1))
    return members / (1 - idle) - think


def serverless(rate, keep_alive, most=40):
    """The idle units and the share of cold starts, with service of rate 1 and instant setups.

    A task takes the unit that fell idle last, so the k-th is off if fewer than k tasks have been
    present for the whole of `keep_alive`.
    """
    counts = np.arange(most)
    chain = np.diag(-rate - counts) + np.diag(np.full(most - 1, rate), 1) + np.diag(counts[1:], -1)
    stayed = [poisson.pmf(counts[:k], rate) @ expm(chain[:k, :k] * keep_alive) for k in counts[1:]]
    return sum(1 - each.sum() for each in stayed) - rate, sum(each[-1] for each in stayed)


def blocking_delay(rate, most=200):
    """The mean delay at two exponential servers of rate 1 in line, from their Markov chain.

    The second has one waiting place. It has up to 3 tasks, the last of which blocks the first.
    """
    first, second = np.divmod(np.arange(4 * most), 4)
    steps = {
        4: rate * (first < most - 1),
        -3: 1.0 * ((first > 0) & (second < 3)),
        -1: 1.0 * (second > 0),
    }
    return mean_of(first + second, steps) / rate


def gate(frame):
    """Open for a quarter of each frame, so a task at any offset waits 0.75² / 2 of a frame."""
    return {"units": "unlimited", "service": 1e-6, "slot": {"frame": frame, "length": frame / 4}}


def queue(name, source, station, *metrics):
    source = source if isinstance(source, dict) else {"arrival_rate": source}
    truths = dict.fromkeys(f"all/{metric}" for metric in metrics or ("delay_mean", "delay_p99"))
    return Model(name, [source], {"cpu": {"service": exponential(1)} | station}, truths)


def models():
    bursts = {"arrivals": {"mmpp": {"rates": [0.3, 1.2], "dwell": [2000, 200]}}}
    outages = {"outage": {"up": exponential(2000), "down": lognormal(10, 3)}}
    servers = {name: {"service": exponential(1)} for name in ("a", "b")}
    shortest = {"choose": [["a"], ["b"]], "by": "shortest-queue"}
    aside = {"choose": [[], ["far"]], "chances": [1 - 1e-5, 1e-5]}
    late = {"arrival_rate": 0.9, "late": "drop"}
    retry = {"repeat": ["cpu"], "on": "drop", "after": exponential(2)}
    lumpy = {"hyperexponential": {"means": [4, 45_000], "chances": [1 - 1e-5, 1e-5]}}
    idling, of_pool = {"idle_power": 1}, ("node:cpu/power_idle", "station:cpu/cold_starts")
    return [
        queue("M/M/2 at load 0.75", 1.5, {"units": 2}),
        queue("M/M/2 at load 0.9", 1.8, {"units": 2}),
        queue("M/M/1 at load 0.97", 0.97, {}),
        queue("Gamma gaps, cv 3", {"arrivals": {"gaps": {"gamma": {"mean": 1.5, "cv": 3}}}}, {}),
        queue("Slow bursts that overload", bursts, {}),
        queue("Lognormal work, cv 5", 0.5, {"service": lognormal(1, 5)}),
        queue("Pareto work, shape 3.5", 0.7, {"service": pareto(1, 3.5)}),
        queue(
            "Sharing, lognormal work, cv 5",
            0.8,
            {"service": lognormal(1, 5), "discipline": "sharing"},
            "delay_mean",
        ),
        queue("Rare lognormal outages", 0.5, outages, "delay_mean"),
        queue(
            "M/M/1, deadline missed by 1e-4",
            {"arrival_rate": 0.8, "deadline": 46.05},
            {},
            "deadline_miss",
        ),
        queue("M/M/1/66, loss of 1e-4", 0.9, {"buffer": 65}, "loss"),
        queue(
            "25 units, no buffer, cv 8",
            20,
            {"service": lognormal(1, 8), "units": 25, "buffer": 0},
            "loss",
        ),
        Model(
            "Low priority at load 0.95",
            [{"arrival_rate": 0.85}, {"arrival_rate": 0.1, "priority": 1}],
            {"cpu": {"service": exponential(1), "discipline": "priority"}},
            {"source:s1/delay_mean": None},
        ),
        Model(
            "Rare giant tasks",
            [
                {"arrival_rate": 0.5, "task_size": pareto(1, 3.5)},
                {"arrival_rate": 1e-5, "task_size": 400},
            ],
            {"cpu": {"rate": 1}},
            {"all/delay_mean": None},
        ),
        Model(
            "A queue behind a 30 s delay",
            [{"arrival_rate": 100, "route": ["think", "cpu"]}],
            {
                "think": {"units": "unlimited", "service": exponential(30)},
                "cpu": {"service": exponential(0.008)},
            },
            {"station:cpu/delay_mean": None},
        ),
        Model(
            "Closed, 20 members",
            [{"population": 20, "think": exponential(15), "route": ["a", "b"]}],
            servers,
            {"all/delay_mean": None},
        ),
        Model(
            "Feedback at load 0.8",
            [{"arrival_rate": 0.4, "route": [{"repeat": ["a", "b"], "chance": 0.5}]}],
            servers,
            {"all/delay_mean": None},
        ),
        Model(
            "Shortest of 2 queues at load 0.9",
            [{"arrival_rate": 1.8, "route": [shortest]}],
            servers,
            {"all/delay_mean": shortest_queue_delay(1.8)},
        ),
        Model(
            "A branch of 60 s for 1 task in 100,000",
            [{"arrival_rate": 20, "route": ["cpu", aside]}],
            {"cpu": {"service": exponential(0.01)}, "far": {"units": "unlimited", "service": 60}},
            {"all/delay_mean": 1 / 80 + 60e-5},
        ),
        Model(
            "Closed, a tenth of the thinking in rare spells",
            [{"population": 5, "think": lumpy}],
            {"cpu": {"service": exponential(1)}},
            {"all/delay_mean": repairman_delay(5, 4 * (1 - 1e-5) + 0.45)},
        ),
        queue("Pre-emptive LIFO", 0.8, {"discipline": "preemptive-lifo"}, "delay_mean"),
        queue("Late tasks leave", late | {"deadline": 4}, {}, "loss"),
        queue("Own deadlines", late | {"deadline": {"per_task": exponential(5)}}, {}, "loss"),
        queue("Push-out", 0.9, {"buffer": 5, "full": "push-out"}, "loss"),
        queue("Batches of up to 4 at load 0.8", 3.2, {"batch": {"max": 4}}, "delay_mean"),
        queue("Lognormal setups", 0.5, {"setup": lognormal(3, 2), "keep_alive": 2}, "delay_mean"),
        queue("Retries", {"arrival_rate": 0.7, "route": [retry]}, {"buffer": 0}, "delay_mean"),
        Model(
            "Own service times, and a step of low priority",
            [
                {"arrival_rate": 1, "service": {"cpu": exponential(0.5)}},
                {"arrival_rate": 0.3, "route": [{"station": "cpu", "priority": 1}]},
            ],
            {"cpu": {"service": exponential(1), "discipline": "priority"}},
            {"source:s1/delay_mean": 1 + (0.25 + 0.3) / (0.5 * 0.2)},  # Cobham's formula
        ),
        Model(
            "Blocking at 0.8 of capacity",
            [{"arrival_rate": 0.6, "route": ["a", "b"]}],
            servers | {"b": servers["b"] | {"buffer": 1, "full": "block"}},
            {"all/delay_mean": blocking_delay(0.6)},
        ),
        Model(
            "Sharing with setups at load 0.8",
            [{"arrival_rate": 0.8}],
            {"cpu": servers["a"] | {"discipline": "sharing", "setup": exponential(3)} | idling},
            {"all/delay_mean": 1 / 0.2 + 3, "node:cpu/power_idle": 0.2 * 3 / (3 + 1 / 0.8)},
        ),
        Model(
            "Unlimited units, kept alive for 300 service times",
            [{"arrival_rate": 2}],
            {
                "cpu": servers["a"]
                | {"units": "unlimited", "setup": 1e-9, "keep_alive": 300}
                | idling
            },
            dict(zip(of_pool, serverless(2, 300), strict=True)),
        ),
        Model(
            "Frames of 1 s and 1.000001 s",
            [{"arrival_rate": 2, "route": ["a", "b"]}],
            {"a": gate(1), "b": gate(1.000001)},
            {"all/delay_mean": 0.75**2},
        ),
    ]
