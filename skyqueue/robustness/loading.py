"""Opening a saved result of `stress` or `harden`."""

from pathlib import Path
from typing import Any

from optim.registry import scenario_of, system_named
from scenarios.documents import Document
from scenarios.errors import InputError, SkyqueueError
from scenarios.resolve import validate
from skyqueue.plans import Plan, plan_of
from skyqueue.robustness.breaking_points import BreakingPoint
from skyqueue.robustness.hardened_plans import HardenedPlan


def load_saved(saved: dict[str, Any], folder: Path) -> BreakingPoint | HardenedPlan:
    """The result whose results.json in `folder` holds `saved`."""
    kind = BreakingPoint if saved["study"] == "stress" else HardenedPlan
    try:
        result = kind(saved, _plan(saved.get("plan", saved), str(folder)), folder)
        _ = repr(result), *map(result._table, kind._TABLES)
    except SkyqueueError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{folder} is damaged: {type(error).__name__}: {error}") from None
    return result


def _plan(saved: dict[str, Any], origin: str) -> Plan:
    scenario = scenario_of(Document(saved["scenario"], origin))
    schema = system_named(scenario.system).configuration
    configuration = validate(schema, saved["decisions"], origin, scenario.sizes())
    return plan_of(scenario, configuration, saved["method"], bound=saved["bound"])
