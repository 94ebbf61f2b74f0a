"""Deciding whether to believe the plant's supply setpoint, where leaving setpoints are built on it.

If `supply_setpoint` were really one chiller's active setpoint, each write would move the next, and
the header would drift without end. So:

1. A reading that moves toward a leaving setpoint of ours is not believed at first. The last good
   value stays, and if the move is more than rounding, every chiller is sent that value.
2. If the reading stays away for `_TEST_S`, or passes all that we wrote, the BAS has moved it.
3. If it comes back, and does so twice, it follows our writes. That raises an alarm.
4. A chiller whose setpoint has differed from the reading for `_TEST_S` is not tested again.
5. A jump to a temperature that cools no building is no reading.
"""

from collections.abc import Mapping
from dataclasses import replace

from chillerd.control.policy import Policy, SetpointType
from chillerd.control.setpoint_state import SetpointCheck
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import Phase, State
from chillerd.plant.points import Limits, Role

_TEST_S = 600.0  # an active setpoint that ramps or is polled slowly shows a write this soon
_SAME_K = 0.11  # readings this close are the same: many devices keep only tenths
_ROUNDING_K = 1e-4  # of a float32
_WARM_C, _JUMP_K = 20.0, 5.0  # above this temperature, a setpoint may rise by no more at once


def check_plant_setpoint(
    state: State, snapshot: Snapshot, now: float, policy: Policy
) -> tuple[State, Snapshot]:
    """The snapshot comes back with the setpoint that is believed."""
    read_c, good_c, past = snapshot.supply_setpoint_c, state.water.setpoint_c, state.setpoint_check
    if (
        read_c is None
        or good_c is None
        or policy.supply_reset
        or policy.setpoint is not SetpointType.TEMPERATURE
    ):
        return state, snapshot
    if read_c > max(_WARM_C, good_c + _JUMP_K):
        return state, replace(snapshot, supply_setpoint_c=None, required_load=None)
    sent = {
        name: at
        for (role, name), at in state.written.items()
        if name and role is Role.LEAVING_SETPOINT
    }
    if not sent:  # handed back
        check = SetpointCheck(independent=past.independent, returns=past.returns)
        return replace(state, setpoint_check=check), snapshot

    records = state.chillers
    on = {
        n: at
        for n, at in sent.items()
        if n not in past.independent and n in records and records[n].is_on
    }
    recent = {
        n: at
        for n, at in past.sent_since.items()
        if n in on or past.in_doubt or now - (records[n].since or 0.0) < _TEST_S
    }
    past = replace(past, sent_since=_widened(recent, on))
    running = {name for name in on if records[name].phase is Phase.RUNNING}
    suspect = any(_leads_to(each, good_c, read_c) for each in past.sent_since.values())
    away_k = abs(read_c - good_c)
    if past.in_doubt and away_k > _SAME_K and not suspect:
        check, believed = SetpointCheck(independent=past.independent | running), True
    elif past.in_doubt or (suspect and away_k > _SAME_K):
        still_sent = any(_is_near(read_c, each) for each in on.values())
        check = _tested(past, away_k, still_sent, running, now)
        believed = not check.in_doubt and away_k > _SAME_K
    else:
        apart = [name for name in running if not _is_near(read_c, on[name])]
        check, believed = _watched(past, apart, now), not suspect
    tuned_at = None if check.in_doubt else state.tuned_at  # the test waits for no write gap
    state = replace(state, setpoint_check=check, tuned_at=tuned_at)
    return state, snapshot if believed else _with_setpoint(snapshot, read_c, good_c)


def _tested(
    past: SetpointCheck, away_k: float, still_sent: bool, running: set[str], now: float
) -> SetpointCheck:
    if away_k <= _SAME_K:
        return replace(
            past, test=None, apart_since={}, returns=past.returns + (past.test is not None)
        )
    if past.test is None or still_sent or away_k < past.test[1]:
        return replace(past, test=(now, away_k))
    if now - past.test[0] < _TEST_S:
        return past
    return SetpointCheck(independent=past.independent | running)


def _watched(past: SetpointCheck, apart: list[str], now: float) -> SetpointCheck:
    since = {name: past.apart_since.get(name, now) for name in apart}
    independent = past.independent | {name for name, at in since.items() if now - at >= _TEST_S}
    sent_since = {name: at for name, at in past.sent_since.items() if name not in independent}
    return replace(past, apart_since=since, independent=independent, sent_since=sent_since)


def _widened(ranges: Mapping[str, Limits], more: Mapping[str, Limits]) -> dict[str, Limits]:
    both = {name: (*at, *ranges.get(name, ())) for name, at in more.items()}
    return {**ranges} | {name: (min(ends), max(ends)) for name, ends in both.items()}


def _leads_to(sent: Limits, good_c: float, read_c: float) -> bool:
    """Whether a setpoint that is on its way from `good_c` to `sent` could read `read_c`."""
    if read_c > good_c:
        return sent[1] > good_c + _ROUNDING_K and read_c <= sent[1] + _SAME_K
    return read_c < good_c and sent[0] < good_c - _ROUNDING_K and read_c >= sent[0] - _SAME_K


def _is_near(value_c: float, limits: Limits) -> bool:
    return limits[0] - _SAME_K <= value_c <= limits[1] + _SAME_K


def _with_setpoint(snapshot: Snapshot, read_c: float, good_c: float) -> Snapshot:
    required = snapshot.required_load
    if required is not None:
        required = max(required + (snapshot.flow or 0.0) * (read_c - good_c), 0.0)
    return replace(snapshot, supply_setpoint_c=good_c, required_load=required)
