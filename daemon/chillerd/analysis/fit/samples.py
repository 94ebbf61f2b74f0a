"""The rows of a trend in which the chiller was running steadily."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np

from chillerd.analysis.load_history import Mask, Values, describe, spikes
from chillerd.errors import InputError
from chillerd.trends.numbers import Skip
from chillerd.trends.reader import Trend
from chillerd.trends.stamps import DAY_S

SETTLING_S = 900.0
FEWEST_ROWS = 20

_STANDBY_SHARE = 0.05  # of capacity, and of the power of a hard run: oil heaters, a drifting meter
_HIGHEST_PLR = 1.5


@dataclass(frozen=True)
class Samples:
    """In time order."""

    plr: Values
    power_kw: Values
    condition: Values | None
    day: Values
    """On the trend's own clock, since 1970."""

    @property
    def plr_range(self) -> tuple[float, float]:
        """Leaving out the stray half percent at each end."""
        low, high = np.quantile(self.plr, [0.005, 0.995])
        return float(low), float(high)

    def where(self, rows: Mask) -> Self:
        condition = None if self.condition is None else self.condition[rows]
        return type(self)(self.plr[rows], self.power_kw[rows], condition, self.day[rows])


def steady_running(trend: Trend, plr: Values, power_kw: Values) -> tuple[Samples, Counter[str]]:
    skips = np.full(len(plr), None, dtype=object)

    def skip(rows: Mask, why: object) -> None:
        np.copyto(skips, np.asarray(why, dtype=object), where=rows & ~skips.astype(bool))

    for figures in trend.columns.values():
        skip(np.isnan(figures.values), figures.skips)
    loaded = plr > _STANDBY_SHARE
    if not loaded.any() and (plr < -_STANDBY_SHARE).any():
        raise InputError(
            f"{trend.path}: the load is negative. Check the columns: the return temperature is "
            "the warmer one"
        )
    if not loaded.any() or np.median(plr[loaded]) > _HIGHEST_PLR:
        raise InputError(
            f"{trend.path}: the load is out of all proportion to the chiller's capacity. "
            "Check --capacity, --unit and --scale"
        )
    hard_kw = np.quantile(np.nan_to_num(power_kw[loaded]), 0.9)
    stopped = (power_kw <= _STANDBY_SHARE * hard_kw) | (abs(plr) <= _STANDBY_SHARE)
    skip(stopped, Skip.STOPPED)
    skip(plr < 0, Skip.NEGATIVE)
    skip((plr > _HIGHEST_PLR) | spikes(power_kw, hard_kw), Skip.SPIKE)
    # Power leads the water by minutes at a start, and the last row of a run is half a stop.
    last_stopped_s = np.maximum.accumulate(np.where(stopped, trend.seconds, -np.inf))
    beside_a_stop = np.r_[False, stopped[:-1]] | np.r_[stopped[1:], False]
    skip((trend.seconds - last_stopped_s <= SETTLING_S) | beside_a_stop, Skip.STARTING)

    used = ~skips.astype(bool)
    skipped = trend.skipped + Counter(skips[~used].tolist())
    if used.sum() < FEWEST_ROWS:
        raise InputError(
            f"{trend.path}: only {used.sum()} rows show steady running (left out: "
            f"{describe(skipped)}). Check the columns, or export at least {FEWEST_ROWS} such rows"
        )
    condition = trend.columns["--condition"].values if "--condition" in trend.columns else None
    return Samples(plr, power_kw, condition, trend.local // DAY_S).where(used), skipped
