"""A load history: which rows to believe, and how long each one holds."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from chillerd.errors import InputError
from chillerd.trends.numbers import Skip
from chillerd.trends.reader import Trend
from chillerd.trends.stamps import HOUR_S, Seconds, to_datetime

Values = NDArray[np.float64]
Mask = NDArray[np.bool_]

_SPIKE_RATIO = 3.0
_LONGEST_SPIKE_ROWS = 3
_BEYOND_CAPACITY = 2.0
_NEIGHBOURS = 5


@dataclass(frozen=True)
class LoadHistory:
    seconds: Seconds
    """Since the first row."""
    local: Seconds
    """The file's own clock, for labels."""
    hold_s: Seconds
    """Until the next row, gaps aside."""
    load: Values
    condition: Values | None
    skipped: Counter[str]

    def looped(self, at_s: float) -> float:
        """The load at a time, starting over at the end. A simulated plant has no gaps."""
        at_s %= self.seconds[-1] + self.hold_s[-1]
        return float(self.load[np.searchsorted(self.seconds, at_s, side="right") - 1])


def load_history(
    trend: Trend, factor: float, capacity: float, period: tuple[float, float]
) -> LoadHistory:
    """`factor` turns the file's figures into the plant's unit; `period` is on the file's clock."""
    load, skips = trend.columns["--load"].values * factor, trend.columns["--load"].skips.copy()
    skips[load < 0] = Skip.NEGATIVE
    skips[spikes(load, capacity)] = Skip.SPIKE
    within = (period[0] <= trend.local) & (trend.local < period[1])
    if not within.any():
        first, last = (f"{to_datetime(s):%Y-%m-%d}" for s in trend.local[[0, -1]])
        raise InputError(
            f"{trend.path}: it runs from {first} to {last}. Keep --from and --to to that"
        )

    used = within & ~skips.astype(bool)
    skipped = trend.skipped + Counter(skips[within & ~used].tolist())
    if not used.any():
        raise InputError(f"{trend.path}: no usable load ({describe(skipped)}). Check --load")
    if (typical := float(np.median(load[used]))) > _BEYOND_CAPACITY * capacity:
        raise InputError(
            f"{trend.path}: the typical load, {typical:,.0f}, is far above the plant's capacity of "
            f"{capacity:,.0f}. Check --unit and --scale"
        )
    condition = trend.columns.get("--condition")
    return LoadHistory(
        seconds=trend.seconds[used] - trend.seconds[used][0],
        local=trend.local[used],
        hold_s=holds_s(trend.seconds)[used],
        load=load[used],
        condition=condition.values[used] if condition else None,
        skipped=skipped,
    )


def describe(skipped: Counter[str]) -> str:
    return ", ".join(f"{count:,} {cause}" for cause, count in skipped.most_common()) or "none"


def spikes(values: Values, capacity: float) -> Mask:
    """Values far clear of all the rest, that are either brief or beyond any real load."""
    ranked = np.sort(values[values > 0])
    upper = ranked[len(ranked) // 2 :]
    found = np.zeros(len(values), dtype=bool)
    for below in upper[:-1][upper[1:] > _SPIKE_RATIO * upper[:-1]]:
        high = values > below
        edges = np.flatnonzero(np.diff(np.r_[False, high, False]))
        brief = np.diff(edges)[::2].max() <= _LONGEST_SPIKE_ROWS
        rare = high.sum() <= max(0.02 * len(values), 1)
        found |= high if brief and rare else high & (values > _BEYOND_CAPACITY * capacity)
    return found


def holds_s(seconds: Seconds) -> Seconds:
    """Each row holds until the next. Before a gap, and at the end, it holds for one usual step."""
    steps = np.diff(seconds)
    if not len(steps):
        return np.array([float(HOUR_S)])
    median_s = float(np.quantile(steps, 0.5, method="lower"))
    # The usual step is taken on either side, because a logger's interval may have been changed.
    nearby = np.median(
        sliding_window_view(np.pad(steps, _NEIGHBOURS, constant_values=median_s), _NEIGHBOURS),
        axis=1,
    )
    before, after = nearby[: len(steps)], nearby[_NEIGHBOURS + 1 :]
    on_grid = np.minimum(abs(steps / before - 1), abs(steps / after - 1)) < 0.1
    usual = np.maximum(before, after)
    if on_grid.mean() >= 0.75:
        gaps = steps > 1.75 * usual
    else:  # logged on change of value, or by hand
        gaps = steps > 6 * np.maximum(usual, np.quantile(steps, 0.75, method="lower"))
    return np.append(np.where(gaps, usual, steps), nearby[len(steps)])
