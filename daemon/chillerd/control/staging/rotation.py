"""Evening out the hours of like chillers, under `rotate_after_h`."""

import math
from collections.abc import Sequence
from statistics import fmean

from chillerd.control.chiller_status import ChillerStatus
from chillerd.control.policy import Machine, Policy
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.state import HOUR_S, Forecast

_LIKE_CAPACITY = 0.05  # like chillers differ by no more than this in capacity
_LIKE_POWER = 0.1  # and by no more than this in power, at each of these PLRs:
_PLRS = (0.5, 0.75, 1.0)
_QUIET = 1.03  # a load is quiet up to this many times the day's mean, which allows for noise


def due_rotation(fleet: Fleet, forecast: Forecast, policy: Policy) -> list[ChillerStatus] | None:
    """The chillers that should run, if two like ones are due to swap and the load is quiet."""
    if policy.rotate_after_h is None:
        return None
    pairs = [(old, new) for old in fleet.on for new in fleet.spare if _alike(old, new)]
    if not pairs:
        return None
    old, new = max(pairs, key=lambda pair: _lead_s(*pair))
    day = [forecast.load, *(load for load in forecast.days if load is not None)]
    if _lead_s(old, new) < policy.rotate_after_h * HOUR_S or forecast.load > _QUIET * fmean(day):
        return None
    return [new if s is old else s for s in fleet.on]


def undoes_rotation(changing: Sequence[ChillerStatus], policy: Policy) -> bool:
    """Whether a change would replace a chiller with a like one that has run for longer."""
    return policy.rotate_after_h is not None and any(
        old.record.is_on and not new.record.is_on and _lead_s(old, new) < 0 and _alike(old, new)
        for old in changing
        for new in changing
    )


def _lead_s(one: ChillerStatus, other: ChillerStatus) -> float:
    return one.record.run_s - other.record.run_s


def _alike(one: ChillerStatus, other: ChillerStatus) -> bool:
    return are_alike(one.machine, other.machine) and not (one.backed_off or other.backed_off)


def are_alike(one: Machine, other: Machine) -> bool:
    """By their settings, so that the weather does not change the answer."""
    a, b = one.chiller, other.chiller
    return (
        one.priority is other.priority
        and math.isclose(a.max_output, b.max_output, rel_tol=_LIKE_CAPACITY)
        and all(math.isclose(a.power_kw(p), b.power_kw(p), rel_tol=_LIKE_POWER) for p in _PLRS)
    )
