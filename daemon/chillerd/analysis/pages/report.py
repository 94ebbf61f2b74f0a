"""`report`'s page."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from chillerd.analysis.report import tables, trial_summary
from chillerd.analysis.report.merged_cycles import ChillerPeriod, Period, load_factor
from chillerd.analysis.report.summary import Report
from chillerd.analysis.report.trial_days import Trial
from chillerd.control.state import HOUR_S
from chillerd.history.reader import Values
from chillerd.pages.chart import BLUE, ORANGE, Chart, Mark, Style, over_time
from chillerd.pages.template import render_page
from chillerd.plant.units import RT, convert

_PLR_BINS = 20  # points along a chiller's curve
_STRIP_CELLS = 400  # the most blocks in the strip that shows when a chiller ran


def render(report: Report, *, simulated: bool = False) -> str:
    period, trial = report.period, report.trial
    load = _over_time(period, period.load, BLUE)
    fans = _over_time(period, 100 * period.fan_speed, BLUE)
    return render_page(
        "analysis/pages/report.html",
        report=report,
        plant=report.plant,
        period=period,
        simulated=simulated,
        summary=report.summary(),
        tables=tables,
        verdict=trial_summary,
        trial=trial,
        days=trial and _days(trial),
        load=Chart(load, "", f"Load, {period.unit.name}", time=True, height=220),
        supply=_water(period, period.supply_c, period.setpoint_c, "Supply"),
        condenser=_water(
            period, period.condenser_c, period.condenser_setpoint_c, "Condenser water"
        ),
        fans=Chart(fans, "", "Tower fans, %", time=True, height=150),
        strips={name: _strip(period, c) for name, c in period.chillers.items()},
        efficiency=_efficiency(period),
        curves={
            name: _curve(c)
            for name, c in period.chillers.items()
            if not np.isnan(c.measured_kw + c.curve_kw).all()
        },
    )


def _over_time(period: Period, values: Values, colour: str, label: str = "") -> list[Mark]:
    """Sorted by date, since a step of the clock may have put the stretches out of order."""
    order = np.argsort(period.local_s, kind="stable")
    return over_time(
        period.local_s[order], HOUR_S * period.hours[order], values[order], colour, label
    )


def _water(period: Period, water_c: Values, setpoint_c: Values, name: str) -> Chart:
    marks = _over_time(period, water_c, BLUE, name)
    means = _over_time(period, setpoint_c, ORANGE, "Setpoint")[1:]  # without its range
    marks += [replace(mean, style=Style.DOTTED) for mean in means]
    return Chart(marks, "", f"{name}, °C", time=True, from_zero=False, height=190)


def _strip(period: Period, chiller: ChillerPeriod) -> list[tuple[float, float, float]]:
    """Blocks across the period: where each begins and its width, from 0 to 1, and its share run."""
    first_s = period.local_s.min()
    span_s = max((period.local_s + HOUR_S * period.hours).max() - first_s, 1e-9)
    cells = int(min(_STRIP_CELLS, max(len(period.hours) // 2, 1)))
    cell = np.minimum((period.local_s - first_s) / span_s * cells, cells - 1).astype(int)
    hours = np.bincount(cell, period.hours, cells)
    ran = np.bincount(cell, period.hours * (chiller.running == 1), cells)
    share = np.round(4 * ran / np.maximum(hours, 1e-12)) / 4
    share[(ran > 0) & (share == 0)] = 0.25
    edges = np.flatnonzero(np.diff(share, prepend=-1, append=-1))
    return [
        (left / cells, (right - left) / cells, share[left])
        for left, right in pairwise(edges)
        if share[left]
    ]


def _efficiency(period: Period) -> Chart:
    # Below any chiller's least output, kW/RT runs off to infinity and would flatten the rest.
    least = min(
        c.capacity * c.min_plr * load_factor(setup, period.unit)
        for setup in period.setups
        for c in setup.chillers
    )
    tons = np.where(period.load >= least, period.load, np.nan) * convert(1, period.unit, RT)
    ratio = period.measured_kw / tons
    marks = [
        Mark(period.load[rows], ratio[rows], colour, label, Style.DOTS)
        for side, colour, label in (
            (period.theirs, ORANGE, "The BAS"),
            (period.ours, BLUE, "chillerd"),
        )
        if (rows := (side == 1) & ~np.isnan(ratio)).any()
    ]
    return Chart(marks, f"Load, {period.unit.name}", "Measured kW/RT", from_zero=False)


def _curve(chiller: ChillerPeriod) -> Chart:
    rows = ~np.isnan(chiller.measured_kw + chiller.curve_kw)
    plr = chiller.plr[rows]
    _, place = np.unique(np.floor(plr * _PLR_BINS), return_inverse=True)
    x, y = (np.bincount(place, v) / np.bincount(place) for v in (plr, chiller.curve_kw[rows]))
    marks = [
        Mark(plr, chiller.measured_kw[rows], BLUE, "Measured", Style.DOTS),
        Mark(x, y, ORANGE, "Its curve, in the same weather"),
    ]
    return Chart(marks, "PLR", "kW", width=430, height=240)


def _days(trial: Trial) -> Chart:
    by_day, marks = trial.estimate.by_day if trial.estimate else {}, []
    for bas, colour, label in ((True, ORANGE, "The BAS's days"), (False, BLUE, "chillerd's days")):
        days = [day.number for day in trial.days if day.bas == bas and day.number in by_day]
        more = [100 * by_day[day] for day in days]
        marks.append(Mark(np.add(days, 1), more, colour, label, Style.DOTS))
    return Chart(marks, "Day of the trial", "Adjusted energy, % over the BAS's", width=430)
