"""`chillerd pause`."""

import argparse

from chillerd.cli.service_client import configure_hold, set_hold

EXAMPLE = "chillerd pause config/case-1.toml --chiller CH-3"

configure = configure_hold


def run(args: argparse.Namespace) -> int:
    set_hold(args, "pause")
    if args.chiller is None:
        print("Paused. The plant is being handed back; no chiller is stopped.")
    else:
        print(
            f"{args.chiller} is out of service. If it is running, it stops once it is replaced "
            "and min_on_s allows.\nThis is no lock-out: the BAS or its panel can still start it."
        )
    return 0
