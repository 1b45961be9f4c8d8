"""Moving a task along its route, through forks and joins."""

from dataclasses import dataclass
from typing import Protocol

from sim.reference.ledger import Ledger


class Host(Protocol):
    def expect(self, job: "Job", now: float) -> None:
        """Take in a job that has just reached the station."""


@dataclass(slots=True)
class Stop:
    """A visit on a source's route. It begins when `awaits` visits before it have ended."""

    station: Host
    column: int
    priority: int
    awaits: int
    following: tuple["Stop", ...]


@dataclass(slots=True, eq=False)
class Job:
    """One task's visit to one station."""

    ledger: Ledger
    cell: int
    stop: Stop
    number: int
    work: float

    def complete(self, now: float, active: float, powered: float) -> None:
        """Record the end of service, and send the task on."""
        ledger, cell, stop = self.ledger, self.cell, self.stop
        ledger.leave[cell] = now
        ledger.active[cell] = active
        ledger.powered[cell] = powered
        ledger.unsettled -= 1
        if stop.following:
            send(ledger, cell - stop.column, stop.following, now)

    def drop(self, now: float) -> None:
        """The task goes no further on this branch, nor past any join that waits for it."""
        self.ledger.leave[self.cell] = now
        self.ledger.unsettled -= 1


def send(ledger: Ledger, first_cell: int, stops: tuple[Stop, ...], now: float) -> None:
    """Bring the task whose cells begin at `first_cell` to each of `stops`."""
    for stop in stops:
        cell = first_cell + stop.column
        if stop.awaits > 1 and (missing := ledger.awaited.pop(cell, stop.awaits) - 1):
            ledger.awaited[cell] = missing
        elif (work := ledger.work[cell]) >= 0:
            ledger.enter[cell] = now
            ledger.unsettled += 1
            stop.station.expect(Job(ledger, cell, stop, ledger.first_number + cell, work), now)
        else:
            send(ledger, first_cell, stop.following, now)
