"""The installed command as a real process."""

import errno
import json
import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from unittest import mock

COMMAND = [sys.executable, "-m", "chillerd"]
PATIENCE_S = 30


class Process:
    def __init__(self, *words, **options):
        self.popen = subprocess.Popen(
            [*COMMAND, *map(str, words)], stdout=subprocess.PIPE, text=True, **options
        )
        self.lines, self._fresh = [], queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.wait()

    def next_line(self):
        line = self._fresh.get(timeout=PATIENCE_S)
        assert line is not None, f"it ended, having said: {self.lines[-5:]}"
        return line

    def until(self, event, **fields):
        """The next such event."""
        give_up = time.monotonic() + PATIENCE_S
        while time.monotonic() < give_up:
            logged = json.loads(self.next_line())
            if logged["event"] == event and fields.items() <= logged.items():
                return logged
        raise AssertionError(f"no {event} with {fields} after {self.lines[-3:]}")

    def wait(self):
        status = self.popen.wait(PATIENCE_S)
        self._reader.join()
        self.popen.stdout.close()
        return status

    def _read(self):
        for line in self.popen.stdout:
            self.lines.append(line)
            self._fresh.put(line)
        self._fresh.put(None)


@contextmanager
def as_user(user, group):
    """For root: files see this process as that user and group."""
    os.setegid(group)
    os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(0)


def full_disk():
    """While this lasts, nothing that this process writes through `files` reaches the disk."""
    return mock.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left on device"))


def eventually(condition):
    give_up = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < give_up, "it never came to pass"
        time.sleep(0.02)
    return result
