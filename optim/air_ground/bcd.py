"""The paper's block descent (Huang et al., Algorithm 1).

It starts above K-means centroids, since the UAVs barely move once delays are equal, and from the
paper's start near the centre they end far off.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from optim.air_ground.blocks import associate, balance, release_unused, start_at_centroids
from optim.air_ground.closed_form import worst_delay
from optim.air_ground.convex_blocks import move_horizontally, move_vertically, share_bandwidth
from optim.descent import descend
from optim.system import Solution
from scenarios.systems.air_ground.scenario import AirGround, Configuration

Block: TypeAlias = Callable[[AirGround, Configuration], Configuration | None]

_BLOCKS: tuple[Block, ...] = (
    associate,
    move_horizontally,
    move_vertically,
    share_bandwidth,
    balance,
)


def solve(scenario: AirGround, frozen: Block | None = None) -> Solution[Configuration]:
    """Optimise the blocks in turn, but for the `frozen` one, until a round gains under 0.01%."""
    steps = [partial(block, scenario) for block in _BLOCKS if block is not frozen]
    reached, history = descend(start_at_centroids(scenario), steps, partial(worst_delay, scenario))
    return Solution(release_unused(reached), history)
