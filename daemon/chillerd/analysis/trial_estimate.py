"""The saving that a trial measured, with its 90% interval.

Hourly power is fitted to the load and the weather, with extra terms for the hours that chillerd
ran. The saving is the sum of those terms over all the hours.

The fit's own interval would be too narrow, because hours that are close together have similar
errors. So the interval is a jackknife that leaves out one pair of days at a time. A slow drift is
nearly the same on both days of a pair, and chance decided which of them was chillerd's.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from chillerd.history.reader import Values

FEWEST_PAIRS = 4  # of days: with fewer, the interval is not reliable
_CONFIDENCE = 0.90
_IDLE_SHARE = 0.02  # of the highest load: below this, the plant counts as idle


@dataclass(frozen=True)
class Hours:
    """The hours of whole pairs of days, each with its means."""

    day: NDArray[np.intp]
    ours: NDArray[np.bool_]
    hours: Values
    """How much of the hour was recorded."""
    load: Values
    weather: Values | None
    power_kw: Values
    hours_a_day: float = 24.0
    """For how long the plant was permitted to run, on a mean day."""


@dataclass(frozen=True)
class Estimate:
    """Fractions of what the BAS would have used."""

    saving: float
    low: float
    high: float
    bas_kwh_a_day: float
    by_day: dict[int, float]
    """How much more each day used than the BAS would have, as a share of a mean day."""

    @property
    def days(self) -> int:
        return len(self.by_day)

    @property
    def shown(self) -> bool:
        return self.low > 0 or self.high < 0

    @property
    def sought(self) -> float:
        """The saving to plan more days for: the estimate, or half of `high` if that is larger."""
        return max(self.saving, self.high / 2, key=abs)

    @property
    def days_needed(self) -> int:
        """How many more days would make the interval exclude zero, if the saving is `sought`."""
        too_wide = (self.high - self.saving) / self.sought if self.sought else 1.0
        return max(2 * math.ceil(self.days / 2 * too_wide**2) - self.days, 2)


def estimate(data: Hours) -> Estimate | None:
    """None with too few pairs of days, or where the plant never ran."""
    pair = data.day // 2
    pairs = np.unique(pair)
    if len(pairs) < FEWEST_PAIRS or not data.load.any():
        return None
    common, own = _terms(data)
    terms = np.column_stack([common, own * data.ours[:, None]])

    def fitted_kw(weights: Values) -> tuple[Values, Values]:
        """In each hour: what the BAS would have drawn, and what chillerd would add to that."""
        root = np.sqrt(weights)
        fit = np.linalg.lstsq(terms * root[:, None], data.power_kw * root, rcond=1e-8)[0]
        return common @ fit[: common.shape[1]], own @ fit[common.shape[1] :]

    savings = []
    for left_out in (None, *pairs):
        weights = data.hours * (pair != left_out)
        bas_kwh, added_kwh = (float(weights @ kw) for kw in fitted_kw(weights))
        if bas_kwh <= 0:
            return None
        savings.append(-added_kwh / bas_kwh)
    saving, freedom = savings[0], len(pairs) - 1
    margin = _student(freedom) * math.sqrt(freedom * np.var(savings[1:]))

    bas_kw = fitted_kw(data.hours)[0]
    used_kwh, due_kwh = (np.bincount(data.day, data.hours * kw) for kw in (data.power_kw, bas_kw))
    a_day = data.hours_a_day * float(np.average(bas_kw, weights=data.hours))
    by_day = {int(day): float(used_kwh[day] - due_kwh[day]) / a_day for day in np.unique(data.day)}
    return Estimate(saving, saving - margin, saving + margin, a_day, by_day)


def _terms(data: Hours) -> tuple[Values, Values]:
    """The fit's columns: those that both sides share, and those for chillerd's hours alone."""
    load = data.load / data.load.max()
    working = 1.0 * (load > _IDLE_SHARE)
    common = [np.ones(len(load)), working, load, load**2, load**3]
    if data.weather is not None and np.ptp(data.weather) > 0:
        weather = working * (data.weather - data.weather.mean()) / np.ptp(data.weather)
        common += [weather, weather * load, weather**2 * load]
    return np.column_stack(common), np.column_stack([working, load])


def _student(freedom: int) -> float:
    """Student's t for the interval, by Fisher's expansion: within 0.1% from 3 degrees on."""
    z = NormalDist().inv_cdf((1 + _CONFIDENCE) / 2)
    corrections = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
    )
    return z + math.fsum(term / freedom**order for order, term in enumerate(corrections, 1))
