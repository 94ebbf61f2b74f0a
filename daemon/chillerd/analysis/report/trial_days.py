"""A trial's days, as the history has them: which of them count, and each side's figures."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from chillerd.analysis.report.merged_cycles import Mask, Period
from chillerd.analysis.trial_estimate import Estimate, Hours, estimate
from chillerd.history.reader import Values
from chillerd.history.rows import Setup
from chillerd.plant.points import Role

SETTLING_HOURS = 1
"""Left out of every day, switch or no switch, so that all days cover the same hours."""
_LEAST_SHARE = 0.8  # of a day's permitted hours must be usable, or the day does not count
_FEWEST_PERMITTED_HOURS = 1.0  # a day with fewer does not count
_LEAST_WEATHER_SHARE = 0.9  # of the hours must have a weather reading, to adjust for it
_MOST_HOURS_A_DAY = 26  # more than any day has, even when the clocks go back
_MOVING_LOAD = 0.05  # if the load moves by this share and the power does not, the meter is frozen


@dataclass(frozen=True)
class Day:
    number: int
    """From 0."""
    bas: bool
    spoiled: str | None
    """Why it does not count."""
    off_hours: float
    """For how long the plant was off, or not permitted."""


@dataclass(frozen=True)
class Side:
    """All the permitted hours in which one side ran the plant, even on days that do not count."""

    hours: float
    hours_a_day: float
    """For how long the plant was permitted, on a mean day of this side."""
    load: float | None
    condition: float | None
    outdoor_c: float | None
    condenser_c: float | None
    condenser_setpoint_c: float | None
    fan_speed: float | None
    measured_kw: float | None
    unmetered_kw: float | None
    supply_c: float | None
    setpoint_c: float | None
    warm_hours: float | None
    starts: int


@dataclass(frozen=True)
class Trial:
    start: date
    planned_days: int
    days: list[Day]
    over: bool
    weather: Role | None
    """The point that the saving is adjusted for, besides the load."""
    condenser_reset: bool
    supply_reset: bool
    setup: Setup
    """The last one of the trial."""
    ours: Side
    theirs: Side
    estimate: Estimate | None

    @property
    def resets(self) -> list[str]:
        """The waters whose setpoints chillerd moved."""
        return ["condenser"] * self.condenser_reset + ["supply"] * self.supply_reset

    @property
    def days_counted(self) -> int:
        return sum(day.spoiled is None for day in self.days)


def latest_trial(period: Period) -> Trial | None:
    """The last one that has a day within the period."""
    if not (during := ~np.isnan(period.trial_day)).any():
        return None
    setup = period.setups[period.setup[during][-1]]
    assert setup.trial_start is not None
    during &= period.under(lambda s: s.trial_start == setup.trial_start)
    permitted = during & (period.off == 0)
    ours = permitted & (period.bas_day == 0) & (period.ours == 1)
    theirs = permitted & (period.bas_day == 1) & (period.theirs == 1)

    settled = permitted & (period.trial_hour >= SETTLING_HOURS)
    same_meter = period.under(lambda s: s.plant_meter == setup.plant_meter)
    known = same_meter & ~np.isnan(period.load + period.measured_kw)
    condenser_reset = bool((during & period.under(lambda s: s.condenser_reset)).any())
    supply_reset = bool((during & period.under(lambda s: s.supply_reset)).any())
    point, weather = _weather(period, settled & known, resets=condenser_reset or supply_reset)
    if weather is not None:
        known &= ~np.isnan(weather)

    days = _days(period, during, ours | theirs, known)
    counted = np.isin(period.trial_day, [day.number for day in days if day.spoiled is None])
    usable = counted & settled & (ours | theirs) & known & (period.hours > 0)
    data = _hourly(period, usable, weather, _hours_a_day(days)) if usable.any() else None
    return Trial(
        setup.trial_start,
        setup.trial_days,
        days,
        over=not during[-1]
        or (period.trial_day[-1] + 1 == setup.trial_days and _day_is_over(period)),
        weather=point,
        condenser_reset=condenser_reset,
        supply_reset=supply_reset,
        setup=setup,
        ours=_side(period, ours, setup.plant_meter, [day for day in days if not day.bas]),
        theirs=_side(period, theirs, setup.plant_meter, [day for day in days if day.bas]),
        estimate=estimate(data) if data else None,
    )


def _weather(period: Period, rows: Mask, *, resets: bool) -> tuple[Role | None, Values | None]:
    """A reset may move `condition`. To adjust for it would then take away the reset's saving."""
    choices = {Role.OUTDOOR_TEMP: period.outdoor_c}
    if not resets:
        choices[Role.CONDITION] = period.condition
    for point, values in choices.items():
        if period.known_hours(values, rows) > _LEAST_WEATHER_SHARE * period.hours[rows].sum():
            return point, values
    return None, None


