"""The band of every written setpoint. A setpoint that has none here is never written."""

from chillerd.control.command_modes import command_mode
from chillerd.control.policy import Policy
from chillerd.plant.points import PointName, Role

Limits = tuple[float, float]
"""The least and the greatest value, in the service's unit."""


def band(name: PointName, policy: Policy) -> Limits | None:
    """It comes from the settings alone, so no reading can widen it."""
    role, chiller = name
    mode = command_mode(policy)
    if chiller is None or role is not mode.point:
        return None
    if role is Role.LEAVING_SETPOINT:
        return policy.coldest_leaving_c, role.kind.credible[1]
    return mode.plr_range(policy.machine[chiller])
