"""Does the formula survive traffic, and if not, which assumption broke it?

What this module exports is skyqueue's whole public API. Each name is imported on first use, so
that the command line starts at once.
"""

import pkgutil
from typing import TYPE_CHECKING, Any

from skyqueue.shadowing import refuse_hidden_packages

refuse_hidden_packages()

if TYPE_CHECKING:
    from analysis.claims import DelayLaw as DelayLaw
    from analysis.claims import Prediction as Prediction
    from scenarios.errors import InfeasibleError as InfeasibleError
    from scenarios.errors import InputError as InputError
    from scenarios.errors import SkyqueueError as SkyqueueError
    from skyqueue.catalogue import catalogue
    from skyqueue.catalogue import init as init
    from skyqueue.planning import evaluate as evaluate
    from skyqueue.planning import solve as solve
    from skyqueue.plans import Plan as Plan
    from skyqueue.reporting import report as report
    from skyqueue.robustness.breaking_points import BreakingPoint as BreakingPoint
    from skyqueue.robustness.hardened_plans import HardenedPlan as HardenedPlan
    from skyqueue.robustness.hardening import harden as harden
    from skyqueue.robustness.stressing import stress as stress
    from skyqueue.run_folder import load as load
    from skyqueue.running import run as run
    from skyqueue.runs import Run as Run
    from skyqueue.studies.comparing import compare as compare
    from skyqueue.studies.comparisons import Comparison as Comparison
    from skyqueue.studies.reproducing import reproduce as reproduce
    from skyqueue.studies.reproductions import Reproduction as Reproduction
    from skyqueue.studies.sweeping import sweep as sweep
    from skyqueue.studies.sweeps import Sweep as Sweep

    list = catalogue

__version__ = "0.1.0"

_HOMES = {
    "run": "skyqueue.running:run",
    "solve": "skyqueue.planning:solve",
    "evaluate": "skyqueue.planning:evaluate",
    "compare": "skyqueue.studies.comparing:compare",
    "sweep": "skyqueue.studies.sweeping:sweep",
    "reproduce": "skyqueue.studies.reproducing:reproduce",
    "stress": "skyqueue.robustness.stressing:stress",
    "harden": "skyqueue.robustness.hardening:harden",
    "list": "skyqueue.catalogue:catalogue",
    "init": "skyqueue.catalogue:init",
    "report": "skyqueue.reporting:report",
    "load": "skyqueue.run_folder:load",
    "Plan": "skyqueue.plans:Plan",
    "Run": "skyqueue.runs:Run",
    "Comparison": "skyqueue.studies.comparisons:Comparison",
    "Sweep": "skyqueue.studies.sweeps:Sweep",
    "Reproduction": "skyqueue.studies.reproductions:Reproduction",
    "BreakingPoint": "skyqueue.robustness.breaking_points:BreakingPoint",
    "HardenedPlan": "skyqueue.robustness.hardened_plans:HardenedPlan",
    "Prediction": "analysis.claims:Prediction",
    "DelayLaw": "analysis.claims:DelayLaw",
    "SkyqueueError": "scenarios.errors:SkyqueueError",
    "InputError": "scenarios.errors:InputError",
    "InfeasibleError": "scenarios.errors:InfeasibleError",
}

# A star import must not hide the built-in list.
__all__ = [name for name in _HOMES if name != "list"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'skyqueue' has no attribute {name!r}")
    return pkgutil.resolve_name(_HOMES[name])


def __dir__() -> tuple[str, ...]:
    return (*_HOMES, "__version__")
