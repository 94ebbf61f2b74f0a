"""Rows of cells, from a text file or from one sheet of a workbook."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from chillerd.errors import InputError

Cell = str | float
"""Only a workbook gives numbers. Its dates come as ISO text."""
Row = list[Cell]


class NoTableError(InputError):
    """No trend is here. In a folder or a workbook, that is a cover page or a note."""


class UnreadStampsError(NoTableError):
    """It looks like a trend, but none of its times can be read."""


@dataclass(frozen=True)
class Origin:
    path: Path
    sheet: str = ""

    def __str__(self) -> str:
        return f"{self.path}:{self.sheet}" if self.sheet else str(self.path)


@dataclass(frozen=True)
class Sheet:
    origin: Origin
    rows: Iterator[Row]
    share_read: Callable[[], float]
    """Of the whole file, so far."""
    separator: str | None = None


def cell(row: Row, column: int) -> Cell:
    return row[column] if column < len(row) else ""
