"""Devices upload to hovering UAVs, which compute part of each task and relay the rest.

After Zhang, Gong and Guo, "Energy-Efficient Resource Management for Multi-UAV-Enabled Mobile Edge
Computing". Every device owns a slice of each link and processor that it uses.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from scenarios.arrays import Floats, Ints
from scenarios.decisions import Choices, Decisions, Shaped
from scenarios.devices import DeviceTable
from scenarios.errors import InfeasibleError, InputError
from scenarios.factors import BlockFading
from scenarios.keys import Each, One
from scenarios.ladder import Assumption
from scenarios.layout import Hop, Layout, Place
from scenarios.network import Draw, Fork, Network, Objective, Source, Station, Visit
from scenarios.physics.radio import distances, spectral_efficiency
from scenarios.schema import FieldScenario, Group, Sites, Table

SLICE_QUEUES = Assumption("slice-queues", "a task never waits for an earlier one of its device")
FADING = Assumption("fading", "every link keeps its mean channel gain")

NEGLIGIBLE_SHARE = 1e-9
"""A share of a task up to this is rounding: it is not sent anywhere and needs no CPU."""

_MOST_UAVS = 1_000
_MOST_PAIRS = 1_000_000


class Devices(DeviceTable):
    cycles_per_bit: Annotated[Floats, Each("cycle/bit")]
    power: Annotated[Floats, Each("W")]
    deadline: Annotated[Floats, Each("s")]
    planning_deadline: Annotated[Floats | None, Each("s")] = None

    @property
    def cycles(self) -> Floats:
        """The work of one task."""
        return self.task_size * self.cycles_per_bit


class Uavs(Group):
    count: Annotated[int, One(whole=True, most=_MOST_UAVS)]
    altitude: Annotated[float, One("m")]
    min_separation: Annotated[float, One("m", zero=True)]
    power: Annotated[Floats, Each("W")]
    receive_power: Annotated[Floats, Each("W")]
    cpu: Annotated[Floats, Each("Hz")]
    capacitance: Annotated[Floats, Each("J/Hz^2", zero=True)]


class Servers(Sites):
    cpu: Annotated[Floats, Each("Hz")]


class Radio(Table):
    bandwidth: Annotated[float, One("Hz")]
    relay_bandwidth: Annotated[float, One("Hz")]
    noise_power: Annotated[float, One("W")]
    reference_gain: Annotated[float, One()]
    rician_factor: Annotated[float, One(zero=True, most=1e6)]
    coherence_time: Annotated[float, One("s")]

    @property
    def reference_snr(self) -> float:
        """The SNR of one watt at one metre. The noise does not grow with the bandwidth."""
        return self.reference_gain / self.noise_power

    def snr(self, power: Floats | float, distance: Floats | float) -> Floats:
        """The mean SNR of `power` watts over `distance` metres (Zhang et al., eqs. 4 and 5)."""
        return np.asarray(self.reference_snr * power / np.square(distance))


class FairEnergy(FieldScenario):
    deadline_on: Literal["delay", "rate_times_delay"]
    devices: Devices
    uavs: Uavs
    servers: Servers
    radio: Radio

    @model_validator(mode="after")
    def _refuse_too_many_pairs(self) -> Self:
        if (pairs := self.devices.count * self.servers.count) > _MOST_PAIRS:
            raise InputError(
                f"devices.count × servers.count is {pairs:,}, but at most {_MOST_PAIRS:,} fit"
            )
        return self

    def assumptions(self) -> tuple[Assumption, ...]:
        return (SLICE_QUEUES, FADING, *self.devices.assumptions())

    @property
    def judged_delay(self) -> Floats:
        """Seconds after which each device's task counts as late."""
        return self._as_delay(self.devices.deadline)

    @property
    def delay_limit(self) -> Floats:
        """The closed-form delay that a plan may give each device, in seconds."""
        deadline, planned = self.devices.deadline, self.devices.planning_deadline
        return self._as_delay(deadline if planned is None else np.minimum(deadline, planned))

    def with_margin(self, share: float) -> Self:
        """The scenario whose plans may use only `share` of the delay that this one allows."""
        planned = self.devices.deadline * (share * self.delay_limit / self.judged_delay)
        return self.but(devices=self.devices.but(planning_deadline=planned))

    def _as_delay(self, deadline: Floats) -> Floats:
        return deadline if self.deadline_on == "delay" else deadline / self.devices.arrival_rate


