"""`chillerd sample`."""

import argparse
import shlex
from pathlib import Path

from chillerd.analysis import synthetic
from chillerd.cli.arguments import write_new_files
from chillerd.resources import shipped

EXAMPLE = "chillerd sample trial"

_CASE_1_CAPACITY_RT = 7620


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "directory", metavar="DIR", type=Path, nargs="?", default=Path(), help="(default: here)"
    )


def run(args: argparse.Namespace) -> int:
    files = {
        "plant.toml": shipped("config/case-1.toml").read_text(encoding="utf-8"),
        "load.csv": synthetic.plant_load_csv(_CASE_1_CAPACITY_RT),
        "chiller.csv": synthetic.chiller_csv(),
    }
    write_new_files(args.directory, files)
    plant, load, chiller, report = (
        shlex.quote(str(args.directory / name)) for name in (*files, "report.html")
    )
    print(
        "Wrote a plant and two weeks of made-up trends. Try:\n"
        f"  chillerd replay {plant} {load} --report {report}\n"
        f"  chillerd fit {chiller} --capacity {synthetic.CHILLER_CAPACITY_RT} "
        "--power Power --load Load --condition Condenser"
    )
    return 0
