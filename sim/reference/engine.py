"""Replaying a network event by event."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import chain

from skyqueue.scenarios.network import Network, Station
from skyqueue.scenarios.network.arrivals import Closed
from skyqueue.scenarios.network.combinations import check_combinations
from skyqueue.scenarios.network.network import Gauge
from skyqueue.scenarios.records import Records
from skyqueue.sim.deadlock import check_deadlock, check_retries
from skyqueue.sim.draws import sampler_of
from skyqueue.sim.itinerary import Itinerary
from skyqueue.sim.layout import Address, Kind, groups_of, kind_of
from skyqueue.sim.media.tables import lay_out_rates
from skyqueue.sim.reference.batches import BatchServer
from skyqueue.sim.reference.calendar import BEFORE_ALL, Awaited, Calendar
from skyqueue.sim.reference.callers import CheckedEnvironment
from skyqueue.sim.reference.dispatching import Dispatcher, built_in_rule
from skyqueue.sim.reference.entrances import Entrance
from skyqueue.sim.reference.ledger import Ledger
from skyqueue.sim.reference.live.logbook import Logbook
from skyqueue.sim.reference.live.world import World
from skyqueue.sim.reference.media import BatchLink, CoupledLink, Medium, PreemptiveLink
from skyqueue.sim.reference.queues import PreemptiveQueue, QueueServer
from skyqueue.sim.reference.rates import rate_of
from skyqueue.sim.reference.routing import Router
from skyqueue.sim.reference.rules import OwnRules
from skyqueue.sim.reference.sharing import CappedSharing, Sharing
from skyqueue.sim.reference.sources import Admission, OpenSources, Population
from skyqueue.sim.reference.stations import Server, Unlimited
from skyqueue.sim.timelines.tables import Timelines
from skyqueue.sim.workload import Workload

_BLOCK = 4096


def replay(
    network: Network, seed: int, tasks: int | None, overrun: int, block: int | None
) -> Iterator[Records]:
    """See `sim.engines.replay`."""
    engine = Engine(network, seed, tasks, overrun, block)
    intake, is_stopped = engine.admission, False
    while intake.ledgers:
        engine.run(intake.ledgers[0])
        ledger = intake.ledgers.popleft()
        if ledger.unsettled and not is_stopped:
            is_stopped = True
            engine.check_deadlock()
            for server in engine.servers.values():
                for job in server.jobs():
                    job.record_unfinished()
        if not intake.ledgers:
            intake.hand_changes_to(ledger)
        if ledger.finish:
            yield engine.records(ledger)


class Engine:
    """An empty network with its first events scheduled.

    Attributes:
        world, rules: None unless the network needs them, or the engine `is_open` to changes.
    """

    def __init__(
        self,
        network: Network,
        seed: int,
        tasks: int | None,
        overrun: int,
        block: int | None,
        is_open: bool = False,
    ) -> None:
        check_combinations(network)
        self.network, self.env = network, CheckedEnvironment()
        self.calendar = Calendar(self.env)
        is_special = bool(network.special_keys)
        self.admission = Admission(self.calendar, tasks, overrun, block or _BLOCK, is_special)
        workload = Workload(network, seed, tasks, overrun, block)
        itineraries = [Itinerary(source) for source in network.sources]
        nodes = [node for group in groups_of(network, itineraries) for node in group.nodes]
        self._places = {node: place for place, node in enumerate(nodes)}
        timelines, self._media = lay_out_rates(network, seed)
        is_controlled = is_open or bool(network.controllers)
        self.servers = self._servers(timelines, is_controlled)
        if is_special:
            self.calendar.on_look = partial(self._check_progress, is_controlled)
        self._entrances = {n: Entrance(s, seed) for n, s in self.servers.items() if is_special}
        media = [
            Medium(
                (*self._media, *timelines),
                index,
                [self.servers[s.name] for s in links],
                self.calendar,
            )
            for index, links in enumerate(network.media)
        ]
        samplers = cache(sampler_of)
        routers = [
            Router(network, index, itinerary, self.servers, self._entrances, seed, samplers)
            for index, itinerary in enumerate(itineraries)
        ]
        self.world: World | None = None
        self.rules: OwnRules | None = None
        self._logbook: Logbook | None = None
        if is_open or network.needs_simpy:
            self.world = World(network, self.servers, media, routers, self.calendar, seed)
            self.world.switches = {n: e.switch for n, e in self._entrances.items() if e.switch}
            self.rules = OwnRules(self.world, self.env, seed)
        self._connect_rules(routers, media)
        self._start(workload, routers, reports=not is_open)

    def run(self, awaited: Awaited, for_ever: bool = False) -> None:
        """See `Calendar.run`."""
        try:
            self.calendar.run(awaited, for_ever)
        except Exception as error:
            self.env.explain(error)

    def check_deadlock(self) -> None:
        blocked = (each.blocked_tasks(self.servers) for each in self._entrances.values())
        check_deadlock(self.network, chain.from_iterable(blocked))

    def records(self, ledger: Ledger) -> Records:
        records = replace(ledger.records(), grants=self._media.logged())
        if self._logbook:
            return replace(records, waypoints=self._logbook.waypoints(self.env.now))
        return records

    def _check_progress(self, may_get_units: bool) -> None:
        if not may_get_units:
            self.check_deadlock()
        check_retries(self.network, *self.admission.unreported(), self.env.now)

    def _servers(self, timelines: Timelines, controlled: bool) -> dict[str, Server]:
        ahead, servers = timelines.copy(), dict[str, Server]()
        for index, station in enumerate(self.network.stations):
            rate, outlook = (rate_of(station, each, index) for each in (timelines, ahead))
            kind, place = _class_of(station, controlled), self._places[station.name]
            servers[station.name] = kind(station, self.calendar, rate, outlook, place)
        return servers

    def _connect_rules(self, routers: list[Router], media: list[Medium]) -> None:
        for medium in media:
            if (channel := medium.servers[0].station.channel) and channel.policy and self.rules:
                medium.scheduler = self.rules.scheduler(channel.policy)
        for node, place in self._places.items():
            if isinstance(node, Address):
                router = routers[node.source]
                step = router.instructions[node.instruction]
                if step.policy and self.rules:  # it may look at any station, so it acts after all
                    dispatcher = self.rules.dispatcher(step, len(self._places) + place)
                else:
                    assert step.choice
                    rule = built_in_rule(step.choice, step.slot, self.servers)
                    dispatcher = Dispatcher(step, rule, self.calendar, place)
                router.dispatchers[node.instruction] = dispatcher

    def _start(self, workload: Workload, routers: list[Router], reports: bool) -> None:
        network, intake, first = self.network, self.admission, 2 * len(self._places)
        populations = [
            Population(network, router.source.arrivals, router, intake, first + router.index)
            for router in routers
            if isinstance(router.source.arrivals, Closed)
        ]
        if self.world and reports:
            self.world.on_gauge = intake.note_gauge
            self._logbook = Logbook(self.world.nodes, self.world.batteries)
        if network.gauges and reports:
            for server in self.servers.values():
                server.on_units.append(partial(self._note_units, server))
            if network.duration and len(network.gauges) > len(network.stations):
                intake.senders += 1  # idle units, flight and batteries are measured up to the end
                self.calendar.at(network.duration, 0.0, BEFORE_ALL, lambda _: intake.retire(), None)
        OpenSources(workload, routers, intake).start()
        for population in populations:
            population.start()
        if self.world and self.rules:
            self.world.start()
            self.rules.start_controllers()

    def _note_units(self, server: Server, now: float) -> None:
        gauges, station = self.network.gauges, server.station
        if self.network.controllers and station.units:
            self.admission.note_gauge(gauges[station.name, Gauge.UNITS], now, server.units_counted)
        if station.idle and (station.setup or self.network.is_live):
            self.admission.note_gauge(gauges[station.name, Gauge.UNITS_ON], now, server.units_on)


def _class_of(station: Station, controlled: bool) -> type[Server]:
    match kind_of(station):
        case Kind.UNLIMITED:
            return Unlimited
        case Kind.QUEUE if station.batch:
            return BatchServer
        case Kind.COUPLED if station.batch:
            return BatchLink
        case Kind.QUEUE:
            return PreemptiveQueue if station.preempts else QueueServer
        case Kind.COUPLED:
            return PreemptiveLink if station.preempts else CoupledLink
        case Kind.SHARING if not (controlled and station.weighted):  # it may get more units
            return Sharing
    return CappedSharing
