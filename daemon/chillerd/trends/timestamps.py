"""A column of time stamps, as seconds since 1970 on the file's own clock."""

import math
import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache, partial

import numpy as np
from dateutil import parser
from numpy.typing import NDArray

from chillerd.trends.date_words import with_english_month, with_western_marks
from chillerd.trends.sheet import Cell

Seconds = NDArray[np.float64]

ORDERS = ("dmy", "mdy", "ymd")
DAY_S, HOUR_S = 86400, 3600

_CLOCK = re.compile(
    r"(?:^|[\sT,_@]+)(?P<h>\d{1,2})(?:[:.](?P<m>\d\d)(?:[:.](?P<s>\d\d(?:[.,]\d+)?))?|(?=\s*[ap]\.?m))"
    r"(?![.\d/])\s*(?:(?P<half>[ap])\.?\s?m\b\.?)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(
    r"(?:[a-z]{2,9}[.,]?\s+)?(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?", re.I
)
_OFFSET = re.compile(r"([-+])(\d{1,2}):?(\d\d)?")
_DAYLIGHT = re.compile(r"\b([A-Z]{1,2}DT|[A-Z]EST(?<!AEST)|BST|MESZ)\b|Daylight|Summer")
_DOTTED_DATE = re.compile(r"(?:[A-Za-z]{2,9}[.,]? )?\d\d?\.\d\d\.\d\d(?!\d| \d+[-/]| .*\d{4}$)")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_DATE_THEN_CLOCK = re.compile(r"([\w/.-]{6,11})([ T])(\d\d?:.{2,40})", re.ASCII)
_PLAIN_FIGURE = re.compile(r"[-+]?\d*[.,]?\d*")
_DAY_NUMBER = re.compile(r"(3[7-9]|4\d|5[0-4])\d{3}([.,]\d{1,20})?")
_STAMP_LIKE = re.compile(r"\d.*\D\d\d?:\d\d")
_EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH_DAYS = 25569


class DateOrderError(ValueError):
    """The day and month order cannot be told. Its text is an example."""


@dataclass(frozen=True)
class Stamps:
    local: Seconds
    """NaN where a cell holds no time."""
    offset_s: NDArray[np.intc]
    has_offsets: bool
    """Then `local - offset_s` is UTC."""
    order: str | None
    """Of day, month and year, where the dates could be read in no other."""
    swapped: bool
    """A spreadsheet had swapped the day and month of some dates, and they are put right."""
    may_be_swapped: bool
    """All the dates would make a run of days if they were, but nothing proves it."""
    unread: str | None
    """The first cell that has the look of a stamp, and cannot be read."""


class StampColumn:
    """Takes stamps a batch at a time. Dates and clock times recur, so each is parsed once."""

    def __init__(self) -> None:
        self._days: dict[str, int] = {}
        self._times: dict[tuple[int, int], int] = {}
        """Seconds into the day, and the zone's offset. These two number what they have seen."""
        self._day, self._time = array("i"), array("i")
        self._joint = " "
        self._time_of_text: dict[str, int] = {}
        self._has_offsets = False
        self._example_of_day: dict[str, str] = {}

    @property
    def days(self) -> int:
        return len(self._days)

    def extend(self, texts: Iterable[str]) -> None:
        if len(self._time_of_text) > DAY_S:  # fractions of a second never recur
            self._time_of_text.clear()
        known_day, known_time = self._days.get, self._time_of_text.get
        add_day, add_time = self._day.append, self._time.append
        for text in texts:
            date_text, _, time_text = text.partition(self._joint)
            if (day := known_day(date_text)) is None or (time := known_time(time_text)) is None:
                day, time = self._learn(text)
            add_day(day)
            add_time(time)

    def read(self, order: str | None) -> Stamps:
        days, day, time = list(self._days), np.asarray(self._day), np.asarray(self._time)
        clock_s, offset_s = (each[time] for each in np.array(list(self._times), np.intc).T)
        calendars = {o: _calendar(days, o) for o in ORDERS}
        settled = order or _settle(calendars, days, day, clock_s)
        as_written = calendars[settled]
        calendar = _unswapped(days, as_written)
        mattered = not np.array_equal(calendars["dmy"], calendars["mdy"], equal_nan=True)
        return Stamps(
            calendar[day] + clock_s,
            offset_s,
            self._has_offsets,
            settled if mattered else None,
            swapped=calendar is not as_written,
            may_be_swapped=_is_one_day_of_each_month(calendar, len(day)),
            unread=self._first_example(days[index] for index in np.flatnonzero(np.isnan(calendar))),
        )

    def _first_example(self, days: Iterable[str]) -> str | None:
        return next(filter(None, map(self._example_of_day.get, days)), None)

    def _learn(self, text: str) -> tuple[int, int]:
        day, clock_s, zone = _split(from_number(text) if is_day_number(text) else text)
        if day not in self._example_of_day and looks_like_a_stamp(text):
            self._example_of_day[day] = text[:100]
        offset_s = _offset_s(zone)
        self._has_offsets |= offset_s is not None
        if offset_s is None:  # only a change matters, so a zone's name counts for its summer hour
            offset_s = HOUR_S if _DAYLIGHT.search(zone) else 0
        time = self._times.setdefault((clock_s, offset_s), len(self._times))
        if (usual := _DATE_THEN_CLOCK.fullmatch(text)) and usual[1] == day:
            self._joint = usual[2]
            self._time_of_text[usual[3]] = time
        return self._days.setdefault(day, len(self._days)), time


