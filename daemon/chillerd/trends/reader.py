"""The one trend reader: chosen columns of an export, in time order, with what was left out."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from chillerd.errors import InputError
from chillerd.plant.units import Quantity, Unit, parse_unit
from chillerd.trends.layout import Layout, cell, find_layout
from chillerd.trends.numbers import Figures, Skip, decimal_mark, read_figures
from chillerd.trends.sheet import Cell, Row, open_sheet
from chillerd.trends.stamps import (
    DateOrderError,
    Seconds,
    Stamps,
    from_number,
    is_date,
    read_stamps,
    unfold_daylight_saving,
)

_HEAD_ROWS = 2000


@dataclass(frozen=True)
class Dialect:
    """What the user has said about the file. The rest is worked out from it."""

    time: str | None = None
    date_order: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Trend:
    """Columns are keyed by the flag that names them, such as `--load`."""

    path: Path
    seconds: Seconds
    """Strictly rising, on a clock with no daylight saving."""
    local: Seconds
    columns: Mapping[str, Figures]
    skipped: Counter[str]
    """Rows that have no place in time."""

    def unit(
        self, flag: str, quantity: Quantity, given: Unit | None, unit_flag: str
    ) -> Unit | None:
        """The unit that the user gave for a column, or else the one that the file states."""
        if given:
            return given
        try:
            stated = {parse_unit(text, quantity) for text in self.columns[flag].units}
        except ValueError as error:
            raise InputError(f"{self.path}: {flag}: {error}. Settle it with {unit_flag}") from None
        if len(stated) > 1:
            names = " and ".join(sorted(unit.name for unit in stated))
            raise InputError(f"{self.path}: {flag} is in both {names}. Export it in one unit")
        return next(iter(stated), None)


def read_trend(path: Path, wanted: Mapping[str, str | None], dialect: Dialect) -> Trend:
    """`wanted` maps flags to column names. None asks for the only column of numbers."""
    sheet = open_sheet(path)
    head = list(islice(sheet.rows, _HEAD_ROWS))
    layout = find_layout(path, head)
    times = layout.time_columns(dialect.time)
    chosen = {flag: layout.column(name, flag) for flag, name in wanted.items() if name is not None}
    for flag in wanted.keys() - chosen.keys():
        chosen[flag] = layout.only_figures(flag, [*times, *chosen.values()])

    skipped: Counter[str] = Counter()
    rows = chain(head[layout.first_row :], sheet.rows)
    texts, cells = _gather(rows, layout, times, chosen, skipped)
    stamps = _stamps(path, texts, dialect.date_order)
    keep, seconds = _in_time_order(stamps, skipped)
    if not len(keep):
        raise layout.error(f"{layout.names[times[0]]!r} holds no times; name another with --time")

    decimal = dialect.decimal or _decimal(path, cells.values(), sheet.separator)
    columns = {}
    for flag, column in chosen.items():
        figures = read_figures([cells[flag][row] for row in keep], decimal)
        headed = layout.unit_of(column)
        columns[flag] = replace(figures, units=figures.units or frozenset(filter(None, [headed])))
    return Trend(path, seconds, stamps.local[keep], columns, skipped)


def _gather(
    rows: Iterable[Row],
    layout: Layout,
    times: tuple[int, ...],
    chosen: Mapping[str, int],
    skipped: Counter[str],
) -> tuple[list[str], dict[str, list[Cell]]]:
    """Just the cells that are needed, so that a wide export costs no more memory than its text."""
    texts: list[str] = []
    cells: dict[str, list[Cell]] = {flag: [] for flag in chosen}
    doubts = {flag: layout.doubts(column) for flag, column in chosen.items()}
    point_column = layout.point_column()
    points: Counter[Cell] = Counter()
    numeric = not any(is_date(cell(row, times[0])) for row in layout.body)
    width = len(layout.names)
    for row in rows:
        if not any(row):
            continue
        if layout.header and cell(row, times[0]) == cell(layout.header, times[0]) != "":
            skipped[Skip.HEADER] += 1
        elif any(row[width:]):
            skipped[Skip.EXTRA_CELLS] += 1
        else:
            day, *clock = (cell(row, column) for column in times)
            text = from_number(day) if numeric else str(day)
            texts.append(f"{text.removesuffix(' 00:00:00')} {clock[0]}" if clock else text)
            for flag, column in chosen.items():
                cells[flag].append("???" if doubts[flag](row) else cell(row, column))
            if point_column is not None:
                points[cell(row, point_column)] += 1
    if len(named := [point for point, count in points.items() if point and count > 1]) > 1:
        raise layout.error(
            f"it mixes several points, such as {named[0]!r} and {named[1]!r}. "
            "Export one point alone, or a column for each"
        )
    if 10 * skipped[Skip.EXTRA_CELLS] > len(texts):
        raise layout.error(
            "many rows have more cells than the header. If numbers hold commas, export them "
            "quoted, or with semicolons between the cells"
        )
    return texts, cells


def _stamps(path: Path, texts: list[str], order: str | None) -> Stamps:
    try:
        return read_stamps(texts or [""], order)
    except DateOrderError as error:
        raise InputError(
            f"{path}: cannot tell the day from the month in dates such as {str(error)!r}. "
            "Add --date-order dmy or --date-order mdy"
        ) from None


def _in_time_order(stamps: Stamps, skipped: Counter[str]) -> tuple[NDArray[np.intp], Seconds]:
    rows = np.flatnonzero(np.isfinite(stamps.steady))
    if np.sign(np.diff(stamps.steady[rows])).sum() < 0:  # newest first
        rows = rows[::-1]
    steady = unfold_daylight_saving(Stamps(stamps.local[rows], stamps.steady[rows]))
    seconds, first = np.unique(steady, return_index=True)
    skipped += Counter(
        {Skip.NO_TIME: len(stamps.steady) - len(rows), Skip.REPEATED_TIME: len(rows) - len(first)}
    )
    return rows[first], seconds


def _decimal(path: Path, columns: Iterable[list[Cell]], separator: str | None) -> str:
    try:
        return decimal_mark([value for column in columns for value in column], separator)
    except ValueError as error:
        raise InputError(
            f"{path}: cannot tell whether {error} has a decimal mark or a thousands separator. "
            "Add --decimal point or --decimal comma"
        ) from None
