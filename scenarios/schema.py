"""The tables that every system's scenario is built from.

A schema holds no defaults: a system's preset is its one statement of the paper's values.
"""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self, get_args

from pydantic import BaseModel, ConfigDict, model_validator

from scenarios import limits
from scenarios.arrays import Floats
from scenarios.errors import InputError, suggest
from scenarios.keys import One, Points, Several
from scenarios.ladder import Assumption
from scenarios.reading.options import SITE_FILE_KEYS

AREA = Several("m", length=2, most=limits.COORDINATE)


class UnknownKeyError(InputError):
    """A table has a key that its schema lacks."""

    def __init__(self, key: str, valid: list[str]) -> None:
        super().__init__(f"unknown key; {suggest(str(key)[:100], valid)}")
        self.key = key


class Table(BaseModel):
    """A table of a scenario file.

    Attributes:
        rivals: Sets of keys that say the same thing in different ways. Stating one of a set
            removes the others from the preset underneath.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", strict=False, defer_build=True)
    rivals: ClassVar[tuple[frozenset[str], ...]] = ()

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, written: Any) -> Any:
        if not isinstance(written, dict):
            return written
        for key in written:
            if key not in cls.model_fields:
                raise UnknownKeyError(key, cls.key_names())
        return {key: value for key, value in written.items() if value is not None}

    @classmethod
    def key_names(cls) -> list[str]:
        """The keys that a user may write."""
        return list(cls.model_fields)

    @classmethod
    def tables(cls) -> dict[str, type["Table"]]:
        """The keys that hold a table or a list of tables, with its schema."""
        return {
            name: kind
            for name, field in cls.model_fields.items()
            for kind in (field.annotation, *get_args(field.annotation))
            if isinstance(kind, type) and issubclass(kind, Table)
        }

    def written(self) -> dict[str, Any]:
        """Plain data in SI units that reads back to the same values, and names no file."""
        return self.model_dump(exclude_none=True)

    def but(self, **changes: Any) -> Self:
        """A copy with other values, which are taken as they are."""
        return self.model_copy(update=changes)


class Group(Table):
    """A number of like entities, whose `Each` keys have a value for every one."""

    count: Annotated[int, One(whole=True, most=limits.ENTITIES)]


class Sites(Group):
    """Entities on the ground. A file states `positions`, a `count` to draw, or a `file`."""

    rivals: ClassVar[tuple[frozenset[str], ...]] = (frozenset({"positions", "count", "file"}),)

    positions: Annotated[Floats, Points()]

    @classmethod
    def key_names(cls) -> list[str]:
        return [*cls.model_fields, *SITE_FILE_KEYS]


class Scenario(Table):
    """What is studied, with every file read and every draw made."""

    system: str
    seed: int = 0

    def assumptions(self) -> tuple[Assumption, ...]:
        """What the system's model takes for granted, in the order of the ladder."""
        return ()

    def sizes(self) -> Mapping[str, int]:
        """The lengths that a configuration's arrays are checked against, by name."""
        return {name: table.count for name, table in self if isinstance(table, Group)}


class FieldScenario(Scenario):
    """A scenario laid out on a rectangle from (0, 0) to `area`."""

    area: Annotated[Floats, AREA]
