"""The result of `tail`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import pandas as pd

from skyqueue.analysis.plots.exhibits import Listing
from skyqueue.analysis.wording import amount
from skyqueue.goals.result import GoalResult, TableColumns, with_ends
from skyqueue.replay.plan import system_of

if TYPE_CHECKING:
    from skyqueue.analysis.report.page import Section

_MOST_ROWS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Tail(GoalResult):
    """How often the tasks of a `plan` miss a deadline. What is withheld is NaN."""

    _TABLES: ClassVar = {
        "curve": TableColumns((), ("deadline", "probability", "low", "high", *with_ends("plain"))),
        "theory": TableColumns(("model", "claim"), ("deadline", "probability")),
        "causes": TableColumns(("cause",), ("delay_without", "cured")),
        "stations": TableColumns(("station",), ("delay",)),
        "sources": TableColumns(("source",), ("share",)),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        _ = self.deadline, self.probability, self.low, self.high, self.note, self._number("delay")

    @property
    def deadline(self) -> float:
        """In seconds: the one that was given or found; NaN if each task has its own."""
        return self._number("deadline")

    @property
    def probability(self) -> float:
        """That a task is later than the deadline, or dropped."""
        return self._number("probability")

    @property
    def low(self) -> float:
        """The lower end of the 95% interval of whichever was sought."""
        return self._number("low")

    @property
    def high(self) -> float:
        """Its upper end."""
        return self._number("high")

    @property
    def note(self) -> str:
        """Why there is no estimate; empty if there is one."""
        return str(self._document["note"])

    @property
    def curve(self) -> pd.DataFrame:
        """The chance of missing each deadline, and the same by a plain replay where it can tell."""
        return self._table("curve")

    @property
    def theory(self) -> pd.DataFrame:
        """The same by each formula for the distribution of delay."""
        return self._table("theory")

    @property
    def causes(self) -> pd.DataFrame:
        """With one kind of input drawn anew: the misses' mean delay, and the share `cured`."""
        return self._table("causes")

    @property
    def stations(self) -> pd.DataFrame:
        """The mean seconds that a task which misses spends at each station."""
        return self._table("stations")

    @property
    def sources(self) -> pd.DataFrame:
        """Each source's share of the misses."""
        return self._table("sources")

    def summary(self) -> pd.DataFrame:
        """One row, with the interval of whichever was sought."""
        cells = {"deadline": amount(self.deadline, "s"), "probability": _chance(self.probability)}
        shown = amount if self._document["sought"] == "deadline" else _chance
        interval = "–" if self.note else f"{shown(self.low)} to {shown(self.high)}"
        heading = f"95% interval of the {self._document['sought']}"
        return pd.DataFrame(
            [{"source": self._document["source"] or "all", **cells, heading: interval}]
        )

    def _number(self, key: str) -> float:
        return math.nan if self._document[key] is None else float(self._document[key])

    def _titles(self) -> tuple[str, str]:
        source = self._document["source"]
        return system_of(self.plan).title, "skyqueue tail" + f", for {source}" * bool(source)

    def _sections(self) -> "list[Section]":
        from skyqueue.analysis.plots.tail import cause_chart, tail_chart
        from skyqueue.analysis.report.page import Section

        stations, sources = self.stations.head(_MOST_ROWS), self.sources.head(_MOST_ROWS)
        tables = [
            Listing(
                "Where they wait", stations.assign(delay=[amount(s, "s") for s in stations.delay])
            ),
            Listing("Whose they are", sources.assign(share=sources.share.map("{:.1%}".format))),
        ]
        method = "subset simulation" if self._document["repeats"] else "long plain replay"
        curve = tail_chart(self.curve, self.theory, self.deadline, self.probability, method)
        causes = cause_chart(self.causes, self._number("delay"), self.deadline)
        return [
            Section("The tail", [*curve]),
            Section("The tasks that miss", [*causes, *(t for t in tables if len(t.table) > 1)]),
        ]


def _chance(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.3g}"
