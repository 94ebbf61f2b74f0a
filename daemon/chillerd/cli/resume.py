"""`chillerd resume`."""

import argparse

from chillerd.cli.service_client import configure_hold, set_hold

EXAMPLE = "chillerd resume config/case-1.toml --chiller CH-3"

configure = configure_hold


def run(args: argparse.Namespace) -> int:
    set_hold(args, "resume")
    print("Resumed." if args.chiller is None else f"{args.chiller} is back in service.")
    return 0
