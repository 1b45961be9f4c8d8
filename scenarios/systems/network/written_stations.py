"""A station as a file states it: as a link or a CPU where it is one, and else by its rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, Self, TypeVar

from skyqueue.scenarios.network import PowerDraw, Station, Visit
from skyqueue.scenarios.network.cycles import joined
from skyqueue.scenarios.network.factors import BlockFading, Cycle, Factor, OnOff, Signal
from skyqueue.scenarios.network.stations import Full
from skyqueue.scenarios.physics.radio import spectral_efficiency
from skyqueue.scenarios.plumbing.errors import InputError
from skyqueue.scenarios.systems.network.stations import UNLIMITED
from skyqueue.scenarios.systems.network.written_links import WrittenAir, fading_keys, stated

Kind = TypeVar("Kind")


def tidy(number: float) -> float:
    """`number` without the last digits that rounding gave it: 0.3 for 0.30000000000000004."""
    short = float(f"{number:.12g}")
    return short if math.isclose(short, number, rel_tol=2e-15) else float(number)


def spendings(draws: Sequence[PowerDraw]) -> list[dict[str, Any]] | None:
    """The key `power`."""
    return [{"watts": d.watts, "node": d.node, "purpose": d.purpose} for d in draws] or None


@dataclass(frozen=True)
class WrittenStation:
    """The keys of a station, and what its visits must know of them.

    Attributes:
        rate: That of the original, in its own units of work.
        work_per_bit: How many of those units the keys already count for each bit.
        draws: The first draws of every visit, which the keys already state.
    """

    keys: dict[str, Any]
    rate: float
    work_per_bit: float
    draws: tuple[PowerDraw, ...]

    @property
    def works_on_bits(self) -> bool:
        return "service" not in self.keys

    @classmethod
    def of(cls, station: Station, visits: Sequence[Visit], air: WrittenAir) -> Self:
        shared = _shared_draws(visits)
        draws, work_per_bit = list(shared), 1.0
        node, *needs = station.hosts or (station.name,)
        link = air.links.get(station.name)
        gates = link.gates if link else _stated_factors(station)
        if link:
            work: dict[str, Any] = {"link": air.keys(station)}
            del draws[: bool(link.power)]
        elif station.service:
            work = {"service": station.service.scaled(1 / station.rate).written()}
        elif {"frequency", "cycles_per_bit"} <= station.quantities.keys():
            work = {"cpu": _cpu(station, _taken(draws, node, "compute"))}
            work_per_bit = station.rate / work["cpu"]["frequency"] * work["cpu"]["cycles_per_bit"]
        elif snr := _snr(station):
            work = {"link": _link(station, snr, _taken(draws, node, "transmit"))}
        else:
            work = {"rate": station.rate}
        if station.service and _snr(station):
            raise InputError(f"{station.name} is a link with a service time, which no file can say")
        ends = (link.path.sender.name, link.path.receiver.name) if link and link.path else ()
        cycles = joined([each for each in gates if isinstance(each, Cycle)])
        outage, sharing = _only(station, OnOff, gates), station.discipline.shares
        keys = stated(
            name=station.name,
            **work,
            node=None if ends or station.hosts in ((), (station.name,)) else node,
            needs=[each for each in needs if each not in ends] or None,
            **_queue(station),
            outage=outage and {"up": outage.up.written(), "down": outage.down.written()},
            **_timing(_only(station, Cycle, cycles)),
            power=spendings(draws),
            power_exponent=station.power_exponent
            if sharing and station.power_exponent != 1
            else None,
            stage=None if station.stage in ("", station.name) else station.stage,
        )
        return cls(keys, station.rate, work_per_bit, shared)


def _shared_draws(visits: Sequence[Visit]) -> tuple[PowerDraw, ...]:
    """The draws with which every visit begins."""
    columns = zip(*(visit.draws for visit in visits), strict=False)
    return tuple(draws[0] for draws in takewhile(lambda draws: len(set(draws)) == 1, columns))


def _stated_factors(station: Station) -> Sequence[Factor]:
    """Those of a station whose rate does not follow from nodes or a channel."""
    if channel := station.scheduled_on:
        raise InputError(
            f"{station.name} is scheduled on {channel.name!r} at a rate that its SNR does not "
            "give, which no file can say; export a replay that does not assume it"
        )
    signal, heard = station.radio_factor, station.interference
    if (isinstance(signal, Signal) and (signal.fading or signal.sight or heard)) or (
        heard and heard.moving
    ):
        raise _too_varied(station)
    return [each.unfaded if isinstance(each, Signal) else each for each in station.factors]


def _only(station: Station, kind: type[Kind], among: Sequence[Factor]) -> Kind | None:
    found = [each for each in among if isinstance(each, kind)]
    if len(found) > 1:
        raise _too_varied(station)
    return found[0] if found else None


def _too_varied(station: Station) -> InputError:
    return InputError(f"{station.name} varies in more ways at once than a file can say")


def _taken(draws: list[PowerDraw], node: str, purpose: str) -> float | None:
    """The watts of the first draw, which is removed, if `node` spends them on `purpose`."""
    if draws and (draws[0].node, draws[0].purpose) == (node, purpose) and draws[0].watts > 0:
        return draws.pop(0).watts
    return None


def _cpu(station: Station, watts: float | None) -> dict[str, Any]:
    frequency = station.quantities["frequency"]
    return stated(
        frequency=frequency,
        cycles_per_bit=station.quantities["cycles_per_bit"],
        capacitance=watts and tidy(watts / frequency**3),
    )


def _snr(station: Station) -> float | None:
    """That of a link, unless its rate is not Shannon's: a mean over blockage, for one."""
    if shaping := _only(station, BlockFading, station.factors) or station.interference:
        return shaping.snr
    snr, bandwidth = (station.quantities.get(key, 0.0) for key in ("snr", "bandwidth"))
    return snr if math.isclose(bandwidth * spectral_efficiency(snr), station.rate) else None


