"""Find the table in a sheet: its header, its time column and its columns of numbers."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from chillerd.errors import InputError
from chillerd.trends.name_hints import fold, unguarded, unit_in
from chillerd.trends.numbers import is_figure, is_unit, is_unreliable
from chillerd.trends.sheet import Cell, NoTableError, Origin, Row, UnreadStampsError, cell
from chillerd.trends.timestamps import from_number, is_date, is_day_number, looks_like_a_stamp

TIME_WORDS = re.compile("time|date|stamp|epoch", re.IGNORECASE)

_STATUS_WORDS = re.compile("status|quality|reliab|flag", re.IGNORECASE)
_UNIT_LABEL = re.compile(r"(eng(ineering|\.)? ?)?units?:?", re.IGNORECASE)
_POINT_LABEL = re.compile(r"(name|(point|tag|object|sensor|signal|trend)[ _]?(name|id)?):?", re.I)
_OPC_GOOD = range(192, 220)
_MOST_TITLES = 1000
_EDGE_COLUMNS = 30


@dataclass(frozen=True)
class Layout:
    origin: Origin
    titles: Sequence[Row]
    header: Row
    """Empty if the file has none."""
    units: Row
    """A row of units under the header, if there is one."""
    first_row: int
    body: Sequence[Row]
    """The first of the data, to judge the columns by."""

    @cached_property
    def names(self) -> list[str]:
        width = len(self.header) or max(map(len, self.body))
        headings = (cell(self.header, i) for i in range(width))
        return [unguarded(_text(heading)) or str(i) for i, heading in enumerate(headings, 1)]

    @cached_property
    def measures(self) -> list[bool]:
        """For each column, whether it is mostly figures."""
        return [
            self.mostly(i, is_figure) and not self._is_opc_quality(i) and i not in self.dates
            for i in range(len(self.names))
        ]

    @cached_property
    def dates(self) -> list[int]:
        """The columns that are mostly dates, with or without a time of day."""
        return [i for i in range(len(self.names)) if self.mostly(i, is_date)]

    @cached_property
    def key(self) -> dict[str, str]:
        """What the lines above the table say that each label stands for: `Point_1: CH1.TONS`."""
        key = {}
        for row in self.titles:
            label, colon, beside = _text(row[0]).partition(":")
            meaning = beside.strip() or _text(cell(row, 1))
            if meaning and (colon or _POINT_LABEL.fullmatch(label)):
                key[fold(label)] = meaning
        return key

    @property
    def title(self) -> str | None:
        """The point that a line above the table names."""
        return next((name for k, name in self.key.items() if _POINT_LABEL.fullmatch(k)), None)

    def meaning(self, column: int) -> str | None:
        return self.key.get(fold(self.names[column]))

    def is_plain(self, column: int) -> bool:
        """Whether it holds figures, and is no row counter."""
        return self.measures[column] and not self._counts_rows(column)

    def is_remark(self, column: int) -> bool:
        return column in self._statuses or column in self._unit_columns

    def names_points(self, column: int) -> bool:
        return bool(_POINT_LABEL.fullmatch(self.names[column]))

    def status_of(self, value: int) -> tuple[int, Callable[[Cell], bool]] | None:
        """The column that can say that `value` is not to be trusted, and how it says so."""
        if (status := self._companion(value, self._statuses)) is None:
            return None
        if self._is_opc_quality(status):
            return status, lambda quality: not _is_opc_good(quality)
        return status, is_unreliable

    def units_of(self, value: int) -> int | None:
        return self._companion(value, self._unit_columns)

    def headed_unit(self, column: int) -> str | None:
        """From the units row, the heading or its key."""
        name = self.names[column]
        return (
            as_unit(cell(self.units, column))
            or unit_in(name)
            or unit_in(self.meaning(column) or "")
        )

    def titled_unit(self, column: int) -> str | None:
        """From a `Units:` line above the table."""
        for row in self._unit_titles:
            beside = _text(row[0]).partition(":")[2].strip()
            if unit := as_unit(beside or cell(row, 1 if _filled(row) == 2 else column)):
                return unit
        return None

    def error(self, problem: str) -> InputError:
        listed = "".join(f"\n  {i:2}  {name[:80]!r}" for i, name in enumerate(self.names[:100], 1))
        return InputError(f"{self.origin}: {problem}. The columns are:{listed}")

    def column_named(self, wanted: str) -> int:
        """By name, whatever its case and spacing; or by number, from 1."""
        found = (
            [i for i, name in enumerate(self.names) if name == wanted]
            or [i for i, name in enumerate(self.names) if fold(name) == fold(wanted)]
            or [i for i in range(len(self.names)) if str(i + 1) == wanted]
        )
        if len(found) != 1:
            problem = "several have that name; give its number" if found else "no such column"
            raise self.error(f"--time {wanted!r}: {problem}")
        return found[0]

    @cached_property
    def _statuses(self) -> set[int]:
        return self._remarks(_STATUS_WORDS.search)

    @cached_property
    def _unit_columns(self) -> set[int]:
        return self._remarks(_UNIT_LABEL.fullmatch)

    @cached_property
    def _unit_titles(self) -> list[Row]:
        return [row for row in self.titles if _UNIT_LABEL.fullmatch(str(row[0]).split(":")[0])]

    def _remarks(self, is_label: Callable[[str], object]) -> set[int]:
        return {i for i, name in enumerate(self.names) if is_label(name) and not self.measures[i]}

    def _companion(self, value: int, remarks: set[int]) -> int | None:
        """A column of remarks on `value`: next to it, or the only one in a narrow table."""
        if value + 1 in remarks:
            return value + 1
        lone = len(remarks) == 1 and value not in remarks and sum(self.measures) <= 2
        return min(remarks) if lone else None

    def _is_opc_quality(self, column: int) -> bool:
        return bool(_STATUS_WORDS.search(self.names[column])) and self.mostly(column, _is_opc_good)

    def mostly(self, column: int, test: Callable[[Cell], bool]) -> bool:
        filled = [value for row in self.body if (value := cell(row, column)) != ""]
        sample = filled[:: len(filled) // 100 + 1]
        return 3 * sum(map(test, sample)) > len(sample)

    def _counts_rows(self, column: int) -> bool:
        counts = [str(cell(row, column)).removesuffix(".0") for row in self.body[:5]]
        counting = [[str(first + i) for i in range(len(counts))] for first in (0, 1)]
        return len(counts) > 2 and counts in counting


def as_unit(value: Cell) -> str | None:
    text = str(value).strip("()[]")
    return text if is_unit(text) else None


def find_layout(origin: Origin, head: Sequence[Row]) -> Layout:
    """`head` is the start of the sheet. Titles above the table may hold a date too."""
    first = _first_data_row(head, is_date)
    if first is None:
        first = _first_data_row(head, lambda value: is_date(from_number(value)))
    if first is None and (stamp := _unread_stamp(head)):
        raise UnreadStampsError(
            f"{origin}: cannot read the time {stamp!r}. Export times such as 2024-07-01 13:00"
        )
    if first is None:
        raise NoTableError(
            f"{origin}: found no rows with a time and a value. "
            "Export a column of stamps such as 2024-07-01 13:00, and the values beside it"
        )
    above = [row for row in head[:first] if any(map(_says_something, row))]
    units: Row = []
    if len(above) > 1 and _is_units(*above[-2:]):
        units = above.pop()
    is_header = above and 2 * len(above[-1]) > _filled(head[first]) and len(above[-1]) > 1
    body = [row for row in head[first:] if any(row)]
    header = above.pop() if is_header else []
    return Layout(origin, above, header, units, first, body)


def _first_data_row(head: Sequence[Row], is_stamp: Callable[[Cell], bool]) -> int | None:
    rows = [(i, row) for i, row in enumerate(head[:_MOST_TITLES]) if any(row)]
    dated: Counter[int] = Counter()
    for _, row in rows:
        edges = (c for c in range(len(row)) if min(c, len(row) - c) < _EDGE_COLUMNS)
        dated.update(c for c in edges if len(row) > 1 and is_stamp(row[c]))
        if dated and max(dated.values()) >= 100:
            break
    if not dated:
        return None
    column = dated.most_common(1)[0][0]
    cells = [cell(row, column) if len(row) > 1 else "" for _, row in rows]
    stamped = [is_stamp(value) or is_day_number(value) for value in cells]
    # The table begins after the last row of words that comes before its first figure.
    valued = (k for k, (_, row) in enumerate(rows) if stamped[k] and _has_figure(row, column))
    start = next(valued, stamped.index(True))
    while start and stamped[start - 1]:
        start -= 1
    return rows[start][0]


def _unread_stamp(head: Sequence[Row]) -> str | None:
    """The first cell that is meant as a time: it has a time's look, or a time's heading."""
    headed: set[int] = set()
    for row in (row[:_EDGE_COLUMNS] for row in head[:_MOST_TITLES]):
        for column, text in enumerate(map(_text, row)):
            if not any(map(str.isdecimal, text[:100])):
                headed |= {column} if TIME_WORDS.search(text[:100]) else set()
            elif (column in headed or looks_like_a_stamp(text)) and _has_figure(row, column):
                return text[:100]
    return None


def _has_figure(row: Row, but: int) -> bool:
    return any(is_figure(value) for column, value in enumerate(row) if column != but)


def _is_opc_good(quality: Cell) -> bool:
    text = str(quality).removesuffix(".0")
    return len(text) == 3 and text.isdecimal() and int(text) in _OPC_GOOD


def _is_units(header: Row, row: Row) -> bool:
    """It has a known unit, or leaves the place under the heading of the time empty."""
    beside_time = not row[0] and TIME_WORDS.search(str(header[0])) and not any(map(is_date, header))
    return bool(beside_time or any(map(as_unit, row))) and _filled(header) >= _filled(row)


def _says_something(value: Cell) -> bool:
    return bool(str(value).strip("-=_*+ \u2013\u2014"))


def _filled(row: Row) -> int:
    return sum(value != "" for value in row)


def _text(value: Cell) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"
