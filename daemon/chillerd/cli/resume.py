"""`chillerd resume`."""

import argparse

from chillerd.cli.service_client import add_targets, pause_or_resume

EXAMPLE = "chillerd resume config/case-1.toml --chiller CH-3"


def configure(parser: argparse.ArgumentParser) -> None:
    add_targets(parser, "resume")


def run(args: argparse.Namespace) -> int:
    for chiller in pause_or_resume(args, "resume"):
        print("Resumed." if chiller is None else f"{chiller} is back in service.")
    return 0
