"""The map of a configuration."""

from typing import Literal

from scenarios.arrays import Floats
from scenarios.layout import Hop, Layout, Place
from scenarios.systems.space_air_ground.scenario import NONE, Configuration, SpaceAirGround


def to_layout(scenario: SpaceAirGround, configuration: Configuration) -> Layout:
    """All devices, UAVs and satellites, and the links that carry something."""
    places = (
        *_places("device", scenario.devices.positions),
        *_places("uav", configuration.uav_positions),
        *_places("satellite", scenario.satellites.positions),
    )
    hops = []
    for device in configuration.senders:
        uav, server = scenario.devices.uav[device], configuration.server[device]
        hops.append(Hop(f"device-{device}", f"uav-{uav}", "THz uplink"))
        if server not in (uav, NONE):
            kind = "to a neighbour" if server < scenario.uavs.count else "to a satellite"
            hops.append(Hop(f"uav-{uav}", scenario.server_name(server), kind))
    width, depth = scenario.area.tolist()
    return Layout((width, depth), places, tuple(dict.fromkeys(hops)))


def _places(kind: Literal["device", "uav", "satellite"], points: Floats) -> list[Place]:
    return [Place(f"{kind}-{index}", kind, *point) for index, point in enumerate(points.tolist())]
