"""A metric over the first varied key of a sweep."""

from collections.abc import Iterator
from itertools import cycle, islice
from typing import Any

import numpy as np
import pandas as pd

from analysis.exhibits import Chart
from analysis.plots.grids import MOST_CHARTS, lay_out, slices
from analysis.plots.style import PALETTE, canvas, legend_beside, plain, short
from analysis.wording import amount, metric_name

_MOST_LINES = 10


def curve_charts(means: pd.DataFrame, keys: list[str], draws: int) -> Iterator[Chart]:
    """A line per method and replay. The other keys get lines too while those are few."""
    others, kinds = keys[1:], ["method", "replay"]
    is_sparse = len(list(slices(means, [*others, *kinds]))) <= _MOST_LINES
    lines, apart = ([*others, *kinds], []) if is_sparse else (kinds, others)
    parts = list(slices(means, apart))
    for number, (name, rows) in enumerate(islice(parts, MOST_CHARTS), start=1):
        if rows.simulated.notna().any() or rows.predicted.notna().any():
            caption = _caption(rows, draws, len(parts))
            yield Chart(f"curves-{number}", _figure(rows, keys[0], lines, name, draws), caption)


def _figure(rows: pd.DataFrame, key: str, lines: list[str], name: str, draws: int) -> Any:
    known = rows.dropna(subset="metric").iloc[0]
    column = "simulated" if rows.simulated.notna().any() else "predicted"
    least, most = rows.loc[rows[column].idxmin()], rows.loc[rows[column].idxmax()]
    what = metric_name(known.metric)
    ends = (
        f"{amount(row[column], known.unit)} ({_where(row, rows, key, lines)})"
        for row in (least, most)
    )
    title = f"The {column} {what} runs from {' to '.join(ends)}"
    figure, axes = canvas(f"{title}, with {name}" if name else title, height=4.6)
    position = lay_out(axes, key, rows[key])
    looks = zip(cycle(PALETTE), cycle("osD^vP<>X*"), strict=False)
    for (label, own), (colour, marker) in zip(slices(rows, lines), looks, strict=False):
        steps = _steps(own, key, position)
        label += " (breaks constraints)" * bool(own.violating.any())
        _draw_line(axes, steps, plain(label), {"color": colour, "marker": marker}, draws)
    if rows.replay.notna().any():
        axes.plot([], [], "--", color="0.3", linewidth=1, label="formula")
    values = pd.concat([rows.simulated, rows.predicted])
    if 0 < 30 * values.min() < values.max():
        axes.set_yscale("log")
    axes.set_ylabel(what if known.unit in ("", "1") else f"{what} ({known.unit})")
    legend_beside(axes)
    return figure


def _steps(rows: pd.DataFrame, key: str, position: dict[Any, float]) -> pd.DataFrame:
    """A row for every value, so that a line breaks where a point has no result."""
    steps = rows.drop_duplicates(key).set_index(key).reindex(list(position))
    return steps.assign(x=list(position.values())).sort_values("x")


def _draw_line(axes: Any, rows: pd.DataFrame, label: str, look: dict[str, Any], draws: int) -> None:
    replayed = rows.replay.notna().any()
    if replayed:
        axes.plot(rows.x, rows.predicted, "--", color=look["color"], linewidth=1)
        values, low, high = rows.simulated, rows.low, rows.high
    else:
        values, low, high = rows.predicted, rows.predicted_low, rows.predicted_high
    spread = np.nan_to_num([values - low, high - values]).clip(0)
    style = {"markersize": 5, "capsize": 3, "linewidth": 1.4, **look}
    axes.errorbar(rows.x, values, spread, label=label or ("simulated" if replayed else ""), **style)
    partial = rows.draws < draws
    axes.plot(rows.x[partial], values[partial], linestyle="", mfc="white", zorder=3, **look)
    if len(gaps := rows.x[values.isna()]):
        place = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(gaps, np.ones(len(gaps)), "x", color=look["color"], markersize=8, **place)


def _where(row: pd.Series, rows: pd.DataFrame, key: str, lines: list[str]) -> str:
    line = next((name for name, own in slices(rows, lines) if row.name in own.index), "")
    return f"{short(line, 30)} at {row[key]}".strip()


def _caption(rows: pd.DataFrame, draws: int, parts: int) -> str:
    intervals = f"over {draws} draws" if draws > 1 else "of the simulation"
    return (
        f"Bars are 95% intervals {intervals}. " * (draws > 1 or bool(rows.replay.notna().any()))
        + "A cross on the upper edge is a point with no mean, such as an unstable one. "
        + "An open mark lacks some draws. " * bool(rows.draws.between(1, draws - 1).any())
        + f"Only {MOST_CHARTS} of {parts} slices of the grid are drawn." * (parts > MOST_CHARTS)
    ).strip()
