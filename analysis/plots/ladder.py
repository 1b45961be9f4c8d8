"""The headline across the ladder of replays, and what each assumption costs."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from analysis.evidence import Evidence
from analysis.exhibits import Chart
from analysis.findings import costs, effect, is_certain
from analysis.plots.style import PALETTE, canvas, legend_beside, plain
from analysis.results import first_rows
from analysis.wording import gap, metric_name


def headline_chart(evidence: Evidence) -> Iterator[Chart]:
    """Each replay's headline, with every formula's value for it."""
    headline = evidence.headline
    metric, unit = headline.metric.iloc[0], headline.unit.iloc[0]
    rows = evidence.results.query("scope == 'all' and metric == @metric").dropna(subset="predicted")
    figure, axes = canvas(_headline_title(headline), height=max(1.9 + 0.45 * len(headline), 2.8))
    level = {name: index for index, name in enumerate(headline.replay)}
    for (model, own), colour, marker in zip(
        rows.groupby("model", sort=False), cycle(PALETTE), cycle("Ds^vP<>"), strict=False
    ):
        look = {"marker": marker, "facecolor": "none", "edgecolor": colour, "linewidth": 1.6}
        axes.scatter(own.predicted, own.replay.map(level), s=90, label=plain(model), **look)
    spread = np.nan_to_num([headline.simulated - headline.low, headline.high - headline.simulated])
    look = {"fmt": "o", "color": "black", "markersize": 4, "capsize": 3, "label": "simulated, 95%"}
    axes.errorbar(headline.simulated, range(len(headline)), xerr=spread.clip(0), **look)
    for row in headline[headline.simulated.isna()].itertuples():
        words = "unstable: no steady state" if row.verdict == "unstable" else "no finite value"
        place = {"transform": axes.get_yaxis_transform(), "ha": "center", "va": "bottom"}
        axes.text(0.5, level[row.replay] - 0.12, words, color=PALETTE[3], **place)
    _log_if_wide(axes, pd.concat([rows.predicted, headline.simulated]))
    axes.set_yticks(range(len(headline)), headline.replay)
    axes.set(xlabel=f"{metric_name(metric)} ({unit})", ylim=(len(headline) - 0.5, -0.6))
    legend_beside(axes)
    yield Chart("predicted", figure, "Open marks are formulas; the black point is the simulation.")


def cost_charts(evidence: Evidence) -> Iterator[Chart]:
    """The change that dropping each assumption makes, to the headline and to the mean delay."""
    summaries = {summary.name: summary for summary in evidence.replays}
    metrics = {evidence.headline.unit.iloc[0]: evidence.headline.metric.iloc[0]}
    metrics.setdefault("s", "delay_mean")
    for metric in metrics.values():
        rows = {row.replay: row for row in first_rows(evidence.results, metric).itertuples()}
        if found := costs(rows, summaries):
            ranked = dict(sorted(found.items(), key=lambda item: -abs(item[1])))
            yield _cost_chart(metric, ranked, {n for n in found if is_certain(n, rows, summaries)})


def _cost_chart(metric: str, found: dict[str, float], certain: set[str]) -> Chart:
    worst, what = next(iter(found)), metric_name(metric)
    labels = [effect(cost) + " (within noise)" * (n not in certain) for n, cost in found.items()]
    title = f"The {what} moves most in the replay {worst}: {labels[0]}"
    figure, axes = canvas(title, height=1.6 + 0.45 * len(found))
    percent = 100 * np.array(list(found.values()))
    finite = np.isfinite(percent)
    off_scale = 1.4 * max(np.abs(percent[finite]).max(initial=0), 1)
    bars = axes.barh(
        list(found), np.where(finite, percent, off_scale), color=PALETTE[0], height=0.6
    )
    for bar in np.array(bars.patches)[~finite]:
        bar.set(facecolor="white", edgecolor=PALETTE[3], hatch="///")
    axes.bar_label(bars, labels, padding=4, fontsize=9)
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.set(xlabel=f"change of the {what} from as-modelled (%)")
    axes.margins(x=0.3)
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    caption = (
        "Each bar drops one assumption; one that only shows along with another is charged what "
        "it adds. A hatched bar has no end."
    )
    return Chart(f"assumptions-{metric.replace('_', '-')}", figure, caption)


def _headline_title(headline: pd.DataFrame) -> str:
    last, what = headline.iloc[-1], metric_name(headline.metric.iloc[0])
    start = f"In the replay {last.replay}"
    if last.verdict == "unstable":
        return f"{start}, a queue grows without end"
    if last.verdict == "agrees":
        return f"{start}, the {what} agrees with {last.model}"
    if last.verdict in ("differs", "violated", "holds") and pd.notna(last.error):
        return f"{start}, the {what} is {gap(last.simulated, last.predicted)} {last.model}"
    return f"{start}, the {what} settles no formula"


def _log_if_wide(axes: Any, values: pd.Series) -> None:
    if values.min() > 0 and values.max() > 30 * values.min():
        axes.set_xscale("log")
