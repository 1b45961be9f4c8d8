"""Reading a deadline off the chances of missing each."""

import math

import numpy as np

from skyqueue.replay.rare.sampling import ConfidenceBand
from skyqueue.scenarios.plumbing.arrays import Floats

_SMOOTH = 2.0
"""Between deadlines whose chances differ by more than this factor, the tail may be a step."""


def first_below(chances: Floats, probability: float) -> int:
    """The index from which on all are at most `probability`."""
    above = np.flatnonzero(chances > probability)
    return int(above[-1]) + 1 if len(above) else 0


def crossings(
    deadlines: Floats, found: ConfidenceBand, probability: float
) -> tuple[float, float, float]:
    """The deadline that is missed so often, with the ends of its interval."""
    value, low, high = (
        _crossing(deadlines, curve, probability, lean)
        for curve, lean in zip(found[:3], (0.5, 0, 1), strict=True)
    )
    return value, low, high


def _crossing(deadlines: Floats, chances: Floats, probability: float, lean: float) -> float:
    """Where the curve falls to `probability`. Across a step, `lean` of the way to its far side."""
    first = first_below(chances, probability)
    if first in (0, len(chances)):
        return math.inf if first else 0.0
    before, after = chances[first - 1 : first + 1]
    if before < _SMOOTH * after:
        lean = math.log(before / probability) / math.log(before / after)
    return float(deadlines[first - 1] + lean * (deadlines[first] - deadlines[first - 1]))
