"""`chillerd replay`."""

import argparse
import json
from pathlib import Path

from chillerd.analysis.load_history import describe, describe_hours
from chillerd.analysis.pages.replay import render
from chillerd.analysis.replay.comparison import Study, study
from chillerd.cli.arguments import add_config, add_json, check_output, table, warn, write_output
from chillerd.cli.trend_flags import Progress, add_load_flags, load_history_in, open_trends
from chillerd.settings import Purpose, load_settings

EXAMPLE = "chillerd replay example/plant.toml example/load.csv --report example/report.html"


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "paths", metavar="PATH", type=Path, nargs="+", help="trend exports, or folders of them"
    )
    parser.add_argument("--report", type=Path, metavar="F.html", help="write a page with charts")
    add_json(parser)
    add_load_flags(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config, Purpose.PLANT)
    catalog = open_trends(args.paths, args)
    history = load_history_in(catalog, args, settings)
    if args.report:
        check_output(args.report, (args.config, *catalog.files))
    if bool(args.condition) != any(chiller.curves for chiller in settings.chillers):
        warn(["a chiller's curves are used only together with --condition"])

    result = study(settings, history, Progress("replaying"))
    warn(result.caveats())
    print(json.dumps(_summary(result)) if args.json else _describe(result))
    if args.report:
        source = ", ".join(path.absolute().name for path in args.paths)
        write_output(args.report, render(result, source).encode(errors="replace"))
    return 0


def _summary(result: Study) -> dict[str, object]:
    left_out_h = result.history.left_out_h
    return result.summary() | {
        "left_out_hours": float(sum(left_out_h.values())),
        "left_out_hours_by_cause": left_out_h,
    }


def _describe(result: Study) -> str:
    summary, unit = result.summary(), result.settings.plant.unit
    return (
        f"{summary['rows']:,} rows, {summary['hours']:,.1f} hours, {result.cooling:,.0f} {unit}h "
        f"of cooling. Skipped: {describe(result.history.skipped)}.\n"
        f"Hours left out: {describe_hours(result.history.left_out_h)}.\n\n"
        f"{table(result.comparison(), '<>>>>')}\n\n"
        f"The best fixed order is {', '.join(result.best.order)}. All energy is modelled."
    )
