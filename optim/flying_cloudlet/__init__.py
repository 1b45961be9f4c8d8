"""The flying cloudlet: its closed form, methods and exhibits."""

from optim.flying_cloudlet.model import evaluate
from optim.flying_cloudlet.predictions import predict
from optim.system import Lazy, Method, System
from scenarios.systems.flying_cloudlet.network import to_layout, to_network
from scenarios.systems.flying_cloudlet.scenario import Configuration, FlyingCloudlet


def _lazy(target: str) -> Lazy:
    return Lazy(f"{__name__}.{target}")


SYSTEM = System(
    name="flying-cloudlet",
    title="A UAV server that flies a loop and serves one device per slot",
    objective="worst delay, added up over the slots of a period",
    unit="s",
    scenario=FlyingCloudlet,
    configuration=Configuration,
    to_network=to_network,
    evaluate=evaluate,
    methods={
        "best": Method("schedule and path in turn, from many starts", _lazy("search:best")),
        "pdd": Method("the paper's penalty dual decomposition", _lazy("published:pdd")),
        "l0": Method("the paper's relaxed schedule, rounded", _lazy("published:l0")),
        "circle": Method("the best schedule on a circle", _lazy("baselines:circle")),
        "hover": Method("the best schedule above the centroid", _lazy("baselines:hover")),
        "local": Method("no offloading", _lazy("baselines:local"), baseline=True),
    },
    predict=predict,
    screen=_lazy("bounds:screen"),
    lower_bound=_lazy("bounds:lower_bound"),
    to_layout=to_layout,
    candidates=_lazy("hardening:candidates"),
    exhibits=_lazy("exhibits:exhibits"),
)
