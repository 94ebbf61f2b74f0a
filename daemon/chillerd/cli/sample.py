"""`chillerd sample`."""

import argparse
import shlex
from pathlib import Path

import numpy as np

from chillerd.analysis import sample_trends
from chillerd.analysis.sample_plant import CHILLERS, sequenced
from chillerd.cli.arguments import write_new_files
from chillerd.shipped_files import shipped

EXAMPLE = "chillerd sample example"

_CASE_1_CAPACITY_RT = 7620
_STEP_S = 300


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("directory", metavar="DIR", type=Path, nargs="?", default=Path(), help="(default: here)")
    add(
        "--year",
        action="store_true",
        help="for survey, a year of six chillers in place of two weeks of three",
    )


def run(args: argparse.Namespace) -> int:
    rng = np.random.default_rng(3)
    chillers, days = (CHILLERS, 365) if args.year else (CHILLERS[:3], 14)
    exports = sequenced(chillers, days, _STEP_S, rng).exports(rng)
    files = {
        "plant.toml": shipped("config/case-1.toml").read_text(encoding="utf-8"),
        "load.csv": sample_trends.plant_load_csv(_CASE_1_CAPACITY_RT),
        "chiller.csv": sample_trends.chiller_csv(),
    }
    write_new_files(args.directory, files | {f"trends/{k}": text for k, text in exports.items()})
    plant, load, chiller, report, trends, out, trend_map = (
        shlex.quote(str(args.directory / name))
        for name in (*files, "report.html", "trends", "survey", "survey/map.toml")
    )
    print(
        "Wrote a plant and some made-up trends. Try:\n"
        f"  chillerd survey {trends} --out {out}\n"
        f"  chillerd survey {trends} --out {out} --map {trend_map}\n"
        f"  chillerd replay {plant} {load} --report {report}\n"
        f"  chillerd fit {chiller} --capacity {sample_trends.CHILLER_CAPACITY_RT} "
        "--power Power --load Load --condition Condenser"
    )
    return 0
