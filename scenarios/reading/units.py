"""Quantities with units, as in "200 mW" or "-174 dBm/Hz"."""

import math
import re
from functools import cache
from typing import Any

from scenarios.errors import InputError

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_DECIBELS = {"dB": "", "dBi": "", "dBm": "mW", "dBW": "W", "dBm/Hz": "mW/Hz", "dBW/Hz": "W/Hz"}


def to_si(value: object, unit: str) -> float:
    """A bare number as it is, or a string converted to `unit`; "" is a pure number."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise InputError("expected a number, or a string with a number and its unit")
    number = _convert(value, unit) if isinstance(value, str) else float(value)
    if not math.isfinite(number):
        raise InputError("must be finite")
    return number


def _convert(text: str, unit: str) -> float:
    import pint

    match = _QUANTITY.fullmatch(text)
    if not match:
        raise InputError("expected a number followed by its unit")
    number, given = float(match[1]), match[2]
    if given in _DECIBELS:
        number, given = 10 ** (number / 10), _DECIBELS[given]
    try:
        quantity = _registry().Quantity(number, re.sub("^/", "1/", given))
        return float(quantity.to(unit).magnitude)
    except pint.PintError:
        raise InputError(f"{match[2]!r} is not a unit of {unit or 'a pure number'}") from None


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
