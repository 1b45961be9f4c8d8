"""The checks that a claim consists of: each is a number or a ratio in every draw."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from skyqueue.analysis.statistics.estimate import Estimate
from skyqueue.analysis.wording import amount
from skyqueue.commands.reproduce.paper import Claim, Quantity, Selection
from skyqueue.commands.reproduce.quantities import value_of
from skyqueue.scenarios.plumbing.arrays import Flags, Floats
from skyqueue.study.axes import cell
from skyqueue.study.draws import TAIL, mean_of
from skyqueue.study.grid import GridPoint
from skyqueue.study.manifest import GridResults


@dataclass(frozen=True, eq=False)
class Check:
    """A number in each draw. Ratios are averaged geometrically, as they may span decades.

    Attributes:
        infeasible: The draws that have no number because a plan is infeasible.
        violating: How many of the numbers come from a plan that breaks constraints.
    """

    label: str
    values: Floats
    is_ratio: bool
    unit: str
    infeasible: Flags
    violating: int

    @property
    def usable(self) -> Floats:
        return self.values[np.isfinite(self.values) & ((self.values > 0) | (not self.is_ratio))]

    def mean(self, tail: float = TAIL) -> Estimate:
        """The mean over layouts, with Student's interval."""
        return self._interval(tail, 1.0)

    def next_layout(self, tail: float = TAIL) -> Estimate:
        """The mean, with Student's prediction interval for one more layout."""
        return self._interval(tail, math.sqrt(len(self.usable) + 1))

    def span(self) -> Estimate:
        """The mean, with the least and the most of any layout."""
        if not len(self.usable):
            return Estimate()
        return Estimate(self.mean().value, float(self.usable.min()), float(self.usable.max()))

    def described(self, by_span: bool) -> str:
        shown, draws = self.span() if by_span else self.mean(), len(self.values)
        value = "no value" if shown.value is None else amount(shown.value, self.unit)
        text = f"{self.label}: {value}"
        if shown.low is not None and shown.high is not None and shown.low < shown.high:
            text += f" ({'layouts from ' * by_span}{amount(shown.low)} to {amount(shown.high)})"
        if infeasible := int(self.infeasible.sum()):
            text += f"; {infeasible} of {draws} draws had no feasible plan to compare"
        if lacking := draws - len(self.usable) - infeasible:
            text += f"; {lacking} of {draws} draws had no such number"
        if self.violating:
            text += f"; a plan breaks constraints in {self.violating} of {draws} draws"
        return text

    def _interval(self, tail: float, widening: float) -> Estimate:
        mean = mean_of((np.log(self.usable) if self.is_ratio else self.usable).tolist(), tail)
        ends = [mean.value, mean.low, mean.high]
        if mean.value is not None and mean.low is not None and mean.high is not None:
            extra = (widening - 1) * (mean.high - mean.value)
            ends = [mean.value, mean.low - extra, mean.high + extra]
        if self.is_ratio:
            ends = [None if end is None else math.exp(min(end, 700)) for end in ends]
        return Estimate(ends[0], ends[1], ends[2])


@dataclass(frozen=True)
class Checker:
    """Reads checks from a series. With `feasible_only`, an infeasible plan gives no number."""

    series: GridResults
    quantities: Mapping[str, Quantity]
    feasible_only: bool = True

    def absent(self, claim: Claim) -> list[str]:
        """The methods and values that the claim names, but the series does not have."""
        named = (item for selection in (*claim.of, *claim.over) for item in selection.items())
        return [
            str(value)
            for key, value in named
            if key != "quantity" and value not in self._choices[key]
        ]

    def checks(self, claim: Claim) -> Iterator[Check]:
        pooled = [claim.over] if claim.divisor == "mean" else [[each] for each in claim.over]
        for selection, divisors in product(claim.of, pooled or [[]]):
            free = [key for key in self._choices if key not in selection]
            group = [
                self.check(dict(zip(free, values, strict=True)) | selection, divisors)
                for values in product(*(self._choices[key] for key in free))
            ]
            if claim.across == "each":
                yield from group
                continue
            yield Check(
                f"least of {_label(selection)} over {_mean_label(divisors)}",
                np.min([check.values for check in group], axis=0),
                is_ratio=True,
                unit="",
                infeasible=np.any([check.infeasible for check in group], axis=0),
                violating=max(check.violating for check in group),
            )

    def check(self, selection: Selection, divisors: Sequence[Selection]) -> Check:
        """The selected number, over the mean of the divisors if there are any."""
        read = [self._read(selection | each) for each in ({}, *divisors)]
        values, *below = (numbers for numbers, _ in read)
        statuses, quantity = np.array([each for _, each in read]), self._quantity(selection)
        if self.feasible_only:
            infeasible = np.asarray(np.isin(statuses, ["violates", "infeasible"]).any(axis=0))
            infeasible &= quantity.fact != "feasible"
            values, violating = np.where(infeasible, np.nan, values), 0
        else:
            infeasible = np.zeros(len(values), dtype=bool)
            violating = int((statuses == "violates").any(axis=0).sum())
        if not divisors:
            return Check(_label(selection), values, False, quantity.unit, infeasible, violating)
        shared = {key: value for key, value in selection.items() if key not in divisors[0]}
        differing = {key: selection.get(key, "objective") for key in divisors[0]}
        label = f"{_label(differing)} over {_mean_label(divisors)}"
        label = f"{label} ({_label(shared)})" if shared else label
        with np.errstate(all="ignore"):
            return Check(label, values / np.mean(below, axis=0), True, "", infeasible, violating)

    @property
    def _choices(self) -> dict[str, list[object]]:
        return {"method": [*self.series.design.methods], **self.series.design.vary}

    def _read(self, chosen: Selection) -> tuple[Floats, list[str]]:
        """The quantity and the status in each draw."""
        vary = self.series.design.vary
        indices = tuple(values.index(chosen[key]) for key, values in vary.items())
        outcomes = self.series.draws_at(GridPoint(indices, 0, chosen["method"]))
        values = [value_of(self._quantity(chosen), each) for each in outcomes]
        return np.array(values), [each.status for each in outcomes]

    def _quantity(self, chosen: Selection) -> Quantity:
        return self.quantities[chosen.get("quantity", "objective")]


def _mean_label(selections: Sequence[Selection]) -> str:
    return "the mean of " * (len(selections) > 1) + " and ".join(map(_label, selections))


def _label(selection: Selection) -> str:
    return ", ".join(
        str(value) if key in ("method", "quantity") else f"{key} = {cell(value)}"
        for key, value in selection.items()
    )
