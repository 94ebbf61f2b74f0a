"""Which mode a cycle is in. The first line that applies, from the top:

paused, permit withdrawn, or the BAS's trial day  released
blind, and already released or blind for hold_s   released
blind, and no good reading yet                    starting
blind                                             holding
fewer than recover_cycles good readings since     released
a lasting surplus, and a BAS to take over         released
otherwise                                         optimizing (or fallback: see `decide`)
"""

from dataclasses import replace

from chillerd.control.policy import Policy
from chillerd.control.reasons import Mode, Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load import Demand, since
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import State

# After a surplus has handed the plant back, the load must clear the least output by this much.
_SURPLUS_HYSTERESIS = 1.1


def next_mode(
    state: State, snapshot: Snapshot, fleet: Fleet, demand: Demand, now: float, policy: Policy
) -> tuple[State, Reason | None]:
    """The state in its new mode, and the reason for any mode but `optimizing`."""
    blind_since = state.sensing.blind_since
    lost = blind_since is not None and (
        state.mode is Mode.RELEASED or now - blind_since >= policy.hold_s
    )
    due = policy.recover_cycles if lost else max(state.good_readings_due - 1, 0)
    surplus_since = since(state.surplus_since, _in_surplus(state, fleet, demand, now, policy), now)
    state = replace(state, good_readings_due=due, surplus_since=surplus_since)

    if state.paused:
        mode, reason = Mode.RELEASED, Reason.PAUSED
    elif snapshot.permit is False:
        mode, reason = Mode.RELEASED, Reason.PERMIT_WITHDRAWN
    elif state.bas_day:
        mode, reason = Mode.RELEASED, Reason.TRIAL
    elif demand.blind:
        waiting = Mode.STARTING if state.mode is Mode.STARTING else Mode.HOLDING
        mode, reason = Mode.RELEASED if lost else waiting, demand.blind
    elif due > 0:
        mode, reason = Mode.RELEASED, Reason.RECOVERING
    elif policy.has_handshake and surplus_has_lasted(state, now, policy):
        mode, reason = Mode.RELEASED, Reason.SURPLUS
    else:
        return replace(state, mode=Mode.OPTIMIZING), None
    return replace(state, mode=mode), reason


def surplus_has_lasted(state: State, now: float, policy: Policy) -> bool:
    return state.surplus_since is not None and now - state.surplus_since >= policy.hold_s


def _in_surplus(state: State, fleet: Fleet, demand: Demand, now: float, policy: Policy) -> bool:
    """Whether the load is below the least that must run, where that overcools the water."""
    if not policy.way.forces_output:
        return False
    handed_back = state.mode is Mode.RELEASED and surplus_has_lasted(state, now, policy)
    if not (fleet.on or handed_back):
        return False
    count = max(min(policy.min_running, len(fleet.on)), 1)
    smallest = sorted(s.chiller.min_output for s in fleet.on + fleet.spare)[:count]
    least = max(sum(smallest), sum(s.chiller.min_output for s in fleet.on if s.wait_s > 0))
    if handed_back:
        return demand.load < least * _SURPLUS_HYSTERESIS
    return demand.peak < least - policy.negligible_load
