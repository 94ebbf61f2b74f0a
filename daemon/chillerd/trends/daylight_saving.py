"""A steady clock, with no daylight saving, for each point and then for all of them together."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from chillerd.trends.point import TrendPoint
from chillerd.trends.timestamps import DAY_S, HOUR_S, Seconds, Stamps, to_datetime

Rows = NDArray[np.intc]

_Change = tuple[float, float]
"""When the clock was changed, as it then read; and the step that steady time takes from it."""


def in_time_order(stamps: Stamps, rows: Rows) -> tuple[Rows, Seconds, Seconds]:
    """The first of the rows at each time; and those times, steady and local."""
    if np.sign(np.diff(stamps.local[rows] - stamps.offset_s[rows])).sum() < 0:  # newest first
        rows = rows[::-1]
    local = stamps.local[rows]
    seconds, first = np.unique(_unfolded(local, local - stamps.offset_s[rows]), return_index=True)
    local = local[first]
    return rows[first], seconds, seconds if np.array_equal(local, seconds) else local


def on_one_clock(points: Sequence[TrendPoint]) -> list[TrendPoint]:
    """Stamps with no offset are taken to be on the same wall clock as all the others.

    One file may show a change of the clock that another only runs through, or starts after.
    """
    zoned = [point for point in points if point.has_offsets]
    if len(zoned) == len(points):
        return list(points)
    clocks = list({(id(point.seconds), id(point.local)): point for point in points}.values())
    changes = {_night(change): change for point in clocks for change in _changes(point)}
    first_s = 0.0
    if zoned:
        # The offsets say it all, even across files that each lie to one side of a change.
        zoned.sort(key=lambda point: point.seconds[0])
        first_s = zoned[0].seconds[0] - zoned[0].local[0]
        changes = {_night(change): change for change in _between(zoned)} | changes
    if not changes and not first_s and all(p.seconds[0] == p.local[0] for p in clocks):
        return list(points)
    return [p if p.has_offsets else _moved(p, first_s, list(changes.values())) for p in points]


def _unfolded(local: Seconds, steady: Seconds) -> Seconds:
    """Steady time for rows in file order, where the clock was put back with no mark of it."""
    steps = np.diff(steady)
    if not (steps <= 0).any():
        return steady
    usual_s, done = np.median(steps), set()
    for index in np.flatnonzero((steps <= 0) & (abs(steps + HOUR_S - usual_s) <= usual_s / 2)):
        when = to_datetime(local[index + 1])
        likely = when.weekday() == 6 and when.hour <= 3 and when.month in (3, 4, 9, 10, 11)
        if likely and when.date() not in done:
            done.add(when.date())
            steady[index + 1 :] += HOUR_S
    return steady


def _night(change: _Change) -> float:
    return change[0] // DAY_S


def _changes(point: TrendPoint) -> list[_Change]:
    """Those that it shows to within a few hours."""
    steps = np.diff(point.seconds - point.local)
    shown = np.flatnonzero((steps != 0) & (np.diff(point.seconds) < DAY_S / 4))[:200]
    return [(point.local[row + 1], steps[row]) for row in shown]


def _between(zoned: Sequence[TrendPoint]) -> Iterator[_Change]:
    latest = zoned[0]
    for point in zoned[1:]:
        step = (point.seconds[0] - point.local[0]) - (latest.seconds[-1] - latest.local[-1])
        if step and point.seconds[0] > latest.seconds[-1]:
            yield point.local[0], step
        latest = max(latest, point, key=lambda point: point.seconds[-1])


def _moved(point: TrendPoint, first_s: float, changes: Sequence[_Change]) -> TrendPoint:
    shift = point.seconds - point.local
    stepped = np.flatnonzero(np.diff(shift))
    shift += first_s - shift[0]
    for at_s, step_s in changes:
        before, after = point.local[stepped], point.local[stepped + 1]
        if not ((before - DAY_S / 2 < at_s) & (at_s < after + DAY_S / 2)).any():
            shift[point.local >= at_s] += step_s
    seconds, rows = np.unique(point.local + shift, return_index=True)
    return point.at(rows, seconds)
