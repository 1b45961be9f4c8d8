"""One frame for all stated positions, in which the area runs from (0, 0) to its far corner."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from scenarios import limits
from scenarios.arrays import Floats
from scenarios.errors import InputError
from scenarios.projection import project
from scenarios.reading.sites import SiteFile

_LEAST_SIDE = 1.0  # m, for sites on one line
_FOREIGN_ORIGIN = 10e3  # m; a file that starts further out is on a national grid, or the like


@dataclass(frozen=True, eq=False)
class Spots:
    """The positions that one table states. With a third coordinate, they may leave the area.

    Attributes:
        source: The key that states them, with its value, as errors quote it.
    """

    source: str
    points: Floats
    file: SiteFile | None = None
    from_preset: bool = False

    @property
    def geographic(self) -> bool:
        return self.file is not None and self.file.geographic

    @property
    def on_ground(self) -> bool:
        return self.points.shape[1] == 2 and len(self.points) > 0


def arrange(
    tables: Mapping[str, Spots], stated_area: Floats | None, preset_area: Floats
) -> tuple[dict[str, Floats], Floats]:
    """Each table's positions in metres, and the area, which is `stated_area` if there is one.

    Geographic files, and files in metres with an origin of their own, are moved so that their
    bounding box starts at (0, 0); that box is then the area. Otherwise the area grows to hold
    what the user states. A preset's layout is stretched over an area that it was not made for.
    """
    area = preset_area if stated_area is None else stated_area
    own = {name: spots for name, spots in tables.items() if not spots.from_preset}
    points = _in_metres(own)
    ground = [name for name, spots in own.items() if spots.on_ground]
    corner = _foreign_corner(
        [own[name] for name in ground], [points[name] for name in ground], area
    )
    if corner is not None:
        for name, spots in own.items():
            if spots.file or spots.on_ground:
                points[name] = points[name] - np.pad(corner, (0, spots.points.shape[1] - 2))
    if ground and stated_area is None:
        least = area if corner is None else np.full(2, _LEAST_SIDE)
        area = np.vstack([least, *(points[name] for name in ground)]).max(axis=0)
    for name in ground:
        _check_inside(own[name], points[name], area)
    for name in tables.keys() - own.keys():
        points[name] = _stretched(tables[name], preset_area, area, always=corner is not None)
    return points, area


def _in_metres(tables: Mapping[str, Spots]) -> dict[str, Floats]:
    files = {each.source: each.file for each in tables.values() if each.file and each.geographic}
    if not files:
        return {name: spots.points for name, spots in tables.items()}
    for spots in tables.values():
        if not spots.geographic and (spots.on_ground or spots.file):
            raise InputError(
                f"{spots.source} is in metres, but {next(iter(files))} has latitude and longitude, "
                "so they share no origin; give both in the same way, or one of them by a count"
            )
    projected = project(files)
    return {name: projected.get(spots.source, spots.points) for name, spots in tables.items()}


def _foreign_corner(tables: list[Spots], points: Iterable[Floats], area: Floats) -> Floats | None:
    """The south-west corner of the sites, if files put them where the area cannot be."""
    if not any(spots.file for spots in tables):
        return None
    everything = np.vstack(list(points))
    corner: Floats = everything.min(axis=0)
    is_far = (corner > _FOREIGN_ORIGIN).any() and (everything > area).any()
    if not (is_far or (corner < 0).any() or any(spots.geographic for spots in tables)):
        return None
    return corner


def _check_inside(spots: Spots, points: Floats, area: Floats) -> None:
    beyond = (points > area) | (points > 2 * limits.REACH if spots.file else False)
    for index in np.flatnonzero(((points < 0) | beyond).any(axis=1)):
        which = f"line {spots.file.lines[index]}" if spots.file else f"entry {index}"
        x, y = points[index]
        if min(x, y) < 0:
            problem = "is outside the area, which starts at (0, 0); shift the positions"
        elif x > area[0] or y > area[1]:
            problem = f"is outside area = [{area[0]:g}, {area[1]:g}]; enlarge it, or leave it out"
        else:
            problem = f"is over {2 * limits.REACH / 1e3:g} km from the other sites or the origin"
        raise InputError(f"{spots.source}: {which}, at ({x:g}, {y:g}) m, {problem}")


def _stretched(spots: Spots, made_for: Floats, area: Floats, always: bool) -> Floats:
    """A preset's positions, at the same fractions of `area` if they must move."""
    points = spots.points.copy()
    if always or (spots.on_ground and (points > area).any()):
        points[:, :2] = points[:, :2] / made_for * area
    return points
