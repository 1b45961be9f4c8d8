"""The combinations of keys that take several tables to see, and have no clear meaning."""

from skyqueue.scenarios.network.network import Network
from skyqueue.scenarios.plumbing.errors import InputError


def check_combinations(network: Network) -> None:
    """Raise an `InputError` that names the first."""
    for name in sorted(set().union(*network.blockable.values())):
        if network.station(name).discipline.shares:
            raise InputError(
                f'the station after {name!r} has full = "block", but under sharing a task has no '
                "unit of its own to keep"
            )
