"""`chillerd logs`."""

import argparse
import codecs
import io
import json
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import TextIO

from chillerd.telemetry.console import Console
from chillerd.telemetry.logs import wants_colour
from chillerd.telemetry.terminal import printable

EXAMPLE = "journalctl -fu chillerd -o cat | chillerd logs"

MAX_LINE = 1_000_000

_PRIORITY = re.compile(r"^\ufeff?(<[0-7]>)?")


def configure(parser: argparse.ArgumentParser) -> None:
    """It takes no arguments."""


def run(args: argparse.Namespace) -> int:
    if sys.stdin is None or sys.stdout is None:
        return 0
    for line in rendered(_as_text(sys.stdin.fileno()), Console(colour=wants_colour())):
        sys.stdout.buffer.write(line)
        sys.stdout.buffer.flush()
    return 0


def rendered(stream: TextIO, console: Console) -> Iterator[bytes]:
    """A line that is not one of our events passes through unchanged."""
    while line := stream.readline(MAX_LINE + 1):
        if len(line.removesuffix("\n")) > MAX_LINE:
            note = f"... (cut: the line is over the limit of {MAX_LINE:,} characters)"
            yield f"{printable(line[:80])}{note}\n".encode()
            while line and not line.endswith("\n"):
                line = stream.readline(MAX_LINE)
        else:
            yield _event(line, console) or line.encode(errors="surrogateescape")


def _event(line: str, console: Console) -> bytes | None:
    with suppress(ValueError, RecursionError):
        event = json.loads(_PRIORITY.sub("", line))
        if isinstance(event, dict) and "event" in event:
            return f"{console.render(event)}\n".encode(errors="backslashreplace")
    return None


def _as_text(descriptor: int) -> TextIO:
    """A log that PowerShell has saved is UTF-16."""
    stream = io.BufferedReader(io.FileIO(descriptor, closefd=False))
    if stream.peek(2).startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return io.TextIOWrapper(stream, "utf-16", "replace", newline="\n")
    return io.TextIOWrapper(stream, "utf-8", "surrogateescape", newline="\n")
