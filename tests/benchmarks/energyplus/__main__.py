"""Any plant and way of commanding, beside the sequencer: python -m tests.benchmarks.energyplus"""

import argparse
import sys
import tomllib
from datetime import date
from itertools import product
from pathlib import Path

from chillerd.control.policy import SetpointType
from tests.benchmarks.energyplus import catalogue
from tests.benchmarks.energyplus.cases import DAYS, MONTHS, SCENARIOS, Case
from tests.benchmarks.energyplus.closed_loop import run_service
from tests.benchmarks.energyplus.commissioning import fitted_plant, wired
from tests.benchmarks.energyplus.exports import write_trace, write_trends
from tests.benchmarks.energyplus.scoring import rivals, totals
from tests.benchmarks.energyplus.sequencer import run_sequencer
from tests.benchmarks.energyplus.targets import verdicts

_ROW = "  {:<22}{:>8}{:>9}{:>10}{:>8}{:>7}{:>7}{:>13}  {}"
_TITLES = "kWh", "vs best", "vs listed", "claimed", "starts", "h off", "supply °C"


def main():
    args = _parser().parse_args()
    starts = [args.start] if args.start else [MONTHS[month] for month in args.month]
    missed = 0
    for plant, scenario, start in product(args.plant, args.scenario, starts):
        case = Case(plant, start, args.days, SCENARIOS[scenario])
        label = f"{plant.name}-{start}-{scenario}"
        if args.export:
            write_trends(args.export / label, case, run_sequencer(case, rotate_days=args.rotate))
            print(f"Wrote {args.export / label}")
        else:
            missed += _compare(case, label, args)
    return 1 if missed else 0


def _compare(case, label, args):
    """Print a table for one case. Returns how many targets were missed."""
    sequenced = rivals(case)
    order, best = next(iter(sequenced.items()))
    listed, missed = sequenced[case.plant.names], 0
    print(f"\n{label}\n{_ROW.format('', *_TITLES, '')}")
    for other in dict.fromkeys((order, case.plant.names) if args.way else sequenced):
        name = "sequencer " + ",".join(name.removeprefix("CH-") for name in other)
        _print(name, sequenced[other], best, listed)
    if args.trace:
        args.trace.mkdir(parents=True, exist_ok=True)
    if args.trace and not args.way:
        write_trace(args.trace / f"{label}-sequencer.csv", case, run_sequencer(case, order), {})
    for way in args.way:
        run = run_service(case, wired(_tables(case, args), way, case.scenario, args.without), order)
        met = verdicts(case, run, best, listed)
        missed += sum(not ok for ok in met.values())
        remarks = [" ".join(f"{target}:{'ok' if ok else 'FAIL'}" for target, ok in met.items())]
        remarks += [f"{alarm} ×{times}" for alarm, times in run.alarms.items()]
        remarks += [f"released {run.released_minutes} min"] if run.released_minutes else []
        _print(way, totals(run.minutes), best, listed, f"{run.claimed:.2%}", ", ".join(remarks))
        if args.trace:
            write_trace(args.trace / f"{label}-{way}.csv", case, run.minutes, run.notes)
    return missed


def _print(name, run, best, listed, claimed="", remarks=""):
    savings = (f"{1 - run.kwh / rival.kwh:.2%}" for rival in (best, listed))
    water = f"{run.hours_off:.2f}", f"{run.coldest_c:.1f} to {run.warmest_c:.1f}"
    row = _ROW.format(name, f"{run.kwh:,.0f}", *savings, claimed, run.starts, *water, remarks)
    print(row.rstrip(), flush=True)


def _tables(case, args):
    if args.config:
        tables = tomllib.loads(args.config.read_text(encoding="utf-8"))
    else:
        tables = fitted_plant(case.plant, case.scenario.strength)
    for change in args.set:
        for section, keys in change.items():
            found = tables.setdefault(section, {})
            for table in found if section == "chillers" else [found]:
                table |= keys
    return tables


def _parser():
    parser = argparse.ArgumentParser("python -m tests.benchmarks.energyplus")
    add = parser.add_argument
    plants = {"type": catalogue.plant, "default": [catalogue.plant(n) for n in ("mixed", "twins")]}
    add("--plant", nargs="+", **plants, help=f"{', '.join(catalogue.PLANTS)}, or a number to draw")
    add("--month", nargs="+", choices=MONTHS, default=list(MONTHS))
    add("--scenario", nargs="+", choices=SCENARIOS, default=["design"])
    ways = {"type": SetpointType, "choices": list(SetpointType), "default": list(SetpointType)}
    add("--way", nargs="*", **ways, help="with no value: the sequencer alone, in every order")
    add("--start", type=date.fromisoformat, metavar="DATE", help="in 2019, in place of --month")
    add("--days", type=int, default=DAYS)
    add("--config", type=Path, metavar="FILE", help="a plant file, in place of the fitted one")
    many = {"nargs": "+", "default": [], "metavar": "KEY"}
    add("--set", **many, type=tomllib.loads, help="such as control.interval_s=300")
    add("--without", **many, help="leave out a point (flow) or a key (chillers.design_flow)")
    add("--trace", type=Path, metavar="DIR", help="write each run there, a row to a minute")
    add("--export", type=Path, metavar="DIR", help="only write the sequencer's trends there")
    add("--rotate", type=int, metavar="DAYS", help="with --export: pass the lead on this often")
    return parser


if __name__ == "__main__":
    sys.exit(main())
