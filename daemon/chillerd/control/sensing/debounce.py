"""The one rule for believing a reading: a belief moves only as far as all recent readings agree.

If every reading for `wait_s` has been above the belief, it rises to the lowest of them; if every
one has been below, it falls to the highest. So a spike of any size is never believed, a step is
believed whole once it has lasted, and a ramp is followed that much later. A flag is a number too,
and the same rule debounces it. There is no threshold for a bad sample to slip under.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import median_low

_ALIKE = 0.05

_Readings = tuple[tuple[float, float], ...]


@dataclass(frozen=True, slots=True)
class Belief:
    value: float | None
    founded: bool = True
    """False until readings have borne one another out: at first, and after the point has died."""
    doubted: _Readings = ()
    """(time, reading) pairs that are not believed yet."""
    dead_since: float | None = None

    @property
    def is_open(self) -> bool:
        return bool(self.doubted) or self.dead_since is not None


Beliefs = Mapping[tuple[str | None, str], Belief]
"""By the chiller's name, or None for the plant, and the reading's."""

UNKNOWN = Belief(None, founded=False)


def revised(belief: Belief, reading: float | None, now: float, wait_s: float) -> Belief:
    if reading == belief.value and not belief.is_open and (belief.founded or reading is None):
        return belief
    if reading is None:
        dead_since = now if belief.dead_since is None else belief.dead_since
        lapsed = belief.value is None or now - dead_since >= wait_s
        return UNKNOWN if lapsed else replace(belief, dead_since=dead_since)
    readings = (*belief.doubted, (now, reading))
    if belief.founded and belief.value is not None:
        return _moved(belief.value, readings, now - wait_s)

    # With no belief to start from, two readings that differ need a third to choose between them.
    values = [value for _, value in readings]
    if now - readings[0][0] >= wait_s and (len(values) > 2 or alike(values[0], reading)):
        return _moved(median_low(values), readings[-1:], now - wait_s)
    return Belief(None if belief.value is None else reading, founded=False, doubted=readings)


def alike(one: float | None, other: float | None) -> bool:
    """Whether two readings differ by no more than a sensor's noise."""
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=_ALIKE)


def _moved(value: float, readings: _Readings, lasted_from: float) -> Belief:
    run = _beyond(value, readings)
    lasted = sum(at <= lasted_from for at, _ in run)
    if lasted:
        nearest = min if run[-1][1] > value else max
        value = nearest(reading for _, reading in run[lasted - 1 :])
        run = _beyond(value, run[lasted:])
    return Belief(value, doubted=run)


def _beyond(value: float, readings: _Readings) -> _Readings:
    """The latest readings, as far back as they are all on one side of `value`."""
    first = len(readings)
    while first and (readings[first - 1][1] - value) * (readings[-1][1] - value) > 0:
        first -= 1
    return readings[first:]
