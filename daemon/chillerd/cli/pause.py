"""`chillerd pause`."""

import argparse

from chillerd.cli.service_client import add_targets, pause_or_resume

EXAMPLE = "chillerd pause config/case-1.toml --chiller CH-3"


def configure(parser: argparse.ArgumentParser) -> None:
    add_targets(parser, "pause")


def run(args: argparse.Namespace) -> int:
    for chiller in pause_or_resume(args, "pause"):
        if chiller is None:
            print("Paused. The service hands the plant back, and stops no chiller.")
        else:
            print(f"{chiller} is out of service.")
    if args.chiller:
        print(
            "A running chiller stops when another has replaced it, and min_on_s has passed.\n"
            "This is not a lock-out: the BAS or the chiller's own panel can still start it."
        )
    return 0
