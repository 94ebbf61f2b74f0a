"""Suspending a reset whose sensor has frozen, or whose setpoint the plant does not follow.

A suspended reset holds its release value, and is tried again later. Its alarm stands until that
try has gone well, so a lasting fault is one alarm.
"""

from collections.abc import Mapping
from dataclasses import replace

from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.resets.base import PlantNow, Reset
from chillerd.control.sensing.load_validation import since
from chillerd.control.setpoint_state import ResetState, Unchanged
from chillerd.control.state import HOUR_S
from chillerd.plant.points import Role, point_key

_IGNORED_S = 1800.0  # water must stay away from its setpoint for this long
_FROZEN_S = 600.0  # a sensor is given this long to answer a step of the setpoint or the load
_LOAD_CHANGE = 0.3  # some sensor must change before the load has changed by this share
_SUSPENDED_S = 2 * HOUR_S  # the reset is tried again after this long
_ALARM_S = 5 * HOUR_S  # the alarm clears this long after the last suspension began


def supervise(reset: Reset, state: ResetState, plant: PlantNow, in_force_c: float) -> ResetState:
    if is_suspended(state, plant.now):
        return state
    feedback = reset.feedback(plant, in_force_c) if plant.running else {}
    unchanged = {
        key: past
        if (past := state.unchanged.get(key)) and past.value == value
        else Unchanged(value, in_force_c, plant.load)
        for key, value in feedback.items()
    }
    ignored = bool(plant.running) and reset.is_ignored(plant, in_force_c)
    frozen = _frozen(reset, unchanged, plant, in_force_c)
    state = replace(
        state,
        unchanged=unchanged,
        ignored_since=since(state.ignored_since, ignored, plant.now),
        frozen_since=since(state.frozen_since, bool(frozen), plant.now),
    )
    if fault := _fault(reset, state, plant, frozen):
        return suspend(state, reset.role, fault, plant.now)
    if state.suspended and plant.now - state.suspended[0] >= _ALARM_S:
        return replace(state, suspended=None)
    return state


def suspend(state: ResetState, role: Role, why: str, now: float) -> ResetState:
    """The alarm names the setpoint whatever the cause, so two causes in turn are one alarm."""
    alarm = Alarm(AlarmKind.RESET_SUSPENDED, point=point_key((role, None)), detail=why)
    return replace(
        state, unchanged={}, ignored_since=None, frozen_since=None, suspended=(now, alarm)
    )


def is_suspended(state: ResetState, now: float) -> bool:
    return state.suspended is not None and now - state.suspended[0] < _SUSPENDED_S


def _frozen(
    reset: Reset, unchanged: Mapping[str, Unchanged], plant: PlantNow, in_force_c: float
) -> list[str]:
    """Each sensor must answer to the setpoint. One coil may have a steady load, but not all."""
    loads = (each.load for each in unchanged.values())
    if all(abs(plant.load - load) > _LOAD_CHANGE * max(plant.load, load) for load in loads):
        return list(unchanged)
    return [
        k
        for k, each in unchanged.items()
        if abs(in_force_c - each.setpoint_c) >= reset.frozen_after_k
    ]


def _fault(reset: Reset, state: ResetState, plant: PlantNow, frozen: list[str]) -> str | None:
    if why := plant.snapshot.not_kept.get((reset.role, None)):
        return f"The point does not keep what is written to it: {why}."
    if state.ignored_since is not None and plant.now - state.ignored_since >= _IGNORED_S:
        return "The water does not follow the setpoint, or its sensor is wrong."
    if state.frozen_since is not None and plant.now - state.frozen_since >= _FROZEN_S:
        return f"{', '.join(frozen)}: no change while the setpoint or the load has moved."
    return None
