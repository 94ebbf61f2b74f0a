"""`chillerd survey`."""

import argparse
import json
import shlex
from collections.abc import Iterable
from pathlib import Path

from chillerd.analysis.load_history import describe_hours
from chillerd.analysis.pages.survey import render
from chillerd.analysis.survey import summary
from chillerd.analysis.survey.comparison import Survey, survey
from chillerd.analysis.survey.map_draft import draft_map, listing
from chillerd.analysis.survey.mapped_trends import read_meters
from chillerd.analysis.survey.overwrite_check import check_ours, sealed
from chillerd.analysis.survey.plant_file import plant_toml
from chillerd.analysis.survey.point_matching import guess
from chillerd.analysis.survey.trend_map import load_map
from chillerd.cli.arguments import add_json, check_output, table, warn, write_output
from chillerd.cli.trend_flags import Progress, add_file_flags, open_trends, period
from chillerd.errors import InputError
from chillerd.pages.template import number, percent

EXAMPLE = (
    "chillerd survey example/trends --out example/survey\n"
    "  chillerd survey example/trends --out example/survey --map example/survey/map.toml"
)

_MAP, _PLANT, _REPORT = "map.toml", "plant.toml", "report.html"
_MOVE_IT = "Move it, or name another --out"


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", metavar="PATH", type=Path, nargs="+", help="trend exports, or folders of them")
    add("--out", type=Path, required=True, metavar="DIR", help="the folder to write to")
    add(
        "--map",
        type=Path,
        metavar="MAP",
        help=f"says which trend is which, so that {_PLANT} and {_REPORT} can be written. "
        f"Without it, survey lists the trends and drafts {_MAP}",
    )
    add_json(parser)
    add_file_flags(parser)


def run(args: argparse.Namespace) -> int:
    if args.map:
        _survey(args)
    else:
        _draft(args)
    return 0


def _draft(args: argparse.Namespace) -> None:
    path = args.out / _MAP
    check_ours(path, f"To use it, add --map {shlex.quote(str(path))}; or name another --out")
    points = open_trends(args.paths, args).points
    guesses, found = guess(points), [listing(point) for point in points]
    _prepare(args.out, [_MAP], [])
    write_output(path, sealed(_MAP, draft_map(points, guesses)))
    if args.json:
        print(json.dumps({"points": found, "map": str(path)}))
        return
    rows = [["point", "unit", "kind", "rows", "from", "to", "lowest", "highest", "in"]] + [
        [
            *(_printable(each[key] or "") for key in ("name", "unit", "kind")),
            f"{each['rows']:,}",
            *(each[key][:10] for key in ("first", "last")),
            *(f"{each[key]:,.1f}" for key in ("low", "high")),
            _printable(each["file"]),
        ]
        for each in found
    ]
    chillers = ", ".join(guesses.chillers) or "none"
    print(f"{table(rows, '<<<><<>><')}\n\nChillers found: {_printable(chillers)}.")
    stated = guesses.chillers and all("capacity" in roles for roles in guesses.chillers.values())
    to_do = "" if stated else ", and write in each capacity"
    print(f"Check the guesses in {path}{to_do}. Then run this again with")
    print(f"  --map {shlex.quote(str(path))}")


def _survey(args: argparse.Namespace) -> None:
    trend_map = load_map(args.map)
    warn(trend_map.unused())
    for name in (_PLANT, _REPORT):
        check_ours(args.out / name, _MOVE_IT)
    catalog = open_trends(args.paths, args)
    meters = read_meters(catalog, trend_map, period(args))
    sources = [file.name for file in catalog.files]
    _prepare(args.out, [_PLANT, _REPORT], [args.map, *catalog.files])
    del catalog  # the trends that are not mapped may be most of the memory
    warn(meters.notes())

    progress = Progress("surveying")
    try:
        result = survey(trend_map, meters, period(args), progress)
    finally:
        progress(1)
    warn(f"{fit.nameplate.name}: {text}" for fit in result.fits for text in fit.warnings())
    warn(text for text in summary.cautions(result) if text not in meters.doubts)
    for name, text in ((_PLANT, plant_toml(result)), (_REPORT, render(result, sources))):
        check_ours(args.out / name, _MOVE_IT)  # again, as minutes have passed
        write_output(args.out / name, sealed(name, text))
    print(json.dumps(result.summary()) if args.json else _describe(result, args.out))


def _prepare(directory: Path, names: Iterable[str], inputs: list[Path]) -> None:
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{directory}: {error.strerror}. Name another --out") from None
    for name in names:
        check_output(directory / name, inputs)


def _describe(result: Survey, directory: Path) -> str:
    curves = [["chiller", "rows", "PLR seen", "CV(RMSE)"]] + [
        [
            fit.nameplate.name,
            f"{len(fit.samples.plr):,}",
            "{:.2f} to {:.2f}".format(*fit.samples.plr_range),
            percent(fit.cv_rmse),
        ]
        for fit in result.fits
    ]
    ways = [["way of commanding", "kWh", "saves", "90% range", ""]]
    for way, saving in result.savings.items():
        kwh = number(result.outcomes[way].energy_kwh)
        ways.append(
            [way, kwh, percent(saving.likely), summary.span(saving), summary.finding(saving)]
        )
    auxiliary = f", and {number(result.auxiliary_kwh)} for pumps and fans" * bool(
        result.auxiliary_kwh
    )
    paragraphs = [
        table(curves, "<>>>"),
        f"{result.record.hours.sum():,.1f} hours. "
        f"Left out: {describe_hours(result.record.left_out_h)}.\n"
        f"The meters show {number(result.metered_kwh)} kWh. For the same dispatch, the curves give "
        f"{number(result.actual.energy_kwh - result.auxiliary_kwh)}{auxiliary}.",
        "The curves are too poor to give a figure for the saving."
        if result.poorly_fitted
        else table(ways, "<>>><"),
    ]
    if not result.savings[result.way].is_shown:
        data = "".join(f"\n- {text}." for text in summary.what_would_settle_it(result))
        paragraphs.append(
            f"No saving is shown under {result.way}. Data that would settle it:{data}"
        )
    elif to_try := "".join(f"\n- {text}." for text in summary.loads_to_try(result)):
        paragraphs.append(f"More may be saved at loads that the trends do not show:{to_try}")
    wrote = f"Savings are modelled. Wrote {directory / _PLANT} and {directory / _REPORT}."
    return "\n\n".join([*paragraphs, wrote])


def _printable(text: str) -> str:
    return text if text.isprintable() else repr(text)
