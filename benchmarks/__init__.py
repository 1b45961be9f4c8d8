"""Speed and memory, measured. Each module has a `measure()` that yields `Measurement`s."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Measurement:
    """A figure, with the target that it should stay `at_most` or `at_least`."""

    what: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def missed(self):
        too_high = self.at_most is not None and not self.value <= self.at_most
        return too_high or (self.at_least is not None and not self.value >= self.at_least)

    def __str__(self):
        ends = (("at most", self.at_most), ("at least", self.at_least))
        target = ", ".join(f"{word} {end:g}" for word, end in ends if end is not None)
        verdict = f"  ({target}: {'MISSED' if self.missed else 'met'})" if target else ""
        return f"{self.what:<72}{self.value:>12,.4g} {self.unit}{verdict}"


def cpu_seconds(function, *arguments, **options):
    """The CPU time of one call, and its result."""
    start = time.process_time()
    result = function(*arguments, **options)
    return time.process_time() - start, result
