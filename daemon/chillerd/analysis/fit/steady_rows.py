"""The rows of a trend in which the chiller was running steadily."""

from collections import Counter
from dataclasses import dataclass
from typing import Self

import numpy as np

from chillerd.analysis.load_history import Mask, Values, describe, spikes
from chillerd.errors import InputError
from chillerd.trends.numbers import Skip
from chillerd.trends.timeline import Timeline
from chillerd.trends.timestamps import DAY_S

SETTLING_S = 900.0
FEWEST_ROWS = 20
STANDBY_SHARE = 0.05  # of capacity, and of the power of a hard run: oil heaters, a drifting meter
HIGHEST_PLR = 1.5

_MOST_STANDBY_KW = 10.0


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

    @property
    def plr_range(self) -> tuple[float, float]:
        """Leaving out the stray half percent at each end."""
        low, high = np.quantile(self.plr, [0.005, 0.995])
        return float(low), float(high)

    def where(self, rows: Mask) -> Self:
        condition = None if self.condition is None else self.condition[rows]
        return type(self)(self.plr[rows], self.power_kw[rows], condition, self.day[rows])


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

    used, skipped = ~skips.astype(bool), table.skipped(skips)
    if used.sum() < FEWEST_ROWS:
        raise TooFewRowsError(
            f"{table.source}: only {used.sum()} rows show steady running (left out: "
            f"{describe(skipped)}). Check the columns, or export at least {FEWEST_ROWS} such rows"
        )
    samples = Samples(plr, power_kw, condition, table.local // DAY_S).where(used)
    return Sifted(samples, skipped, table.left_out_h(skips))


def hard_run_kw(plr: Values, power_kw: Values) -> float:
    """The power of a hard run, or 0 if it never ran."""
    running = power_kw[(plr > STANDBY_SHARE) & (power_kw > 0)]
    return float(np.quantile(running, 0.9)) if len(running) else 0.0
