"""`chillerd replay`."""

import argparse
import json
import sys
from pathlib import Path

from chillerd.analysis.load_history import describe
from chillerd.analysis.pages.replay import render
from chillerd.analysis.plotting import INSTALL_HINT, can_plot
from chillerd.analysis.replay.study import Study, study
from chillerd.cli.arguments import add_config, add_json, check_output, table, warn, write_output
from chillerd.cli.trend_flags import add_load_flags, read_load_history
from chillerd.settings import Purpose, load_settings

EXAMPLE = "chillerd replay trial/plant.toml trial/load.csv --report trial/report.html"


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("file", metavar="FILE", type=Path, help="a CSV, TSV or xlsx trend export")
    parser.add_argument("--report", type=Path, metavar="F.html", help="write a page with charts")
    add_json(parser)
    add_load_flags(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config, Purpose.PLANT)
    history = read_load_history(args.file, args, settings)
    if args.report:
        check_output(args.report, (args.config, args.file))
        warn([] if can_plot() else [INSTALL_HINT])
    if bool(args.condition) != any(chiller.curves for chiller in settings.chillers):
        warn(["a chiller's curves are used only together with --condition"])

    result = study(settings, history, _Progress())
    warn(result.caveats())
    print(json.dumps(result.summary()) if args.json else _describe(result))
    if args.report:
        write_output(args.report, render(result, args.file.name).encode(errors="replace"))
    return 0


class _Progress:
    def __init__(self) -> None:
        self._terminal, self._shown = sys.stderr.isatty(), -1

    def __call__(self, fraction: float) -> None:
        if self._terminal and (percent := int(100 * fraction)) != self._shown:
            self._shown = percent
            line = f"replaying [{'#' * (percent // 4):<25}] {percent}%" if fraction < 1 else ""
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)


def _describe(result: Study) -> str:
    summary, unit = result.summary(), result.settings.plant.unit
    return (
        f"{summary['rows']:,} rows, {summary['hours']:,.1f} hours, {result.cooling:,.0f} {unit}h "
        f"of cooling. Skipped: {describe(result.history.skipped)}.\n\n"
        f"{table(result.comparison(), '<>>>>')}\n\n"
        f"The best fixed order is {', '.join(result.best.order)}. All energy is modelled."
    )
