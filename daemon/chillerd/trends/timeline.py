"""Several series on one time line, with each row's hours, and the hours that are left out."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from operator import or_

import numpy as np
from numpy.typing import NDArray

from chillerd.errors import InputError
from chillerd.trends.cells import Codes, Values
from chillerd.trends.numbers import SKIPS, Skip, code
from chillerd.trends.point import Kind, Series
from chillerd.trends.timestamps import HOUR_S, Seconds, to_datetime

Period = tuple[float, float]
"""On the files' own clock."""
Skips = NDArray[np.object_]

ALWAYS = (-math.inf, math.inf)
GAP = "gap"

_SAME_MOMENT_S = 60.0
_NO_READING = code(Skip.NO_READING)


@dataclass(frozen=True)
class Timeline:
    source: str
    seconds: Seconds
    """Strictly rising, on a clock with no daylight saving."""
    local: Seconds
    hold_s: Seconds
    values: Mapping[str, Values]
    """NaN where there is none."""
    codes: Codes
    unplaced: Counter[str]
    notes: Sequence[str]

    @property
    def skips(self) -> Skips:
        """For each row, None, or why a value that is needed is missing. A new array each time."""
        return np.array(SKIPS, dtype=object)[self.codes]

    def skipped(self, skips: Skips | None = None) -> Counter[str]:
        """Rows by cause. `skips` stands in for the table's own, with a caller's causes added."""
        skips = self.skips if skips is None else skips
        return self.unplaced + Counter(skips[skips.astype(bool)].tolist())

    def left_out_h(self, skips: Skips | None = None) -> dict[str, float]:
        """Between the first row and the last, by cause, the most first."""
        skips = self.skips if skips is None else skips
        hours = {GAP: float((np.diff(self.seconds) - self.hold_s[:-1]).sum()) / HOUR_S}
        for cause in set(skips[skips.astype(bool)].tolist()):
            hours[str(cause)] = float(self.hold_s[skips == cause].sum()) / HOUR_S
        ranked = sorted(hours.items(), key=lambda item: (-item[1], item[0]))
        return {cause: size for cause, size in ranked if size > 0}


def join(
    series: Mapping[str, Series],
    period: Period = ALWAYS,
    optional: Collection[str] = (),
    *,
    slowest: bool = False,
) -> Timeline:
    """A row wherever a value changes, so that sums over the hours hold.

    With `slowest`, a row for each reading of the slowest series, and the others as they were
    then: no stale value is paired with a fresh one. `optional` series make no rows and spoil none.
    """
    needed = [each for key, each in series.items() if key not in optional]
    source = ", ".join(list(dict.fromkeys(each.source for each in needed))[:3])
    near_s = min(_near_s(each) for each in needed)
    lead = max(needed, key=lambda each: (each.kind is not Kind.CHANGE, each.step_s))
    if slowest:
        lasts = lead.hold_s > 0  # a log's last change only marks its end
        seconds, hold_s = lead.seconds[lasts], lead.hold_s[lasts]
    else:
        seconds, hold_s = _every_change(needed, near_s, period)
    local = _local(needed, seconds)
    within = (period[0] <= local) & (local < period[1])
    if not within.any():
        first, last = (f"{to_datetime(s):%Y-%m-%d}" for s in local[[0, -1]])
        raise InputError(f"{source}: it runs from {first} to {last}. Keep --from and --to to that")
    seconds, local, hold_s = seconds[within], local[within], hold_s[within]

    at_moments = slowest and lead.kind in (Kind.SAMPLED, Kind.CHANGE)
    values, codes = {}, np.zeros(len(seconds), np.uint8)
    for key, each in series.items():
        values[key], why = _onto(each, seconds, hold_s, near_s, at_moments=at_moments)
        if key not in optional:
            codes = np.where(codes, codes, why)
    unplaced = reduce(or_, (each.unplaced for each in needed))  # one table's rows count once
    notes = list(dict.fromkeys(chain(*(each.notes for each in series.values()))))
    return Timeline(source, seconds, local, hold_s, values, codes, unplaced, notes)


def _near_s(series: Series) -> float:
    """A controller polls its points in turn, so stamps this close are one moment."""
    quarter_s = series.step_s / 4
    return min(quarter_s, _SAME_MOMENT_S) if series.kind is Kind.CHANGE else quarter_s


