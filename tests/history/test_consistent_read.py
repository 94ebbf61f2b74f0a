"""`report` reads the history in every state that SQLite can leave its files in."""

import itertools
import os
import shutil
import sqlite3
from contextlib import ExitStack, closing, nullcontext

import pytest

from chillerd.errors import ChillerdError
from chillerd.history import consistent_read
from chillerd.history.consistent_read import read_history
from chillerd.history.database import Database
from chillerd.history.reader import ALL_TIME
from chillerd.history.row_builder import setup_of
from tests.support.plants import settings_of
from tests.support.processes import as_user
from tests.support.recording import entry, no_file_may_grow, write_entries

SETUP = setup_of(settings_of(1))
NOBODY = 65534


@pytest.fixture(autouse=True)
def _no_pause(monkeypatch):
    monkeypatch.setattr(consistent_read, "_PAUSE_S", 0)


def minutes(count):
    return [entry(SETUP, 1.8e9 + 60 * n) for n in range(count)]


def ids(history):
    return [int(n) for cycles in history.cycles(ALL_TIME) for n in cycles.plant["id"]]


def files_in(directory):
    return {file.name: file.read_bytes() for file in directory.iterdir()}


@pytest.fixture
def crashed(tmp_path, state_dir):
    """The files as a crash leaves them: 300 cycles in the history, and 7 more in its log."""
    live = write_entries(tmp_path / "history.sqlite", minutes(300))
    with closing(Database(live)) as database:
        database.append(minutes(7))
        for file in tmp_path.glob("history.sqlite*"):
            shutil.copy(file, state_dir)
    return state_dir / live.name


def beside(path, suffix):
    return path.with_name(path.name + suffix)


STATES = {
    "as it crashed": (lambda wal, shm: None, 307),
    "no -shm": (lambda wal, shm: shm.unlink(), 307),
    "an empty -shm": (lambda wal, shm: os.truncate(shm, 0), 307),
    "half a -shm": (lambda wal, shm: os.truncate(shm, 3), 307),
    "a -shm of zeros": (lambda wal, shm: shm.write_bytes(bytes(32768)), 307),
    "no -wal": (lambda wal, shm: wal.unlink(), 300),
    "an empty -wal": (lambda wal, shm: os.truncate(wal, 0), 300),
    "only the header of a -wal": (lambda wal, shm: os.truncate(wal, 32), 300),
    "a -wal cut within a write": (lambda wal, shm: os.truncate(wal, 3000), 300),
}


@pytest.mark.parametrize("member", [False, True])
@pytest.mark.parametrize("state", STATES)
def test_every_cycle_that_was_committed_is_read_and_no_file_changes(crashed, state, member):
    if member and os.geteuid() != 0:
        pytest.skip("it takes root to become another user")
    befall, committed = STATES[state]
    befall(beside(crashed, "-wal"), beside(crashed, "-shm"))
    crashed.parent.chmod(0o755)
    for file in crashed.parent.iterdir():
        file.chmod(0o644)
    before = files_in(crashed.parent)

    with as_user(NOBODY, group=NOBODY) if member else nullcontext():
        assert read_history(crashed, ids) == list(range(1, committed + 1))

    assert files_in(crashed.parent) == before


@pytest.mark.parametrize("state", ["as it crashed", "no -wal", "only the header of a -wal"])
def test_it_is_read_on_a_full_disk(crashed, state):
    befall, committed = STATES[state]
    befall(beside(crashed, "-wal"), beside(crashed, "-shm"))

    with no_file_may_grow():
        assert len(read_history(crashed, ids)) == committed


def test_a_change_that_another_program_left_half_made_is_not_seen(tmp_path, state_dir):
    live = write_entries(tmp_path / "history.sqlite", minutes(2000))
    with closing(sqlite3.connect(live, isolation_level=None)) as other:
        other.executescript(
            "PRAGMA journal_mode = DELETE; PRAGMA cache_size = 1; BEGIN; DELETE FROM cycles"
        )
        for file in tmp_path.glob("history.sqlite*"):
            shutil.copy(file, state_dir)

    assert len(read_history(state_dir / live.name, ids)) == 2000


@pytest.mark.parametrize("then", ["runs on", "stops"])
@pytest.mark.parametrize("rows_first", [0, 100])
def test_a_service_that_starts_and_prunes_during_the_read_spoils_nothing(
    tmp_path, monkeypatch, then, rows_first
):
    monkeypatch.setattr("chillerd.history.reader._READ_AT_ONCE", 100)
    path, calls = write_entries(tmp_path / "history.sqlite", minutes(3000)), itertools.count()

    def read(history):
        batches = history.cycles(ALL_TIME)
        first = list(itertools.islice(batches, rows_first // 100))
        if next(calls) == 0:
            database = service.enter_context(closing(Database(path)))
            database.prune(1000 * 60)
            if then == "stops":
                service.close()
        return [int(n) for cycles in (*first, *batches) for n in cycles.plant["id"]]

    with ExitStack() as service:
        assert read_history(path, read) == list(range(2001, 3001))


def test_a_file_that_never_holds_still_is_not_called_damaged(tmp_path):
    path = write_entries(tmp_path / "history.sqlite", minutes(5))

    with pytest.raises(ChillerdError, match=r"changed each time.*may be sound"):
        read_history(path, lambda _: write_entries(path, minutes(100)))
