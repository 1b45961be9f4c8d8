"""Positions for every table of sites: listed, drawn in the area, or read from a file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from scenarios import limits
from scenarios.errors import InputError
from scenarios.keys import Context, One, Several
from scenarios.reading.columns import read_table
from scenarios.schema import Sites
from scenarios.streams import stream


def place(
    values: dict[str, Any], tables: Mapping[str, type[Sites]], context: Context, own_area: bool
) -> dict[str, Any]:
    """`values` with `positions` and `count` in each of `tables`, and no `file` left.

    Geographic files share one projection. Unless the user stated an area (`own_area`), it becomes
    their bounding box.
    """
    placed = values | {name: dict(values[name]) for name in tables}
    geographic = {}
    for name, schema in tables.items():
        table = placed[name]
        if "file" in table:
            frame = read_table(context.folder / table.pop("file")).iloc[: table.get("count")]
            table |= {key: frame[key].tolist() for key in schema.model_fields if key in frame}
            if "latitude" in frame:
                geographic[name] = frame[["longitude", "latitude"]].to_numpy()
            else:
                table["positions"] = frame[["x", "y"]].to_numpy().tolist()
    if geographic:
        from pyproj import Proj

        centre = np.vstack(list(geographic.values())).mean(axis=0)
        project = Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")
        metres = {name: np.column_stack(project(*each.T)) for name, each in geographic.items()}
        everything = np.vstack(list(metres.values()))
        for name, points in metres.items():
            placed[name]["positions"] = (points - everything.min(axis=0)).tolist()
        if not own_area:
            placed["area"] = np.ptp(everything, axis=0).tolist()
    for name in tables:
        table = placed[name]
        if "positions" not in table:
            count = int(One(whole=True, most=limits.ENTITIES).number(table["count"]))
            draws = stream(context.seed, name, "positions").random((count, 2))
            table["positions"] = (draws * Several("m").numbers(placed["area"])).tolist()
        if table.setdefault("count", len(table["positions"])) != len(table["positions"]):
            raise InputError(f"{name}.count = {table['count']}: differs from the listed positions")
    return placed
