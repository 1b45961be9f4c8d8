"""The map of a configuration."""

from scenarios.layout import Hop, Layout, Place
from scenarios.systems.space_air_ground.scenario import NONE, Configuration, SpaceAirGround


def to_layout(scenario: SpaceAirGround, configuration: Configuration) -> Layout:
    """All devices, UAVs and satellites, and the links that carry something."""
    places = (
        Place(f"{kind}-{index}", kind, *point)
        for kind, points in (
            ("device", scenario.devices.positions),
            ("uav", configuration.uav_positions),
            ("satellite", scenario.satellites.positions),
        )
        for index, point in enumerate(points.tolist())
    )
    hops = []
    for device in configuration.senders:
        uav, server = scenario.devices.uav[device], configuration.server[device]
        hops.append(Hop(f"device-{device}", f"uav-{uav}", "THz uplink"))
        if server not in (uav, NONE):
            kind = "to a neighbour" if server < scenario.uavs.count else "to a satellite"
            hops.append(Hop(f"uav-{uav}", scenario.server_name(server), kind))
    width, depth = scenario.area.tolist()
    return Layout((width, depth), tuple(places), tuple(dict.fromkeys(hops)))
