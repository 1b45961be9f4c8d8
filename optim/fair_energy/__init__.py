"""Min-max UAV power under deadlines, after Zhang, Gong and Guo."""

from optim.fair_energy.closed_form import evaluate
from optim.fair_energy.feasibility import screen
from optim.system import Lazy, Method, System
from scenarios.systems.fair_energy import Configuration, FairEnergy, to_layout, to_network


def _lazy(target: str) -> Lazy:
    return Lazy(f"{__name__}.{target}")


SYSTEM = System(
    name="fair-energy",
    title="UAVs that compute or relay, with fair use of their energy",
    objective="the largest mean power of a UAV, without hovering",
    unit="W",
    scenario=FairEnergy,
    configuration=Configuration,
    to_network=to_network,
    evaluate=evaluate,
    methods={
        "best": Method("annealed association, then linear programs", _lazy("search:best")),
        "sca": Method("the paper's convex approximation and rounding", _lazy("sca:solve")),
        "rup": Method("UAVs at random positions", _lazy("search:random_positions"), baseline=True),
        "fcp": Method("equal slices of a UAV's CPU", _lazy("search:equal_cpu"), baseline=True),
        "fcm": Method("equal slices of bandwidth", _lazy("search:equal_bandwidth"), baseline=True),
        "fts": Method(
            "at least half of a task relayed", _lazy("search:half_relayed"), baseline=True
        ),
    },
    predict=_lazy("predictions:predict"),
    screen=screen,
    lower_bound=_lazy("bound:lower_bound"),
    to_layout=to_layout,
    candidates=_lazy("margins:candidates"),
    exhibits=_lazy("exhibits:exhibits"),
)
