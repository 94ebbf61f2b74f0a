"""`chillerd logs`."""

import argparse
import json
import re
import sys

from chillerd.telemetry.console import Console
from chillerd.telemetry.logs import wants_colour

EXAMPLE = "journalctl -fu chillerd -o cat | chillerd logs"

_PRIORITY = re.compile(r"^\ufeff?(<[0-7]>)?")


def configure(parser: argparse.ArgumentParser) -> None:
    """It takes no arguments."""


def run(args: argparse.Namespace) -> int:
    console = Console(colour=wants_colour())
    for line in sys.stdin.buffer:
        try:
            event = json.loads(_PRIORITY.sub("", line.decode(errors="replace")))
        except (ValueError, RecursionError):
            event = None
        if isinstance(event, dict) and "event" in event:
            line = f"{console.render(event)}\n".encode(errors="backslashreplace")
        sys.stdout.buffer.write(line)
        sys.stdout.buffer.flush()
    return 0