def _days(period: Period, during: Mask, as_drawn: Mask, known: Mask) -> list[Day]:
    """Every day from the first that was recorded to the last."""
    settled = during & (period.trial_hour >= SETTLING_HOURS)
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
            off_hours=period.total(period.off, during & (period.trial_day == number)) or 0.0,
        )
        for number, day in rows.items()
    ]


def _hours_a_day(days: list[Day]) -> float:
    """For how long the plant was permitted on a mean day, of those that count if any do."""
    days = [day for day in days if day.spoiled is None] or days
    return 24 - sum(day.off_hours for day in days) / max(len(days), 1)


def _day_is_over(period: Period) -> bool:
    """Whether the period ends in the last hour of a trial's day."""
    return bool(period.trial_hour[-1] >= 23)


def _without_partner(faults: dict[int, str | None], number: int) -> str | None:
    return "the other day of its pair does not count" if faults.get(number ^ 1, True) else None


def _fault(period: Period, day: Mask, as_drawn: Mask, known: Mask) -> str | None:
    """Time that was not recorded counts as permitted, since the plant may have run."""
    permitted_hours = 24 - SETTLING_HOURS - (period.total(period.off, day) or 0.0)
    recorded, usable = day & (period.off == 0), day & as_drawn & known
    if permitted_hours < _FEWEST_PERMITTED_HOURS:
        return "the plant was off, or the permit withdrawn, all day"
    for rows, fault in (
        (recorded, "too little of it was recorded"),
        (day & as_drawn, "the plant was not run by the side whose day it was"),
        (usable, "readings were missing"),
    ):
        if period.hours[rows].sum() < _LEAST_SHARE * permitted_hours:
            return fault
    load, power_kw = period.load[usable], period.measured_kw[usable]
    if np.ptp(load) > _MOVING_LOAD * load.max() and np.allclose(power_kw, power_kw[0], rtol=1e-9):
        return "the power meter was frozen"
    return None


def _hourly(period: Period, usable: Mask, weather: Values | None, hours_a_day: float) -> Hours:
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
        weather=None if weather is None else mean(weather),
        power_kw=mean(period.measured_kw),
        hours_a_day=hours_a_day,
    )


def _side(period: Period, rows: Mask, plant_meter: bool, days: list[Day]) -> Side:
    return Side(
        hours=float(period.hours[rows].sum()),
        hours_a_day=_hours_a_day(days),
        load=period.mean(period.load, rows),
        condition=period.mean(period.condition, rows),
        outdoor_c=period.mean(period.outdoor_c, rows),
        condenser_c=period.mean(period.condenser_c, rows),
        condenser_setpoint_c=period.mean(period.condenser_setpoint_c, rows),
        fan_speed=period.mean(period.fan_speed, rows),
        measured_kw=period.mean(period.measured_kw, rows),
        unmetered_kw=None if plant_meter else period.mean(period.auxiliary_kw, rows) or None,
        supply_c=period.mean(period.supply_c, rows),
        setpoint_c=period.mean(period.setpoint_c, rows),
        warm_hours=period.total(period.warm, rows),
        starts=int(period.starts[rows].sum()),
    )
