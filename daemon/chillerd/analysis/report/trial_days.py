"""A trial's days, as the history has them: which of them count, and how each side fared."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from chillerd.analysis.report.period import Mask, Period
from chillerd.analysis.trial_estimate import Estimate, Hours, estimate
from chillerd.history.reader import Values

SETTLING_HOURS = 1
"""Left out of every day, switch or no switch, so that all days cover the same hours."""
LEAST_SHARE = 0.8
"""Of a day's other hours. With fewer that can be used, it is spoiled."""
_LEAST_HOURS = LEAST_SHARE * (24 - SETTLING_HOURS)
_LEAST_CONDITION_SHARE = 0.9
_MOST_HOURS_A_DAY = 26
_MOVING_LOAD = 0.05


@dataclass(frozen=True)
class Day:
    number: int
    """From 0."""
    bas: bool
    spoiled: str | None
    """Why it does not count."""


@dataclass(frozen=True)
class Side:
    """All the hours in which one side ran the plant, with settling and spoiled days."""

    hours: float
    load: float | None
    condition: float | None
    measured_kw: float | None
    unmetered_kw: float | None
    supply_c: float | None
    warm_hours: float | None
    starts: int


@dataclass(frozen=True)
class Trial:
    start: date
    planned_days: int
    days: list[Day]
    over: bool
    by_condition: bool
    plant_meter: bool
    ours: Side
    theirs: Side
    estimate: Estimate | None

    @property
    def days_counted(self) -> int:
        return sum(day.spoiled is None for day in self.days)


def latest_trial(period: Period) -> Trial | None:
    """The last one that has a day within the period."""
    if not (during := ~np.isnan(period.trial_day)).any():
        return None
    setup = period.setups[period.setup[during][-1]]
    assert setup.trial_start is not None
    during &= np.array([s.trial_start == setup.trial_start for s in period.setups])[period.setup]
    ours = during & (period.bas_day == 0) & (period.ours == 1)
    theirs = during & (period.bas_day == 1) & (period.theirs == 1)

    settled = during & (period.trial_hour >= SETTLING_HOURS)
    same_meter = np.array([s.plant_meter == setup.plant_meter for s in period.setups])[period.setup]
    known = same_meter & ~np.isnan(period.load + period.measured_kw)
    with_condition = period.known_hours(period.condition, settled & known)
    by_condition = with_condition > _LEAST_CONDITION_SHARE * period.hours[settled & known].sum()
    if by_condition:
        known &= ~np.isnan(period.condition)

    days = _days(period, settled, ours | theirs, known)
    counted = np.isin(period.trial_day, [day.number for day in days if day.spoiled is None])
    usable = counted & settled & (ours | theirs) & known & (period.hours > 0)
    return Trial(
        setup.trial_start,
        setup.trial_days,
        days,
        over=not during[-1]
        or (period.trial_day[-1] + 1 == setup.trial_days and _day_is_over(period)),
        by_condition=bool(by_condition),
        plant_meter=setup.plant_meter,
        ours=_side(period, ours, setup.plant_meter),
        theirs=_side(period, theirs, setup.plant_meter),
        estimate=estimate(_hourly(period, usable, bool(by_condition))) if usable.any() else None,
    )


def _days(period: Period, settled: Mask, as_drawn: Mask, known: Mask) -> list[Day]:
    """Every day from the first that was recorded to the last."""
    numbers = period.trial_day[settled].astype(int)
    if not len(numbers):
        return []
    rows = {n: settled & (period.trial_day == n) for n in range(numbers.min(), numbers.max() + 1)}
    faults = {n: _fault(period, day, as_drawn, known) for n, day in rows.items()}
    if settled[-1] and faults[last := int(numbers[-1])] and not _day_is_over(period):
        faults[last] = "it is not over"
    return [
        Day(
            number,
            bas=bool((period.bas_day[day] == 1).any()),
            spoiled=faults[number] or _without_partner(faults, number),
        )
        for number, day in rows.items()
    ]


def _day_is_over(period: Period) -> bool:
    """Whether the period ends in the last hour of a trial's day."""
    return bool(period.trial_hour[-1] >= 23)


def _without_partner(faults: dict[int, str | None], number: int) -> str | None:
    return "the other day of its pair does not count" if faults.get(number ^ 1, True) else None


def _fault(period: Period, day: Mask, as_drawn: Mask, known: Mask) -> str | None:
    usable = day & as_drawn & known
    for rows, fault in (
        (day, "too little of it was recorded"),
        (day & as_drawn, "the plant was not run as drawn"),
        (usable, "readings were missing"),
    ):
        if period.hours[rows].sum() < _LEAST_HOURS:
            return fault
    load, power_kw = period.load[usable], period.measured_kw[usable]
    if np.ptp(load) > _MOVING_LOAD * load.max() and np.allclose(power_kw, power_kw[0], rtol=1e-9):
        return "the power meter was frozen"
    return None


def _hourly(period: Period, usable: Mask, by_condition: bool) -> Hours:
    hour = period.trial_day[usable] * _MOST_HOURS_A_DAY + period.trial_hour[usable]
    _, firsts, place = np.unique(hour, return_index=True, return_inverse=True)
    hours = np.bincount(place, period.hours[usable]).astype(float)

    def mean(values: Values) -> Values:
        return np.asarray(np.bincount(place, (values * period.hours)[usable]) / hours)

    return Hours(
        day=period.trial_day[usable][firsts].astype(np.intp),
        ours=period.bas_day[usable][firsts] == 0,
        hours=hours,
        load=mean(period.load),
        condition=mean(period.condition) if by_condition else None,
        power_kw=mean(period.measured_kw),
    )


def _side(period: Period, rows: Mask, plant_meter: bool) -> Side:
    return Side(
        hours=float(period.hours[rows].sum()),
        load=period.mean(period.load, rows),
        condition=period.mean(period.condition, rows),
        measured_kw=period.mean(period.measured_kw, rows),
        unmetered_kw=None if plant_meter else period.mean(period.auxiliary_kw, rows) or None,
        supply_c=period.mean(period.supply_c, rows),
        warm_hours=period.total(period.warm, rows),
        starts=int(period.starts[rows].sum()),
    )