def is_date(cell: Cell) -> bool:
    if not isinstance(cell, str) or _PLAIN_FIGURE.fullmatch(cell[:100]):
        return False
    day = _split(cell)[0]
    return any(not math.isnan(_day_s(day, order)) for order in ORDERS)


def is_time_of_day(cell: Cell) -> bool:
    return isinstance(cell, str) and ":" in cell and _starts_with_clock(cell) and not is_date(cell)


def looks_like_a_stamp(text: str) -> bool:
    """It has a day and a time of day, whether or not they can be read."""
    return bool(_STAMP_LIKE.search(text[:100]))


def has_time_of_day(cell: Cell) -> bool:
    return isinstance(cell, str) and _split(cell)[1] > 0


def from_number(cell: Cell) -> str:
    """Unix time in seconds or milliseconds, or a spreadsheet's day number, as ISO text."""
    try:
        number = float(str(cell).replace(",", "."))
    except ValueError:
        return str(cell)
    if 20_000 < number < 80_000:
        return str(to_datetime(round((number - _SPREADSHEET_EPOCH_DAYS) * DAY_S)))
    if 1e11 < number < 4e12:
        number /= 1000
    elif not 1e8 < number < 4e9:
        return ""
    return datetime.fromtimestamp(round(number), UTC).isoformat()


def is_day_number(cell: Cell) -> bool:
    """Of this century's first half: a date that has lost its format, among others that have not."""
    return bool(_DAY_NUMBER.fullmatch(str(cell)))


def to_datetime(local_s: float) -> datetime:
    return datetime.fromtimestamp(local_s, UTC).replace(tzinfo=None)


def _calendar(days: Iterable[str], order: str) -> Seconds:
    return np.array([_day_s(day, order) for day in days], dtype=float)


def _unswapped(days: Sequence[str], calendar: Seconds) -> Seconds:
    """A spreadsheet set for another country makes dates of days 1 to 12, with day and month
    swapped, and leaves the other days as text. Swap them back if the log is then less broken."""
    read = np.flatnonzero(np.isfinite(calendar))
    other = calendar.copy()
    is_low = np.zeros(len(read), bool)
    for rank, day in enumerate(map(to_datetime, calendar[read])):
        if day.day <= 12:
            is_low[rank] = True
            other[read[rank]] += (day.replace(month=day.day, day=day.month) - day).total_seconds()
    if is_low.all() or not is_low.any():
        return calendar

    def breaks(times: Seconds) -> int:
        return int((np.diff(np.unique(times[read])) > DAY_S).sum())

    def turns_s(times: Seconds) -> float:
        return float(abs(np.diff(times[read])).sum() - np.ptp(times[read]))

    mends, in_order = breaks(calendar) - breaks(other), turns_s(other) < turns_s(calendar)
    if [bool(_ISO_DATE.fullmatch(days[index])) for index in read.tolist()] != is_low.tolist():
        return other if mends > 0 and in_order else calendar
    # Just those days are dates, so less proof will do: the rows may have been sorted since, and a
    # whole year is unbroken either way.
    return other if mends > 0 or (mends == 0 and (in_order or is_low.sum() > 100)) else calendar


def _is_one_day_of_each_month(calendar: Seconds, rows: int) -> bool:
    days = [to_datetime(day) for day in np.unique(calendar[np.isfinite(calendar)])[:13]]
    same = len({(day.year, day.day) for day in days}) == 1 and days[0].day <= 12
    return same and 1 < len(days) == days[-1].month - days[0].month + 1 and rows > 2 * len(days)


