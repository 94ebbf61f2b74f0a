"""Times, temperatures and reasons, as people read them."""

from collections.abc import Sequence
from datetime import datetime

from chillerd.control.reasons import Reason
from chillerd.plant.units import Quantity, parse_unit


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def local_time(at: float, now: float = 0.0) -> str:
    """In this machine's zone, with the date unless `now` is on the same day."""
    when, today = (datetime.fromtimestamp(each).astimezone() for each in (at, now))
    day = "" if when.date() == today.date() else f"{when.day} {when:%b} "
    return f"{day}{when:%H:%M:%S}"


def degrees(celsius: float | None, unit: str | None) -> str | None:
    """In °F if the site's points are, and otherwise in °C."""
    if celsius is None:
        return None
    if unit == "F":
        return f"{parse_unit(unit, Quantity.TEMPERATURE).from_base(celsius):z.1f} °F"
    return f"{celsius:z.1f} °C"


def sentence(reason: str) -> str:
    """A reason that only another release knows is given by its code."""
    try:
        return Reason(reason).sentence
    except ValueError:
        return reason


def joined(names: Sequence[str]) -> str:
    """For instance: `CH-1, CH-2 and CH-3`."""
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
