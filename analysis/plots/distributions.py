"""The distribution of delay and its tail, with theory laid over them."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from analysis.evidence import Evidence
from analysis.exhibits import Chart
from analysis.metrics import QUANTILES
from analysis.plots.style import canvas, colours_of, legend, plain, short
from analysis.wording import amount

_FEWEST_BEYOND = 10


def distribution_charts(evidence: Evidence) -> Iterator[Chart]:
    """End to end, and at the station whose delay departs furthest from its theory."""
    if (evidence.histogram.scope == "all").any():
        yield _chart(evidence, "all", "delay", "end-to-end delay")
    stations = evidence.distances[evidence.distances.scope.astype(str).str.startswith("station:")]
    if len(stations) and evidence.timeline.station.nunique() > 1:
        scope = stations.scope.iloc[stations.distance.argmax()]
        yield _chart(evidence, scope, "station-delay", f"delay at {short(scope.partition(':')[2])}")


def _chart(evidence: Evidence, scope: str, name: str, what: str) -> Chart:
    bins = evidence.histogram[evidence.histogram.scope == scope]
    figure, (body, tail) = canvas(_title(evidence, scope, bins.replay.iloc[-1], what), columns=2)
    colours = colours_of(evidence.headline.replay)
    for replay, own in bins.groupby("replay", sort=False):
        delays, below = np.r_[own.low.iloc[0], own.high], np.r_[0, own.cdf]
        look = {
            "color": colours[replay],
            "drawstyle": "steps-post",
            "label": replay,
            "linewidth": 1.8,
        }
        body.plot(delays, below, **look)
        tail.plot(delays, (1 - below).clip(1e-300), **look)
        _mark_quantiles(tail, evidence.results, replay, scope, colours[replay])
    _overlay_theory(body, tail, evidence.curves[evidence.curves.scope == scope])

    floor = min(_FEWEST_BEYOND / bins.groupby("replay")["count"].sum().max(), 0.01)
    reach = {
        level: bins[bins.cdf >= level].groupby("replay").high.min().max()
        for level in (0.99, 1 - floor)
    }
    body.set(xlabel="delay (s)", ylabel="share of tasks done", xlim=(0, 1.05 * reach[0.99] or 1))
    tail.set(xlabel="delay (s)", ylabel="share of tasks not done", yscale="log", ylim=(floor, 1.3))
    tail.set_xlim(0, 1.05 * reach[1 - floor] or 1)
    legend(body, loc="lower right")
    distances = evidence.distances[evidence.distances.scope == scope]
    gaps = "; ".join(f"{r.distance:.3f} to {r.model} in {r.replay}" for r in distances.itertuples())
    caption = (
        f"The {what} of completed tasks. Broken lines are theory, and bars are the 95% intervals "
        "of quantiles; below the last bar, a few busy periods make the curve."
    )
    return Chart(
        name, figure, f"{caption} Largest gap between the CDFs: {gaps}." if gaps else caption
    )


def _mark_quantiles(tail: Any, results: Any, replay: str, scope: str, colour: Any) -> None:
    """The intervals of the quantiles show how far the curve can be trusted."""
    rows = results[(results.replay == replay) & (results.scope == scope)]
    rows = rows[rows.metric.isin(list(QUANTILES))].drop_duplicates("metric").dropna(subset="low")
    beyond = [1 - QUANTILES[metric] for metric in rows.metric]
    tail.hlines(beyond, rows.low, rows.high, color=colour, linewidth=5, alpha=0.35)


def _overlay_theory(body: Any, tail: Any, curves: Any) -> None:
    """Each model once: in a replay where it is exact, or else in the first."""
    for (model, own), dashes in zip(
        curves.groupby("model", sort=False), cycle(("--", ":", "-.")), strict=False
    ):
        first = (own[own.claim == "exact"] if (own.claim == "exact").any() else own).replay.iloc[0]
        curve = own[own.replay == first]
        label = plain(model) if own.replay.nunique() == 1 else f"{plain(model)} ({first})"
        look = {"color": "black", "linestyle": dashes, "linewidth": 1, "label": label}
        body.plot(curve.delay, 1 - curve.survival, **look)
        tail.plot(curve.delay, curve.survival.clip(1e-300), **look)


def _title(evidence: Evidence, scope: str, replay: str, what: str) -> str:
    results = evidence.results
    own = results[(results.replay == replay) & (results.scope == scope)].dropna(subset="simulated")
    values = dict(zip(own.metric, own.simulated, strict=True))
    for metric, part in (("delay_p99", "99%"), ("delay_p95", "95%"), ("delay_p50", "half")):
        if metric in values:
            limit = amount(values[metric], "s")
            return f"In the replay {replay}, the {what} is within {limit} for {part} of tasks"
    return f"The {what} of too few tasks for a quantile"
