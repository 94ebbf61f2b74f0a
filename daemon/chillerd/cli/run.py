"""`chillerd run`."""

import argparse

from chillerd.cli.arguments import add_config, whole
from chillerd.service.daemon import run_service

EXAMPLE = "chillerd run config/case-1.toml"


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--cycles", type=whole(1), metavar="N", help="after N cycles, hand the plant back and exit"
    )


def run(args: argparse.Namespace) -> int:
    run_service(args.config, args.cycles)
    return 0
