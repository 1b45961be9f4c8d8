"""A configuration as a queueing network, and as a map."""

from collections.abc import Iterator

import numpy as np

from scenarios.distributions import Exponential
from scenarios.errors import InfeasibleError, name_some
from scenarios.factors import OnOff
from scenarios.layout import Hop, Layout, Place
from scenarios.network import Draw, Network, Objective, Source, Station, Visit
from scenarios.systems.thz_relay.links import Links, links_of
from scenarios.systems.thz_relay.scenario import (
    BLOCKAGE,
    DIRECT,
    LINK_QUEUE,
    Configuration,
    ThzRelay,
)


def to_network(
    scenario: ThzRelay, configuration: Configuration, dropped: frozenset[str]
) -> Network:
    """An uplink for each device, which leads to its server.

    Raises:
        InfeasibleError: A link carries nothing.
    """
    links = links_of(scenario, configuration)
    if len(silent := np.flatnonzero(~np.isfinite(links.transfer_time))):
        raise InfeasibleError(
            f"no replay is possible: {name_some(f'device-{device}' for device in silent)} "
            "would send at 0 bit/s, for want of relay power or of signal"
        )
    devices, sources, uplinks = scenario.devices, [], []
    for device, server in enumerate(configuration.server):
        if configuration.relayed[device]:
            uplink, draws = _relayed_uplink(scenario, configuration, links, device, dropped)
        else:
            uplink, draws = _direct_uplink(scenario, links, device, dropped)
        route = Visit(uplink.name, draws=draws), Visit(f"server-{server}")
        arrivals, size = devices.arrivals_of(device, dropped), devices.size_of(device, dropped)
        sources.append(Source(f"device-{device}", arrivals, route, size))
        uplinks.append(uplink)
    servers = [_server(scenario, server, dropped) for server in np.unique(configuration.server)]
    return Network(tuple(sources), (*uplinks, *servers), Objective("delay", "mean"))


def _relayed_uplink(
    scenario: ThzRelay,
    configuration: Configuration,
    links: Links,
    device: int,
    dropped: frozenset[str],
) -> tuple[Station, tuple[Draw, ...]]:
    """Both hops as one station, as they take turns; each radio draws for its share of the time."""
    sender, relay = f"device-{device}", f"uav-{configuration.uav[device]}"
    airtime = links.airtime[device]
    sending, relaying = links.device_airtime[device] / airtime, links.uav_airtime[device] / airtime
    station = Station(
        f"uplink-{device}",
        rate=float(scenario.devices.task_size[device] / airtime),
        units=1 if LINK_QUEUE.name in dropped else None,
        stage="relayed uplink",
        hosts=(sender, relay),
    )
    return station, (
        Draw(sender, "transmit", float(scenario.devices.power[device] * sending)),
        Draw(relay, "relay", float(configuration.power[device] * relaying)),
    )


def _direct_uplink(
    scenario: ThzRelay, links: Links, device: int, dropped: frozenset[str]
) -> tuple[Station, tuple[Draw, ...]]:
    """A link that blockers interrupt, or else one that is on for their mean share of the time."""
    sender, blockage = f"device-{device}", links.blockage
    on_air, factors = float(blockage.clear[device]), []
    if BLOCKAGE.name in dropped and on_air < 1:
        spells = 1 / blockage.onset_rate[device], blockage.duration[device]
        on_air, factors = 1.0, [OnOff(*(Exponential(float(mean)) for mean in spells))]
    station = Station(
        f"uplink-{device}",
        rate=float(on_air * scenario.devices.task_size[device] / links.airtime[device]),
        units=1 if LINK_QUEUE.name in dropped else None,
        factors=tuple(factors),
        stage="direct uplink",
        hosts=(sender,),
    )
    return station, (Draw(sender, "transmit", float(on_air * scenario.devices.power[device])),)


def _server(scenario: ThzRelay, server: int, dropped: frozenset[str]) -> Station:
    name, servers = f"server-{server}", scenario.servers
    service, units = servers.service_of(server, dropped), int(servers.units[server])
    return Station(name, service=service, units=units, stage="compute", hosts=(name,))


def to_layout(scenario: ThzRelay, configuration: Configuration) -> Layout:
    """Every device, server and UAV, with the hops in use."""
    devices, servers = scenario.devices.positions.tolist(), scenario.servers.positions.tolist()
    uavs = configuration.uav_positions.tolist()
    places = (
        *(Place(f"device-{index}", "device", *at) for index, at in enumerate(devices)),
        *(Place(f"server-{index}", "server", *at) for index, at in enumerate(servers)),
        *(Place(f"uav-{index}", "uav", *at) for index, at in enumerate(uavs)),
    )
    width, depth = scenario.area.tolist()
    return Layout((width, depth), places, tuple(dict.fromkeys(_hops(configuration))))


def _hops(configuration: Configuration) -> Iterator[Hop]:
    for device, (uav, server) in enumerate(
        zip(configuration.uav, configuration.server, strict=True)
    ):
        if uav == DIRECT:
            yield Hop(f"device-{device}", f"server-{server}", "direct")
        else:
            yield Hop(f"device-{device}", f"uav-{uav}", "device to UAV")
            yield Hop(f"uav-{uav}", f"server-{server}", "UAV to server")
