"""Putting a plan through all shocks at its stated load, and saying what came of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from analysis.metrics import QUANTILES
from scenarios.errors import name_some
from scenarios.incidents import with_incidents
from scenarios.ladder import LIVE
from scenarios.network import Network
from skyqueue.plans import Plan, calm_network_of, parts_of
from skyqueue.robustness.gauging import Gauge, Reading
from skyqueue.robustness.goals import Goal
from skyqueue.robustness.harm import Harms, harms_of
from skyqueue.robustness.phrases import cell
from skyqueue.robustness.shocks import MOST_NODES, Schedule, shared_nodes, shocks_of


@dataclass(frozen=True)
class Ordeal:
    """Sentences, and the rows of the tables `shocks` and `backlog`."""

    findings: Sequence[str] = ()
    shocks: Sequence[dict[str, Any]] = ()
    backlog: Sequence[dict[str, Any]] = ()


def ordeal(plan: Plan, gauge: Gauge, stated: Reading) -> Ordeal:
    """Run the shocks, unless `stated`, the reading at the stated load, leaves nothing to shock."""
    scenario, calm = parts_of(plan)[0], calm_network_of(plan, LIVE)
    if stated.overloads:
        return _skipped("the plan is unstable without them; lower the arrival rates to run them")
    typical = _first_known(stated, "delay_p50", "delay_mean")
    if not (calm.arrival_rate and typical):
        return _skipped("they need tasks that arrive over time and are completed")
    if (horizon := with_incidents(calm, scenario).horizon) != calm.horizon:
        calm = replace(calm, duration=horizon)
    schedule = Schedule.fitting(calm, typical)
    if math.isinf(calm.horizon):
        calm = replace(calm, duration=schedule.window)
    late_after = _lateness(gauge.goal, stated, typical)
    harms = harms_of(calm, list(shocks_of(calm, schedule, scenario)), gauge, late_after)
    findings = [*_about_harm(harms), *_about_method(calm, schedule, harms, late_after)]
    return Ordeal(findings, harms.shocks, harms.backlog)


def _skipped(reason: str) -> Ordeal:
    return Ordeal([f"All shocks are skipped: {reason}."])


def _first_known(reading: Reading, *metrics: str) -> float | None:
    return next(filter(None, (reading.estimates["all", each].value for each in metrics)), None)


def _lateness(goal: Goal, stated: Reading, typical: float) -> float:
    """The delay from which a task without a deadline counts as late."""
    if goal.metric in QUANTILES and goal.limit:
        return goal.limit
    return float(f"{1.005 * (_first_known(stated, 'delay_p99', 'delay_p95') or 3 * typical):.3g}")


def _about_harm(harms: Harms) -> Iterator[str]:
    worst = harms.shocks[0]
    if worst["harm_low"] > 0:
        yield (
            f"The most harmful shock is {worst['shock']} ({worst['what']}): another "
            f"{cell(worst, 'harm', '1', is_share=True)} of tasks are lost or late, "
            f"beside {100 * harms.usual:.3g} % with no shock."
        )
    else:
        yield f"No shock clearly adds to the {100 * harms.usual:.3g} % of tasks lost or late."
    for row in harms.shocks:
        if row["overloads"]:
            yield f"With {row['shock']}, {row['overloads']} is overloaded for good."
    if stuck := [r["shock"] for r in harms.shocks if r["recovery"] == math.inf]:
        yield f"The backlog does not recover within the replay from: {name_some(stuck)}."


def _about_method(
    calm: Network, schedule: Schedule, harms: Harms, late_after: float
) -> Iterator[str]:
    timed = [source.deadline is not None for source in calm.sources]
    limits = ["its deadline"] * any(timed) + [f"{late_after:g} s"] * (not all(timed))
    yield (
        f"Shocks ran at the stated load, {harms.replications} times for {schedule.window:g} s; "
        f"timed ones begin at {schedule.start:.4g} s. "
        f"A task is late after {' or else '.join(limits)}."
    )
    if left := shared_nodes(calm)[MOST_NODES:]:
        yield f"Only the {MOST_NODES} busiest nodes were lost in turn, not {name_some(left)}."
