"""The fixed samples behind the headline savings: python -m tests.benchmarks.energyplus.samples

staging     `temperature` alone. Both sides hold the condenser water at the wet bulb plus 4 K
condenser   the condenser reset alone, while the sequencer stages in its best order at 24 °C
together    `temperature` and the condenser reset
errors      the condenser reset alone, with one input or setting wrong
buildings   the resets in the prototype office and hospital, which stage their own chillers

Each prints its runs, and then the median and range of each column.
"""

import argparse
from dataclasses import replace
from itertools import pairwise
from statistics import median

from chillerd.control.policy import SetpointType
from tests.benchmarks.energyplus import baselines, catalogue, whole_building
from tests.benchmarks.energyplus.building_loop import run_resets
from tests.benchmarks.energyplus.cases import MONTHS, Case
from tests.benchmarks.energyplus.closed_loop import SensorErrors, run_service
from tests.benchmarks.energyplus.commissioning import condenser_reset, fitted_plant, wired
from tests.benchmarks.energyplus.prototypes import PROTOTYPES
from tests.benchmarks.energyplus.scoring import rivals, totals
from tests.benchmarks.energyplus.targets import verdicts
from tests.benchmarks.energyplus.towers import FIXED_24, WET_BULB_PLUS_4

DRAWS = range(7, 17)
ERROR_DAYS = 1  # the first of each case's four
ERRORS = {  # what the sensors get wrong, and what `fan_kw` is multiplied by
    "none": (SensorErrors(), 1.0),
    "sensor-high": (SensorErrors(condenser_k=1), 1.0),
    "sensor-low": (SensorErrors(condenser_k=-1), 1.0),
    "fan-noise": (SensorErrors(fan_noise=0.01), 1.0),
    "fan-kw-high": (SensorErrors(), 1.3),
    "fan-kw-low": (SensorErrors(), 0.7),
}
BUILDING_RESETS = {
    "both": ("condenser_reset", "supply_reset"),
    "condenser": ("condenser_reset",),
    "supply": ("supply_reset",),
}


def staging(args):
    def row(case):
        sequenced = rivals(case)
        order, best = next(iter(sequenced.items()))
        settings = wired(fitted_plant(case.plant), SetpointType.TEMPERATURE, case.scenario)
        run = run_service(case, settings, order)
        met = verdicts(case, run, best, sequenced[case.plant.names])
        ours = totals(run.minutes)
        columns = {"% saved": _saved(ours.kwh, best.kwh), **_starts_and_water(ours, best)}
        return columns, [*(f"misses {name}" for name in met if not met[name]), *_remarks(run)]

    _table("staging and loading", _cases(args, WET_BULB_PLUS_4), row)


def condenser(args):
    _table("the condenser reset", _cases(args, FIXED_24), lambda case: _reset_row(case, None))


def together(args):
    title = "staging and loading, with the condenser reset"
    _table(title, _cases(args, FIXED_24), lambda case: _reset_row(case, SetpointType.TEMPERATURE))


def errors(args):
    for title in args.error:
        wrong, fan_kw_gain = ERRORS[title]

        def row(case, wrong=wrong, fan_kw_gain=fan_kw_gain):
            order, _ = baselines.best_order(case, FIXED_24)
            best_kwh = sum(baselines.best_of_each_hour_kwh(case)[: 24 * ERROR_DAYS])
            settings = _reset_settings(case, None, fan_kw_gain)
            run = run_service(replace(case, days=ERROR_DAYS), settings, order, errors=wrong)
            over = -_saved(totals(run.minutes).kwh, best_kwh)
            travel = _travel_k(run.minutes) / ERROR_DAYS
            return {"% over best hours": over, "K a day": travel}, _remarks(run)

        _table(f"the condenser reset, with the error: {title}", _cases(args, FIXED_24), row)


