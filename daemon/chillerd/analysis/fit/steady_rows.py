"""The rows of a trend in which the chiller was running steadily."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from chillerd.analysis.load_history import Mask, Values, describe, spikes
from chillerd.errors import InputError
from chillerd.trends.numbers import Skip
from chillerd.trends.timeline import Timeline
from chillerd.trends.timestamps import DAY_S

SETTLING_S = 900.0  # after a start, until power and cooling agree
FEWEST_ROWS = 20  # for a curve
STANDBY_SHARE = 0.05  # of capacity, and of the power of a hard run: oil heaters, a drifting meter
HIGHEST_PLR = 1.5  # more is a meter's fault
NEARLY_WHOLE = 0.9  # of a neighbouring row's load: with this much, a chiller ran for the whole row

_MOST_STANDBY_KW = 10.0  # a chiller that draws no more may be stopped
_HELD_SHARE = 1 / 6  # of a day: a PLR held for this long is known, however long the trend is


class TooFewRowsError(InputError):
    """The chiller hardly ran."""


@dataclass(frozen=True)
class Samples:
    """In time order."""

    plr: Values
    power_kw: Values
    condition: Values | None
    day: Values
    """On the trend's own clock, since 1970."""
    seconds: Values

    @cached_property
    def plr_range(self) -> tuple[float, float]:
        """Leaving out the stray half percent at each end, unless it was held for some hours."""
        low, high = np.quantile(self.plr, [0.005, 0.995])
        days = np.split(self.plr, np.flatnonzero(np.diff(self.day)) + 1)
        held = math.ceil(_HELD_SHARE * DAY_S / np.median(np.diff(self.seconds)))
        for ranked in (np.sort(plr) for plr in days if len(plr) >= held):
            low, high = min(low, ranked[held - 1]), max(high, ranked[-held])
        return float(low), float(high)

    def where(self, rows: Mask) -> Self:
        condition = None if self.condition is None else self.condition[rows]
        return type(self)(
            self.plr[rows], self.power_kw[rows], condition, self.day[rows], self.seconds[rows]
        )


@dataclass(frozen=True)
class Sifted:
    """The samples, and by cause, the rows and the hours that were left out."""

    samples: Samples
    skipped: Counter[str]
    left_out_h: dict[str, float]


def steady_running(
    table: Timeline, plr: Values, power_kw: Values, condition: Values | None, cure: str
) -> Sifted:
    """The arrays are of `table`'s rows. `cure` says what to check if the PLRs make no sense."""
    skips = table.skips

    def skip(rows: Mask, why: object) -> None:
        np.copyto(skips, np.asarray(why, dtype=object), where=rows & ~skips.astype(bool))

    loaded, hard_kw = plr > STANDBY_SHARE, hard_run_kw(plr, power_kw)
    drawing = power_kw > max(STANDBY_SHARE * hard_kw, _MOST_STANDBY_KW)
    if (drawing & (plr < -STANDBY_SHARE)).sum() > loaded.sum():
        raise InputError(
            f"{table.source}: the load is negative. Check the columns: the return temperature is "
            "the warmer one"
        )
    too_low = not loaded.any() and (drawing & (plr > 0)).sum() >= FEWEST_ROWS
    if too_low or (loaded.any() and np.median(plr[loaded]) > HIGHEST_PLR):
        raise InputError(
            f"{table.source}: the load is out of all proportion to the chiller's capacity. {cure}"
        )
    stopped = (power_kw <= STANDBY_SHARE * hard_kw) | (abs(plr) <= STANDBY_SHARE)
    skip(stopped, Skip.STOPPED)
    skip(plr < 0, Skip.NEGATIVE)
    skip((plr > HIGHEST_PLR) | spikes(power_kw, hard_kw), Skip.SPIKE)
    # Power leads the water by minutes at a start, and the last row of a run is half a stop.
    last_stopped_s = np.maximum.accumulate(np.where(stopped, table.seconds, -np.inf))
    beside_a_stop = np.r_[False, stopped[:-1]] | np.r_[stopped[1:], False]
    skip((table.seconds - last_stopped_s <= SETTLING_S) | beside_a_stop, Skip.STARTING)
    if condition is not None:
        skip(np.isnan(condition), Skip.NO_READING)
    skip(_may_hide_a_stop(table, plr, ~skips.astype(bool)), Skip.STARTING)

    used, skipped = ~skips.astype(bool), table.skipped(skips)
    if used.sum() < FEWEST_ROWS:
        raise TooFewRowsError(
            f"{table.source}: only {used.sum()} rows show steady running (left out: "
            f"{describe(skipped)}). Check the columns, or export at least {FEWEST_ROWS} such rows"
        )
    samples = Samples(plr, power_kw, condition, table.local // DAY_S, table.seconds).where(used)
    return Sifted(samples, skipped, table.left_out_h(skips))


def _may_hide_a_stop(table: Timeline, plr: Values, used: Mask) -> Mask:
    """Rows that lack a neighbour, and have less load than any row that has both.

    Such a row may be a mean over a start or a stop. It would bend the end of the curve.
    """
    read = np.isfinite(plr)
    follows = (np.diff(table.seconds) < 1.5 * table.hold_s[:-1]) & read[:-1] & read[1:]
    enclosed = np.r_[False, follows] & np.r_[follows, False]
    lowest = plr[used & enclosed].min() if (used & enclosed).sum() >= FEWEST_ROWS else 0.0
    return np.asarray(~enclosed & (plr < NEARLY_WHOLE * lowest))


def hard_run_kw(plr: Values, power_kw: Values) -> float:
    """The power of a hard run, or 0 if it never ran."""
    running = power_kw[(plr > STANDBY_SHARE) & (power_kw > 0)]
    return float(np.quantile(running, 0.9)) if len(running) else 0.0
