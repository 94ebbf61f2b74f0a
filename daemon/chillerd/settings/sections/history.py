"""`[history]` and `[trial]`."""

import re
from contextlib import suppress
from datetime import date, time
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from chillerd.settings.value_types import Section, Whole

_YEARS = range(2000, 2200)


def _day(value: Any) -> date:
    with suppress(ValueError):
        if (day := date.fromisoformat(str(value).strip())).year in _YEARS:
            return day
    raise ValueError(f"found {str(value)[:60]!r}; write a date with no time, such as 2027-06-01")


def _time_of_day(value: Any) -> time:
    if parts := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?", str(value).strip()):
        return time(int(parts[1]), int(parts[2]), int(parts[3] or 0))
    raise ValueError(f'found {str(value)[:60]!r}; write a local time from "00:00" to "23:59"')


def _in_pairs(days: int) -> int:
    if days % 2:
        raise ValueError(f"found {days}; days are drawn in pairs, so make it {days + 1}")
    return days


class HistorySettings(Section):
    keep_days: Whole = Field(
        400,
        ge=0,
        le=36600,
        description="How many days of cycles `history.sqlite` keeps, in the state directory. "
        "A trial's days are never deleted. 0 records nothing",
    )


class TrialSettings(Section):
    start: Annotated[date, BeforeValidator(_day)] | None = Field(
        None, description="The first day of a trial against the BAS. With no `[trial]`, none runs"
    )
    days: Annotated[Whole, Field(ge=2, le=730), AfterValidator(_in_pairs)] = Field(
        56, description="How long it lasts: an even number, of which the BAS gets half"
    )
    switch_at: Annotated[time, BeforeValidator(_time_of_day)] = Field(
        time(3), description="The local time at which each of its days begins"
    )
