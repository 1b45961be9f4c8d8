"""What the engine reads between calls of its kernel: blocked tasks, and the units that are on."""

import math
from collections.abc import Iterator

import numpy as np

from skyqueue.scenarios.network import Network
from skyqueue.scenarios.plumbing.arrays import Floats, Row, Table
from skyqueue.scenarios.records import GAUGE_CHANGE
from skyqueue.sim.deadlock import BlockedTask
from skyqueue.sim.fast.general.special.tables import Special
from skyqueue.sim.fast.model import NONE, Model


class SwitchLog:
    """The `Special.changes` that are yet to travel with a task."""

    def __init__(self) -> None:
        self._parts: list[Table] = [np.empty(0, GAUGE_CHANGE)]

    def making_room(self, special: Special) -> Special:
        """Empty the kernel's log, and double the timers if a node has used up its own."""
        self._drain(special)
        special.state["is_cramped"], width = False, special.idle.shape[1]
        if (special.nodes["ready"] + special.nodes["starting"]).max() < width:
            return special
        starting, idle = np.pad([special.starting, special.idle], ((0, 0), (0, 0), (0, width)))
        return special._replace(starting=starting, idle=idle)

    def take(self, special: Special, arrivals: Floats, is_last: bool) -> Table:
        """Those of the tasks that arrived at these times."""
        self._drain(special)
        changes = np.concatenate(self._parts)
        count = len(changes) if is_last else changes["time"].searchsorted(arrivals[-1])
        taken, self._parts = changes[:count], [changes[count:]]
        taken["task"] = arrivals[:-1].searchsorted(taken["time"], "right")
        return taken

    def _drain(self, special: Special) -> None:
        self._parts.append(special.changes[: special.state["logged"][0]].copy())
        special.state["logged"] = 0


def blocked_tasks(network: Network, model: Model, special: Special) -> Iterator[BlockedTask]:
    cells, stops, stations = model.routes.cells, model.routes.stops, model.routes.stations

    def name(cell: Row) -> str:
        return network.stations[int(stations[stops[cell["stop"]]["station"]]["timeline"])].name

    for row in np.flatnonzero(special.nodes["blocked"]["head"] != NONE):
        line = model.lines[stations[row]["lines"]["first"]]
        queues = network.stations[int(stations[row]["timeline"])].queues
        waiting = cells[_linked(cells, line["head"] if queues else NONE, "next", "other")]
        if (np.minimum(waiting["late_at"], waiting["expiry"]) < math.inf).any():
            continue
        for cell in cells[_linked(cells, special.nodes[row]["blocked"]["head"], "next")]:
            if cell["late_at"] == math.inf:
                batch = _linked(cells, cell["held"], "mate")
                last = cells[batch[0]]
                yield BlockedTask(min(batch), name(last), name(cell), last["served_at"])


def _linked(cells: Table, first: int, *links: str) -> list[int]:
    """The rows of a list, a heap or a circle."""
    rows, numbers = dict[int, None](), [first]
    for number in numbers:
        if number != NONE and (row := int(number) % len(cells)) not in rows:
            rows[row] = None
            numbers += (cells[row][link] for link in links)
    return list(rows)
