"""Debouncing: an accepted value moves only as far as all recent readings agree.

If every reading for `wait_s` has been above that value, it rises to the lowest of them; if every
one has been below, it falls to the highest. So a spike of any size is never believed, a step is
believed whole once it has lasted, and a ramp is followed that much later. A flag is a number too,
and the same rule debounces it. There is no threshold for a bad sample to slip under.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import median_low

_ALIKE = 0.05  # two readings within this share of each other differ only by noise

_Readings = tuple[tuple[float, float], ...]


@dataclass(frozen=True, slots=True)
class Debounced:
    value: float | None
    established: bool = True
    """False until readings have borne one another out: at first, and after the point has died."""
    unconfirmed: _Readings = ()
    """(time, reading) pairs that are not believed yet."""
    dead_since: float | None = None

    @property
    def is_open(self) -> bool:
        return bool(self.unconfirmed) or self.dead_since is not None


DebouncedValues = Mapping[tuple[str | None, str], Debounced]
"""By the chiller's name, or None for the plant, and the reading's."""

UNKNOWN = Debounced(None, established=False)


def debounce(previous: Debounced, reading: float | None, now: float, wait_s: float) -> Debounced:
    if (
        reading == previous.value
        and not previous.is_open
        and (previous.established or reading is None)
    ):
        return previous
    if reading is None:
        dead_since = now if previous.dead_since is None else previous.dead_since
        lapsed = previous.value is None or now - dead_since >= wait_s
        return UNKNOWN if lapsed else replace(previous, dead_since=dead_since)
    readings = (*previous.unconfirmed, (now, reading))
    if previous.established and previous.value is not None:
        return _moved(previous.value, readings, now - wait_s)

    # With no value yet, two readings that differ need a third to choose between them.
    values = [value for _, value in readings]
    if now - readings[0][0] >= wait_s and (len(values) > 2 or alike(values[0], reading)):
        return _moved(median_low(values), readings[-1:], now - wait_s)
    return Debounced(
        None if previous.value is None else reading, established=False, unconfirmed=readings
    )


def alike(one: float | None, other: float | None) -> bool:
    """Whether two readings differ by no more than a sensor's noise."""
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=_ALIKE)


def _moved(value: float, readings: _Readings, lasted_from: float) -> Debounced:
    run = _beyond(value, readings)
    lasted = sum(at <= lasted_from for at, _ in run)
    if lasted:
        nearest = min if run[-1][1] > value else max
        value = nearest(reading for _, reading in run[lasted - 1 :])
        run = _beyond(value, run[lasted:])
    return Debounced(value, unconfirmed=run)


def _beyond(value: float, readings: _Readings) -> _Readings:
    """The latest readings, as far back as they are all on one side of `value`."""
    first = len(readings)
    while first and (readings[first - 1][1] - value) * (readings[-1][1] - value) > 0:
        first -= 1
    return readings[first:]
