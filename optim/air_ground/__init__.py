"""Air-ground cooperation: place UAVs in 3D and split tasks for the least worst-case delay."""

from optim.air_ground.bound import lower_bound
from optim.air_ground.closed_form import evaluate
from optim.system import Lazy, Method, System
from scenarios.systems.air_ground.replay import to_layout, to_network
from scenarios.systems.air_ground.schema import AirGround, Configuration


def _baseline(summary: str, function: str) -> Method[AirGround, Configuration]:
    return Method(summary, Lazy(f"optim.air_ground.bcd:{function}"), baseline=True)


SYSTEM = System(
    name="air-ground",
    title="UAVs and ground access points in cooperation (Huang et al., 2022)",
    objective="largest task delay of any device",
    unit="s",
    scenario=AirGround,
    configuration=Configuration,
    to_network=to_network,
    evaluate=evaluate,
    methods={
        "best": Method(
            "a search over sites, then positions and bandwidths refined together",
            Lazy("optim.air_ground.best:best"),
        ),
        "bcd": Method(
            "the paper's block descent with convex approximation", Lazy("optim.air_ground.bcd:bcd")
        ),
        "kmeans": _baseline("bcd with the UAVs kept above K-means centroids", "kmeans"),
        "fixed-height": _baseline("bcd with the UAVs kept at 70 m", "fixed_height"),
        "fixed-split": _baseline("bcd with 60% of a covered task sent up", "fixed_split"),
        "equal-bandwidth": _baseline("bcd with every band shared equally", "equal_bandwidth"),
    },
    predict=Lazy("optim.air_ground.predictions:predict"),
    lower_bound=lower_bound,
    to_layout=to_layout,
    candidates=Lazy("optim.air_ground.candidates:candidates"),
    exhibits=Lazy("optim.air_ground.exhibits:exhibits"),
)
