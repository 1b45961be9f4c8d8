"""The look that all figures share."""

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
    """A user's name as a label that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")
