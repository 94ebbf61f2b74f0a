"""A made-up history with a trial in it, so that a report can be seen with no plant.

chillerd's days take the solver's loading, and the BAS's start chillers in listed order. The
weather, the water and the meters' noise are invented, and the same every time.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime
from functools import cache

import numpy as np

from chillerd import solve
from chillerd.control.alarms import AlarmKind
from chillerd.control.reasons import Mode, Reason
from chillerd.history.database import Database
from chillerd.history.reader import History, Values
from chillerd.history.row_builder import setup_of
from chillerd.history.rows import AlarmRow, ChangeRow, ChillerRow, CycleRow, HistoryEntry
from chillerd.history.trial_calendar import Calendar
from chillerd.plant.chiller import Chiller, Loading, total_power_kw
from chillerd.plant.curves import evaluate
from chillerd.plant.fixed_order import baseline
from chillerd.settings import Settings

_STEP_S, _STEPS_AN_HOUR, _DAYS = 900, 4, 56
_START = date(2025, 6, 2)
_LOAD_STEP = 100
_SETPOINT_C = 6.7
_APPROACH_K = 4.0  # from the wet bulb to the condenser water
_PAUSED_PAIR, _FAULTED_DAY = 8, 38
_FOULING = {"CH-3": 1.05}
_CURVES = {
    "CH-1": (800, (60, 130, 260)),
    "CH-2": (800, (90, 300, 60)),
    "CH-3": (800, (115, 330, 45)),
    "CH-4": (800, (105, 325, 45)),
}

SETTINGS = Settings.model_validate(
    {
        "plant": {
            "name": "A simulated plant",
            "price_per_kwh": 0.14,
            "currency": "USD",
            "co2_kg_per_kwh": 0.37,
        },
        "control": {"advisory": False, "setpoint": "temperature", "interval_s": _STEP_S},
        "points": {"plant_power": {"table": "input", "address": 0}},
        "trial": {"start": _START, "days": _DAYS},
        "chillers": [
            {"name": name, "capacity": capacity, "curve": curve, "auxiliary_kw": capacity / 20}
            for name, (capacity, curve) in _CURVES.items()
        ],
    }
)


@contextmanager
def example() -> Iterator[History]:
    with closing(Database(None)) as database:
        database.append(_entries())
        yield History(database.connection)


def _entries() -> Iterator[HistoryEntry]:
    rng, setup = np.random.default_rng(1), setup_of(SETTINGS)
    chillers = tuple(c.chiller() for c in SETTINGS.chillers)
    bas_days = Calendar(SETTINGS.trial).bas_days
    first = datetime.combine(_START, SETTINGS.trial.switch_at, UTC).timestamp()
    before: Loading = {}
    for step, (load, condition, error) in enumerate(zip(*_weather(rng), strict=True)):
        day, hour = divmod(step // _STEPS_AN_HOUR, 24)
        paused = day // 2 == _PAUSED_PAIR and not bas_days[day] and 6 <= hour < 14
        faulted = day == _FAULTED_DAY and 9 <= hour < 12
        reason = Reason.PAUSED if paused else Reason.TRIAL if bas_days[day] else Reason.OPTIMAL
        ours = reason is Reason.OPTIMAL
        fit = chillers[:-1] if faulted else chillers
        level = _LOAD_STEP * np.ceil(load / _LOAD_STEP)
        listed = _scaled(baseline(fit, level), load / level)
        plr = _scaled(_optimal(fit, level), load / level) if ours else listed

        warmth = 1 + 0.02 * (condition - 24)
        rows = tuple(_row(c, plr.get(c.name, 0.0), warmth, error, ours, rng) for c in chillers)
        pumps_kw = sum(c.auxiliary_kw for c in chillers if c.name in plr)
        changes = tuple(
            ChangeRow(name, name in plr, (Reason.SAVING if ours else Reason.FOUND).value)
            for name in sorted(plr.keys() ^ before.keys())
        )
        supply_c = _SETPOINT_C + rng.normal(0, 0.06) + 0.5 * bool(plr.keys() - before.keys())
        cycle = CycleRow(
            at=first + step * _STEP_S,
            utc_offset_s=0,
            span_s=_STEP_S,
            mode=(Mode.OPTIMIZING if ours else Mode.RELEASED).value,
            reason=reason.value,
            trial_day=day,
            trial_hour=hour,
            bas_day=bas_days[day],
            load=load,
            flow_l_s=None,
            measured_kw=pumps_kw + sum(row.measured_kw or 0.0 for row in rows),
            power_kw=total_power_kw(chillers, plr) if ours else None,
            baseline_kw=total_power_kw(chillers, listed) if ours else None,
            unmet_load=0.0 if ours else None,
        )
        alarm = AlarmRow(AlarmKind.CHILLER_FAULT.value, chillers[-1].name, "")
        water = {"condition": condition, "supply_c": supply_c, "setpoint_c": _SETPOINT_C}
        water["outdoor_c"] = condition - _APPROACH_K
        yield HistoryEntry(
            setup, cycle, rows, changes if step else (), (alarm,) if faulted else (), water
        )
        before = plr


def _weather(rng: np.random.Generator) -> tuple[Values, Values, Values]:
    """The load, the condenser water, and the slow error of the power meters."""
    day = np.arange(_DAYS * 24 * _STEPS_AN_HOUR) / (24 * _STEPS_AN_HOUR)

    def slow(deviation: float, every_days: float) -> Values:
        knots = np.arange(0, _DAYS + every_days, every_days)
        return np.interp(day, knots, rng.normal(0, deviation, len(knots)))

    heat, daytime = slow(2, 3) + 3 * day / _DAYS, np.cos(2 * np.pi * (day - 0.5))
    occupied = np.where(day % 7 < 5, 1, 0.4)
    load = 850 + 70 * heat + 500 * occupied * (1 + daytime) + 100 * daytime + slow(25, 0.2)
    return np.clip(load, 400, 2300), 22.5 + heat + 1.5 * daytime, slow(0.012, 0.5)


@cache
def _optimal(chillers: tuple[Chiller, ...], load: float) -> Loading:
    return solve(chillers, load, seed=1).plr


def _scaled(plr: Loading, share: float) -> Loading:
    return {name: share * value for name, value in plr.items() if value}


def _row(
    c: Chiller, plr: float, warmth: float, error: float, ours: bool, rng: np.random.Generator
) -> ChillerRow:
    planned = plr if ours else None
    if not plr:
        return ChillerRow(False, 0.0, 0.0, None, planned, None)
    curve_kw = warmth * evaluate(c.curve, plr)
    measured_kw = curve_kw * _FOULING.get(c.name, 1) * (1 + error + rng.normal(0, 0.015))
    return ChillerRow(True, c.capacity * plr, measured_kw, curve_kw, planned, None)
