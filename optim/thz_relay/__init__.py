"""THz relaying to M/M/s edge servers (Song, Seo and Choi)."""

from optim.system import Lazy, Method, System
from optim.thz_relay.closed_form import evaluate
from optim.thz_relay.predictions import predict
from scenarios.systems.thz_relay.network import to_layout, to_network
from scenarios.systems.thz_relay.scenario import Configuration, ThzRelay


def _lazy(target: str) -> Lazy:
    return Lazy(f"optim.thz_relay.{target}")


def _baseline(summary: str, function: str) -> Method[ThzRelay, Configuration]:
    return Method(summary, _lazy(f"baselines:{function}"), baseline=True)


SYSTEM = System(
    name="thz-relay",
    title="THz relaying through UAVs to edge servers",
    objective="mean delay, averaged over devices",
    unit="s",
    scenario=ThzRelay,
    configuration=Configuration,
    to_network=to_network,
    to_layout=to_layout,
    evaluate=evaluate,
    predict=predict,
    screen=_lazy("bound:screen"),
    lower_bound=_lazy("bound:lower_bound"),
    candidates=_lazy("candidates:candidates"),
    exhibits=_lazy("exhibits:exhibits"),
    methods={
        "best": Method("annealing over all decisions, finished exactly", _lazy("best:solve")),
        "pdd": Method("the paper's penalty dual decomposition", _lazy("pdd:solve")),
        "exhaustive": Method("every choice, for tiny scenarios", _lazy("exhaustive:solve")),
        "bcd-sca": _baseline("the paper's four blocks in turn", "block_descent"),
        "uo-guao": _baseline("the same, with a genetic search for servers", "genetic_descent"),
        "uo": _baseline("UAVs optimised, nearest servers", "uavs_only"),
        "uao": _baseline("association optimised, UAVs at k-means centres", "association_only"),
        "nr-sca": _baseline("association optimised, no relays", "no_relays"),
    },
)
