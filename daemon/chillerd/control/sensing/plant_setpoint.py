"""Noticing a `supply_setpoint` that is really one chiller's active setpoint.

Leaving setpoints are placed around the plant's. If that reading followed one of them, each write
would move the next, and the header would drift without end. So:

1. A reading that moves toward a leaving setpoint of ours is not believed at first. Every chiller
   is sent the last good value.
2. If the reading comes back to that value, it follows our writes. That raises an alarm.
3. If it stays away for `_TEST_S`, the BAS has moved it, and it is believed.
4. A chiller whose setpoint has differed from the reading for as long is not tested again.
"""

from dataclasses import replace

from chillerd.control.policy import Policy
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import Phase, SetpointCheck, State
from chillerd.plant.points import Limits, Role

_TEST_S = 240.0  # long enough for an active setpoint that ramps to be seen moving
_SAME_K = 0.11  # readings this close are the same: many devices keep only tenths


def check_plant_setpoint(
    state: State, snapshot: Snapshot, now: float, policy: Policy
) -> tuple[State, Snapshot]:
    """The snapshot comes back with the setpoint that is believed."""
    read_c, good_c = snapshot.supply_setpoint_c, state.water.setpoint_c
    ours = {n: at for (role, n), at in state.written.items() if n and role is Role.LEAVING_SETPOINT}
    past = state.setpoint_check
    if not ours:  # handed back
        if past.test:
            state = replace(state, setpoint_check=replace(past, test=None))
        return state, snapshot
    if read_c is None or good_c is None or policy.supply_reset:
        return state, snapshot

    on = {name for name, record in state.chillers.items() if record.is_on}
    untested = {name: sent for name, sent in ours.items() if name in on - past.independent}
    suspect = any(_leads_to(sent, good_c, read_c) for sent in untested.values())
    away_k = abs(read_c - good_c)
    if past.in_doubt or (suspect and away_k > _SAME_K):
        check = _tested(past, away_k, suspect, now)
        if not check.in_doubt:
            check = replace(check, independent=past.independent | _running(state, untested))
    else:
        apart = {n: at for n, at in untested.items() if not _is_near(read_c, at)}
        since = {name: dict(past.apart_since).get(name, now) for name in _running(state, apart)}
        proven = {name for name, at in since.items() if now - at >= _TEST_S}
        check = SetpointCheck(tuple(since.items()), past.independent | proven)
    if check.in_doubt or suspect:
        snapshot = _with_setpoint(snapshot, read_c, good_c)
    tuned_at = None if check.in_doubt else state.tuned_at  # the test waits for no write gap
    return replace(state, setpoint_check=check, tuned_at=tuned_at), snapshot


def _tested(past: SetpointCheck, away_k: float, suspect: bool, now: float) -> SetpointCheck:
    if away_k <= _SAME_K:
        return replace(past, test=None, follows=True)
    if past.test is None or suspect or away_k < past.test[1]:
        return replace(past, test=(now, away_k))
    return past if now - past.test[0] < _TEST_S else SetpointCheck()


def _leads_to(sent: Limits, good_c: float, read_c: float) -> bool:
    """Whether a setpoint that is on its way from `good_c` to `sent` could read `read_c`."""
    low, high = min(sent[0], good_c), max(sent[1], good_c)
    return read_c != good_c and high - low > _SAME_K and _is_near(read_c, (low, high))


def _is_near(value_c: float, limits: Limits) -> bool:
    return limits[0] - _SAME_K <= value_c <= limits[1] + _SAME_K


def _running(state: State, among: dict[str, Limits]) -> frozenset[str]:
    """A chiller may not take up its setpoint until it has started."""
    records = state.chillers.items()
    return frozenset(n for n, record in records if n in among and record.phase is Phase.RUNNING)


def _with_setpoint(snapshot: Snapshot, read_c: float, good_c: float) -> Snapshot:
    required = snapshot.required_load
    if required is not None:
        required = max(required + (snapshot.flow or 0.0) * (read_c - good_c), 0.0)
    return replace(snapshot, supply_setpoint_c=good_c, required_load=required)
