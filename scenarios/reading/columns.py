"""Columns of numbers and of times from a user's table."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.arrays import Floats
from scenarios.errors import InputError


def read_times(folder: Path, keys: Mapping[str, Any]) -> Floats:
    """Seconds since the earliest entry of the column that `keys` names, in rising order."""
    column = read_table(folder / keys["file"])[keys["column"].lower()]
    if not pd.api.types.is_numeric_dtype(column):
        stamps = pd.to_datetime(column)
        column = (stamps - stamps.min()).dt.total_seconds()
    times: Floats = (column - column.min()).sort_values().to_numpy(float)
    return times


def read_samples(folder: Path, keys: Mapping[str, Any], unit: str) -> Floats:
    """The numbers of the column that `keys` names, in `unit`."""
    values: Floats = read_table(folder / keys["file"])[keys["column"].lower()].to_numpy(float)
    return values


def read_table(path: Path) -> pd.DataFrame:
    """A table with its headers in lower case."""
    try:
        return pd.read_csv(path).rename(columns=str.lower)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
