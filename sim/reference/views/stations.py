"""A station, as the user's code reads and sets it."""

from typing import Any

from skyqueue.scenarios.plumbing import limits
from skyqueue.sim.reference.live.links import LiveLink
from skyqueue.sim.reference.views.parts import PartView, is_number

_LEAST_FACTOR, _MOST_FACTOR = 1e-12, 1e12


class StationView(PartView):
    """A station at this instant. What a controller sets takes effect at once."""

    __slots__ = ()

    @property
    def tasks(self) -> int:
        """How many are waiting, in service or blocked."""
        return self._world.servers[self._name].tasks

    @property
    def work(self) -> float:
        """Seconds until a task at the end of the line could start; under sharing, until empty."""
        return float(self._world.servers[self._name].wait(None, self._now))

    @property
    def rate(self) -> float:
        """What one unit does per second: bits, or tasks if the station has a `service` time."""
        return self._world.servers[self._name].rate_now(self._now)

    @property
    def units(self) -> int | None:
        """None is no limit."""
        server = self._world.servers[self._name]
        return None if server.station.units is None else int(server.units + server.off)

    @units.setter
    def units(self, units: Any) -> None:
        server = self._world.servers[self._name]
        most = 1 if server.station.is_coupled else limits.UNITS
        self._check(
            "units",
            units,
            self.units is not None,
            "it has unlimited units, which cannot be changed",
        )
        is_whole = is_number(units) and 0 <= units <= most and units == int(units)
        self._check("units", units, is_whole, f"they must be a whole number from 0 to {most:,}")
        if units != self.units:
            (self._world.switches.get(self._name) or server).set_units(int(units), self._now)

    @property
    def speed(self) -> float:
        """A factor on the rate. The power for compute goes with its cube."""
        return self._world.speeds[self._name]

    @speed.setter
    def speed(self, speed: Any) -> None:
        if self._is_new("speed", speed, self.speed, 1.0):
            with self._world.setting(self._name):
                self._world.speeds[self._name] = float(speed)

    @property
    def frequency(self) -> float:
        """A CPU's cycles per second. Its power for compute goes with the cube."""
        return self._stated_frequency * self._world.clocks[self._name]

    @frequency.setter
    def frequency(self, hertz: Any) -> None:
        if self._is_new("frequency", hertz, self.frequency, self._stated_frequency):
            with self._world.setting(self._name):
                self._world.clocks[self._name] = float(hertz) / self._stated_frequency

    @property
    def snr(self) -> float:
        """A link's, with the fade of the moment and without interference.

        Under OFDMA it is that on the sub-band which a scheduler is asked about, or else the mean.
        """
        return self._link("snr").snr(self._now)

    @property
    def power(self) -> float:
        """The watts that a link sends with."""
        watts = self._link("power").link.power
        return self._lacks("power", "its link states none") if watts is None else watts

    @power.setter
    def power(self, watts: Any) -> None:
        if self._is_new("power", watts, self.power, self._link("power").stated.power or 1.0):
            with self._world.setting(self._name, link=True):
                self._link("power").tune(float(watts), None)

    @property
    def bandwidth(self) -> float:
        """A link's hertz; under FDMA those of its share, and else those of its whole channel."""
        link = self._link("bandwidth")
        return link.link.bandwidth * link.server.station.band_per_unit

    @bandwidth.setter
    def bandwidth(self, hertz: Any) -> None:
        link = self._link("bandwidth")
        shares = link.server.station.channel or self._world.is_in_medium(self._name)
        self._check("bandwidth", hertz, not shares, "it shares its band with other links")
        self._check("bandwidth", hertz, hertz != 0, "it must be above 0; a power of 0 stops it")
        if self._is_new("bandwidth", hertz, self.bandwidth, link.stated.bandwidth):
            with self._world.setting(self._name, link=True):
                link.tune(None, float(hertz))

    @property
    def _stated_frequency(self) -> float:
        stated = self._world.servers[self._name].station.quantities.get("frequency")
        return stated or self._lacks("frequency", "it is no cpu")

    def _link(self, key: str) -> LiveLink:
        return self._world.links.get(self._name) or self._lacks(key, "it has no radio link")

    def _is_new(self, key: str, value: Any, present: float, stated: float) -> bool:
        least, most = stated * _LEAST_FACTOR, stated * _MOST_FACTOR
        is_valid = is_number(value) and (value == 0 or least <= value <= most)
        self._check(key, value, is_valid, f"it must be 0, or a number from {least:g} to {most:g}")
        return float(value) != present
