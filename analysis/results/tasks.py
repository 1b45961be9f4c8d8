"""Records as a flat table with a row per task."""

import numpy as np
import pandas as pd

from skyqueue.analysis.results.timeline import visited_stations
from skyqueue.scenarios.network import Choice, Network, Repeat, Route, Visit
from skyqueue.scenarios.records import Outcome, Records, visit_numbers

WIDEST = 1000
"""Fixed routes with up to this many visits have columns for each."""

LISTED = 16
"""On other routes, the most visits of a task that have columns."""


def task_table(network: Network, records: Records, first: int, width: int) -> pd.DataFrame:
    """The tasks numbered from `first`. On fixed routes there are columns for `width` positions.

    On others the columns hold a task's first visits as it made them, and `visits`, `wait` and
    `service` cover them all. A task dropped at a station has waited there, and has no service.
    """
    task, completed = records.task, records.outcome == Outcome.COMPLETED
    columns = {
        "task": np.arange(first, first + len(records)),
        "source": _named(records.source, [source.name for source in network.sources]),
        "arrival": records.arrival,
        "size": records.size,
        "finish": records.finish,
        "delay": np.where(completed, records.finish - records.arrival, np.nan),
        "energy": task_energy(network, records),
        "outcome": _named(records.outcome, [outcome.name.lower() for outcome in Outcome]),
    }
    waits = np.fmin(records.start, records.leave) - records.enter
    times = {"enter": records.enter, "wait": waits, "service": records.leave - records.start}
    if len(records.details):  # a task that was cut short had been served for a while
        cut = records.details["cut"]
        times |= {"wait": waits - cut, "service": np.where(cut, cut, times["service"])}
    place = records.position.astype(np.int64)
    if not _by_position(network, width):
        place = np.arange(len(task)) - records.first_visit[task]
        columns["visits"] = np.diff(records.first_visit)
        for name in ("wait", "service"):
            columns[name] = np.bincount(task, np.nan_to_num(times[name]), len(records))
    count = visit_columns(network, width)
    shown = place < count
    cells = place[shown], task[shown]
    stations = np.full((count, len(records)), -1)
    stations[cells] = visited_stations(network, records)[shown]
    spread = {name: np.full(stations.shape, np.nan) for name in times}
    for name, values in times.items():
        spread[name][cells] = values[shown]
    names = pd.CategoricalDtype([station.name for station in network.stations])
    for visit in range(count):
        columns[f"station_{visit + 1}"] = pd.Categorical.from_codes(stations[visit], dtype=names)
        columns |= {f"{name}_{visit + 1}": values[visit] for name, values in spread.items()}
    return pd.DataFrame(columns)


def visit_columns(network: Network, width: int) -> int:
    """How many visits of a task have columns in `task_table`."""
    if _by_position(network, width):
        return width
    longest = max(LISTED if each.routing else _longest(each.route) for each in network.sources)
    return min(longest, LISTED)


def _by_position(network: Network, width: int) -> bool:
    return width <= WIDEST and all(source.is_fixed for source in network.sources)


def _longest(route: Route) -> int:
    """The most visits that a task makes, where a loop counts as `LISTED`."""
    total = 0
    for step in route:
        if isinstance(step, Visit | Repeat):
            total += LISTED if isinstance(step, Repeat) else 1
        else:
            total += (max if isinstance(step, Choice) else sum)(map(_longest, step.branches))
    return total


def task_energy(network: Network, records: Records) -> np.ndarray:
    """Joules for each task's service; NaN in a network where no service draws power."""
    visits = [visit for source in network.sources for visit in source.visits]
    if not any(visit.draws for visit in visits):
        return np.full(len(records), np.nan)
    fixed, scaled = network.watts[visit_numbers(network, records)].T
    joules = fixed * records.powered + scaled * records.scaled
    return np.bincount(records.task, joules, len(records)).astype(float)


def _named(codes: np.ndarray, names: list[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, categories=names)
