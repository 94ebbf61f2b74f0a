"""A column of time stamps, as seconds since 1970 on the file's own clock and on a steady one."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import lru_cache

import numpy as np
from dateutil import parser
from numpy.typing import NDArray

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
_EPOCH = date(1970, 1, 1)
_SPREADSHEET_EPOCH_DAYS = 25569


class DateOrderError(ValueError):
    """The day and month order cannot be told. Its text is an example."""


@dataclass(frozen=True)
class Stamps:
    """NaN where a cell holds no time."""

    local: Seconds
    steady: Seconds


def is_date(cell: Cell) -> bool:
    day = _split(str(cell))[0] if isinstance(cell, str) else ""
    return any(not math.isnan(_day_s(day, order)) for order in ORDERS)


def is_time_of_day(cell: Cell) -> bool:
    return isinstance(cell, str) and ":" in cell and bool(_CLOCK.match(cell)) and not is_date(cell)


def has_time_of_day(cell: Cell) -> bool:
    return isinstance(cell, str) and _split(cell)[1] > 0


def from_number(cell: Cell) -> str:
    """Unix time in seconds or milliseconds, or a spreadsheet's day number, as ISO text."""
    try:
        number = float(str(cell).replace(",", "."))
    except ValueError:
        return str(cell)
    if 20_000 < number < 80_000:
        number = (number - _SPREADSHEET_EPOCH_DAYS) * DAY_S
    elif 1e11 < number < 4e12:
        number /= 1000
    elif not 1e8 < number < 4e9:
        return ""
    return datetime.fromtimestamp(round(number), UTC).isoformat()


def read_stamps(cells: Sequence[str], order: str | None) -> Stamps:
    days, clock_s, offset_s = zip(*map(_split, cells), strict=True)
    clock = np.array(clock_s, dtype=float)
    readings = {o: np.array([_day_s(day, o) for day in days]) + clock for o in ORDERS}
    local = readings[order or _settle(readings, days)]
    return Stamps(local, local - np.array(offset_s))


def to_datetime(local_s: float) -> datetime:
    return datetime.fromtimestamp(local_s, UTC).replace(tzinfo=None)


def unfold_daylight_saving(stamps: Stamps) -> Seconds:
    """Steady time for rows in file order, where the clock was put back with no mark of it."""
    steady = stamps.steady.copy()
    steps = np.diff(steady)
    usual_s = np.median(steps) if len(steps) else 0.0
    done = set()
    for index in np.flatnonzero((steps <= 0) & (abs(steps + HOUR_S - usual_s) <= usual_s / 2)):
        when = to_datetime(stamps.local[index + 1])
        likely = when.weekday() == 6 and when.hour <= 3 and when.month in (3, 4, 9, 10, 11)
        if likely and when.date() not in done:
            done.add(when.date())
            steady[index + 1 :] += HOUR_S
    return steady


def _settle(readings: dict[str, Seconds], days: Sequence[str]) -> str:
    """An order wins if only it reads every date, or only it runs on through each midnight."""
    read = {order: np.isfinite(times) for order, times in readings.items()}
    anyhow = np.logical_or.reduce(list(read.values()))
    possible = [order for order in ORDERS if (read[order] == anyhow).all()]
    if not anyhow.any():
        return ORDERS[0]
    steps = {order: np.diff(np.unique(readings[order][anyhow])) for order in possible}
    if len(possible) > 1 and "ymd" in possible:  # a short year first is rare, unless plainly so
        if all(100 * steps["ymd"].sum() < steps[order].sum() for order in possible[:-1]):
            return "ymd"
        possible.remove("ymd")
    if possible and np.array_equal(readings[possible[0]], readings[possible[-1]], equal_nan=True):
        return possible[0]
    unbroken = [o for o in possible if len(steps[o]) and steps[o].max() <= DAY_S / 4]
    if len(unbroken) == 1:
        return unbroken[0]
    raise DateOrderError(days[int(np.argmax(anyhow & (readings["dmy"] != readings["mdy"])))])


def _split(text: str) -> tuple[str, float, float]:
    """A stamp's date, its seconds into the day, and its zone's offset."""
    if len(text) > 100:
        return "", 0.0, 0.0
    text = " ".join(text.strip("'[]").split())
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)[T ](\d\d):?(\d\d):?(\d\d)?", _spell_out, text)
    if not (clock := _CLOCK.search(text)):
        return text, 0.0, 0.0
    hour, minute = int(clock["h"]), int(clock["m"] or 0)
    second = round(float((clock["s"] or "0").replace(",", ".")))
    if hour > 24 or minute > 59 or second > 61:
        return "", 0.0, 0.0
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"].lower() == "p")
    day, rest = text[: clock.start()], text[clock.end() :].strip(" ,")
    if not day:  # the time came first
        day, rest = rest, ""
    elif year := re.search(r"(?:^|\s)\d{4}$", rest):  # Mon Jan 1 00:00:00 UTC 2024
        day, rest = f"{day} {year[0]}", rest[: year.start()]
    return day.removesuffix(" at"), hour * HOUR_S + minute * 60 + second, _offset_s(rest)


def _spell_out(compact: re.Match[str]) -> str:
    return "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))


@lru_cache(maxsize=256)
def _offset_s(zone: str) -> float:
    """Only a change of offset matters, so a zone's name counts for its summer hour alone."""
    if offset := _OFFSET.search(zone):
        size_s = int(offset[2]) * HOUR_S + int(offset[3] or 0) * 60
        return size_s if offset[1] == "+" else -size_s
    return HOUR_S if _DAYLIGHT.search(zone) else 0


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
    if len(re.findall(r"\d+", text)) != 2 or not re.search("[A-Za-z]{3}", text):
        raise ValueError(text)
    # A year that no file has shows when a part was missing, and filled in from the default.
    return parser.parse(text, default=datetime(1, 1, 1, tzinfo=UTC), ignoretz=True).date()
