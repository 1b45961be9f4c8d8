"""An air-ground configuration as a network to replay, and as a map."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scenarios.distributions import Exponential
from scenarios.errors import InfeasibleError, name_some
from scenarios.factors import BlockFading, Factor, OnOff
from scenarios.layout import Hop, Layout, Place
from scenarios.network import Draw, Fork, Network, Objective, Route, Source, Station, Visit
from scenarios.systems.air_ground.paths import Part, Parts, parts_of
from scenarios.systems.air_ground.schema import (
    FADING,
    FINITE_CPUS,
    LINK_QUEUES,
    OUTAGES,
    AirGround,
    Configuration,
    Servers,
    Uavs,
)


def to_network(
    scenario: AirGround, configuration: Configuration, dropped: frozenset[str]
) -> Network:
    """A task forks into its parts; each takes the device's own link, then a shared CPU.

    Raises:
        InfeasibleError: A part is sent over a link that has no rate.
    """
    devices, parts = scenario.devices, parts_of(scenario, configuration)
    _require_links(parts)
    replay = _Replay(scenario, dropped)
    branches = [*replay.air_branches(parts.air), *replay.ground_branches(parts.ground)]
    routes: list[list[Route]] = [[] for _ in range(devices.count)]
    for branch in branches:
        routes[branch.device].append(replay.route(branch))
    sources = tuple(
        Source(
            f"device-{device}",
            devices.arrivals_of(device, dropped),
            own[0] if len(own) == 1 else (Fork(tuple(own)),),
            devices.size_of(device, dropped),
        )
        for device, own in enumerate(routes)
    )
    cpus = {branch.cpu.name: branch.cpu for branch in branches}
    stations = (*(branch.link for branch in branches), *(cpus[name] for name in sorted(cpus)))
    return Network(sources, stations, Objective("delay", "max"))


def _require_links(parts: Parts) -> None:
    for kind, part in parts._asdict().items():
        if part.stranded.any():
            names = name_some(f"device-{device}" for device in np.flatnonzero(part.stranded))
            raise InfeasibleError(f"{names}: the {kind} link has tasks to carry, but its rate is 0")


@dataclass(frozen=True)
class _Branch:
    """The stations that one part of a device's tasks visits."""

    device: int
    share: float
    link: Station
    cpu: Station


@dataclass(frozen=True)
class _Replay:
    """Makes the stations and routes of the replay that drops the given assumptions."""

    scenario: AirGround
    dropped: frozenset[str]

    def air_branches(self, part: Part) -> Iterator[_Branch]:
        rates, cycle = part.rate, self.scenario.radio.los_cycle
        for device in np.flatnonzero(part.share).tolist():
            rate, sight = float(rates[device]), float(part.path.sight[device])
            factors: tuple[Factor, ...] = ()
            if OUTAGES.name in self.dropped and sight < 1:
                rate /= sight
                factors = (OnOff(Exponential(sight * cycle), Exponential((1 - sight) * cycle)),)
            cpu = self._cpu("uav", self.scenario.uavs, part.host[device])
            link = self._link("air", device, rate, factors, cpu)
            yield _Branch(device, float(part.share[device]), link, cpu)

    def ground_branches(self, part: Part) -> Iterator[_Branch]:
        rates, snrs = part.rate, part.snr
        for device in np.flatnonzero(part.share).tolist():
            fading = BlockFading(self.scenario.radio.coherence_time, float(snrs[device]))
            factors = (fading,) if FADING.name in self.dropped else ()
            cpu = self._cpu("server", self.scenario.servers, part.host[device])
            link = self._link("ground", device, float(rates[device]), factors, cpu)
            yield _Branch(device, float(part.share[device]), link, cpu)

    def route(self, branch: _Branch) -> Route:
        devices, device = self.scenario.devices, branch.device
        radio = Draw(f"device-{device}", "transmit", float(devices.power[device]))
        return (
            Visit(branch.link.name, branch.share, (radio,)),
            Visit(branch.cpu.name, branch.share * float(devices.cycles_per_bit[device])),
        )

    def _link(
        self, kind: str, device: int, rate: float, factors: tuple[Factor, ...], cpu: Station
    ) -> Station:
        return Station(
            f"{kind}-link-{device}",
            rate,
            units=1 if LINK_QUEUES.name in self.dropped else None,
            factors=factors,
            stage=f"{kind} uplink",
            hosts=(f"device-{device}", *cpu.hosts),
        )

    def _cpu(self, kind: str, table: Uavs | Servers, index: int) -> Station:
        return Station(
            f"{kind}-{index}",
            float(table.cpu[index]),
            units=int(table.units[index]) if FINITE_CPUS.name in self.dropped else None,
            stage=f"{kind} compute",
            hosts=(f"{kind}-{index}",),
        )


def to_layout(scenario: AirGround, configuration: Configuration) -> Layout:
    """The map, with the UAVs' altitudes and the coverage of the access points."""
    servers, parts = scenario.servers, parts_of(scenario, configuration)
    masts = np.column_stack([servers.positions, servers.height, servers.coverage_radius])
    places = (
        *(
            Place(f"device-{index}", "device", *row)
            for index, row in enumerate(scenario.devices.positions.tolist())
        ),
        *(
            Place(f"uav-{index}", "uav", *row)
            for index, row in enumerate(configuration.uav_positions.tolist())
        ),
        *(Place(f"server-{index}", "server", *row) for index, row in enumerate(masts.tolist())),
    )
    links = ((parts.air, "uav", "air link"), (parts.ground, "server", "ground link"))
    hops = tuple(
        Hop(f"device-{device}", f"{host}-{part.host[device]}", kind)
        for part, host, kind in links
        for device in np.flatnonzero((part.share > 0) & (part.host >= 0))
    )
    return Layout((float(scenario.area[0]), float(scenario.area[1])), places, hops)