def _settle(
    calendars: dict[str, Seconds],
    days: Sequence[str],
    day: NDArray[np.intc],
    clock_s: NDArray[np.intc],
) -> str:
    """An order wins if only it reads every date, or only it runs on through each midnight."""
    read = {order: np.isfinite(times) for order, times in calendars.items()}
    anyhow = np.logical_or.reduce(list(read.values()))
    possible = [order for order in ORDERS if (read[order] == anyhow).all()]

    def agree() -> bool:
        first = calendars[possible[0]]
        return all(np.array_equal(first, calendars[o], equal_nan=True) for o in possible)

    if possible and agree():
        return possible[0]
    steps = {o: np.diff(np.unique((calendars[o][day] + clock_s)[anyhow[day]])) for o in possible}
    if len(possible) > 1 and "ymd" in possible:  # a short year first is rare, unless plainly so
        if all(100 * steps["ymd"].sum() < steps[order].sum() for order in possible[:-1]):
            return "ymd"
        possible.remove("ymd")
    if possible and agree():
        return possible[0]
    unbroken = [o for o in possible if len(steps[o]) and steps[o].max() <= DAY_S / 4]
    if len(unbroken) == 1:
        return unbroken[0]
    raise DateOrderError(days[int(np.argmax(anyhow & (calendars["dmy"] != calendars["mdy"])))])


def _split(text: str) -> tuple[str, int, str]:
    """A stamp's date, its seconds into the day, and its zone."""
    if len(text) > 100:
        return "", 0, ""
    text = " ".join(with_western_marks(text).strip("'[]").split())
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)[T ](\d\d):?(\d\d):?(\d\d)?", _spell_out, text)
    dotted = _DOTTED_DATE.match(text)  # 23.11.24 would also pass for a time of day
    if not (clock := _CLOCK.search(text, dotted.end() if dotted else 0)):
        return text, 0, ""
    hour, minute = int(clock["h"]), int(clock["m"] or 0)
    second = round(float((clock["s"] or "0").replace(",", ".")))
    if hour > 24 or minute > 59 or second > 61:
        return "", 0, ""
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    day, rest = text[: clock.start()], text[clock.end() :].strip(" ,")
    if not day:  # the time came first
        day, rest = rest, ""
    elif year := re.search(r"(?:^|\s)\d{4}$", rest):  # Mon Jan 1 00:00:00 UTC 2024
        day, rest = f"{day} {year[0]}", rest[: year.start()]
    return day.removesuffix(" at"), hour * HOUR_S + minute * 60 + second, rest


def _starts_with_clock(text: str) -> bool:
    return bool(_CLOCK.match(with_western_marks(text[:100])))


def _spell_out(compact: re.Match[str]) -> str:
    return "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))


@lru_cache(maxsize=256)
def _offset_s(zone: str) -> int | None:
    if offset := _OFFSET.search(zone):
        size_s = int(offset[2]) * HOUR_S + int(offset[3] or 0) * 60
        return size_s if offset[1] == "+" else -size_s
    return 0 if zone in ("Z", "UTC") else None


@lru_cache(maxsize=8192)
def _day_s(text: str, order: str) -> float:
    try:
        day = _numeric_date(text, order) or _worded_date(text)
    except (ValueError, OverflowError):
        return math.nan
    return (day - _EPOCH).days * DAY_S if 1950 <= day.year <= 2200 else math.nan


def _numeric_date(text: str, order: str) -> date | None:
    """dateutil would swap an impossible day and month in silence, so these are read strictly."""
    if not (match := _NUMERIC_DATE.fullmatch(text)):
        return None
    parts = dict(zip("ymd" if len(match[1]) == 4 else order, match.group(1, 3, 4), strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 2000 if year < 70 else 1900
    return date(year, int(parts["m"]), int(parts["d"]))


def _worded_date(text: str) -> date:
    if len(re.findall(r"\d+", text)) != 2 or not re.search(r"[^\W\d_]{3}", text):
        raise ValueError(text)
    # A year that no file has shows when a part was missing, and filled in from the default.
    parse = partial(parser.parse, default=datetime(1, 1, 1, tzinfo=UTC), ignoretz=True)
    try:
        return parse(text).date()
    except ValueError:
        return parse(with_english_month(text)).date()
