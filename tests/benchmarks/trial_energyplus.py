"""An eight-week trial in EnergyPlus, beside the truth: chillerd and the sequencer throughout.

The plant is the mixed one, under `temperature`. Its BAS is the sequencer, in July's best order.
"""

import argparse
import shutil
import time
from contextlib import closing
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from chillerd.analysis.report import trial_summary
from chillerd.cli.arguments import table
from chillerd.control.policy import SetpointType
from chillerd.history.database import FILE_NAME
from chillerd.history.recorder import Recorder
from chillerd.service.cycle import Cycle
from tests.benchmarks.energyplus.cases import MONTHS, Case
from tests.benchmarks.energyplus.catalogue import PLANTS
from tests.benchmarks.energyplus.closed_loop import run_service
from tests.benchmarks.energyplus.commissioning import fitted_plant, wired
from tests.benchmarks.energyplus.scoring import rivals, totals
from tests.benchmarks.energyplus.sequencer import run_sequencer
from tests.support.recording import read_report

START = date(2019, 6, 3)
SWITCH_MINUTE = 3 * 60


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=56)
    parser.add_argument("--interval-s", type=int, default=60)
    parser.add_argument("--keep", type=Path, metavar="F", help="a copy of the history")
    args = parser.parse_args()

    case = Case(PLANTS["mixed"], START, args.days + 1)  # the last day ends at 03:00
    tables = fitted_plant(case.plant)
    tables["control"] = tables.get("control", {}) | {"interval_s": args.interval_s}
    order = next(iter(rivals(Case(case.plant, MONTHS["july"]))))

    def during(minutes):
        return totals(minutes[SWITCH_MINUTE : SWITCH_MINUTE + 1440 * args.days])

    theirs = during(run_sequencer(case, order))
    settings = wired(tables, SetpointType.TEMPERATURE, case.scenario)
    ours = during(run_service(case, settings, order).minutes)
    truth = 1 - ours.kwh / theirs.kwh
    print(f"the sequencer throughout, in the order {' '.join(order)}: {theirs}")
    print(f"chillerd throughout: {ours}\nthe true saving: {truth:.2%}\n", flush=True)

    tables["trial"] = {"start": START, "days": args.days}
    settings = wired(tables, SetpointType.TEMPERATURE, case.scenario)
    with TemporaryDirectory() as directory:
        with closing(Recorder(Path(directory))) as recorder:
            run_service(case, settings, order, directory, partial(Cycle, recorder=recorder))
        report = read_report(Path(directory, FILE_NAME), settings)
        if args.keep:
            shutil.copy(Path(directory, FILE_NAME), args.keep)
    trial, found = report.trial, report.trial.estimate
    print(trial_summary.verdict(trial, settings.plant), *trial_summary.method(trial), sep="\n")
    print(table(trial_summary.sides(trial, report.period), "<>>"))
    print(f"\nthe trial: {found.saving:.2%}, from {found.low:.2%} to {found.high:.2%}")
    print(f"holds the truth: {found.low <= truth <= found.high}; excludes zero: {found.low > 0}")
    print(f"{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
