"""`replay`'s page, for a building's owner."""

import numpy as np

from chillerd.analysis.load_history import describe, describe_hours
from chillerd.analysis.pages.months import by_month, saved_cells, saved_headings
from chillerd.analysis.replay.baselines import EXACT_UP_TO
from chillerd.analysis.replay.comparison import Study
from chillerd.control.state import HOUR_S
from chillerd.pages.chart import BLUE, GREY, ORANGE, Chart, Mark, over_time
from chillerd.pages.template import number, render_page
from chillerd.plant.units import RT, convert
from chillerd.trends.timestamps import to_datetime

_LOAD_BINS = 60


def render(study: Study, source: str) -> str:
    history, settings = study.history, study.settings
    load, running = (
        over_time(history.local, history.hold_s, values)
        for values in (history.load, study.run.running)
    )
    return render_page(
        "analysis/pages/replay.html",
        study=study,
        summary=study.summary(),
        plant=settings.plant,
        source=source,
        first=to_datetime(history.local[0]),
        last=to_datetime(history.local[-1]),
        skipped=describe(history.skipped),
        left_out=describe_hours(history.left_out_h),
        reordered=study.best.order != study.listed.order,
        exact=len(settings.chillers) <= EXACT_UP_TO,
        has_auxiliaries=any(chiller.auxiliary_kw for chiller in settings.chillers),
        # What a caveat says after its first sentence is advice on settings, not for an owner.
        cautions=[text.split(". ")[0] for text in study.caveats()],
        months=_months(study),
        load=Chart(load, "", f"Load, {settings.plant.unit}", time=True),
        running=Chart(running, "", "Chillers running", time=True, whole=True, height=170),
        efficiency=_efficiency(study),
    )


def _months(study: Study) -> list[list[str]]:
    history, plant = study.history, study.settings.plant
    cooling = history.load * history.hold_s / HOUR_S
    sums = by_month(history.local, [cooling, study.listed.energy_kwh, study.run.energy_kwh])
    headings = ["month", f"cooling, {plant.unit}·h", "listed order, kWh", "chillerd, kWh"]
    return [headings + saved_headings(plant)] + [
        [month, *map(number, (made, theirs, ours)), *saved_cells(theirs, ours, plant)]
        for month, (made, theirs, ours) in sums.items()
    ]


def _efficiency(study: Study) -> Chart:
    history, plant = study.history, study.settings.plant
    ton_hours = history.load * convert(1, plant.load_unit, RT) * history.hold_s / HOUR_S
    cooling, edges = np.histogram(history.load, _LOAD_BINS, weights=ton_hours)
    # Below any chiller's least output, kW/RT runs off to infinity and would flatten the rest.
    least = min(c.capacity * c.min_plr for c in study.settings.chillers)
    shown = (cooling > 0) & (edges[1:] > least)
    ways = [("Listed order", study.listed.energy_kwh, GREY)]
    if study.best.order != study.listed.order:
        ways.append(("Best fixed order", study.best.energy_kwh, ORANGE))
    middles, marks = (edges[:-1] + edges[1:]) / 2, []
    for name, energy_kwh, colour in [*ways, ("chillerd", study.run.energy_kwh, BLUE)]:
        used = np.histogram(history.load, edges, weights=energy_kwh)[0]
        marks.append(Mark(middles[shown], used[shown] / cooling[shown], colour, name))
    return Chart(marks, f"Load, {plant.unit}", "kW/RT", from_zero=False)
