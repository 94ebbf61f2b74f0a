"""The queries that `report` makes. `consistent_read` opens the file for them.

A period is given in local seconds: the plant's own wall time, counted as if it were UTC. So a month
is the plant's month, whatever the reader's time zone.
"""

import itertools
import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chillerd.history.database import PACKED, DamagedError, missing_columns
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
    """An open history."""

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
