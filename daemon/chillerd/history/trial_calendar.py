"""Which days of a trial are the BAS's.

Days come in pairs, and a coin gives one of each to the BAS. The coin is a hash of the trial's first
day, so the draw is fixed in advance, needs no storing, and stays the same if the trial is extended.
"""

import hashlib
from bisect import bisect_right
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from chillerd.control.state import HOUR_S
from chillerd.settings.sections.history import TrialSettings


class TrialDay(NamedTuple):
    """A moment's place in a trial. Both counts begin at 0."""

    day: int
    hour: int
    bas: bool


class Calendar:
    def __init__(self, trial: TrialSettings) -> None:
        self.bas_days: list[bool] = []
        self._switches: list[float] = []
        if (start := trial.start) is None:
            return
        for pair in range(trial.days // 2):
            bas_first = hashlib.sha256(f"{start} {pair}".encode()).digest()[0] % 2 == 1
            self.bas_days += [bas_first, not bas_first]
        # As instants, so that an hour that daylight saving repeats does not switch twice.
        first = datetime.combine(start, trial.switch_at)
        self._switches = [(first + timedelta(day)).timestamp() for day in range(trial.days + 1)]

    def at(self, wall: float) -> TrialDay | None:
        """None before the trial, after it, and where there is none."""
        day = bisect_right(self._switches, wall) - 1
        if not 0 <= day < len(self.bas_days):
            return None
        return TrialDay(day, int((wall - self._switches[day]) // HOUR_S), self.bas_days[day])

    def is_bas_day(self, wall: float) -> bool:
        today = self.at(wall)
        return today is not None and today.bas

    def status(self, wall: float) -> dict[str, Any] | None:
        """`day` counts from 1. It and `side` are None before the trial and after it."""
        if not self._switches:
            return None
        today, days = self.at(wall), len(self.bas_days)
        if today is None:
            side = None
            waiting = wall < self._switches[0]
            message = (
                f"{days} days, from {_local(self._switches[0])}"
                if waiting
                else f"ended {_local(self._switches[-1])}; `chillerd report` gives the result"
            )
        else:
            side = "bas" if today.bas else "chillerd"
            others = (day for day in range(today.day, days) if self.bas_days[day] != today.bas)
            until = _local(self._switches[next(others, days)])
            runner = "the BAS" if today.bas else "chillerd"
            message = f"day {today.day + 1} of {days}: the plant is {runner}'s until {until}"
        return {"day": today and today.day + 1, "days": days, "side": side, "message": message}


def _local(wall: float) -> str:
    return f"{datetime.fromtimestamp(wall).astimezone():%Y-%m-%d %H:%M}"
