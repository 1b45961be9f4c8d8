"""How much work a network's stations are offered, before anything is simulated."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenarios.network import Network, PerSlot, Source, Station, Visit


@dataclass(frozen=True)
class Flow:
    """The tasks of one source at one of its visits.

    Attributes:
        position: The visit's index in `source.visits`.
        rate: Tasks per second that make the visit, if none is held up or dropped before.
        work: Their mean work, in the station's units.
    """

    source: Source
    position: int
    rate: float
    work: float


def flows(network: Network) -> dict[str, list[Flow]]:
    """The flows into each station."""
    found: dict[str, list[Flow]] = {station.name: [] for station in network.stations}
    for source in network.sources:
        for position, visit in enumerate(source.visits):
            share, work = _mean_work(source, visit, network.station(visit.station))
            if share:
                found[visit.station].append(
                    Flow(source, position, share * source.arrivals.rate, work)
                )
    return found


def load_of(station: Station, inflows: list[Flow]) -> float:
    """Offered work over capacity, without interference; 0 with unlimited units."""
    work = sum(flow.rate * flow.work for flow in inflows)
    if work and not station.mean_rate:
        return np.inf
    return work / (station.units * station.mean_rate) if work and station.units else 0.0


def offered_loads(network: Network) -> Mapping[str, float]:
    """Each station's load, if no task is held up or dropped on its way there."""
    return {name: load_of(network.station(name), each) for name, each in flows(network).items()}


def has_distribution(network: Network, station: Station, visits: int) -> bool:
    """Whether a replay keeps the distribution of delay at a station on so many routes.

    It does not at one device's own link, of which there can be thousands.
    """
    random_service = station.service is not None and station.service.scv > 0
    return visits > 1 or random_service or len(network.sources) == 1


def _mean_work(source: Source, visit: Visit, station: Station) -> tuple[float, float]:
    """The share of the source's tasks that make the visit, and their mean work."""
    demand = _by_slot(visit.demand)
    if station.service is not None:
        work = demand * station.service.mean
    else:
        work = demand * _by_slot(source.size_factor) * source.size.mean
    made = np.broadcast_to(demand, work.shape) > 0
    return float(made.mean()), float(work[made].mean()) if made.any() else 0.0


def _by_slot(value: float | PerSlot) -> np.ndarray:
    return np.array(value.values if isinstance(value, PerSlot) else [value])
