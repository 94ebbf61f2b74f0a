"""Why the supply water is warm, where the cause is known and is not weak chillers.

Such water teaches nothing about the chillers' capacity. And it raises no alarm while the plant is
off, or is pulling the water down after that.
"""

from chillerd.control.policy import Policy
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import Phase, State, WarmWater

_NEAR = 0.25  # of warm_supply_k: water this near its setpoint has recovered from any upset
_GAIN = 0.1  # of the excess: a pull-down must gain this much in each warm_supply_s


def explain(state: State, snapshot: Snapshot, now: float, policy: Policy) -> WarmWater:
    past, excess_k, setpoint_c = state.warm_water, snapshot.supply_excess_k, state.water.setpoint_c
    if excess_k is None or setpoint_c is None:
        return past
    near_k = _NEAR * policy.warm_supply_k
    if excess_k <= near_k:
        return WarmWater(setpoint_c=setpoint_c)

    records = [state.chillers[machine.name] for machine in policy.machines]
    pull_down = past.pull_down
    if _is_off(state, snapshot, policy) or any(r.recycling_since is not None for r in records):
        pull_down = now, excess_k
    elif pull_down:
        at, mark_k = pull_down
        if excess_k <= mark_k * (1 - _GAIN) or any(r.loading_up and r.is_turning for r in records):
            pull_down = now, excess_k
        elif now - at < policy.warm_supply_s + policy.prove_s:
            pull_down = at, max(mark_k, excess_k)
        else:
            pull_down = None

    lowered = past.setpoint_c is not None and past.setpoint_c - setpoint_c > near_k
    lost = any(r.trip or r.idle_since is not None for r in records) or any(
        snapshot.chillers[m.name].fault and r.is_on
        for m, r in zip(policy.machines, records, strict=True)
    )
    held_back = state.inhibited_at is not None or state.staging.stops_first or not state.in_charge
    explained = past.explained or bool(pull_down) or lowered or lost or held_back
    return WarmWater(past.setpoint_c, explained, pull_down)


def _is_off(state: State, snapshot: Snapshot, policy: Policy) -> bool:
    """No chiller runs, and none is wanted."""
    records = [state.chillers[machine.name] for machine in policy.machines]
    if any(r.is_on or r.phase is Phase.LOCAL for r in records):
        return False
    # A meter on the chillers' output also reads nothing once the last of them has tripped.
    failed = any(r.trip for r in records) or any(r.fault for r in snapshot.chillers.values())
    no_load = state.sensing.blind_since is None and state.sensing.load < policy.negligible_load
    return snapshot.permit is False or (no_load and not failed)
