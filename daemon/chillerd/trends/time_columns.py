"""Which columns of a table give the time, and how a date and a time of day make one stamp."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from chillerd.trends.layout import TIME_WORDS, Layout
from chillerd.trends.sheet import Cell, cell
from chillerd.trends.timestamps import (
    DAY_S,
    HOUR_S,
    ORDERS,
    Seconds,
    StampColumn,
    from_number,
    has_time_of_day,
    is_date,
    is_day_number,
    is_time_of_day,
)

TimeColumns = tuple[int, ...]
"""One column of stamps, or a date and a time of day."""

_CLOCK_HEADING = re.compile(
    r"(?i)time( of day)?|hours?( ending)?|hr|he|hhmm"
    r"|(uhr)?zeit|stunde|heure|h?ora|tijd|时间|時間|時刻"
)
# A spreadsheet shows a time of day on its day zero, and 24:00 as the day after.
_DAY_ZERO = re.compile(r"^(1899-12-3[01]|12/3[01]/1899|3[01][./]12[./]1899|1/0/1900)[ T]")
_END_OF_DAY = re.compile(r"(1900-01-01|0?1[./]0?1[./]1900|1 day,)( (0?0:00(:00)?|12:00(:00)? AM))?")
_COMPARED_ROWS = 200
_IN_ORDER = 0.9  # the share of steps within a day that go one way, in a column of times


def time_columns(layout: Layout, wanted: str | None) -> list[TimeColumns]:
    """There are several where each point has its own. `wanted` is the user's choice."""
    columns = range(len(layout.names))
    chosen = None if wanted is None else layout.column_named(wanted)
    times = [i for i in columns if layout.mostly(i, _is_clock_text)]
    dates = layout.dates or [i for i in columns if TIME_WORDS.search(layout.names[i])]
    times += [i for day in dates for i in (day + 1, day - 1) if _counts_time(layout, day, i)]
    dates = [chosen] if chosen is not None and chosen not in times else dates
    found = [_with_time(layout, day, times) for day in dates if day not in times]
    found = _without_repeats(layout, found)
    edges = [*(each[0] for each in found), len(columns)]
    between = (layout.measures[a + 1 : b] for a, b in pairwise(edges))
    if not found or (len(found) > 1 and not all(map(any, between))):
        raise layout.error("cannot tell which column is the time; name it with --time")
    return found


def stamp_reader(
    layout: Layout, columns: TimeColumns
) -> Callable[[Sequence[Sequence[Cell]]], Iterable[str]]:
    """From the cells of those columns to a stamp for each row."""
    is_numeric = not any(is_date(cell(row, columns[0])) for row in layout.body)
    to_seconds = _number_to_seconds(layout, columns[1]) if len(columns) > 1 else _from_days

    def joined(day: str, time: Cell) -> str:
        day = from_number(day) if is_day_number(day) else day
        return f"{day.removesuffix(' 00:00:00')} {_clock_text(time, to_seconds)}"

    def read(cells: Sequence[Sequence[Cell]]) -> Iterable[str]:
        days = map(from_number if is_numeric else str, cells[0])
        return map(joined, days, cells[1]) if len(cells) > 1 else days

    return read


def _with_time(layout: Layout, day: int, times: Sequence[int]) -> TimeColumns:
    if not times or any(has_time_of_day(cell(row, day)) for row in layout.body):
        return (day,)
    return day, min(times, key=lambda i: (abs(i - day), -i))


def _without_repeats(layout: Layout, found: list[TimeColumns]) -> list[TimeColumns]:
    """Columns with no values of their own, and that give the same times, are one."""
    kept = found[:1]
    for each, following in pairwise([*found[1:], (len(layout.names),)]):
        before, after = (
            layout.measures[kept[-1][0] : each[0]],
            layout.measures[each[0] : following[0]],
        )
        if (any(before) and any(after)) or not (better := _better(layout, kept[-1], each)):
            kept.append(each)
        else:
            kept[-1] = better
    return kept


