"""Records as a flat table with a row per task."""

import numpy as np
import pandas as pd

from analysis.timeline import station_numbers
from scenarios.network import Network
from scenarios.records import Outcome, Records


def task_table(network: Network, records: Records, first: int, width: int) -> pd.DataFrame:
    """The tasks numbered from `first`, with columns for `width` visits.

    A task dropped at a station has waited there until then, and has no service.
    """
    watts = np.zeros((len(network.sources), network.width))
    for row, source in zip(watts, network.sources, strict=True):
        row[: len(source.visits)] = [sum(d.watts for d in visit.draws) for visit in source.visits]
    completed = records.outcome == Outcome.COMPLETED
    columns = {
        "task": np.arange(first, first + len(records)),
        "source": _named(records.source, [source.name for source in network.sources]),
        "arrival": records.arrival,
        "size": records.size,
        "finish": records.finish,
        "delay": np.where(completed, records.finish - records.arrival, np.nan),
        "energy": (watts[records.source] * records.powered).sum(axis=1),
        "outcome": _named(records.outcome, [outcome.name.lower() for outcome in Outcome]),
    }
    stations = np.where(np.isnan(records.enter), -1, station_numbers(network)[records.source])
    waits = np.fmin(records.start, records.leave) - records.enter
    times = {"enter": records.enter, "wait": waits, "service": records.leave - records.start}
    names = [station.name for station in network.stations]
    for visit in range(width):
        on_a_route = visit < network.width
        made = stations[:, visit] if on_a_route else np.full(len(records), -1)
        columns[f"station_{visit + 1}"] = _named(made, names)
        for name, values in times.items():
            columns[f"{name}_{visit + 1}"] = values[:, visit] if on_a_route else made * np.nan
    return pd.DataFrame(columns)


def _named(codes: np.ndarray, names: list[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, categories=names)