def _link(station: Station, snr: float, watts: float | None) -> dict[str, Any]:
    fading, others = _only(station, BlockFading, station.factors), station.interference
    return stated(
        bandwidth=tidy(station.rate / float(spectral_efficiency(snr))),
        snr=snr,
        power=watts,
        fading=fading_keys(fading),
        interference=others and (dict(others.senders) or None),
    )


def _queue(station: Station) -> dict[str, Any]:
    if station.units is None and not station.queues:
        return {"units": UNLIMITED}
    return stated(
        units=None if station.units == 1 else station.units or UNLIMITED,
        discipline=None if station.discipline.keeps_order else station.discipline.name,
        weighted=(station.weighted and station.discipline.shares) or None,
        buffer=station.buffer,
        patience=station.patience.written() if station.patience and station.queues else None,
        full=None if station.when_full is Full.DROP else station.full.value,
        batch=_batch(station),
        setup=station.setup and station.setup.written(),
        keep_alive=station.keep_alive if station.setup else None,
        idle_power=station.idle and station.idle.watts,
    )


def _batch(station: Station) -> dict[str, Any] | None:
    if not (batch := station.batch):
        return None
    timeout = batch.timeout if math.isfinite(batch.timeout) else None
    per_task = tidy(batch.per_task / station.rate)
    return stated(max=batch.most, min=batch.least, timeout=timeout, per_task=per_task)


def _timing(cycle: Cycle | None) -> dict[str, Any]:
    if cycle is None:
        return {}
    if set(cycle.levels) == {0, 1} and cycle.levels.count(1) == 1:
        start, end = cycle.times[cycle.levels.index(1) :][:2]
        return {"slot": {"frame": cycle.period, "start": start, "length": tidy(end - start)}}
    return {"schedule": {"times": list(cycle.times), "levels": list(cycle.levels)}}
