"""What the idle units of a station spend while a replay runs."""

from collections.abc import Iterable

from skyqueue.sim.reference.ledger import Usage
from skyqueue.sim.reference.stations import Server


class IdleMeter:
    """The units are idle for as long as they are on, less the time for which they work."""

    def __init__(self, server: Server, watts: float) -> None:
        self._server, self._watts = server, watts
        self._on, self._since, self._seconds = server.units_on, 0.0, 0.0
        server.on_units.append(self._note_units)

    def energy(self, now: float) -> float:
        on = self._seconds + self._on * (now - self._since)
        return self._watts * (on - self._working(self._server.usage(now)))

    def power(self, paces: Iterable[Usage]) -> float:
        return self._watts * (self._on - self._working(paces))

    def note_served(self, usage: Usage) -> None:
        self._seconds -= self._working([usage])

    def _note_units(self, now: float) -> None:
        self._seconds += self._on * (now - self._since)
        self._on, self._since = self._server.units_on, now

    def _working(self, usages: Iterable[Usage]) -> float:
        """A link works while it is on the air, whatever its part of the band."""
        is_link = self._server.station.is_coupled
        return sum(each.powered if is_link else each.active for each in usages)
