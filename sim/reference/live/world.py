"""The nodes, links and batteries of one replay, tied to its stations."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

from skyqueue.scenarios.network import Network
from skyqueue.scenarios.network.network import Gauge
from skyqueue.sim.reference.calendar import Calendar
from skyqueue.sim.reference.ledger import Usage
from skyqueue.sim.reference.live.batteries import LiveBattery
from skyqueue.sim.reference.live.idling import IdleMeter
from skyqueue.sim.reference.live.links import Ends, LiveLink
from skyqueue.sim.reference.live.nodes import LiveNode
from skyqueue.sim.reference.live.signals import LiveSignals
from skyqueue.sim.reference.media import Medium
from skyqueue.sim.reference.routing import Router
from skyqueue.sim.reference.setups import Switch
from skyqueue.sim.reference.stations import Server


class World:
    """All that a controller can read and set beside the stations' queues.

    Attributes:
        speeds, clocks: By station, the factors that were set: on its rate, and on its frequency.
        switches: Those of the stations with a setup, through which their units are set.
        on_gauge: Told the number of one of `Network.gauges`, the time and its new level.
    """

    def __init__(
        self,
        network: Network,
        servers: Mapping[str, Server],
        media: Sequence[Medium],
        routers: Sequence[Router],
        calendar: Calendar,
        seed: int,
    ) -> None:
        self.network, self.servers, self.routers = network, servers, routers
        self.calendar, self.switches = calendar, dict[str, Switch]()
        self.speeds: dict[str, float] = defaultdict(lambda: 1.0)
        self.clocks: dict[str, float] = defaultdict(lambda: 1.0)
        self.on_gauge: Callable[[int, float, float], None] = lambda gauge, now, level: None
        self.nodes = {node.name: LiveNode(node, calendar) for node in network.nodes}
        self._halts = Counter[str]()
        self._media = {server.station.name: medium for medium in media for server in medium.servers}
        self._signals: dict[Medium, LiveSignals] = {}
        self._meter_visits()
        self.links = {name: self._link(s, seed) for name, s in servers.items() if s.station.link}
        self._tie_links_to_nodes()
        self.batteries = {
            name: self._battery(self.nodes[name]) for name in network.finite_batteries
        }

    def start(self) -> None:
        for name, node in self.nodes.items():
            if (name, Gauge.FLIGHT_POWER) in self.network.gauges:
                node.on_change.append(partial(self._note_flight, node))
            node.start()

    def is_in_medium(self, station: str) -> bool:
        return station in self._media

    @contextmanager
    def setting(self, name: str, link: bool = False) -> Iterator[None]:
        """Let a station's speed or clock, or its `link`, change at this instant."""
        server, now = self.servers[name], self.calendar.env.now
        with self.links[name].changing(now) if link else server.adjusting(now):
            yield
            speed = self.speeds[name] * self.clocks[name]
            server.speed = 0.0 if self._halts[name] else speed
            server.boost = self.links[name].boost if name in self.links else math.pow(speed, 3)
        if link and (medium := self._media.get(name)):
            if medium not in self._signals:
                self._signals[medium] = LiveSignals(medium, self.links)
            self._signals[medium].forget(name, now)

    def _meter_visits(self) -> None:
        payers: dict[str, dict[Server, None]] = defaultdict(dict)
        meters: dict[Server, IdleMeter] = {}
        for server in self.servers.values():
            if (idle := server.station.idle) and (node := self.nodes.get(idle.node)):
                meters[server] = node.idling[server] = IdleMeter(server, idle.watts)
                payers[idle.node][server] = None
        for stop in (stop for router in self.routers for stop in router.stops if stop):
            server = self.servers[stop.visit.station]
            if stop.visit.draws or server in meters:
                stop.on_served = partial(self._pay, server, meters.get(server))
            for draw in stop.visit.draws:
                payers[draw.node][server] = None
        for name, node in self.nodes.items():
            node.servers = list(payers[name])

    def _pay(self, server: Server, meter: IdleMeter | None, usage: Usage) -> None:
        job, _, powered, scaled = usage
        if meter:
            meter.note_served(usage)
        for draw in job.stop.visit.draws:
            joules = draw.watts * (scaled if server.station.scales(draw) else powered)
            job.task.energy += joules
            if node := self.nodes.get(draw.node):
                node.paid += joules

    def _link(self, server: Server, seed: int) -> LiveLink:
        link, ends = server.station.link, None
        assert link
        if path := link.path:
            sender, receiver = (self.nodes[end.name].track for end in (path.sender, path.receiver))
            assert sender and receiver
            ends = Ends(path, sender, receiver)
        return LiveLink(server, link, ends, seed)

    def _tie_links_to_nodes(self) -> None:
        moved: dict[str, list[str]] = defaultdict(list)
        for name, link in self.links.items():
            if link.ends and not link.link.is_averaged:
                path, *tracks = link.ends
                for end, track in zip((path.sender, path.receiver), tracks, strict=True):
                    moved[end.name].append(name)
                    track.memory = max(track.memory, link.memory)
        for name, links in moved.items():
            self.nodes[name].steered = partial(self._steer, links)

    def _steer(self, links: Iterable[str], change: Callable[[], None]) -> None:
        with ExitStack() as settled:
            for name in links:
                settled.enter_context(self.setting(name, link=True))
            change()

    def _battery(self, node: LiveNode) -> LiveBattery:
        name, battery = node.node.name, node.node.battery
        assert battery
        needing = (server for server in self.servers.values() if name in server.station.hosts)
        stations = list(dict.fromkeys(each.station.name for each in (*needing, *node.servers)))
        live = LiveBattery(battery, node, self.calendar, partial(self._halt, node, stations))
        for listeners in (node.on_change, *(server.on_change for server in node.servers)):
            listeners.append(live.wake)
        for server in node.idling:
            server.on_units.append(live.wake)
        for medium in filter(None, (self._media.get(each.station.name) for each in node.servers)):
            medium.is_watched = True
        live.on_change.append(partial(self._note_battery, node, live))
        return live

    def _halt(self, node: LiveNode, stations: Iterable[str], halted: bool, now: float) -> None:
        node.halt(halted, now)
        for name in stations:
            with self.setting(name):
                self._halts[name] += 1 if halted else -1
        for server in node.idling:
            server.is_powered = not halted
            server.note_units(now)

    def _note_flight(self, node: LiveNode, now: float) -> None:
        self.on_gauge(
            self.network.gauges[node.node.name, Gauge.FLIGHT_POWER], now, node.flight_power
        )

    def _note_battery(self, node: LiveNode, battery: LiveBattery, now: float) -> None:
        for gauge, level in ((Gauge.RUNNING, float(not node.halted)), (Gauge.DRAIN, battery.drain)):
            self.on_gauge(self.network.gauges[node.node.name, gauge], now, level)
