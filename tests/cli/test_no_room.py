"""A full disk, a closed pipe and too little memory each end a command with no traceback."""

import os
import subprocess
import sys

import pytest

from chillerd.shipped_files import shipped
from tests.support.processes import COMMAND
from tests.support.recording import no_file_may_grow

CASE_1 = shipped("config/case-1.toml")
SOLVE = ("solve", CASE_1, "--load", 5000)
NO_ROOM = "No space left on device. Free some room on that disk, or write to another\n"


def closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    return writer


def full_disk():
    return os.open("/dev/full", os.O_WRONLY)


@pytest.mark.parametrize("words", [("--version",), ("fit", "--help"), ("check", CASE_1), SOLVE])
@pytest.mark.parametrize("buffering", [1, -1])
@pytest.mark.parametrize(
    ("sink", "status", "said"),
    [(full_disk, 1, f"chillerd: the output: {NO_ROOM}"), (closed_pipe, 0, "")],
)
def test_output_that_cannot_be_written(chillerd, monkeypatch, words, buffering, sink, status, said):
    with os.fdopen(sink(), "w", buffering) as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        found, _, err = chillerd(*words)

    assert found == status
    assert "".join(line for line in err.splitlines(True) if not line.startswith("warning")) == said


def test_python_adds_no_error_of_its_own_as_it_exits():
    with os.fdopen(full_disk(), "w") as full:
        ended = subprocess.run([*COMMAND, "--help"], stdout=full, stderr=subprocess.PIPE, text=True)
        silent = subprocess.run([*COMMAND, "no-such-command"], stderr=full)

    assert (ended.returncode, ended.stderr) == (1, f"chillerd: the output: {NO_ROOM}")
    assert silent.returncode == 2


def test_with_stderr_closed_no_message_gets_into_the_output(chillerd, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)

    assert chillerd("solve", "missing.toml", "--load", 1, "--json")[:2] == (2, "")


def test_a_file_that_cannot_be_written_for_want_of_room_says_so(chillerd, tmp_path, monkeypatch):
    said = []
    monkeypatch.setattr("chillerd.cli.main.complain", said.append)
    with no_file_may_grow():
        status = chillerd("init", tmp_path)[0]

    assert status == 2
    assert said[0].startswith(f"chillerd: {tmp_path}")
    assert said[0].endswith("File too large. Free some room on that disk, or write to another")


def test_too_little_memory_is_named(chillerd, tmp_path, monkeypatch):
    monkeypatch.setattr("chillerd.trends.reader.read_blocks", lambda *_: bytearray(1 << 62))
    (tmp_path / "load.csv").write_text("Time,Load\n2024-07-01 00:00,1\n")

    status, _, err = chillerd("replay", CASE_1, tmp_path / "load.csv")

    assert status == 1
    assert err.startswith("chillerd: out of memory.")
