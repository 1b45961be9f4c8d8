"""Where time goes: delay by stage, utilisation, and backlog over time."""

from collections.abc import Iterator

import pandas as pd
import seaborn as sns

from analysis.evidence import Evidence
from analysis.exhibits import Chart
from analysis.plots.style import PALETTE, canvas, colours_of, legend_beside, plain, short
from analysis.wording import amount

_MOST_STATIONS = 24
_MOST_STAGES = 10
_MOST_LINES = 5


def stage_chart(evidence: Evidence) -> Iterator[Chart]:
    stages = evidence.stages
    if stages.empty:
        return
    parts = stages.melt(["replay", "stage"], ["wait", "service"], "part", "seconds")
    last = parts[parts.replay == stages.replay.iloc[-1]]
    top = last.iloc[last.seconds.argmax()]
    title = (
        f"In the replay {top.replay}, most time goes to {top.part} at "
        f"{short(top.stage)}: {amount(top.seconds, 's')} per task"
    )
    longest = parts.groupby("stage", sort=False).seconds.sum().rank(ascending=False, method="first")
    replays, names = list(dict.fromkeys(stages.replay)), longest.index[longest <= _MOST_STAGES]
    figure, axes = canvas(title, height=max(1.8 + 0.45 * len(replays), 1 + 0.4 * len(names), 3))
    reached = pd.Series(0.0, replays)
    for stage, colour in colours_of(names).items():
        own = stages[stages.stage == stage].set_index("replay").reindex(replays)
        for part, look in (("wait", {"hatch": "///", "alpha": 0.55}), ("service", {})):
            if (seconds := own[part].fillna(0)).any():
                label = f"{short(plain(stage), 24)}, {part}"
                axes.barh(
                    replays,
                    seconds,
                    0.6,
                    reached,
                    color=colour,
                    edgecolor="white",
                    label=label,
                    **look,
                )
                reached = reached + seconds
    axes.set(xlabel="mean time per task (s)")
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    legend_beside(axes)
    caption = "Stages that run side by side are added up, so a bar can be longer than the delay."
    if len(names) < len(longest):
        caption += f" Only the {len(names)} longest of {len(longest)} stages are shown."
    yield Chart("stages", figure, caption)


def utilisation_chart(evidence: Evidence) -> Iterator[Chart]:
    """The busiest stations of the last replay; an overloaded one shows its offered load."""
    summary = evidence.replays[-1]
    rows = evidence.results.query("metric == 'utilisation' and replay == @summary.name")
    rows = rows.drop_duplicates("scope").dropna(subset="simulated")
    busy = dict(zip(rows.scope.str.removeprefix("station:"), rows.simulated, strict=True))
    loads = {each.station: each.load for each in summary.overloads if each.load < float("inf")}
    ranked = pd.Series(busy | loads, dtype=float).sort_values(ascending=False)
    if ranked.empty:
        return
    title = (
        f"{short(ranked.index[0])} is the busiest station, working {ranked.iloc[0]:.0%} of the time"
    )
    if loads:
        title = (
            f"{len(summary.overloads)} of {len(ranked)} stations are offered more than they can do"
        )
    shown = ranked[:_MOST_STATIONS]
    figure, axes = canvas(title, height=1.7 + 0.2 * len(shown))
    over = shown.index.isin(list(loads))
    for chosen, label, look in (
        (over, "offered load (overloaded)", {"color": PALETTE[3], "hatch": "///"}),
        (~over, "utilisation", {"color": PALETTE[0]}),
    ):
        if chosen.any():
            axes.barh(chosen.nonzero()[0], shown[chosen], label=label, edgecolor="white", **look)
    axes.axvline(1, color="black", linewidth=0.8, label="capacity")
    axes.set_yticks(range(len(shown)), [short(plain(name)) for name in shown.index], fontsize=8)
    axes.set(xlabel="share of capacity", ylim=(len(shown) - 0.5, -0.5))
    axes.grid(visible=False, axis="y")
    legend_beside(axes)
    caption = f"The {len(shown)} busiest of {len(ranked)} stations in the replay {summary.name}."
    yield Chart("utilisation", figure, caption)


def backlog_chart(evidence: Evidence) -> Iterator[Chart]:
    replay = evidence.replays[-1].name
    rows = evidence.timeline[evidence.timeline.replay == replay]
    peaks = rows.groupby("station").backlog.max().nlargest(_MOST_LINES)
    if not peaks.any():
        return
    span, peak = amount(float(rows.time.max()), "s"), amount(peaks.iloc[0])
    title = (
        f"In the first {span}, {short(peaks.index[0])} holds most: {peak} tasks in its worst window"
    )
    figure, (upper, lower) = canvas(title, rows=2, height=4.8)
    for station, colour in colours_of(peaks.index).items():
        own = rows[rows.station == station]
        look = {"x": "time", "color": colour, "linewidth": 1, "errorbar": None}
        sns.lineplot(own, y="backlog", ax=upper, label=plain(station), **look)
        lower.plot(own.time, own.utilisation, color=colour, linewidth=1)
    upper.set(xlabel="", ylabel="tasks present", ylim=(0, None))
    lower.set(xlabel="time (s)", ylabel="utilisation", ylim=(0, 1.05), xlim=upper.get_xlim())
    legend_beside(upper)
    window = amount(float(rows.time.min()), "s")
    caption = f"Means over windows of {window}, from the empty start of the replay {replay}."
    yield Chart("backlog", figure, caption)