def _better(layout: Layout, first: TimeColumns, second: TimeColumns) -> TimeColumns | None:
    """The one that says more, or None if they disagree. A date agrees with a stamp of that day."""
    ours, theirs = list(_readings(layout, first)), list(_readings(layout, second))
    for step_s in (1, 60, DAY_S):
        for a, b in ((a, b) for a in ours for b in theirs):
            if step_s == 1 and np.array_equal(a, b, equal_nan=True):
                return second if len(theirs) < len(ours) else first
            for columns, fine, coarse in ((first, a, b), (second, b, a)):
                if step_s > 1 and np.array_equal(fine // step_s * step_s, coarse, equal_nan=True):
                    return columns
    return None


def _readings(layout: Layout, columns: TimeColumns) -> Iterator[Seconds]:
    """The first rows' times, once for each way that the order of day and month could make them."""
    rows = layout.body[:_COMPARED_ROWS]
    stamps = StampColumn()
    stamps.extend(stamp_reader(layout, columns)([[cell(row, i) for row in rows] for i in columns]))
    readings = (stamps.read(order).local for order in ORDERS)
    return iter({each.tobytes(): each for each in readings if np.isfinite(each).any()}.values())


def _counts_time(layout: Layout, day: int, column: int) -> bool:
    """Whether it gives the time of day as a number, which runs one way through each day."""
    if not 0 <= column < len(layout.names) or not layout.measures[column]:
        return False
    if any(has_time_of_day(cell(row, day)) for row in layout.body):
        return False
    days = np.array([str(cell(row, day)) for row in layout.body])
    numbers = _numbers(layout, column)
    steps = np.diff(numbers)[days[1:] == days[:-1]]
    forward, back = int((steps > 0).sum()), int((steps < 0).sum())
    if not max(forward, back) > _IN_ORDER * (forward + back):
        return False
    if not _CLOCK_HEADING.fullmatch(layout.names[column]):
        return bool(np.nanmin(numbers) >= 0 and np.nanmax(numbers) <= 1 and forward + back > 10)
    seconds = map(_number_to_seconds(layout, column), numbers[np.isfinite(numbers)])
    return all(0 <= each <= DAY_S for each in seconds)


def _number_to_seconds(layout: Layout, column: int) -> Callable[[float], float]:
    """A number is a fraction of a day; or hours, as 13.5; or hours and minutes, as 1330."""
    most = np.nan_to_num(_numbers(layout, column)).max()
    return _from_days if most <= 1 else _from_hours if most <= 24 else _from_hours_and_minutes


def _from_days(number: float) -> float:
    """To the minute where it is near one, as a file may give only four decimals."""
    minute_s = round(number * DAY_S / 60) * 60
    return minute_s if abs(minute_s - number * DAY_S) < 5 else number * DAY_S


def _from_hours(number: float) -> float:
    return number * HOUR_S


def _from_hours_and_minutes(number: float) -> float:
    hours, minutes = divmod(number, 100)
    return hours * HOUR_S + minutes * 60 if minutes < 60 else math.inf


def _numbers(layout: Layout, column: int) -> Seconds:
    return np.array([_number(cell(row, column)) for row in layout.body])


def _number(value: Cell) -> float:
    try:
        number = float(str(value).replace(",", "."))
    except ValueError:
        return math.nan
    return number if abs(number) < DAY_S else math.nan


def _is_clock_text(value: Cell) -> bool:
    return is_time_of_day(_DAY_ZERO.sub("", str(value)))


def _clock_text(value: Cell, to_seconds: Callable[[float], float]) -> str:
    text = str(value)
    if _END_OF_DAY.fullmatch(text):
        return "24:00"
    if ":" in text or math.isnan(number := _number(value)):
        return _DAY_ZERO.sub("", text)
    if not 0 <= (seconds := to_seconds(number)) <= DAY_S:
        return text
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"
