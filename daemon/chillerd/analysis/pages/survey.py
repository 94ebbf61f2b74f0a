"""`survey`'s page, for a building's owner."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chillerd.analysis.fit.chart import traces
from chillerd.analysis.fit.regression import shares
from chillerd.analysis.fit.result import Fit
from chillerd.analysis.load_history import Values, describe_hours
from chillerd.analysis.pages.months import by_month, saved_cells, saved_headings
from chillerd.analysis.survey import summary
from chillerd.analysis.survey.comparison import Survey
from chillerd.analysis.survey.dispatch import STEP_S
from chillerd.pages.chart import BLUE, GREY, ORANGE, Chart, Mark, Style, over_time
from chillerd.pages.template import number, percent, render_page
from chillerd.trends.timestamps import DAY_S, HOUR_S, to_datetime

_MOST_DOTS = 2500  # in one chart, so that the page stays small
_MOST_FILES = 8  # named on the page


def render(survey: Survey, files: Sequence[str]) -> str:
    record, plant = survey.record, survey.settings.plant
    more = [f"{len(files) - _MOST_FILES} more"] * (len(files) > _MOST_FILES)
    load = over_time(record.local, record.hours * HOUR_S, record.load)
    return render_page(
        "analysis/pages/survey.html",
        survey=survey,
        plant=plant,
        verdict=summary,
        saving=survey.savings[survey.way],
        loads_to_try=list(summary.loads_to_try(survey)),
        first=to_datetime(record.local.min()),
        last=to_datetime(record.local.max()),
        files=[*files[:_MOST_FILES], *more],
        left_out=describe_hours(record.left_out_h),
        step_min=STEP_S / 60,
        ways=_ways(survey),
        months=_months(survey),
        chillers=_chillers(survey),
        daily=_daily(survey),
        load=Chart(load, "", f"Load, {plant.unit}", time=True, height=220),
        curves=[(fit, _curves(fit)) for fit in survey.fits],
    )


def _ways(survey: Survey) -> list[list[str]]:
    plant, actual_kwh = survey.settings.plant, survey.actual.energy_kwh
    rows = [["if chillerd", *saved_headings(plant), "90% range", "finding", "starts a day"]]
    for way, saving in survey.savings.items():
        words, outcome = summary.WAYS[way], survey.outcomes[way]
        saved = saved_cells(actual_kwh, outcome.energy_kwh, plant)
        range_ = [summary.span(saving), summary.finding(saving)]
        rows.append([f"{words} ({way})", *saved, *range_, number(outcome.starts_a_day, 1)])
    return rows


def _months(survey: Survey) -> list[list[str]]:
    record, plant = survey.record, survey.settings.plant
    columns = [
        record.by_day(record.load),
        record.by_day(record.power_kw.sum(axis=1)),
        survey.actual.daily_kwh,
        survey.outcomes[survey.way].daily_kwh,
    ]
    sums = by_month(record.days * DAY_S, columns) | {"All": [c.sum() for c in columns]}
    headings = ["month", f"cooling, {plant.unit}·h", "meters, kWh", "as run, kWh", "chillerd, kWh"]
    return [headings + saved_headings(plant)] + [
        [month, *map(number, row), *saved_cells(row[2], row[3], plant)]
        for month, row in sums.items()
    ]


def _chillers(survey: Survey) -> list[list[str]]:
    rows = [["chiller", "meter, kWh", "model, kWh", "difference", "hours run", "under chillerd"]]
    for fit, metered_kwh, actual, ours in zip(
        survey.fits,
        survey.record.hours @ survey.record.power_kw,
        survey.actual.usages,
        survey.outcomes[survey.way].usages,
        strict=True,
    ):
        modelled_kwh = actual.curve_kwh.sum()
        error = percent(modelled_kwh / metered_kwh - 1 if metered_kwh else None)
        hours = map(number, (actual.hours, ours.hours))
        rows.append([fit.nameplate.name, number(metered_kwh), number(modelled_kwh), error, *hours])
    return rows


def _daily(survey: Survey) -> Chart:
    """As mean power, so that a day with hours left out does not look like a light one."""
    record = survey.record
    hours, whole_days = (
        record.by_day(np.ones(len(record.hours))),
        np.full(len(record.days), float(DAY_S)),
    )

    def line(kwh: Values, colour: str, label: str) -> Mark:
        return over_time(record.days * DAY_S, whole_days, kwh / hours, colour, label)[-1]

    metered = record.by_day(record.power_kw.sum(axis=1))
    modelled = np.sum([usage.curve_kwh for usage in survey.actual.usages], axis=0)
    meters = line(metered, ORANGE, "Meters")
    shaded = replace(meters, style=Style.BAND, low=np.zeros_like(meters.y))
    marks = [shaded, line(modelled, BLUE, "Model")]
    return Chart(marks, "", "Daily mean, kW", time=True, height=220)


def _curves(fit: Fit) -> Chart:
    samples = fit.samples
    shown = np.random.default_rng(0).random(len(samples.plr)) < _MOST_DOTS / len(samples.plr)
    samples = samples.where(shown)
    condition = samples.plr if samples.condition is None else samples.condition
    nearest = shares(condition, fit.surface.knots).argmax(axis=1)
    dots, lines = [], []
    for knot, (label, colour, plr, power_kw, supported_kw) in enumerate(traces(fit)):
        own = samples.where(nearest == knot)
        dots.append(
            Mark(
                100 * own.plr, own.power_kw, colour if fit.surface.knots else GREY, style=Style.DOTS
            )
        )
        lines.append(Mark(100 * plr, power_kw, colour, style=Style.DOTTED))
        lines.append(Mark(100 * plr, supported_kw, colour, label if fit.surface.knots else ""))
    return Chart(dots + lines, "Load, % of capacity", "kW", width=430, height=290)
