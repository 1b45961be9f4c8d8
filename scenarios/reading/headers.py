"""What the header of a column says: a name, and perhaps a unit."""

import re
from dataclasses import dataclass
from typing import Self

from scenarios.reading.units import is_unit, plain_text

_LONGEST = 200
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]")
_WORD_BREAK = re.compile(r"[_ ]in[_ ]|(?<=[a-z])In(?=[A-Z])|[-_ /.]|(?<=[a-z])(?=[A-Z])")
_ONE_UNIT = re.compile(r"(?:(?:\S+ )?per )?\S+")


def simple_name(text: str) -> str:
    """Only the letters and digits in lower case, so that "Arrival Rate" is `arrival_rate`."""
    return re.sub(r"[\W_]", "", plain_text(text[:_LONGEST]).casefold())


@dataclass(frozen=True)
class Header:
    """A header such as "Power (dBm)" or "power_dBm".

    Attributes:
        name: The simple name of the whole text.
        stem: The simple name without the unit.
        suffixed: The unit is only the name's last word, which may mean something else.
    """

    text: str
    name: str
    stem: str
    unit: str = ""
    suffixed: bool = False

    @classmethod
    def read(cls, text: str) -> Self:
        plain, name = plain_text(text[:_LONGEST]), simple_name(text)
        if match := _BRACKETED.fullmatch(plain):
            return cls(text, name, simple_name(match[1]), match[2].strip())
        if len(plain) > 1 and plain.isalpha() and is_unit(plain):  # a column called "bytes"
            return cls(text, name, name, plain, suffixed=True)
        for gap in _WORD_BREAK.finditer(plain, 1):
            unit = plain[gap.end() :].replace("_", " ")
            if _ONE_UNIT.fullmatch(unit) and is_unit(unit):
                return cls(text, name, simple_name(plain[: gap.start()]), unit, gap[0] != "/")
        return cls(text, name, name)
