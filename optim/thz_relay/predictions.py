"""What the formulas say about each replay."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.claims import Claim, Prediction
from optim.thz_relay.closed_form import FULL, PAPER_FORM, Form, delays, form_of, link_loads
from scenarios.arrays import Flags, Floats
from scenarios.devices import TRAFFIC
from scenarios.physics.propulsion import rotary_wing_power
from scenarios.systems.thz_relay.links import links_of
from scenarios.systems.thz_relay.scenario import (
    BLOCKAGE,
    LINK_QUEUE,
    SERVICE_TIMES,
    Configuration,
    ThzRelay,
)


def predict(
    scenario: ThzRelay, configuration: Configuration, dropped: frozenset[str]
) -> Iterator[Prediction]:
    """The scenario's own objective first; then the other delay formulas, energy and power.

    An objective that counts the wait for a link says nothing of a replay whose links do not queue.
    """
    replay = _Replay(scenario, configuration, dropped)
    own = form_of(scenario)
    if own == PAPER_FORM or replay.form.queued:
        yield from replay.delay("closed-form", own)
    if own != PAPER_FORM:
        yield from replay.delay("paper-form", PAPER_FORM)
    shown, fitting = (delays(scenario, configuration, form) for form in (own, replay.form))
    if replay.form != PAPER_FORM and not np.array_equal(shown, fitting):
        model = "link-queue-form" if replay.form.queued else "blockage-form"
        yield from replay.delay(model, replay.form)
    if replay.markovian.all():
        bound = delays(scenario, configuration, PAPER_FORM, harel=True).mean()
        yield Prediction("all", "objective", "harel-bound", float(bound), "upper-bound")
    yield from replay.energy()
    yield from replay.power()


def _claim(exact: bool | np.bool_) -> Claim:
    return "exact" if exact else "approximation"


@dataclass(frozen=True, eq=False)
class _Replay:
    scenario: ThzRelay
    configuration: Configuration
    dropped: frozenset[str]

    @cached_property
    def interrupted(self) -> Flags:
        """Whether blockers stop each device's link in this replay."""
        exposed = links_of(self.scenario, self.configuration).blockage.clear < 1
        return exposed & (BLOCKAGE.name in self.dropped)

    @property
    def form(self) -> Form:
        """The formula that allows for what this replay does to the links."""
        return Form(LINK_QUEUE.name in self.dropped, bool(self.interrupted.any()))

    @property
    def as_planned(self) -> bool:
        """Whether tasks arrive at the rates that the formulas use."""
        return TRAFFIC.name not in self.dropped

    @cached_property
    def markovian(self) -> Flags:
        """Whether each device's server is truly M/M/s, behind links that only delay.

        Independent delays keep a Poisson stream Poisson, so random task sizes do no harm.
        """
        server = self.configuration.server
        spoilt = self.dropped & {LINK_QUEUE.name, TRAFFIC.name, SERVICE_TIMES.name}
        return ~np.isin(server, server[self.interrupted]) & (not spoilt)

    @cached_property
    def joules(self) -> tuple[Floats, Floats]:
        """What one task of each device costs that device, and its UAV: watts times airtime."""
        links = links_of(self.scenario, self.configuration)
        relaying = self.configuration.power * links.uav_airtime
        return self.scenario.devices.power * links.device_airtime, relaying

    def delay(self, model: str, form: Form) -> Iterator[Prediction]:
        seconds = delays(self.scenario, self.configuration, form)
        exact = self.markovian & (form == PAPER_FORM)
        per_task = np.average(seconds, weights=self.scenario.devices.arrival_rate)
        yield Prediction("all", "objective", model, float(seconds.mean()), _claim(exact.all()))
        yield Prediction("all", "delay_mean", model, float(per_task), _claim(exact.all()))
        for device, value in enumerate(seconds.tolist()):
            scope = f"source:device-{device}"
            yield Prediction(scope, "delay_mean", model, value, _claim(exact[device]))

    def energy(self) -> Iterator[Prediction]:
        joules = np.add(*self.joules)
        mean = float(np.average(joules, weights=self.scenario.devices.arrival_rate))
        yield Prediction("all", "energy_per_task", "closed-form", mean, _claim(self.as_planned))
        for device, value in enumerate(joules.tolist()):
            scope, claim = f"source:device-{device}", _claim(self.as_planned)
            yield Prediction(scope, "energy_per_task", "closed-form", value, claim)

    def power(self) -> Iterator[Prediction]:
        """Energy per task times tasks per second, which holds while the links keep up."""
        sending, relaying = (each * self.scenario.devices.arrival_rate for each in self.joules)
        overloaded = self.form.queued & (link_loads(self.scenario, self.configuration) >= FULL)
        exact = ~overloaded & self.as_planned
        total = float(sending.sum() + relaying.sum())
        yield Prediction("all", "power_mean", "closed-form", total, _claim(exact.all()))
        for device, watts in enumerate(sending.tolist()):
            scope = f"node:device-{device}"
            yield Prediction(scope, "power_mean", "closed-form", watts, _claim(exact[device]))
        hovering = float(rotary_wing_power(0.0))
        for uav in range(self.scenario.uavs.count):
            scope, users = f"node:uav-{uav}", self.configuration.uav == uav
            if users.any():
                watts, claim = float(relaying[users].sum()), _claim(exact[users].all())
                yield Prediction(scope, "power_mean", "closed-form", watts, claim)
            yield Prediction(scope, "propulsion_power", "rotary-wing", hovering)
