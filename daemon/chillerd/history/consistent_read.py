"""Reads the history as it was at one instant, and writes nothing to it or to its directory.

The service may start, stop or crash at any time during the read. SQLite protects a reader only
through two files beside the history, `-wal` and `-shm`, and only a writer can make those. So there
are three ways to read:

1. Both files are there: the service runs, or it crashed. SQLite's own locks protect the read.
2. All the data is in the one file: the service is stopped. It is read with no lock, and read again
   if it changed meanwhile.
3. SQLite must first repair the files, as after a crash at an unlucky instant. It repairs a copy.
"""

import shutil
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeVar

from chillerd.errors import ChillerdError
from chillerd.history.database import LOCK_WAIT_S, file_signature, has_tables, is_damage
from chillerd.history.reader import History

T = TypeVar("T")

_ATTEMPTS = 5
_PAUSE_S = 0.2  # between attempts, for a service that is starting or stopping to finish
_WAL_HEADER_BYTES = 32  # a `-wal` file no longer than this holds no data
_DATA_FILES = ("", "-wal", "-journal")


class _ChangedError(sqlite3.OperationalError):
    """What was read may be part old and part new."""


def read_history(path: Path, read: Callable[[History | None], T]) -> T:
    """The result of `read`, which may be called again. It gets None if nothing is recorded."""
    connect = _in_place
    try:
        for _ in range(_ATTEMPTS - 1):
            try:
                return _read_once(path, read, connect)
            except sqlite3.OperationalError as error:
                connect = _in_place if isinstance(error, _ChangedError) else _from_copy
            time.sleep(_PAUSE_S)
        return _read_once(path, read, connect)
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if is_damage(error):
            cure = "It is damaged: move it aside, and the service will begin another"
        elif isinstance(error, sqlite3.NotSupportedError):
            cure = "Report it with that release"
        else:
            cure = "The file may be sound: try again"
        raise ChillerdError(f"{path}: {error}. {cure}") from None


def _read_once(
    path: Path,
    read: Callable[[History | None], T],
    connect: Callable[[Path], AbstractContextManager[sqlite3.Connection]],
) -> T:
    if not _is_there(path):
        return read(None)
    with connect(path.resolve()) as connection:
        return read(History(connection) if has_tables(connection) else None)


def _is_there(path: Path) -> bool:
    """SQLite would not say why it cannot open a file."""
    try:
        path.open("rb").close()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        cure = "Use sudo, or join the service's group"
        raise ChillerdError(f"{path}: {error.strerror}. {cure}") from None
    return True


@contextmanager
def _in_place(path: Path) -> Iterator[sqlite3.Connection]:
    before = _signatures(path)
    logged = _size(path, "-wal") > _WAL_HEADER_BYTES
    if _size(path, "-journal") or (logged and not _size(path, "-shm")):
        with _from_copy(path) as connection:
            yield connection
    elif logged:
        # Rebuilding `-shm` after a crash would need room on the disk. This does it in memory.
        with _connect(path, "mode=ro&readonly_shm=1") as connection:
            yield connection
    else:
        with _unchanged(path, before), _connect(path, "immutable=1") as connection:
            yield connection


@contextmanager
def _from_copy(path: Path) -> Iterator[sqlite3.Connection]:
    with TemporaryDirectory() as directory:
        copy = Path(directory, path.name)
        with _unchanged(path, _signatures(path)):
            for suffix in _DATA_FILES:
                if _size(path, suffix):
                    shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
        with _connect(copy, "mode=rwc") as connection:
            yield connection


@contextmanager
def _connect(path: Path, options: str) -> Iterator[sqlite3.Connection]:
    uri = f"{path.as_uri()}?{options}"
    with closing(sqlite3.connect(uri, uri=True, timeout=LOCK_WAIT_S, isolation_level=None)) as db:
        db.text_factory = lambda raw: raw.decode(errors="replace")
        db.execute("BEGIN")
        yield db


@contextmanager
def _unchanged(path: Path, before: object) -> Iterator[None]:
    """If the files change meanwhile, neither the result nor any error says anything about them."""
    try:
        yield
    except Exception:
        if _signatures(path) == before:
            raise
    else:
        if _signatures(path) == before:
            return
    raise _ChangedError("it changed each time that it was read")


def _signatures(path: Path) -> object:
    return [file_signature(Path(f"{path}{suffix}")) for suffix in _DATA_FILES]


def _size(path: Path, suffix: str) -> int:
    try:
        return Path(f"{path}{suffix}").stat().st_size
    except FileNotFoundError:
        return 0
