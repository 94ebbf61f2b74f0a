"""`points.stage_up_inhibit`: no chiller is added, though one that is lost is replaced.

So the number of chillers that the plant is staged to is always kept. A trip does not lower it.
"""

from collections.abc import Sequence
from dataclasses import replace

from chillerd.control.chiller_status import names
from chillerd.control.commands import Change
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import State


def read_inhibit(state: State, snapshot: Snapshot, now: float, policy: Policy) -> State:
    """An inhibit whose point has died stands for hold_s."""
    at = now if snapshot.stage_up_inhibit else state.inhibited_at
    if at is not None and (snapshot.stage_up_inhibit is False or now - at > policy.give_up_s):
        at = None
    return state if at == state.inhibited_at else replace(state, inhibited_at=at)


def count_staged(state: State, fleet: Fleet, *, short: bool) -> int:
    """The chillers that run, and those that were lost and may still be replaced."""
    owed = (short or state.inhibited_at is not None) and not state.handed_back
    return max(state.staged if owed else 0, fleet.counted_on)


def after_stops(staged: int, fleet: Fleet, changes: Sequence[Change]) -> int:
    """A chiller that the service chose to stop is not lost."""
    chosen = {c.chiller for c in changes if not c.start and c.reason is not Reason.MAKE_ROOM}
    stopped = len(chosen & names(fleet.on))
    return fleet.counted_on - stopped if stopped else staged
