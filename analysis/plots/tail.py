"""The far tail of delay, and what the tasks in it met."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np
import pandas as pd

from skyqueue.analysis.plots.exhibits import Chart
from skyqueue.analysis.plots.style import PALETTE, canvas, legend, plain
from skyqueue.analysis.wording import amount

_PLAIN_POINTS = 14


def tail_chart(
    curve: pd.DataFrame, theory: pd.DataFrame, deadline: float, probability: float, method: str
) -> Iterator[Chart]:
    """From the plain replay down to the rare end; the plain replay alone if that is withheld."""
    rare, seen = curve[curve.probability >= probability / 10], curve.dropna(subset="plain")
    if rare.empty and seen.empty:
        return
    found = f"A deadline of {amount(deadline, 's')} is missed with a chance of {probability:.2g}"
    if math.isnan(deadline):
        found = f"A task misses its own deadline with a chance of {probability:.2g}"
    figure, axes = canvas(found if len(rare) else "Only the near tail is known")
    if len(rare):
        axes.fill_between(rare.deadline, rare.low, rare.high, color=PALETTE[0], alpha=0.3, lw=0)
        axes.plot(rare.deadline, rare.probability, color=PALETTE[0], label=method)
        axes.plot(deadline, probability, "D", color=PALETTE[0])
    marked = seen.iloc[::-1].iloc[:: len(seen) // _PLAIN_POINTS + 1]
    spread = np.array([marked.plain - marked.plain_low, marked.plain_high - marked.plain]).clip(0)
    look = {"fmt": "o", "color": PALETTE[1], "markersize": 4, "label": "plain replay"}
    if len(marked):
        axes.errorbar(marked.deadline, marked.plain, spread, **look)
    for (model, own), dashes in zip(theory.groupby("model", sort=False), cycle(("--", ":", "-."))):
        label = f"{plain(str(model))} ({own.claim.iloc[0]})"
        chances = own.probability.clip(1e-300)
        axes.plot(own.deadline, chances, color="black", linestyle=dashes, lw=1, label=label)
    shown = rare if len(rare) else seen
    least = probability / 10 if len(rare) else seen.plain_low.min() / 3
    axes.set(xlabel="deadline (s)", ylabel="chance of being late or dropped", yscale="log")
    axes.set(xlim=(0, 1.04 * np.fmax(shown.deadline.max(), deadline * bool(len(rare))) or 1))
    axes.set_ylim(least, 1.5)
    legend(axes, loc="upper right")
    caption = (
        "The band and the bars are 95% intervals, for each deadline alone. The bars leave no room "
        "for episodes that the plain replay did not meet, so the last ones may lie too low."
    )
    if len(theory) and least < 1e-7:
        caption += " Theory that is inverted numerically is good to about 1e-8 only."
    yield Chart("tail", figure, caption)


def cause_chart(causes: pd.DataFrame, delay: float, deadline: float) -> Iterator[Chart]:
    """The delay of the tasks that miss, and what is left of it without each cause."""
    if causes.empty or math.isnan(delay):
        return
    first = causes.iloc[0]
    title = (
        f"Without {first.cause}, the tasks that miss would take "
        f"{amount(first.delay_without, 's')} rather than {amount(delay, 's')}"
    )
    figure, axes = canvas(title, height=1.9 + 0.4 * len(causes))
    names = ["as it happened", *(f"without {cause}" for cause in causes.cause)]
    colours = [PALETTE[3]] + [PALETTE[0]] * len(causes)
    axes.barh(names, [delay, *causes.delay_without], color=colours)
    axes.axvline(deadline, color="black", linestyle="--", linewidth=1, label="deadline")
    axes.set(xlabel="mean delay (s)", ylim=(len(causes) + 0.5, -0.5))
    legend(axes, loc="upper left", bbox_to_anchor=(1.01, 1))
    caption = (
        "The same tasks were replayed with one kind of input drawn anew, and all others kept. "
        "Causes act together, so their effects do not add up."
    )
    yield Chart("causes", figure, caption)
