"""Noticing that the chillers do not do as they are told, so that a BAS can try instead."""

from dataclasses import replace

from chillerd.control.chiller_status import capacity
from chillerd.control.policy import FULL, Policy
from chillerd.control.reasons import Mode
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load_validation import Demand, since
from chillerd.control.state import HOUR_S, CommandFailures, Phase, State

_FIRST_WAIT_S, _LONGEST_WAIT_S = HOUR_S / 2, 4 * HOUR_S  # a hand-back doubles between these
_FAILED_STARTS = 3  # this many in a row, with load unmet, hand the plant back


def count_failures(state: State, fleet: Fleet, demand: Demand, now: float, policy: Policy) -> State:
    past = state.command_failures
    if state.paused or not (policy.has_handshake and policy.command_chillers):
        return (
            state
            if past == CommandFailures()
            else replace(state, command_failures=CommandFailures())
        )
    if state.mode is Mode.RELEASED:
        return _afresh(state)

    proven = [s for s in fleet.on if s.record.phase is Phase.RUNNING]
    carried = capacity((*proven, *fleet.retiring, *fleet.local, *fleet.fixed_output))
    unmet = demand.load > max(FULL * carried, policy.negligible_load)
    wanting = unmet or demand.warm_for_s is not None
    failed = past.failed_starts if wanting else 0
    relievable = bool(fleet.spare) and not failed and state.water.cold_since is None
    failing = (wanting and _none_starts(fleet, failed)) or _none_follows(fleet, relievable)
    # It must last, if only so that the enables of what has failed are cleared first.
    began = since(past.failing_since, failing, now)
    if began is None or now == began or now - began < policy.debounce_s:
        return replace(
            state, command_failures=CommandFailures(failed, began, past.retry_at, past.wait_s)
        )
    again = past.retry_at is not None and now - past.retry_at < _LONGEST_WAIT_S
    wait_s = min(2 * past.wait_s, _LONGEST_WAIT_S) if again else _FIRST_WAIT_S
    return replace(state, command_failures=CommandFailures(retry_at=now + wait_s, wait_s=wait_s))


def has_given_up(state: State, now: float) -> bool:
    return state.command_failures.retry_at is not None and now < state.command_failures.retry_at


def _none_starts(fleet: Fleet, failed: int) -> bool:
    if failed >= _FAILED_STARTS:
        return True
    if fleet.spare or any(s.record.phase is Phase.STARTING for s in fleet.on):
        return False
    if fleet.on or fleet.retiring or fleet.local or fleet.fixed_output:
        return failed > 1  # one broken chiller is no reason to give up the rest
    return any(s.record.trip or s.reading.fault for s in fleet.all)


def _none_follows(fleet: Fleet, relievable: bool) -> bool:
    """Every running chiller refuses its commands, but for a lone one that a start can help."""
    stuck = sum(s.stuck for s in fleet.fixed_output)
    return not fleet.on and stuck > (1 if relievable else 0)


def _afresh(state: State) -> State:
    """The next takeover gives every chiller its tries again."""
    command_failures = replace(state.command_failures, failed_starts=0, failing_since=None)
    records = {name: replace(record, refused_writes=0) for name, record in state.chillers.items()}
    return replace(state, command_failures=command_failures, chillers=records)
