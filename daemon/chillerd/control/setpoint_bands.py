"""Every written setpoint has a band and a release value. One with no band is never written."""

from chillerd.control.command_modes import command_mode
from chillerd.control.policy import Policy
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import State
from chillerd.plant.points import Limits, PointName, Role


def band(name: PointName, policy: Policy) -> Limits | None:
    """It comes from the settings alone, so no reading can widen it."""
    role, chiller = name
    mode = command_mode(policy)
    if chiller is None:
        resets = {
            Role.SUPPLY_SETPOINT: policy.supply_reset,
            Role.CONDENSER_SETPOINT: policy.condenser_reset,
        }
        return (reset.coldest_c, reset.warmest_c) if (reset := resets.get(role)) else None
    if role is not mode.point:
        return None
    if role is Role.LEAVING_SETPOINT:
        return policy.coldest_leaving_c, role.kind.credible[1]
    return mode.plr_range(policy.machine[chiller])


def release_values(state: State, policy: Policy) -> dict[PointName, float]:
    """What each setpoint is restored to. They come from the settings and the stored state."""
    mode = command_mode(policy)
    return plant_release_values(policy) | {
        (role, machine.name): value
        for machine in policy.machines
        for role, value in mode.released(machine, state.water.setpoint_c).setpoints.items()
    }


def plant_release_values(policy: Policy) -> dict[PointName, float]:
    values: dict[PointName, float] = {}
    if policy.supply_reset:
        values[Role.SUPPLY_SETPOINT, None] = policy.supply_reset.coldest_c
    if policy.condenser_reset:
        values[Role.CONDENSER_SETPOINT, None] = policy.condenser_reset.release_c
    return values


def is_ours(name: PointName, state: State, snapshot: Snapshot, policy: Policy) -> bool:
    """Whether a setpoint still holds what this service last wrote to it."""
    written, value = state.written.get(name), snapshot.value_of(name)
    if written is None or value is None:
        return False
    rounding = policy.rounding.get(name, 0.0)
    return written[0] - rounding <= value <= written[1] + rounding
