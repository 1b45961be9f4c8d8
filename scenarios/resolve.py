"""From a document to a checked scenario: defaults, files, draws and error messages."""

import reprlib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from scenarios.documents import Document, preset_names, read_document
from scenarios.errors import InputError
from scenarios.keys import Context
from scenarios.placement import place
from scenarios.schema import Scenario, Sites, Table, UnknownKeyError

AnyScenario = TypeVar("AnyScenario", bound=Scenario)
AnyTable = TypeVar("AnyTable", bound=Table)

_MOST_PROBLEMS = 5


def resolve(schema: type[AnyScenario], document: Document) -> AnyScenario:
    """The scenario that `document` states, with the system's preset for the keys it omits.

    Raises:
        InputError: It names the file, the key and the value.
    """
    values, system = document.values, document.values.get("system")
    seed = values.get("seed", 0)
    if type(seed) is not int or not 0 <= seed < 2**63:
        raise InputError(f"{document.origin}: seed = {seed!r}: must be a whole number, 0 or more")
    if system in preset_names():
        values = _overlay(schema, read_document(str(system)).values, values)
    context = Context(seed, document.folder)
    sites = {name: kind for name, kind in _tables(schema).items() if issubclass(kind, Sites)}
    try:
        values = place(values, sites, context, own_area="area" in document.values)
    except InputError as error:
        raise InputError(f"{document.origin}: {error}") from None
    return validate(schema, values, document.origin, context)


def validate(schema: type[AnyTable], values: Any, origin: str, context: object) -> AnyTable:
    """`values` as a `schema`, or an `InputError` with a line for each problem."""
    try:
        return schema.model_validate(values, context=context)
    except ValidationError as error:
        problems = [f"{origin}: {_describe(problem)}" for problem in error.errors()]
        raise InputError("\n".join(problems[:_MOST_PROBLEMS])) from None


def _overlay(
    schema: type[Table], preset: Mapping[str, Any], stated: Mapping[str, Any]
) -> dict[str, Any]:
    outranked = {key for keys in schema.rivals if keys & stated.keys() for key in keys}
    merged = {key: value for key, value in preset.items() if key not in outranked} | dict(stated)
    for name, table in _tables(schema).items():
        if name in preset and isinstance(stated.get(name), dict):
            merged[name] = _overlay(table, preset[name], stated[name])
    return merged


def _tables(schema: type[Table]) -> dict[str, type[Table]]:
    kinds = {name: field.annotation for name, field in schema.model_fields.items()}
    return {
        n: kind for n, kind in kinds.items() if isinstance(kind, type) and issubclass(kind, Table)
    }


def _describe(problem: ErrorDetails) -> str:
    path, value = list(problem["loc"]), problem["input"]
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKeyError):
        path, value = [*path, cause.key], value[cause.key]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
    if problem["type"] == "missing":
        return f"{key} is missing"
    reason = str(cause) if isinstance(cause, ValueError) else problem["msg"]
    return f"{key} = {reprlib.repr(value)}: {reason}" if key else reason
