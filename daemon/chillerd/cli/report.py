"""`chillerd report`."""

import argparse
import json
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path

from chillerd.analysis.pages.report import render
from chillerd.analysis.report import demo_history, tables, trial_summary
from chillerd.analysis.report.export import write_csv
from chillerd.analysis.report.summary import Report, report_on
from chillerd.cli.arguments import add_json, check_output, table, warn, write_output
from chillerd.cli.trend_flags import add_period_flags
from chillerd.errors import ChillerdError, InputError
from chillerd.history.database import FILE_NAME
from chillerd.history.reader import History, open_history
from chillerd.service.discovery import locate
from chillerd.settings import Settings

EXAMPLE = "chillerd report --demo --out report.html"

_WIDTH = 100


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
    if args.demo:
        with tempfile.TemporaryDirectory() as directory:
            demo_history.write_example(Path(directory, FILE_NAME))
            _report(Path(directory), demo_history.SETTINGS, args)
    else:
        found = locate(args.config)
        warn([f"using the last good settings: {found.problem}"] if found.problem else [])
        _report(found.directory, found.settings, args)
    return 0


def _report(directory: Path, settings: Settings, args: argparse.Namespace) -> None:
    path, span = directory / FILE_NAME, (args.start, args.end)
    _check_outputs(args, directory)
    with open_history(path) as history:
        report = report_on(history, span, settings.plant) if history else None
        if history is None or report is None:
            raise _nothing_to_report(path, history, settings)
        if args.csv:
            try:
                with args.csv.open("w", encoding="utf-8-sig", newline="") as file:
                    write_csv(history, span, settings.plant.load_unit, file)
            except OSError as error:
                cure = "Name a file that you can write"
                raise InputError(f"{args.csv}: {error.strerror}. {cure}") from None
    if args.out:
        write_output(args.out, render(report, simulated=args.demo).encode())
    if args.json:
        print(json.dumps(report.summary(), indent=2))
    else:
        print("\n\n".join(_paragraphs(report)))
        if written := [str(file) for file in (args.out, args.csv) if file]:
            print(f"\nWrote {' and '.join(written)}.")


def _check_outputs(args: argparse.Namespace, directory: Path) -> None:
    own = (FILE_NAME, f"{FILE_NAME}-wal", f"{FILE_NAME}-shm", "state.json", "settings.json")
    inputs = [*filter(None, [args.config]), *(directory / name for name in own)]
    for output in filter(None, (args.out, args.csv)):
        check_output(output, inputs)
    if args.out and args.csv and args.out.resolve() == args.csv.resolve():
        raise InputError(f"{args.out}: --out and --csv name the same file. Give each its own")


def _nothing_to_report(path: Path, history: History | None, settings: Settings) -> ChillerdError:
    if extent := history and history.extent():
        first, last = (f"{tables.local_time(s):%Y-%m-%d %H:%M}" for s in extent[:2])
        return InputError(
            f"--from, --to: no cycle lies between; the history is of {first} to {last}"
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
    yield from (_wrapped(f"Note: {text}.") for text in report.cautions())
    if water := report.water():
        yield water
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
