"""Diagnosis the table in a sheet: its header, its time column and its columns of numbers."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from chillerd.errors import InputError
from chillerd.trends.numbers import is_figure, is_unit, is_unreliable
from chillerd.trends.sheet import Cell, Row
from chillerd.trends.stamps import from_number, has_time_of_day, is_date, is_time_of_day

_TIME_WORDS = re.compile("time|date|stamp|epoch", re.IGNORECASE)
_STATUS_WORDS = re.compile("status|quality|reliab|flag", re.IGNORECASE)
_UNIT_LABEL = re.compile(r"(eng(ineering|\.)? ?)?units?:?", re.IGNORECASE)
_POINT_LABEL = re.compile(r"name|(point|tag|object|sensor|signal)[ _]?(name|id)?", re.IGNORECASE)
_BRACKETED = re.compile(r"[(\[]([^()\[\]]+)[)\]]")
_LAST_WORD = re.compile(r"(?:^|[\s_])([^\s_()\[\]]{2,})$")  # a lone letter is likelier a name
_OPC_GOOD = range(192, 220)


@dataclass(frozen=True)
class Layout:
    path: Path
    titles: Sequence[Row]
    header: Row
    """Empty if the file has none."""
    units: Row
    """A row of units under the header, if there is one."""
    first_row: int
    body: Sequence[Row]
    """The first of the data, to judge the columns by."""

    @property
    def names(self) -> list[str]:
        width = max(len(self.header), max(map(len, self.body)) if not self.header else 0)
        return [str(cell(self.header, i) or i + 1) for i in range(width)]

    def column(self, wanted: str, flag: str) -> int:
        """By name, whatever its case and spacing; or by number, from 1."""
        names = self.names
        found = (
            [i for i, name in enumerate(names) if name == wanted]
            or [i for i, name in enumerate(names) if _fold(name) == _fold(wanted)]
            or [i for i in range(len(names)) if str(i + 1) == wanted]
        )
        if len(found) != 1:
            problem = (
                "several columns have that name; give its number" if found else "no such column"
            )
            raise self.error(f"{flag} {wanted!r}: {problem}")
        return found[0]

    def time_columns(self, wanted: str | None) -> tuple[int, ...]:
        """One column; or a date column and a time-of-day column, in that order."""
        columns = range(len(self.names))
        dates = [i for i in columns if self._mostly(i, is_date)]
        clocks = [i for i in columns if self._mostly(i, is_time_of_day)]
        chosen = None if wanted is None else self.column(wanted, "--time")
        if chosen is None or chosen in clocks:
            dates = dates or [i for i in columns if _TIME_WORDS.search(self.names[i])]
            if len(dates) != 1:
                raise self.error("cannot tell which column is the time; name it with --time")
            chosen = dates[0]
        if clocks and not any(has_time_of_day(cell(row, chosen)) for row in self.body):
            return chosen, min(clocks, key=lambda i: abs(i - chosen))
        return (chosen,)

    def only_figures(self, flag: str, taken: Sequence[int]) -> int:
        """The one column of numbers that is left, row counters aside."""
        free = (i for i in range(len(self.names)) if i not in taken)
        found = [i for i in free if self._measures(i) and not self._counts_rows(i)]
        if len(found) != 1:
            raise self.error(f"cannot tell which column is the {flag[2:]}; name it with {flag}")
        return found[0]

    def doubts(self, value: int) -> Callable[[Row], bool]:
        """Whether a row's status column says that its `value` cannot be trusted."""
        status = self._companion(value, _STATUS_WORDS.search)
        if status is None:
            return lambda _: False
        if self._is_opc_quality(status):
            return lambda row: not _is_opc_good(cell(row, status))
        return lambda row: is_unreliable(cell(row, status))

    def point_column(self) -> int | None:
        """In an export with a row for each point and time, the column that names the point."""
        named = (i for i, name in enumerate(self.names) if _POINT_LABEL.fullmatch(name))
        return next((i for i in named if not self._measures(i)), None)

    def unit_of(self, column: int) -> str | None:
        """From the units row, the heading, a units column, or a `Units:` line above the table."""
        name = self.names[column]
        heading = [*_BRACKETED.findall(name), *_LAST_WORD.findall(name)]
        written = [cell(self.units, column), *reversed(heading)]
        if (units := self._companion(column, _UNIT_LABEL.fullmatch)) is not None:
            written.append(cell(self.body[0], units))
        for row in self.titles:
            if _UNIT_LABEL.fullmatch(str(row[0])):
                written.append(cell(row, 1 if _filled(row) == 2 else column))
        return next(filter(is_unit, (str(text).strip("()[]") for text in written)), None)

    def error(self, problem: str) -> InputError:
        listed = "".join(f"\n  {i:2}  {name[:80]!r}" for i, name in enumerate(self.names[:100], 1))
        return InputError(f"{self.path}: {problem}. The columns are:{listed}")

    def _companion(self, value: int, is_label: Callable[[str], object]) -> int | None:
        """A column of remarks on `value`: next to it, or the only one in a narrow table."""
        columns = [i for i, n in enumerate(self.names) if is_label(n) and not self._measures(i)]
        if value + 1 in columns:
            return value + 1
        lone = len(columns) == 1 and sum(map(self._measures, range(len(self.names)))) <= 2
        return columns[0] if lone else None

    def _measures(self, column: int) -> bool:
        return self._mostly(column, is_figure) and not self._is_opc_quality(column)

    def _is_opc_quality(self, column: int) -> bool:
        return bool(_STATUS_WORDS.search(self.names[column])) and self._mostly(column, _is_opc_good)

    def _mostly(self, column: int, test: Callable[[Cell], bool]) -> bool:
        filled = [value for row in self.body if (value := cell(row, column)) != ""]
        sample = filled[:: len(filled) // 100 + 1]
        return 3 * sum(map(test, sample)) > len(sample)

    def _counts_rows(self, column: int) -> bool:
        counts = [str(cell(row, column)).removesuffix(".0") for row in self.body[:5]]
        counting = [[str(first + i) for i in range(len(counts))] for first in (0, 1)]
        return len(counts) > 2 and counts in counting


def cell(row: Row, column: int) -> Cell:
    return row[column] if column < len(row) else ""


def find_layout(path: Path, head: Sequence[Row]) -> Layout:
    """`head` is the start of the sheet. Titles above the table may hold a date too."""
    first = _first_data_row(head, is_date)
    if first is None:
        first = _first_data_row(head, lambda value: is_date(from_number(value)))
    if first is None:
        raise InputError(
            f"{path}: found no rows with a time and a value. "
            "Export a column of stamps such as 2024-07-01 13:00, and the values beside it"
        )
    above = [row for row in head[:first] if any(row)]
    units: Row = []
    if len(above) > 1 and _is_units(above[-1]) and _filled(above[-2]) >= _filled(above[-1]):
        units = above.pop()
    is_header = above and 2 * len(above[-1]) > _filled(head[first]) and len(above[-1]) > 1
    body = [row for row in head[first:] if any(row)]
    return Layout(path, above[:-1], above[-1] if is_header else [], units, first, body)


def _first_data_row(head: Sequence[Row], is_stamp: Callable[[Cell], bool]) -> int | None:
    rows = [(i, row) for i, row in enumerate(head[:200]) if any(row)]
    dated = Counter(c for _, row in rows if len(row) > 1 for c, v in enumerate(row) if is_stamp(v))
    if not dated:
        return None
    column = dated.most_common(1)[0][0]
    stamped = [len(row) > 1 and is_stamp(cell(row, column)) for _, row in rows]
    # The table begins after the last row of words that comes before its first figure.
    valued = (k for k, (_, row) in enumerate(rows) if stamped[k] and _has_figure(row, column))
    start = next(valued, stamped.index(True))
    while start and stamped[start - 1]:
        start -= 1
    return rows[start][0]


def _has_figure(row: Row, but: int) -> bool:
    return any(is_figure(value) for column, value in enumerate(row) if column != but)


def _is_opc_good(quality: Cell) -> bool:
    text = str(quality).removesuffix(".0")
    return len(text) == 3 and text.isdecimal() and int(text) in _OPC_GOOD


def _is_units(row: Row) -> bool:
    return any(is_unit(str(value).strip("()[]")) for value in row)


def _filled(row: Row) -> int:
    return sum(value != "" for value in row)


def _fold(name: str) -> str:
    return "".join(name.casefold().split())
