"""`survey`, against plants whose truth is known. Name one:

energyplus   its curves and ranges, against the model's chillers and the closed loop
range        how often the 90% range holds the true saving, on seeded made-up plants
year         time and memory for a year of five-minute data from six chillers
field FILE   the two Vanderbilt chillers, from the drafted map with their capacities written in
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval

from chillerd.analysis.sample_plant import sequenced
from chillerd.analysis.survey.comparison import survey
from chillerd.analysis.survey.mapped_trends import read_meters
from chillerd.analysis.survey.trend_map import load_map
from chillerd.analysis.toml_writing import toml_lines
from chillerd.control.policy import SetpointType
from chillerd.plant.curves import interpolate
from chillerd.trends.reader import read_points
from chillerd.trends.timeline import ALWAYS
from tests.benchmarks.survey_plants import STEP_S, made_up_site

ROUNDING = 1e-6


def chillerd(*words):
    """Its output, and the resources that it used."""
    command = [sys.executable, "-m", "chillerd", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        out = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"this failed: {' '.join(command)}")
    return out, usage


def two_commands(paths, out, keys, *flags):
    """The drafted map, with `keys` for each chiller in place of its guessed capacity."""
    chillerd("survey", *paths, "--out", out)
    blocks = ("\n".join(toml_lines(each)) for each in keys)
    draft = (out / "map.toml").read_text()
    (out / "edited.toml").write_text(re.sub(r"(?m)^capacity = .*", lambda _: next(blocks), draft))
    words = ["survey", *paths, "--out", out, "--map", out / "edited.toml", "--json", *flags]
    text, usage = chillerd(*words)
    return json.loads(text), usage


def span(way):
    return f"{way['saving']:6.1%} ({way['saving_low']:5.1%} to {way['saving_high']:5.1%})"


def energyplus(args, folder):
    """The sequencer passes the lead on daily. The closed loop then runs the same days."""
    from tests.benchmarks.energyplus import cases, closed_loop, commissioning, exports, scoring
    from tests.benchmarks.energyplus.catalogue import PLANTS
    from tests.benchmarks.energyplus.sequencer import run_sequencer

    for name in args.plant:
        plant, out = PLANTS[name], folder / name
        case = cases.Case(plant, cases.MONTHS[args.month], args.days)
        minutes = run_sequencer(case, rotate_days=1)
        exports.write_trends(out / "trends", case, minutes)
        keys = [
            {key: value for key, value in sheet.items() if key not in ("name", "max_plr")}
            for sheet in commissioning.data_sheets(plant)
        ]
        result, _ = two_commands([out / "trends"], out, keys)
        for sheet, fitted in zip(plant.sheets, result["chillers"], strict=True):
            errors = abs(curve_errors(sheet, fitted["chiller"], minutes))
            print(
                f"{name} {fitted['chiller']['name']}: CV(RMSE) {fitted['cv_rmse']:.1%}; from the "
                f"true curve, {np.median(errors):.1%} as a rule and {errors.max():.1%} at worst"
            )
        for way in args.way:
            tables = tomllib.loads((out / "plant.toml").read_text())
            run = closed_loop.run_service(case, commissioning.wired(tables, way, case.scenario))
            delivered = 1 - scoring.totals(run.minutes).kwh / scoring.totals(minutes).kwh
            found = result["ways"][way]
            held = found["saving_low"] <= delivered <= found["saving_high"]
            verdict = "held" if held else "MISSED"
            print(
                f"{name} {way:12}{span(found)}, delivered {delivered:5.1%}: {verdict}", flush=True
            )


def curve_errors(sheet, block, minutes):
    """At every trended moment at which the chiller had run for 15 minutes, within its range."""
    curves = [(entry["at"], entry["curve"]) for entry in block["curves"]]
    rows = [minute.chillers[block["name"]] for minute in minutes[::5]]
    return np.array(
        [
            polyval(plr, interpolate(curves, c.condenser_c))
            / sheet.power_kw(c.load_kw, c.condenser_c)
            - 1
            for earlier, c in zip(rows, rows[3:], strict=False)
            if earlier.running and (plr := c.load_kw / block["capacity"]) >= block["min_plr"]
        ]
    )


def ranges(args, folder):
    """Each plant is surveyed under one way of commanding, and the ways take turns."""
    counts, widths = defaultdict(Counter), []
    for seed in range(args.first, args.first + args.plants):
        rng, way = np.random.default_rng(seed), list(SetpointType)[seed % len(SetpointType)]
        site = made_up_site(rng, ideal=args.ideal)
        (out := folder / str(seed)).mkdir()
        site.write(out, rng)
        trend_map = load_map(out / "map.toml")
        result = survey(trend_map, read_meters(read_points([out]), trend_map), ALWAYS, float, [way])
        saving, truth = result.savings[way], site.true_saving(result.settings, way)
        outcomes = {
            "plants": True,
            "the range held": (holds := saving.low <= truth <= saving.high),
            "a saving shown": saving.is_shown,
            "shown, and none there": saving.is_shown and truth <= ROUNDING,
            "truly over 3%": truth > 0.03,
            "of those, shown": truth > 0.03 and saving.is_shown,
            "truly a loss of over 2%": truth < -0.02,
        }
        for group in ("all", *site.traits):
            counts[group].update({key: int(happened) for key, happened in outcomes.items()})
        widths.append(saving.high - saving.low)
        print(
            f"{seed:3} {way:12}{saving.likely:6.1%} ({saving.low:5.1%} to {saving.high:5.1%}), "
            f"truly {truth:5.1%}; {', '.join(site.traits)}{'' if holds else ': missed'}",
            flush=True,
        )
    for group, count in sorted(counts.items()):
        print(f"{group}: " + "; ".join(f"{key} {times}" for key, times in count.items()))
    print(f"The range's median width is {np.median(widths):.1%}.")


def year(_, folder):
    from chillerd.analysis.sample_plant import CHILLERS

    rng = np.random.default_rng(3)
    for days in (36, 365):
        (out := folder / str(days)).mkdir()
        for name, text in sequenced(CHILLERS, days, STEP_S, rng).exports(rng).items():
            (out / name).write_text(text)
        result, usage = two_commands([out], out, [{"capacity": c.capacity_rt} for c in CHILLERS])
        cpu_s, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
        print(f"{days} days: {cpu_s:.0f} s of CPU, {megabytes:.0f} MB; {span(result)}", flush=True)


def field(args, folder):
    result, _ = two_commands(args.files, folder, [{"capacity": 800}] * len(args.files))
    for fitted in result["chillers"]:
        block = fitted["chiller"]
        power_kw = [polyval(np.linspace(0.3, 1, 71), entry["curve"]) for entry in block["curves"]]
        crossing = "do not cross" if (np.diff(power_kw, axis=0) > 0).all() else "CROSS"
        print(f"{block['name']}: CV(RMSE) {fitted['cv_rmse']:.2%}, and the curves {crossing}")
    print(f"Meters {result['metered_kwh']:,.0f} kWh, model {result['actual_kwh']:,.0f} kWh")
    for way, found in result["ways"].items():
        print(f"{way:12}{span(found)}")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands, add = parser.add_subparsers(required=True), {}
    for name, run in {
        "energyplus": energyplus,
        "range": ranges,
        "year": year,
        "field": field,
    }.items():
        add[name] = (command := commands.add_parser(name)).add_argument
        command.set_defaults(run=run)
    add["energyplus"]("--plant", nargs="+", default=["mixed", "twins"])
    add["energyplus"](
        "--way",
        nargs="*",
        type=SetpointType,
        default=[SetpointType.TEMPERATURE, SetpointType.POWER_LIMIT, SetpointType.NONE],
    )
    add["energyplus"]("--month", default="may")
    add["energyplus"]("--days", type=int, default=4)
    add["range"]("--plants", type=int, default=100)
    add["range"]("--first", type=int, default=0, help="seed")
    add["range"]("--ideal", action="store_true", help="only plants with nothing to save")
    add["field"]("files", nargs="+", type=Path)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        args.run(args, Path(folder))


if __name__ == "__main__":
    main()
