"""A scenario as it was written: a preset or a file, and the settings laid over it."""

import copy
import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from scenarios.errors import InputError, suggest

PRESETS = Path(__file__).with_name("presets")


@dataclass(frozen=True)
class Document:
    """Unchecked values, with the name that errors call them by and the folder of their files."""

    values: dict[str, Any]
    origin: str = "scenario"
    folder: Path = field(default_factory=Path)

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """A copy with each dotted key set. A list of tables is entered by name or by index."""
        values = copy.deepcopy(self.values)
        for key, value in settings.items():
            *parents, last = key.split(".")
            table: Any = values
            for part in parents:
                table = (
                    _entry(table, part, key)
                    if isinstance(table, list)
                    else table.setdefault(part, {})
                )
                if not isinstance(table, dict | list):
                    raise InputError(f"cannot set {key}: {part} is not a table")
            table[last] = value
        return replace(self, values=values)


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.toml"))


def preset_text(name: str) -> str:
    if name not in preset_names():
        raise InputError(f"there is no preset {name!r}; {suggest(name, preset_names())}")
    return (PRESETS / f"{name}.toml").read_text(encoding="utf-8")


def read_document(scenario: str | Path) -> Document:
    """A preset by its name, a TOML file, or the scenario inside a saved plan."""
    if isinstance(scenario, str) and scenario in preset_names():
        return Document(tomllib.loads(preset_text(scenario)), scenario)
    path = Path(scenario)
    if not path.is_file():
        raise InputError(f"{path}: no such file or preset; {suggest(path.name, preset_names())}")
    values = (
        read_json(path)["scenario"] if path.suffix == ".json" else tomllib.loads(path.read_text())
    )
    return Document(values, str(path), path.parent)


def read_json(path: Path) -> dict[str, Any]:
    """The object in a JSON file."""
    values: dict[str, Any] = json.loads(path.read_text())
    return values


def parse_setting(text: str) -> tuple[str, Any]:
    """The key and value of `key=value`."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: expected key=value")
    return key.strip(), parse_value(value)


def parse_value(text: str) -> Any:
    """A TOML value, or else the text itself, so that `23 dBm` needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def _entry(tables: list[Any], name: str, key: str) -> Any:
    names = [str(table.get("name")) for table in tables]
    if name in names:
        return tables[names.index(name)]
    if name.isdigit() and int(name) < len(tables):
        return tables[int(name)]
    raise InputError(f"cannot set {key}: there is no {name!r}; {suggest(name, names)}")
