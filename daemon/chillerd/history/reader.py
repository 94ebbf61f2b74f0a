"""Reading the history, which takes no right to write to it or to its directory.

A period is given in local seconds: the plant's own wall time, counted as if it were UTC. So a month
is the plant's month, whatever the reader's time zone.
"""

import itertools
import math
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chillerd.errors import ChillerdError
from chillerd.history.database import PACKED, DamagedError, has_tables, is_damage, missing_columns
from chillerd.history.rows import READINGS, ChillerRow, CycleRow, Setup

Values = NDArray[np.float64]
Span = tuple[float, float]
ALL_TIME = (-math.inf, math.inf)

_READ_AT_ONCE = 10_000
_NUMBERS = ("id", *(name for name in CycleRow._fields if name not in ("mode", "reason")), *READINGS)
_WITHIN = "at + utc_offset_s >= ? AND at + utc_offset_s < ?"


@dataclass(frozen=True)
class Cycles:
    """Cycles under one setup, as columns. What is unknown is NaN."""

    setup: Setup
    mode: NDArray[np.str_]
    reason: NDArray[np.str_]
    plant: dict[str, Values]
    """`id`, the numbers of a CycleRow, and the columns of `READINGS`."""
    chillers: dict[str, Values]
    """The fields of a ChillerRow, each with a column for each chiller."""


class History:
    """The file as it stood when it was opened, however long the reading takes."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        stored = connection.execute("SELECT id, json FROM setups")
        with _or_damaged():
            self._setups = {number: Setup.model_validate_json(text) for number, text in stored}

    def extent(self, span: Span = ALL_TIME) -> tuple[float, float, float] | None:
        """The earliest and the latest local time within `span`, and the seconds recorded."""
        first, last, recorded_s = self._db.execute(
            "SELECT min(at + utc_offset_s), max(at + utc_offset_s), sum(span_s) "
            f"FROM cycles WHERE {_WITHIN}",
            span,
        ).fetchone()
        return None if first is None else (first, last, recorded_s)

    def cycles(self, span: Span) -> Iterator[Cycles]:
        """In the order in which they ran, some thousands at a time."""
        missing = missing_columns(self._db)
        numbers = ("NULL" if column in missing else column for column in _NUMBERS)
        rows = self._db.execute(
            f"SELECT setup, mode, reason, chillers, {', '.join(numbers)} "
            f"FROM cycles WHERE {_WITHIN} ORDER BY id",
            span,
        )
        while some := rows.fetchmany(_READ_AT_ONCE):
            for number, run in itertools.groupby(some, lambda row: row[0]):
                with _or_damaged():
                    cycles = _columns(self._setups[number], list(run))
                yield cycles

    def starts(self, span: Span) -> list[tuple[int, str]]:
        """Each start's cycle and chiller."""
        return self._db.execute(
            "SELECT cycle, chiller FROM changes JOIN cycles ON cycles.id = cycle "
            f"WHERE start AND {_WITHIN}",
            span,
        ).fetchall()

    def alarms(self) -> Iterator[tuple[int, int, str, str]]:
        """Each alarm's first cycle, last cycle, name and subject."""
        return self._db.execute("SELECT first_cycle, last_cycle, alarm, subject FROM alarms")


@contextmanager
def open_history(path: Path) -> Iterator[History | None]:
    """None where nothing has been recorded."""
    if not _is_there(path):
        yield None
        return
    try:
        with closing(_connect(path)) as connection:
            yield History(connection) if has_tables(connection) else None
    except (sqlite3.Error, UnicodeDecodeError) as error:
        if is_damage(error):
            cure = "It is damaged: move it aside, and the service will begin another"
        elif isinstance(error, sqlite3.NotSupportedError):
            cure = "Report it with that release"
        else:
            cure = "Close whatever else has it open, and try again"
        raise ChillerdError(f"{path}: {error}. {cure}") from None


def _is_there(path: Path) -> bool:
    """SQLite would not say why it cannot open a file."""
    try:
        path.open("rb").close()
    except (FileNotFoundError, NotADirectoryError):
        return False
    except OSError as error:
        cure = "It must be a file that you can read, as the members of the service's group can"
        raise ChillerdError(f"{path}: {error.strerror}. {cure}") from None
    return True


def _connect(path: Path) -> sqlite3.Connection:
    """Reading in WAL mode takes two files beside the history, which only the service can make.

    They are there while it runs, and after a crash. Where they are not, all is in the one file,
    which SQLite reads without them if it is told that the file will not change.
    """
    journal = all(Path(f"{path.resolve()}{suffix}").exists() for suffix in ("-wal", "-shm"))
    uri = f"{path.resolve().as_uri()}?{'mode=ro' if journal else 'immutable=1'}"
    connection = sqlite3.connect(uri, uri=True, isolation_level=None)
    connection.text_factory = lambda raw: raw.decode(errors="replace")
    connection.execute("BEGIN")
    return connection


@contextmanager
def _or_damaged() -> Iterator[None]:
    """SQLite checks its own structure, and not what the rows hold."""
    try:
        yield
    except (KeyError, TypeError, ValueError):
        raise DamagedError("a row makes no sense") from None


def _columns(setup: Setup, rows: list[tuple[Any, ...]]) -> Cycles:
    _, mode, reason, packed, *numbers = zip(*rows, strict=True)
    shape = len(rows), len(setup.chillers), len(ChillerRow._fields)
    chillers = np.frombuffer(b"".join(packed), PACKED).reshape(shape).astype(float)
    return Cycles(
        setup,
        np.array(mode),
        np.array(reason),
        dict(zip(_NUMBERS, np.array(numbers, float), strict=True)),
        dict(zip(ChillerRow._fields, np.moveaxis(chillers, 2, 0), strict=True)),
    )