class Configuration(Decisions):
    """`offload` holds the share of each device's task that goes to each server."""

    uav_positions: Annotated[Floats, Shaped("uavs", 3)]
    uav: Annotated[Ints, Choices("devices", among="uavs")]
    bandwidth: Annotated[Floats, Shaped("devices")]
    offload: Annotated[Floats, Shaped("devices", "servers")]
    uav_cpu: Annotated[Floats, Shaped("devices")]
    server_cpu: Annotated[Floats, Shaped("devices", "servers")]

    @property
    def onboard(self) -> Floats:
        """The share of each task that its UAV computes."""
        return _significant(1 - self.offload.sum(axis=1))

    @property
    def relayed(self) -> Floats:
        """`offload` without its negligible shares."""
        return _significant(self.offload)


def _significant(shares: Floats) -> Floats:
    return np.where(shares > NEGLIGIBLE_SHARE, shares, 0.0)


class Channels(NamedTuple):
    """The mean SNR of each device's uplink, and of its UAV's link to each server."""

    uplink: Floats
    relay: Floats


def channels(scenario: FairEnergy, uav_positions: Floats, uav: Ints) -> Channels:
    devices, radio = scenario.devices, scenario.radio
    above = uav_positions[uav]
    to_uav = np.hypot(np.hypot(*(above[:, :2] - devices.positions).T), above[:, 2])
    to_servers = distances(uav_positions, scenario.servers.positions)
    return Channels(
        radio.snr(devices.power, to_uav), radio.snr(scenario.uavs.power[:, None], to_servers)[uav]
    )


def to_network(
    scenario: FairEnergy, configuration: Configuration, dropped: frozenset[str]
) -> Network:
    """A task is uploaded whole, then forks to its UAV and, by a relay each, to its servers."""
    with np.errstate(divide="ignore", over="ignore"):
        snr = channels(scenario, configuration.uav_positions, configuration.uav)
    slices = _Slices(scenario, configuration, dropped, snr)
    onboard, relayed = configuration.onboard, configuration.relayed
    devices, deadlines = scenario.devices, scenario.judged_delay
    sources, stations = [], []
    for device in range(devices.count):
        uplink = slices.uplink(device)
        branches = list(slices.branches(device, onboard[device], relayed[device]))
        stations += [uplink.station, *(stop.station for branch in branches for stop in branch)]
        routes = tuple(tuple(stop.visit for stop in branch) for branch in branches)
        sources.append(
            Source(
                f"device-{device}",
                devices.arrivals_of(device, dropped),
                (uplink.visit, Fork(routes)) if len(routes) > 1 else (uplink.visit, *routes[0]),
                devices.size_of(device, dropped),
                deadline=float(deadlines[device]),
            )
        )
    serving = tuple(f"uav-{uav}" for uav in np.unique(configuration.uav))
    return Network(tuple(sources), tuple(stations), Objective("power", "max", serving))


class _Stop(NamedTuple):
    station: Station
    visit: Visit


