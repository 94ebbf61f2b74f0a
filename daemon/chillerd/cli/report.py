"""`chillerd report`."""

import argparse
import json
import textwrap
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from chillerd.analysis.pages.report import render
from chillerd.analysis.report import demo_history, tables, trial_summary
from chillerd.analysis.report.export import write_csv
from chillerd.analysis.report.summary import Report, report_on
from chillerd.cli.arguments import add_json, check_output, table, warn
from chillerd.cli.trend_flags import add_period_flags
from chillerd.cli.whole_file import whole_file
from chillerd.errors import ChillerdError, InputError
from chillerd.history.consistent_read import read_history
from chillerd.history.database import FILE_NAME
from chillerd.history.reader import History
from chillerd.service.discovery import locate
from chillerd.settings import Settings

EXAMPLE = "chillerd report --demo --out report.html"

_WIDTH = 100
_REFIT_WARNING = (
    "the supply setpoint was reset in this period, and warmer water takes less power. "
    "Curves that `survey` fits to this table will be too low for supply_reset.coldest_c"
)
_SERVICE_FILES = (FILE_NAME, f"{FILE_NAME}-wal", f"{FILE_NAME}-shm", "state.json", "settings.json")


def configure(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "config", metavar="CONFIG", type=Path, nargs="?", help="the plant's TOML file"
    )
    source.add_argument("--demo", action="store_true", help="report on a simulated trial instead")
    add_period_flags(parser)
    parser.add_argument("--out", type=Path, metavar="F.html", help="also write a page with charts")
    parser.add_argument("--csv", type=Path, metavar="F", help="also write each cycle, for `survey`")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    if args.start >= args.end:
        raise InputError("--from is after --to; swap them")
    report = _read(args)
    if args.csv and report.supply_was_reset:
        warn([_REFIT_WARNING])
    if args.out:
        with whole_file(args.out) as page:
            page.write(render(report, simulated=args.demo))
    if args.json:
        print(json.dumps(report.summary(), indent=2))
    else:
        print("\n\n".join(_paragraphs(report)))
        if written := [str(file) for file in (args.out, args.csv) if file]:
            print(f"\nWrote {' and '.join(written)}.")
    return 0


def _read(args: argparse.Namespace) -> Report:
    """Also writes the CSV, so that both show the history at the same instant."""
    if args.demo:
        _check_outputs(args, [])
        with demo_history.example() as history:
            return _report(args, demo_history.SETTINGS, Path(FILE_NAME), history)
    found = locate(args.config)
    warn([f"using the last good settings: {found.problem}"] if found.problem else [])
    _check_outputs(args, [args.config, *(found.directory / name for name in _SERVICE_FILES)])
    path = found.directory / FILE_NAME
    return read_history(path, partial(_report, args, found.settings, path))


def _report(
    args: argparse.Namespace, settings: Settings, path: Path, history: History | None
) -> Report:
    span = args.start, args.end
    report = report_on(history, span, settings.plant) if history else None
    if history is None or report is None:
        raise _nothing_to_report(path, history, settings)
    if args.csv:
        with whole_file(args.csv, "utf-8-sig") as file:
            write_csv(history, span, settings.plant.load_unit, file)
    return report


def _check_outputs(args: argparse.Namespace, inputs: list[Path]) -> None:
    for output in filter(None, (args.out, args.csv)):
        check_output(output, inputs)
    if args.out and args.csv and args.out.resolve() == args.csv.resolve():
        raise InputError(f"{args.out}: --out and --csv name the same file. Give each its own")


def _nothing_to_report(path: Path, history: History | None, settings: Settings) -> ChillerdError:
    if extent := history and history.extent():
        first, last = (f"{tables.local_time(s):%Y-%m-%d %H:%M}" for s in extent[:2])
        return InputError(
            "--from, --to: nothing is recorded in that period. "
            f"The history runs from {first} to {last}"
        )
    cure = "Run the service" if settings.history.keep_days else "Raise history.keep_days from 0"
    return ChillerdError(
        f"{path}: nothing is recorded yet. {cure}, or see a simulated report with --demo"
    )


def _paragraphs(report: Report) -> Iterator[str]:
    period, plant = report.period, report.plant
    yield f"{plant.name}, {report.dates()}"
    if trial := report.trial:
        yield _wrapped(f"The trial. {trial_summary.verdict(trial, plant)}")
        yield _aligned(trial_summary.sides(trial, period))
        yield _wrapped(" ".join(trial_summary.method(trial)))
        yield from (_wrapped(f"Note: {text}.") for text in trial_summary.cautions(trial))
    yield _aligned(tables.by_month(period, plant))
    if trial and (two_savings := trial_summary.beside_the_model(trial, period)):
        yield _wrapped(two_savings)
    yield from (_wrapped(f"Note: {text}.") for text in report.cautions())
    yield from map(_wrapped, filter(None, (report.water(), report.towers())))
    if bands := tables.by_load(period):
        yield f"Measured kW/RT:\n{_aligned(bands)}"
    yield _aligned(tables.by_chiller(period))
    yield _aligned(tables.by_mode(period))
    yield _aligned(report.alarms) if report.alarms else "No alarms."
    yield from map(_wrapped, report.notes())


def _aligned(rows: tables.Rows) -> str:
    return table(rows, "<".ljust(len(rows[0]), ">"))


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH)
