"""Where the load is heading: by the shape of earlier days, or until there is one, by its trend.

A day is 24 hours of the service's own clock, so the time of day is never needed.
"""

import math
from dataclasses import replace

import numpy as np

from chillerd.control.state import Forecast
from chillerd.solver.model import Floats

SLOT_S = 900.0  # the load is remembered and forecast in slots this long
SLOTS_A_DAY = 96

_RECENT_SLOTS = 3  # the trend is taken from this many
_WEIGHT_OF_A_DAY = 0.5  # of the latest day, against all the days before it
_TREND_FADES_SLOTS = 8  # a trend is expected to level off over this many
_NOISE_KEPT = 0.98  # from one slot to the next: half is gone in eight hours
_GREATEST_RISE = 3.0  # a ratio to a day of almost no load says nothing


def update_forecast(forecast: Forecast, load: float, now: float) -> Forecast:
    """Each slot that has begun since the last cycle gets the load that stood then."""
    slot = math.floor(now / SLOT_S)
    if forecast.slot is None or slot - forecast.slot > SLOTS_A_DAY:
        return Forecast(slot, load, days=forecast.days or (None,) * SLOTS_A_DAY)
    if slot == forecast.slot:
        return forecast if load == forecast.load else replace(forecast, load=load)
    days, recent = (
        list(forecast.days),
        [*forecast.recent, *[forecast.load] * (slot - forecast.slot)],
    )
    for at, then in enumerate(recent[:-_RECENT_SLOTS], start=slot + 1 - len(recent)):
        before = days[at % SLOTS_A_DAY]
        days[at % SLOTS_A_DAY] = (
            then if before is None else before + _WEIGHT_OF_A_DAY * (then - before)
        )
    latest = tuple(recent[-_RECENT_SLOTS:])
    noise = max(_reversal(latest), forecast.noise * _NOISE_KEPT ** (slot - forecast.slot))
    return Forecast(slot, load, latest, tuple(days), noise)


def usual(forecast: Forecast, ahead: int) -> float | None:
    """The load so many slots from now, by earlier days. None until they have been seen."""
    then, later = (forecast.days[((forecast.slot or 0) + n) % SLOTS_A_DAY] for n in (0, ahead))
    return forecast.load * min(later / then, _GREATEST_RISE) if then and later is not None else None


def next_day(forecast: Forecast) -> Floats:
    """The load in each slot of the next 24 hours, beginning with this one."""
    load, recent, ahead = forecast.load, forecast.recent, np.arange(SLOTS_A_DAY)
    now = (forecast.slot or 0) % SLOTS_A_DAY
    days = np.array(forecast.days[now:] + forecast.days[:now], dtype=float)
    seen = np.flatnonzero(~np.isnan(days))
    reach = max(_trend(recent), _trend((*recent[1:], load)), key=abs) * _TREND_FADES_SLOTS
    loads: Floats = np.maximum(load - reach * np.expm1(-ahead / _TREND_FADES_SLOTS), 0.0)
    if seen.size:
        shape = np.interp(ahead, seen, days[seen])
        if seen[0]:  # the first day, which will come round to where it began
            loads += (shape - loads) * np.minimum(ahead / seen[0], 1) ** 2
        elif shape[0] > 0:
            loads[1:] = load * np.minimum(shape[1:] / _usual_now(forecast, shape), _GREATEST_RISE)
    return loads


def rise(forecast: Forecast, within_s: float) -> float:
    """How far the load's trend will take it up."""
    return max(_trend(forecast.recent), 0.0) * within_s / SLOT_S


def _usual_now(forecast: Forecast, shape: Floats) -> float:
    """Between this slot's beginning and the next's: as far along as the load has come since."""
    began = forecast.recent[-1] if forecast.recent else 0.0
    moved = forecast.load / began if began else 1.0
    return float(np.clip(shape[0] * moved, *sorted(shape[:2])) or shape[0])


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
