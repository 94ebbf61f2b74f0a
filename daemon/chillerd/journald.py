"""Journald reads a leading `<3>` as a line's priority, and files any other line as `info`."""

import os
import sys
from pathlib import Path
from typing import TextIO

STDOUT, STDERR = 1, 2

_PRIORITIES = {"critical": 2, "error": 3, "warning": 4, "info": 6, "debug": 7}


def is_journal(descriptor: int) -> bool:
    """Children inherit $JOURNAL_STREAM, so it counts only if it names this very stream."""
    try:
        stat = os.fstat(descriptor)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{stat.st_dev}:{stat.st_ino}"


def with_priority(text: str, level: str) -> str:
    return "\n".join(f"<{_PRIORITIES[level]}>{line}" for line in text.split("\n"))


def complain(text: str, level: str = "error") -> None:
    """Write to stderr, where `journalctl -p warning` will show it. The command goes on if not."""
    if sys.stderr is None:  # closed: `print` would use stdout, and spoil the JSON there
        return
    try:
        print(with_priority(text, level) if is_journal(STDERR) else text, file=sys.stderr)
    except OSError:
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """Send a broken stream to /dev/null. Python would otherwise fail on it again as it exits."""
    with Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
