"""A measured number, with what may be said about it."""

from dataclasses import dataclass, replace
from typing import Self, TypeAlias

CONFIDENCE = 0.95
DOUBLED = "so the interval is doubled"


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval. What the sample cannot support is None; `note` says why."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    note: str = ""
    unstable: bool = False

    @property
    def precision(self) -> float:
        """The interval's larger half as a share of the value; infinite if there is none."""
        if self.value is None or self.low is None or self.high is None:
            return float("inf")
        half = max(self.high - self.value, self.value - self.low)
        return half / self.value if self.value else float("inf") if half else 0.0

    def noted(self, note: str) -> Self:
        return (
            self if note in self.note else replace(self, note=f"{self.note}; {note}".lstrip("; "))
        )

    def without_interval(self, reason: str) -> Self:
        return replace(self, low=None, high=None).noted(reason)

    def as_certain(self) -> Self:
        """The value of something that chance has no part in."""
        return (
            self if self.value is None else replace(self, low=self.value, high=self.value, note="")
        )

    def widened(self, factor: float) -> Self:
        """The interval stretched about the value, but not below 0."""
        if self.value is None or self.low is None or self.high is None:
            return self
        low = max(self.value - factor * (self.value - self.low), 0.0)
        return replace(self, low=low, high=self.value + factor * (self.high - self.value))

    def doubled(self, reason: str) -> Self:
        """The interval at twice its width, unless it already is for another reason."""
        if DOUBLED in self.note or self.low == self.high:
            return self
        return self.widened(2).noted(f"{reason}, {DOUBLED}")

    def capped(self, most: float) -> Self:
        """The interval of a quantity that cannot exceed `most`."""
        if self.value is None or self.high is None:
            return self
        return replace(self, high=max(min(self.high, most), self.value))


Estimates: TypeAlias = dict[tuple[str, str], Estimate]
"""Estimates by scope and metric."""