def _every_change(
    needed: Sequence[Series], near_s: float, period: Period
) -> tuple[Seconds, Seconds]:
    """The start and length of each stretch in which some series has a row, and none changes."""
    first, *others = sorted(needed, key=lambda each: -len(each.seconds))
    edges = np.union1d(first.seconds, first.seconds + first.hold_s)
    for each in others:
        own = np.union1d(each.seconds, each.seconds + each.hold_s)
        edges = np.union1d(edges, _snapped(own, edges, near_s))
    if any(each.kind is Kind.CHANGE for each in needed):  # a long hold is cut at --from and --to
        shift = first.seconds - first.local
        cuts = np.array([s + np.interp(s, first.local, shift) for s in period])
        edges = np.union1d(edges, cuts[(edges[0] < cuts) & (cuts < edges[-1])])
    starts, lengths = edges[:-1], np.diff(edges)
    covered = np.zeros(len(starts), bool)
    for each in needed:
        covered |= _row_at(each.seconds, each.seconds + each.hold_s, starts + lengths / 2)[1]
    return starts[covered], lengths[covered]


def _local(needed: Sequence[Series], seconds: Seconds) -> Seconds:
    """By the clock of the first series that is running at each time."""
    local = np.empty(len(seconds))
    for rank, each in enumerate(reversed(needed)):
        ends = each.seconds + each.hold_s
        row, running = _row_at(each.seconds, ends, seconds)
        np.copyto(local, seconds + (each.local - each.seconds)[row], where=running | (rank == 0))
    return local


def _onto(
    series: Series, seconds: Seconds, hold_s: Seconds, near_s: float, *, at_moments: bool
) -> tuple[Values, Codes]:
    """Its value at each of the times, or its mean over each of the holds."""
    edges = np.union1d(seconds, seconds + hold_s)
    near_s = min(near_s, _near_s(series))
    starts = _snapped(series.seconds, edges, near_s)
    ends = _snapped(series.seconds + series.hold_s, edges, near_s)
    row, inside = _row_at(starts, ends, seconds if at_moments else seconds + hold_s / 2)
    values = np.where(inside, series.values[row], np.nan)
    codes = np.where(inside, series.skips[row], np.uint8(_NO_READING))
    if at_moments and series.kind is Kind.SAMPLED:
        after = np.minimum(row + 1, len(starts) - 1)
        rise = series.values[after] - values
        between = np.isfinite(rise) & (starts[after] == ends[row]) & (seconds > starts[row])
        values[between] += (rise * (seconds - starts[row]))[between] / (ends - starts)[row[between]]
    elif not at_moments:
        mixed = np.flatnonzero(~inside | (starts[row] > seconds) | (ends[row] < seconds + hold_s))
        means = _means(series.values, starts, ends, seconds[mixed], hold_s[mixed])
        values[mixed] = means
        codes[mixed] = np.where(
            np.isfinite(means), 0, np.where(codes[mixed], codes[mixed], _NO_READING)
        )
    return values, codes


def _means(
    values: Values, starts: Seconds, ends: Seconds, seconds: Seconds, hold_s: Seconds
) -> Values:
    """NaN unless it is known for half of the hold."""
    if not len(seconds):
        return np.empty(0)
    edges = np.unique(np.concatenate([starts, ends, seconds, seconds + hold_s]))
    row, inside = _row_at(starts, ends, edges[:-1])
    hold, wanted = _row_at(seconds, seconds + hold_s, edges[:-1])
    known = inside & wanted & np.isfinite(values[row])
    for_s = np.diff(edges)[known]
    known_s = np.bincount(hold[known], for_s, len(seconds))
    totals = np.bincount(hold[known], for_s * values[row[known]], len(seconds))
    return np.where(known_s >= hold_s / 2, totals / np.maximum(known_s, 1e-9), np.nan)


def _row_at(
    starts: Seconds, ends: Seconds, times: Seconds
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The latest row at each time, and whether it still holds."""
    row = np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)
    return row, (starts[row] <= times) & (times < ends[row])


def _snapped(times: Seconds, edges: Seconds, near_s: float) -> Seconds:
    """Each moved to the nearest edge, if that is near."""
    nearest = edges[np.searchsorted((edges[:-1] + edges[1:]) / 2, times)]
    return np.where(abs(nearest - times) <= near_s, nearest, times)
