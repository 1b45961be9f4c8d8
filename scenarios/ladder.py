"""The ladder of replays: all assumptions kept, each dropped alone, all dropped."""

from collections.abc import Sequence
from dataclasses import dataclass

AS_MODELLED = "as-modelled"
LIVE = "live"


@dataclass(frozen=True)
class Assumption:
    """Something a model takes for granted.

    Attributes:
        name: The replay that drops it.
        statement: It completes "the model assumes that ...".
        needs: Assumptions that have to go with it for its loss to show.
    """

    name: str
    statement: str
    needs: tuple[str, ...] = ()


def ladder(assumptions: Sequence[Assumption]) -> dict[str, frozenset[str]]:
    """Each replay's name, with the names of the assumptions that it drops."""
    if not assumptions:
        return {LIVE: frozenset()}
    return {
        AS_MODELLED: frozenset(),
        **{each.name: frozenset({each.name, *each.needs}) for each in assumptions},
        LIVE: frozenset(each.name for each in assumptions),
    }
