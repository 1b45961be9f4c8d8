"""The choices that a baseline gives up."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Restrictions:
    """By default there are none.

    Attributes:
        fixed_positions: The UAVs stay where they start.
        equal_cpu: A UAV divides its CPU equally among its devices.
        equal_bandwidth: Likewise its bandwidth.
        most_onboard: The largest share of a task that a UAV may compute itself.
    """

    fixed_positions: bool = False
    equal_cpu: bool = False
    equal_bandwidth: bool = False
    most_onboard: float = 1.0


UNRESTRICTED = Restrictions()
