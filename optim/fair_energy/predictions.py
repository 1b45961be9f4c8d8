"""What the paper's formulas and our own say about each replay."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import SupportsFloat

import numpy as np

from analysis.claims import Claim, Prediction
from optim.constraints import TOLERANCE
from optim.fair_energy.closed_form import Stages, device_power, per_uav, stage_times
from optim.fair_energy.traffic import Outlook, conditions_of
from scenarios.arrays import Floats
from scenarios.arrivals import Renewal, is_poisson
from scenarios.devices import TASK_SIZES, TRAFFIC
from scenarios.physics.propulsion import rotary_wing_power
from scenarios.systems.fair_energy import FADING, SLICE_QUEUES, Configuration, FairEnergy

CLOSED_FORM = "closed-form"
TRAFFIC_AWARE = "traffic-aware"


def predict(
    scenario: FairEnergy, configuration: Configuration, dropped: frozenset[str]
) -> Iterator[Prediction]:
    """Power and delay by the closed form, then with traffic in view, then the power to hover."""
    outlook = Outlook(
        stage_times(scenario, configuration), conditions_of(scenario, configuration, dropped)
    )
    yield from _closed_form(scenario, configuration, dropped, outlook)
    if dropped and outlook.conditions.rate.any():
        yield from _traffic_aware(scenario, configuration, dropped, outlook)
    hovering = float(rotary_wing_power(0))
    for uav in range(scenario.uavs.count):
        yield Prediction(f"node:uav-{uav}", "propulsion_power", "rotary-wing", hovering)


def _closed_form(
    scenario: FairEnergy, configuration: Configuration, dropped: frozenset[str], outlook: Outlook
) -> Iterator[Prediction]:
    """Power and delay are linear in a task's size, and waiting costs no energy."""
    rate, nominal = scenario.devices.arrival_rate, outlook.nominal
    steady = not (outlook.conditions.queues and (outlook.load >= 1).any())
    same_work = steady and not dropped & {FADING.name, TRAFFIC.name}
    same_delay = same_work and SLICE_QUEUES.name not in dropped
    power = _Model(CLOSED_FORM, rate, "exact" if same_work else "approximation")
    yield from power.about_power(scenario, configuration, nominal)
    delay = _Model(CLOSED_FORM, rate, "exact" if same_delay else "approximation")
    yield from delay.about_tasks("delay_mean", nominal.delay)


def _traffic_aware(
    scenario: FairEnergy, configuration: Configuration, dropped: frozenset[str], outlook: Outlook
) -> Iterator[Prediction]:
    devices = scenario.devices
    processes = [devices.arrivals_of(device, dropped) for device in range(devices.count)]
    note = (
        "" if all(isinstance(each, Renewal) for each in processes) else "takes arrivals as Poisson"
    )
    model = _Model(TRAFFIC_AWARE, outlook.conditions.rate, "approximation", note)
    yield from model.about_power(scenario, configuration, outlook.stages)
    yield from model.about_tasks("delay_mean", outlook.delay())
    if TASK_SIZES.name not in dropped and all(map(is_poisson, processes)):
        late = outlook.late(scenario.judged_delay * (1 + TOLERANCE))
        yield from model.about_tasks("deadline_miss", late)


@dataclass(frozen=True, eq=False)
class _Model:
    """Words the figures of one formula, which expects `rate` tasks a second from each device."""

    name: str
    rate: Floats
    claim: Claim
    note: str = ""

    def about_power(
        self, scenario: FairEnergy, configuration: Configuration, stages: Stages
    ) -> Iterator[Prediction]:
        """The objective, then each UAV's power by purpose, then the totals with the devices'."""
        planned = scenario.devices.arrival_rate
        watts = device_power(scenario, configuration, stages)
        joules = {"mean": watts.total, **watts._asdict()}
        joules = {purpose: part / planned for purpose, part in joules.items()}
        by_uav = {
            purpose: per_uav(scenario, configuration, self.rate * part)
            for purpose, part in joules.items()
        }
        yield self._says("all", "objective", by_uav["mean"].max())
        for purpose, powers in by_uav.items():
            for uav in np.flatnonzero(powers):
                yield self._says(f"node:uav-{uav}", f"power_{purpose}", powers[uav])
        energy = joules["mean"] + scenario.devices.power * stages.upload
        yield self._says("all", "power_mean", self.rate @ energy)
        yield from self.about_tasks("energy_per_task", energy)

    def about_tasks(self, metric: str, values: Floats) -> Iterator[Prediction]:
        """A figure per task: its mean over all tasks, then over each device's."""
        sending = self.rate > 0
        yield self._says("all", metric, np.average(values[sending], weights=self.rate[sending]))
        for device, value in enumerate(values):
            yield self._says(f"source:device-{device}", metric, value)

    def _says(self, scope: str, metric: str, value: SupportsFloat) -> Prediction:
        return Prediction(scope, metric, self.name, float(value), self.claim, self.note)
