"""Arguments and output that several commands share."""

import argparse
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from chillerd.cli.whole_file import whole_file
from chillerd.errors import InputError
from chillerd.journald import complain


class StoreLast(argparse.Action):
    """Of a repeated flag the last value wins, so that a script can override one. It warns."""

    _stored_in: argparse.Namespace | None = None

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        if self._stored_in is namespace and getattr(namespace, self.dest) != values:
            warn([f"{option_string} is repeated, but takes one value. Only the last one is used"])
        self._stored_in = namespace
        setattr(namespace, self.dest, values)


def add_config(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", type=Path, help="the plant's TOML file")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON, and nothing else")


def number(least: float = -math.inf, most: float = math.inf) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise argparse.ArgumentTypeError(f"{text!r} is not a number; write it like 1250.5")
        if not least <= value <= most:
            limit = f"{least:g} or more" if value < least else f"{most:g} or less"
            raise argparse.ArgumentTypeError(f"{text} is out of range; make it {limit}")
        return value

    return parse


def whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, {least} or more")
        return int(text)

    return parse


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        complain(f"warning: {message}", "warning")


def table(rows: Sequence[Sequence[str]], align: str) -> str:
    """Aligned columns. `align` has a `<` or a `>` for each."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, align, widths, strict=True)
        )
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def write_new_files(directory: Path, files: Mapping[str, str]) -> None:
    """Write all of `files`, or none if any is there already."""
    try:
        if taken := [str(directory / name) for name in files if (directory / name).exists()]:
            raise InputError(f"{', '.join(taken)}: already there. Name another directory")
        for name, text in files.items():
            (directory / name).parent.mkdir(parents=True, exist_ok=True)
            with (directory / name).open("x", encoding="utf-8") as file:
                file.write(text)
    except OSError as error:
        raise InputError(
            f"{error.filename or directory}: {error.strerror}. Name a directory that you can write"
        ) from None


def check_output(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before the work, an output that could not be written, or would lose an input."""
    if not os.access(path.parent, os.W_OK) or os.path.isdir(path):  # noqa: PTH112 (never raises)
        raise InputError(
            f"{path}: cannot be written. Name a file in a directory that you can write"
        )
    if any(os.path.realpath(path) == os.path.realpath(source) for source in inputs):
        raise InputError(f"{path}: this is an input, and would be lost. Name another file")


def write_output(path: Path, content: bytes) -> None:
    with whole_file(path) as file:
        file.buffer.write(content)
