"""Replaying a network event by event."""

from collections import deque
from collections.abc import Iterator

from scenarios.network import Network, Source
from scenarios.records import Records
from sim.layout import Kind, has_own_power, kind_of, onward
from sim.reference.calendar import BEFORE_ALL, Alarm, Calendar
from sim.reference.ledger import Ledger
from sim.reference.rates import SteadyRate, VaryingRate
from sim.reference.routing import Stop, send
from sim.reference.sharing import CappedSharing, Sharing
from sim.reference.stations import CoupledLink, Queue, Server, Unlimited
from sim.timelines.tables import timelines_of
from sim.workload import Workload

_BLOCK = 4096

_SERVERS: dict[Kind, type[Server]] = {
    Kind.UNLIMITED: Unlimited,
    Kind.QUEUE: Queue,
    Kind.COUPLED: CoupledLink,
    Kind.SHARING: Sharing,
    Kind.CAPPED_SHARING: CappedSharing,
}


def replay(
    network: Network, seed: int, tasks: int | None, overrun: int, block: int | None
) -> Iterator[Records]:
    """See `sim.engines.replay`."""
    workload = Workload(network, seed, tasks, overrun, block)
    calendar = Calendar(0.0)
    servers = _servers(network, seed, calendar)
    routes = [_route(source, servers) for source in network.sources]
    door = _Door(workload, calendar, routes, block or _BLOCK)
    own_power = has_own_power(network)
    while door.ledgers:
        ledger = door.ledgers[0]
        while ledger.unsettled and calendar.peek() <= workload.stop:
            calendar.step()
        yield door.ledgers.popleft().records(own_power)


class _Door:
    """Lets the tasks in, each arrival scheduling the next.

    Attributes:
        ledgers: Those of the counted tasks that are drawn but not yet reported.
    """

    def __init__(
        self, workload: Workload, calendar: Calendar, routes: list[tuple[Stop, ...]], block: int
    ) -> None:
        self.ledgers: deque[Ledger] = deque()
        self._workload, self._calendar, self._routes = workload, calendar, routes
        self._arrivals = self._draw(block)
        self._schedule_next()

    def _draw(self, block: int) -> Iterator[tuple[float, Ledger, int, int]]:
        """For each task its time of arrival, ledger, first cell and source."""
        drawn = 0
        while True:
            counted = self._workload.counting
            if not (tasks := self._workload.take(block)):
                return
            ledger = Ledger(tasks, drawn)
            if counted:
                self.ledgers.append(ledger)
            drawn += len(tasks)
            width = tasks.work.shape[1]
            pairs = zip(tasks.arrival.tolist(), tasks.source.tolist(), strict=True)
            for row, (time, source) in enumerate(pairs):
                yield time, ledger, row * width, source

    def _schedule_next(self) -> None:
        if arrival := next(self._arrivals, None):
            self._calendar.at(arrival[0], BEFORE_ALL, self._on_arrival, arrival)

    def _on_arrival(self, alarm: Alarm) -> None:
        now, ledger, first_cell, source = alarm.subject
        self._schedule_next()
        ledger.unsettled -= 1
        send(ledger, first_cell, self._routes[source], now)


def _servers(network: Network, seed: int, calendar: Calendar) -> dict[str, Server]:
    timelines = timelines_of(network, seed)
    servers: dict[str, Server] = {}
    for place, station in enumerate(network.flow_order):
        steady = station.rate > 0 and not station.factors
        index = network.station_index[station.name]
        rate = SteadyRate(station.rate) if steady else VaryingRate(timelines, index)
        servers[station.name] = _SERVERS[kind_of(station)](station, calendar, rate, place)
    for link in servers.values():
        if isinstance(link, CoupledLink) and (heard := link.station.interference):
            link.listen(heard.snr, [(servers[name], power) for name, power in heard.senders])
    return servers


def _route(source: Source, servers: dict[str, Server]) -> tuple[Stop, ...]:
    """The first stops of a source's route, which lead to the others."""
    first, following = onward(source)
    stops: dict[int, Stop] = {}
    for column in reversed(range(len(source.visits))):
        stops[column] = Stop(
            station=servers[source.visits[column].station],
            column=column,
            priority=source.priority,
            awaits=len(source.predecessors[column]),
            following=tuple(stops[later] for later in following[column]),
        )
    return tuple(stops[column] for column in first)
