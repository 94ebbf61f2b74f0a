"""Where the load is heading: by the shape of earlier days, or until there is one, by its trend.

A day is 24 hours of the service's own clock, so the time of day is never needed.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from chillerd.control.state import Outlook

SLOT_S = 900.0

_SLOTS_A_DAY = 96
_RECENT_SLOTS = 3
_WEIGHT_OF_A_DAY = 0.5
_TREND_FADES_SLOTS = 8
_WANDER_SPREADS = 3
_NOISE_KEPT = 0.98  # from one slot to the next: half is gone in eight hours
_GREATEST_RISE = 3.0  # a ratio to a day of almost no load says nothing


def note(outlook: Outlook, load: float, now: float) -> Outlook:
    """Each slot that has begun since the last cycle gets the load that stood then."""
    slot = math.floor(now / SLOT_S)
    if outlook.slot is None or slot - outlook.slot > _SLOTS_A_DAY:
        return Outlook(slot, load, days=outlook.days or (None,) * _SLOTS_A_DAY)
    if slot == outlook.slot:
        return outlook if load == outlook.load else replace(outlook, load=load)
    days, recent = list(outlook.days), [*outlook.recent, *[outlook.load] * (slot - outlook.slot)]
    for at, then in enumerate(recent[:-_RECENT_SLOTS], start=slot + 1 - len(recent)):
        before = days[at % _SLOTS_A_DAY]
        days[at % _SLOTS_A_DAY] = (
            then if before is None else before + _WEIGHT_OF_A_DAY * (then - before)
        )
    latest = tuple(recent[-_RECENT_SLOTS:])
    noise = max(_reversal(latest), outlook.noise * _NOISE_KEPT ** (slot - outlook.slot))
    return Outlook(slot, load, latest, tuple(days), noise)


def usual(outlook: Outlook, slots: Sequence[int]) -> list[float]:
    """The load so many slots from now, by earlier days. Empty until they have been seen."""
    now = outlook.slot or 0
    then, *later = (outlook.days[(now + ahead) % _SLOTS_A_DAY] for ahead in (0, *slots))
    if not then or None in later:
        return []
    return [outlook.load * min((load or 0.0) / then, _GREATEST_RISE) for load in later]


def forecast(outlook: Outlook, slots: Sequence[int]) -> list[float]:
    if loads := usual(outlook, slots):
        return loads
    load, recent = outlook.load, outlook.recent
    reach = max(_trend(recent), _trend((*recent[1:], load)), key=abs) * _TREND_FADES_SLOTS
    return [max(load - reach * math.expm1(-ahead / _TREND_FADES_SLOTS), 0.0) for ahead in slots]


def rise(outlook: Outlook, within_s: float) -> float:
    """How far the load's trend will take it up."""
    return max(_trend(outlook.recent), 0.0) * within_s / SLOT_S


def wander(outlook: Outlook) -> float:
    """How far, as a share, the load may stray in the hours ahead, by how it has moved of late."""
    seen = (*outlook.recent, outlook.load)
    return _WANDER_SPREADS * (1 - min(seen) / max(seen)) if max(seen) > 0 else 0.0


def _steps(recent: tuple[float, ...]) -> tuple[float, float]:
    """The last two changes from slot to slot; none until there have been two."""
    if len(recent) < _RECENT_SLOTS:
        return 0.0, 0.0
    return recent[1] - recent[0], recent[2] - recent[1]


def _reversal(recent: tuple[float, ...]) -> float:
    earlier, later = _steps(recent)
    return min(abs(earlier), abs(later)) / max(recent) if earlier * later < 0 else 0.0


def _trend(recent: tuple[float, ...]) -> float:
    """The change in a slot. A single step is no trend: both of the last two must agree."""
    earlier, later = _steps(recent)
    if earlier * later <= 0:
        return 0.0
    return min((earlier + later) / 2, 2 * earlier, 2 * later, key=abs)
