"""Which mode a cycle is in. The first line that applies, from the top:

paused, permit withdrawn, or the BAS's trial day  released
blind, and already released or blind for hold_s   released
blind, and no good reading yet                    starting
blind                                             holding
fewer than recover_cycles good readings since     released
not obeyed, and a BAS to take over                released
a lasting surplus, and a BAS to take over         released
the permit or a takeover in doubt                 holding, or still starting or released
otherwise                                         optimizing (or fallback: see `decide`)
"""

import math
from dataclasses import replace

from chillerd.control.policy import Policy
from chillerd.control.reasons import Mode, Reason
from chillerd.control.sensing.command_failures import count_failures, has_given_up
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load_validation import Demand, since
from chillerd.control.sensing.validation import PendingReadings
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import State


def next_mode(
    state: State,
    snapshot: Snapshot,
    pending: PendingReadings,
    fleet: Fleet,
    demand: Demand,
    now: float,
    policy: Policy,
) -> tuple[State, Reason | None]:
    """The state in its new mode, and the reason for any mode but `optimizing`."""
    blind_since = state.sensing.blind_since
    lost = blind_since is not None and (
        state.mode is Mode.RELEASED or now - blind_since >= policy.give_up_s
    )
    # The good readings that it took to believe the first of them count too.
    unconfirmed = math.ceil(policy.debounce_s / policy.interval_s)
    due = max(policy.recover_cycles - unconfirmed if lost else state.good_readings_due - 1, 0)
    released = state.mode is Mode.RELEASED and surplus_has_lasted(state, now, policy)
    in_surplus = not pending.provisional and fleet.command_mode.in_surplus(
        fleet.on, fleet.spare, demand.load, demand.peak, released=released
    )
    surplus_since = since(state.surplus_since, in_surplus, now)
    if (due, surplus_since) != (state.good_readings_due, state.surplus_since):
        state = replace(state, good_readings_due=due, surplus_since=surplus_since)
    state = count_failures(state, fleet, demand, now, policy)
    waiting = state.mode if state.mode in (Mode.STARTING, Mode.RELEASED) else Mode.HOLDING

    reason: Reason | None
    if state.paused:
        mode, reason = Mode.RELEASED, Reason.PAUSED
    elif snapshot.permit is False:
        mode, reason = Mode.RELEASED, Reason.PERMIT_WITHDRAWN
    elif state.bas_day:
        mode, reason = Mode.RELEASED, Reason.TRIAL
    elif demand.blind:
        mode, reason = Mode.RELEASED if lost else waiting, demand.blind
    elif due > 0:
        mode, reason = Mode.RELEASED, Reason.RECOVERING
    elif has_given_up(state, now):
        mode, reason = Mode.RELEASED, Reason.NOT_OBEYED
    elif policy.has_handshake and surplus_has_lasted(state, now, policy):
        mode, reason = Mode.RELEASED, Reason.SURPLUS
    elif must_keep_silent(state, pending, fleet, policy):
        mode, reason = waiting, Reason.CONFIRMING
    else:
        mode, reason = Mode.OPTIMIZING, None
    return state if mode is state.mode else replace(state, mode=mode), reason


def must_keep_silent(state: State, pending: PendingReadings, fleet: Fleet, policy: Policy) -> bool:
    """Nothing is written without the permit, nor is a plant taken over as it may not be."""
    if pending.permit:
        return True
    if state.in_charge or not policy.has_handshake or not pending.chillers or pending.first_cycle:
        return False
    faulted = any(s.reading.fault and s.record.is_on for s in fleet.all)
    return pending.raw.in_control is False or not faulted


def surplus_has_lasted(state: State, now: float, policy: Policy) -> bool:
    return state.surplus_since is not None and now - state.surplus_since >= policy.hold_s