def buildings(args):
    for title in args.resets:

        def row(prototype, sections=BUILDING_RESETS[title]):
            fixed = whole_building.totals_under(prototype, whole_building.fixed_setpoints)
            ordinary = whole_building.totals_under(prototype, whole_building.ordinary_resets)
            run = run_resets(prototype, sections)
            ours = whole_building.building_totals(run.steps)
            return {
                "% vs fixed": _saved(ours.plant_kwh, fixed.plant_kwh),
                "% vs ordinary": _saved(ours.plant_kwh, ordinary.plant_kwh),
                "ordinary % vs fixed": _saved(ordinary.plant_kwh, fixed.plant_kwh),
                "HVAC % vs fixed": _saved(ours.hvac_kwh, fixed.hvac_kwh),
                "HVAC % vs ordinary": _saved(ours.hvac_kwh, ordinary.hvac_kwh),
                "h unmet": ours.unmet_h,
                "fixed h unmet": fixed.unmet_h,
                "starts": ours.starts,
                "rival's starts": fixed.starts,
                "K a day": _travel_k(run.steps) / prototype.days,
            }, _remarks(run)

        _table(f"whole buildings: {title}", {n: PROTOTYPES[n] for n in args.building}, row)


def _reset_row(case, way):
    order, fixed = baselines.best_order(case, FIXED_24)
    _, ordinary = baselines.best_order(case, WET_BULB_PLUS_4)
    run = run_service(case, _reset_settings(case, way), order)
    ours = totals(run.minutes)
    return {
        "% vs 24 °C": _saved(ours.kwh, fixed.kwh),
        "% vs best setpoint": _saved(ours.kwh, baselines.best_setpoint_kwh(case)),
        "% vs wet bulb + 4": _saved(ours.kwh, ordinary.kwh),
        "% over best hours": -_saved(ours.kwh, sum(baselines.best_of_each_hour_kwh(case))),
        "K a day": _travel_k(run.minutes) / case.days,
        **_starts_and_water(ours, fixed),
    }, _remarks(run)


def _reset_settings(case, way, fan_kw_gain=1.0):
    fan_kw = fan_kw_gain * sum(sheet.fan_kw for sheet in case.plant.sheets)
    tables = fitted_plant(case.plant) | {"condenser_reset": condenser_reset(fan_kw)}
    return wired(tables, way, case.scenario)


def _cases(args, towers):
    return {
        f"{plant.name} {month}": Case(plant, MONTHS[month], towers=towers)
        for plant in map(catalogue.plant, args.plant)
        for month in args.month
    }


def _saved(kwh, rival_kwh):
    return 100 * (1 - kwh / rival_kwh)


def _travel_k(steps):
    return sum(abs(b.condenser_setpoint_c - a.condenser_setpoint_c) for a, b in pairwise(steps))


def _starts_and_water(ours, rival):
    longer_h = ours.hours_off - rival.hours_off
    return {"starts": ours.starts, "rival's starts": rival.starts, "more h 1 K off": longer_h}


def _remarks(run):
    released = [f"released {run.released_minutes} min"] if run.released_minutes else []
    return [*(f"{alarm} ×{times}" for alarm, times in run.alarms.items()), *released]


def _table(title, subjects, row):
    """`row(subject)` gives its columns by title, and a list of remarks."""
    rows = []

    def show(label, cells, remarks=()):
        figures = "".join(f"{cell:>{len(name) + 3}.2f}" for name, cell in cells.items())
        print(f"{label:<20}{figures}  {', '.join(remarks)}".rstrip(), flush=True)

    for label, subject in subjects.items():
        columns, remarks = row(subject)
        if not rows:
            print(f"\n{title}\n{'':<20}" + "".join(f"   {name}" for name in columns))
        rows.append(columns)
        show(label, columns, remarks)
    for label, summary in {"median": median, "least": min, "most": max}.items():
        show(label, {name: summary(r[name] for r in rows) for name in rows[0]})
    if "starts" in rows[0]:
        ours, theirs = (sum(r[name] for r in rows) for name in ("starts", "rival's starts"))
        print(f"{ours} starts in all, to the rival's {theirs}", flush=True)


def main():
    samples = {run.__name__: run for run in (staging, condenser, together, errors, buildings)}
    parser = argparse.ArgumentParser(
        "python -m tests.benchmarks.energyplus.samples",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sample", nargs="+", choices=samples)
    add("--plant", nargs="+", default=list(map(str, DRAWS)), help="mixed, twins or numbers")
    add("--month", nargs="+", choices=MONTHS, default=list(MONTHS))
    add("--error", nargs="+", choices=ERRORS, default=list(ERRORS))
    add("--building", nargs="+", choices=PROTOTYPES, default=list(PROTOTYPES))
    add("--resets", nargs="+", choices=BUILDING_RESETS, default=list(BUILDING_RESETS))
    args = parser.parse_args()
    for name in args.sample:
        samples[name](args)


if __name__ == "__main__":
    main()