@dataclass(frozen=True)
class _Slices:
    """Makes the stations of one replay, each with the only visit that it gets."""

    scenario: FairEnergy
    configuration: Configuration
    dropped: frozenset[str]
    snr: Channels

    def uplink(self, device: int) -> _Stop:
        uav = self.configuration.uav[device]
        draws = (
            Draw(f"device-{device}", "transmit", float(self.scenario.devices.power[device])),
            Draw(f"uav-{uav}", "receive", float(self.scenario.uavs.receive_power[uav])),
        )
        visit = Visit(f"uplink-{device}", draws=draws)
        bandwidth = self.configuration.bandwidth[device]
        return self._link(visit, bandwidth, self.snr.uplink[device], "uplink", f"uav-{uav}")

    def branches(self, device: int, onboard: float, relayed: Floats) -> Iterator[tuple[_Stop, ...]]:
        if onboard:
            yield (self._onboard(device, onboard),)
        for server in np.flatnonzero(relayed).tolist():
            share = float(relayed[server])
            yield self._relay(device, server, share), self._server(device, server, share)

    def _onboard(self, device: int, share: float) -> _Stop:
        uav, cpu = self.configuration.uav[device], float(self.configuration.uav_cpu[device])
        watts = float(self.scenario.uavs.capacitance[uav]) * cpu * cpu * cpu
        demand = float(share * self.scenario.devices.cycles_per_bit[device])
        visit = Visit(f"onboard-{device}", demand, (Draw(f"uav-{uav}", "compute", watts),))
        return self._stop(visit, cpu, "onboard", (f"uav-{uav}",))

    def _relay(self, device: int, server: int, share: float) -> _Stop:
        uav = self.configuration.uav[device]
        draw = Draw(f"uav-{uav}", "relay", float(self.scenario.uavs.power[uav]))
        visit = Visit(f"relay-{device}-to-{server}", share, (draw,))
        bandwidth, snr = self.scenario.radio.relay_bandwidth, self.snr.relay[device, server]
        return self._link(visit, bandwidth, snr, "relay", f"uav-{uav}", f"server-{server}")

    def _server(self, device: int, server: int, share: float) -> _Stop:
        demand = float(share * self.scenario.devices.cycles_per_bit[device])
        visit = Visit(f"server-{server}-for-{device}", demand)
        cpu = self.configuration.server_cpu[device, server]
        return self._stop(visit, cpu, "server", (f"server-{server}",))

    def _link(self, visit: Visit, bandwidth: float, snr: float, stage: str, *hosts: str) -> _Stop:
        radio = self.scenario.radio
        fading = BlockFading(radio.coherence_time, float(snr), radio.rician_factor)
        rate = float(bandwidth) * float(spectral_efficiency(snr))
        return self._stop(visit, rate, stage, hosts, *[fading] * (FADING.name in self.dropped))

    def _stop(
        self, visit: Visit, rate: float, stage: str, hosts: tuple[str, ...], *factors: BlockFading
    ) -> _Stop:
        if not 0 < rate < np.inf:
            raise InfeasibleError(f"{visit.station} has work to do, but its rate is {rate:g}")
        units = 1 if SLICE_QUEUES.name in self.dropped else None
        station = Station(
            visit.station, float(rate), units=units, factors=factors, stage=stage, hosts=hosts
        )
        return _Stop(station, visit)


def to_layout(scenario: FairEnergy, configuration: Configuration) -> Layout:
    devices, servers = scenario.devices.positions.tolist(), scenario.servers.positions.tolist()
    uavs = configuration.uav_positions.tolist()
    places = (
        *(Place(f"device-{index}", "device", *point) for index, point in enumerate(devices)),
        *(Place(f"uav-{index}", "uav", *point) for index, point in enumerate(uavs)),
        *(Place(f"server-{index}", "server", *point) for index, point in enumerate(servers)),
    )
    uav = configuration.uav
    relays = sorted(
        {(uav[device], server) for device, server in np.argwhere(configuration.relayed)}
    )
    hops = (
        *(Hop(f"device-{device}", f"uav-{own}", "uplink") for device, own in enumerate(uav)),
        *(Hop(f"uav-{sender}", f"server-{server}", "relay") for sender, server in relays),
    )
    width, depth = scenario.area.tolist()
    return Layout((width, depth), places, hops)
