"""Keeping rounding from deciding which of two simultaneous events comes first."""

import numpy as np

from scenarios.arrays import Floats
from scenarios.compiling import shared

_TICKS_PER_SECOND = 1e6
_ROUNDING = 2.0**-50
_DROPS_FRACTION = 1.5 * 2.0**52


@shared
def tidy(time: float) -> float:
    """The whole number of microseconds that `time` misses by rounding alone, or else `time`.

    So work of 0.2 s begun at 0.1 s ends just as a task arrives at 0.3 s, and not after it.
    """
    ticks = time * _TICKS_PER_SECOND
    whole = ticks + _DROPS_FRACTION - _DROPS_FRACTION
    return whole / _TICKS_PER_SECOND if abs(ticks - whole) <= ticks * _ROUNDING else time


@shared
def after(time: float, seconds: float) -> float:
    """The tidy time `seconds` later, which is never an earlier one."""
    later = tidy(time + seconds)
    return later if later > time and seconds > 0 else time


def all_tidy(times: Floats) -> Floats:
    """`tidy` for an array."""
    ticks = times * _TICKS_PER_SECOND
    whole = np.rint(ticks)
    return np.where(np.abs(ticks - whole) <= ticks * _ROUNDING, whole / _TICKS_PER_SECOND, times)
