"""Small charts, laid out here and drawn as SVG by the `chart` macro, with no plotting library."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import UTC, datetime
from enum import StrEnum

import numpy as np
from numpy.typing import ArrayLike, NDArray

BLUE, ORANGE, GREY, GREEN, RED = "#1565a8", "#d9822b", "#8a949e", "#2f8f5b", "#b3261e"

_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 24, 10, 42
_TIME_TICK_WIDTH = 95  # the least room for each label of a time axis
_MOST_DOTS = 1500
_MOST_STRETCHES = 800
_HOUR_S, _DAY_S = 3600, 86_400
_TIME_STEPS_S = (60, 300, 900, *(h * _HOUR_S for h in (1, 3, 6, 12, 24, 48, 96, 168, 336)))

Values = NDArray[np.float64]
Ticks = list[tuple[float, str]]


class Style(StrEnum):
    LINE = "line"
    DOTTED = "dotted"
    DOTS = "dots"
    BAND = "band"


@dataclass(frozen=True)
class Mark:
    """A NaN breaks a line. A band runs from `low` up to `y`. A label earns a place in the key."""

    x: ArrayLike
    y: ArrayLike
    colour: str = BLUE
    label: str = ""
    style: Style = Style.LINE
    low: ArrayLike | None = None


@dataclass(frozen=True)
class Chart:
    marks: Sequence[Mark]
    x_label: str
    y_label: str
    _: KW_ONLY
    time: bool = False
    """x is in seconds since 1970, on the local clock."""
    least_span_s: float = 60
    from_zero: bool = True
    whole: bool = False
    """y counts things."""
    width: int = 860
    height: int = 280

    def layout(self) -> "ChartLayout | None":
        """None where there is nothing to draw."""
        xs, ys = [np.empty(0)], [np.empty(0)]
        for mark in self.marks:
            for y in (mark.y, mark.y if mark.low is None else mark.low):
                known = np.isfinite(_floats(mark.x) + _floats(y))
                xs.append(_floats(mark.x)[known])
                ys.append(_floats(y)[known])
        x, y = np.concatenate(xs), np.concatenate(ys)
        if not len(x):
            return None
        y_ticks = _ticks(min(y.min(), 0) if self.from_zero else y.min(), y.max(), 5, self.whole)
        if self.time:
            x_span = (float(x.min()), max(float(x.max()), x.min() + self.least_span_s))
            x_ticks = _time_ticks(*x_span, self.width / _TIME_TICK_WIDTH)
        else:
            x_ticks = _ticks(min(x.min(), 0), x.max(), 8, whole=False)
            x_span = (x_ticks[0][0], x_ticks[-1][0])
        return ChartLayout(self, x_span, (y_ticks[0][0], y_ticks[-1][0]), x_ticks, y_ticks)


@dataclass(frozen=True)
class ChartLayout:
    chart: Chart
    x_span: tuple[float, float]
    y_span: tuple[float, float]
    x_ticks: Ticks
    y_ticks: Ticks

    def x(self, value: ArrayLike) -> Values:
        return np.interp(_floats(value), self.x_span, (_LEFT, self.chart.width - _RIGHT)).round(1)

    def y(self, value: ArrayLike) -> Values:
        return np.interp(_floats(value), self.y_span, (self.chart.height - _BOTTOM, _TOP)).round(1)

    def path(self, mark: Mark) -> str:
        x, y = self.x(mark.x), self.y(mark.y)
        low = y if mark.low is None else self.y(mark.low)
        known = np.flatnonzero(np.isfinite(x + y + low))
        if mark.style is Style.DOTS:
            shown = known[np.random.default_rng(0).permutation(len(known))[:_MOST_DOTS]]
            return "".join(f"M{x[i]:g} {y[i]:g}h0" for i in shown)
        parts = []
        for run in filter(len, np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)):
            back = run[::-1] if mark.style is Style.BAND else run[:0]
            points = zip(np.r_[x[run], x[back]], np.r_[y[run], low[back]], strict=True)
            parts.append("M" + "L".join(f"{a:g} {b:g}" for a, b in points) + "h0")
        return "".join(parts)


def over_time(
    local: Values, hold_s: Values, values: Values, colour: str = BLUE, label: str = ""
) -> list[Mark]:
    """Rows in time order, each held for `hold_s`: as the range and the mean of each stretch."""
    known = np.isfinite(values) & (hold_s > 0)
    if not known.any():
        return []
    # An hour that daylight saving repeats is drawn with the moment before it.
    local, hold_s, values = np.maximum.accumulate(local[known]), hold_s[known], values[known]
    step_s = (local[-1] + hold_s[-1] - local[0]) / _MOST_STRETCHES
    if step_s > 4 * _HOUR_S:  # whole days, so that the daily swing does not alias
        step_s = math.ceil(step_s / _DAY_S) * _DAY_S
    firsts = np.unique(local // step_s, return_index=True)[1]
    lasts = np.r_[firsts[1:] - 1, -1]
    starts, ends = local[firsts], local[lasts] + hold_s[lasts]
    # Each stretch is a level line. A third point, blank before a gap, breaks the line there.
    times = np.c_[starts, ends, ends].ravel()
    blank = np.where(np.r_[starts[1:], np.inf] - ends > step_s, np.nan, 0.0)
    mean = np.add.reduceat(values * hold_s, firsts) / np.add.reduceat(hold_s, firsts)
    low, high = np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)
    mean, low, high = (np.c_[v, v, v + blank].ravel() for v in (mean, low, high))
    return [Mark(times, high, colour, style=Style.BAND, low=low), Mark(times, mean, colour, label)]


def _floats(values: ArrayLike) -> Values:
    return np.asarray(values, dtype=float)


def _ticks(low: float, high: float, most: int, whole: bool) -> Ticks:
    """Round numbers that enclose the range."""
    if high - low < 1e-9:
        high = low + 1
    rough = max((high - low) / most, whole)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * size for size in (1, 2, 5, 10) if power * size >= rough * (1 - 1e-9))
    places = max(-math.floor(math.log10(step) + 1e-9), 0)
    counts = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [(count * step, f"{count * step:,.{places}f}") for count in counts]


def _time_ticks(first_s: float, last_s: float, most: float) -> Ticks:
    rough_s = (last_s - first_s) / most
    if rough_s > _TIME_STEPS_S[-1]:
        first, last = (
            np.datetime64(int(s), "s").astype("datetime64[M]") for s in (first_s, last_s)
        )
        months = np.arange(first + 1, last + 1, math.ceil(rough_s / (31 * _DAY_S)))
        return [(float(m.astype("datetime64[s]").astype(int)), f"{m.item():%b %Y}") for m in months]
    step_s = next(step for step in _TIME_STEPS_S if step >= rough_s)
    ticks = []
    for at in range(math.ceil(first_s / step_s) * step_s, int(last_s) + 1, step_s):
        when = datetime.fromtimestamp(at, UTC)
        ticks.append((float(at), f"{when:%H:%M}" if at % _DAY_S else f"{when.day} {when:%b}"))
    return ticks
