"""Least energy for one task per device, over THz cells, UAVs and satellites (Tun et al.)."""

from optim.space_air_ground.closed_form import evaluate
from optim.space_air_ground.screen import screen
from optim.system import Lazy, Method, System
from scenarios.systems.space_air_ground.layout import to_layout
from scenarios.systems.space_air_ground.network import to_network
from scenarios.systems.space_air_ground.scenario import Configuration, SpaceAirGround


def _lazy(target: str) -> Lazy:
    return Lazy(f"{__name__}.{target}")


def _baseline(summary: str, name: str) -> Method[SpaceAirGround, Configuration]:
    return Method(summary, _lazy(f"baselines:{name}"), baseline=True)


SYSTEM = System(
    name="space-air-ground",
    title="THz cells with collaborating UAVs and satellites",
    objective="energy of one task per device",
    unit="J",
    scenario=SpaceAirGround,
    configuration=Configuration,
    to_network=to_network,
    evaluate=evaluate,
    methods={
        "best": Method("annealing of all decisions at the least powers", _lazy("best:solve")),
        "bcd": Method("the paper's block coordinate descent", _lazy("bcd:solve")),
        "bcd-ccp": Method("bcd, ending with the paper's CCP power step", _lazy("bcd:solve_by_ccp")),
        "all-local": _baseline("nothing is offloaded", "all_local"),
        "no-collaboration": _baseline("bcd without neighbouring UAVs", "no_collaboration"),
        "centred": _baseline("bcd with each UAV over the middle of its cell", "centred"),
        "all-offload": _baseline("bcd with whole tasks offloaded", "all_offload"),
        "half-offload": _baseline("bcd with half of each task offloaded", "half_offload"),
        "random-band": _baseline("bcd with sub-bands drawn at random", "random_band"),
        "fixed-power": _baseline("bcd at half of the power limit", "fixed_power"),
    },
    predict=_lazy("predictions:predict"),
    screen=screen,
    lower_bound=_lazy("bound:lower_bound"),
    to_layout=to_layout,
    candidates=_lazy("candidates:candidates"),
    exhibits=_lazy("exhibits:exhibits"),
)
