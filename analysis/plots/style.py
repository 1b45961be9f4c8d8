"""The look that all figures share."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import seaborn as sns
from matplotlib.figure import Figure

PALETTE = sns.color_palette("colorblind")


def canvas(title: str, rows: int = 1, columns: int = 1, height: float = 4.2) -> tuple[Figure, Any]:
    """A figure whose title states its finding, with its axes. It touches no global state."""
    figure = Figure(figsize=(8.5, height), layout="constrained")
    with sns.axes_style("whitegrid"):
        axes = figure.subplots(rows, columns)
    figure.suptitle(plain(title), fontweight="bold", fontsize=11, wrap=True)
    return figure, axes


def plain(text: str) -> str:
    """A user's name as a label that matplotlib will neither read as mathematics nor hide."""
    return " " * text.startswith("_") + text.replace("$", r"\$")


def colours_of(names: Iterable[str]) -> dict[str, Any]:
    """A colour for each name, by its position."""
    return dict(zip(names, cycle(PALETTE), strict=False))


def legend(axes: Any, **options: Any) -> None:
    """A legend with each label once, if anything has a label."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(map(short, labels), handles, strict=True))
    if entries:
        axes.legend(entries.values(), entries, **{"fontsize": 8, "frameon": False} | options)


def legend_beside(axes: Any) -> None:
    legend(axes, loc="upper left", bbox_to_anchor=(1.01, 1))


def short(name: str, most: int = 48) -> str:
    """A label cut to a length that leaves room for the plot."""
    return name if len(name) <= most else name[: most - 1].rstrip("\\") + "…"
