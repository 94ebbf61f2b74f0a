"""The energy of a dispatch on the fitted curves, and a 90% range for a saving.

Energy is linear in a curve's coefficients. So each dispatch is summed once, into what
multiplies each coefficient, and can then be priced on hundreds of other curves at no cost.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from chillerd.analysis.fit.beyond_data import ERROR_PER_PLR
from chillerd.analysis.fit.regression import terms
from chillerd.analysis.fit.result import Fit
from chillerd.analysis.load_history import Values
from chillerd.analysis.survey.measured import MeasuredPlant
from chillerd.analysis.survey.weather_removal import UntrendedWeather

_DRAWS = 300  # sets of curves behind the range

# Standard deviations of what resampling cannot show, since it is the same on every day.
_METER_ERROR = 0.015  # of one chiller's kW/RT, from the calibration of its meters
_CONTROL_ERROR = 0.003  # of the saving itself: a real plant's lags, and the load's long steps here
_UNDELIVERED = 0.03  # as a share of the saving: the more that changes, the more those lags cost

_UNSEEN_CONDITION_PLR = 0.2  # a condition with no data counts as this far beyond it
_GUESSED_PLR = 0.05  # further than this beyond the data, a curve is called a guess


@dataclass(frozen=True)
class Usage:
    """One chiller under one dispatch."""

    terms: Values
    heat_terms: Values
    """How `terms` change with the rise of an untrended weather."""
    curve_kwh: Values
    """By day, as is the next."""
    auxiliary_kwh: Values
    hours: float
    beyond: Values
    """kWh × how far the PLR is below the data; and above it."""
    guessed_kwh: float
    guessed_plr: tuple[float, float] | None


@dataclass(frozen=True)
class Saving:
    """Fractions of the energy that the real dispatch takes."""

    likely: float
    low: float
    high: float

    @property
    def is_shown(self) -> bool:
        return self.low > 0


def usage_of(
    fit: Fit,
    auxiliary_kw: float,
    record: MeasuredPlant,
    weather: UntrendedWeather | None,
    running: tuple[Values, Values],
) -> Usage:
    """`running` has, for each row, its load while it ran, and for how much of the row that was."""
    load, share = running
    on = load > 0
    plr, day, hours = load[on] / fit.nameplate.capacity, record.day[on], (record.hours * share)[on]
    heat, rise = (weather.heat[on], weather.rise) if weather else (np.zeros(len(plr)), 0.0)
    condition = None if record.condition is None else record.condition[on]
    # Outside its curve, a chiller keeps its kW/RT: below, it cycles.
    first, last = fit.samples.plr_range
    held = plr.clip(min(fit.nameplate.min_plr, first), max(fit.max_plr, last))
    rows = terms(held, condition, fit.surface.knots)
    rows *= (hours * plr / held * np.exp(rise * heat))[:, None]
    kwh = rows @ fit.surface.curves.ravel()
    below, above = _beyond_data(fit, held, condition)
    guessed = below + above > _GUESSED_PLR
    low, high = np.quantile(held[guessed], [0.05, 0.95]) if guessed.any() else (0, 0)
    return Usage(
        terms=rows.sum(axis=0),
        heat_terms=heat @ rows,
        curve_kwh=np.bincount(day, kwh, len(record.days)).astype(np.float64),
        auxiliary_kwh=record.by_day(auxiliary_kw * share * on),
        hours=float(hours.sum()),
        beyond=np.array([kwh @ below, kwh @ above]),
        guessed_kwh=float(kwh[guessed].sum()),
        guessed_plr=(float(low), float(high)) if guessed.any() else None,
    )


def daily_kwh(usages: Sequence[Usage]) -> Values:
    total: Values = np.sum([usage.curve_kwh + usage.auxiliary_kwh for usage in usages], axis=0)
    return total


class Uncertainty:
    """Many sets of curves that the trends might as well have come from."""

    def __init__(
        self, fits: Sequence[Fit], weather: UntrendedWeather | None, actual: Sequence[Usage]
    ) -> None:
        rng = np.random.default_rng(0)
        days = np.unique(np.concatenate([fit.samples.day for fit in fits]))
        # Rubin's bootstrap: no day's weight is quite 0, so a chiller that seldom ran keeps a curve.
        # A few days understate their own scatter, so their weights are made more uneven.
        evenness = max(1 - 3 / len(days), 0.15)
        weights = rng.gamma(evenness, size=(_DRAWS, len(days)))
        weights /= weights.mean(axis=1, keepdims=True)
        self._curves = [
            np.array([each.curves.ravel() for each in fit.regression.resampled(days, weights, rng)])
            * rng.normal(1, np.hypot(_METER_ERROR, _daily_error(fit)), (_DRAWS, 1))
            for fit in fits
        ]
        self._strays = rng.normal(0, ERROR_PER_PLR, (len(fits), _DRAWS, 2))
        self._slips = rng.normal(0, _CONTROL_ERROR, _DRAWS)
        self._delivered = rng.normal(1, _UNDELIVERED, _DRAWS)
        self._actual = actual
        self._more_rise = np.zeros(_DRAWS)
        if weather:
            self._more_rise = weather.other_rises(rng, _DRAWS)
            for index, fit in enumerate(fits):
                change = fit.regression.change_for(-weather.heat_of(fit.regression.samples))
                self._curves[index] += np.outer(self._more_rise, change)

    def saving(self, usages: Sequence[Usage]) -> Saving:
        likely = float(1 - daily_kwh(usages).sum() / daily_kwh(self._actual).sum())
        draws = (1 - self._kwh(usages) / self._kwh(self._actual)) * self._delivered + self._slips
        low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95]).tolist()
        # The draws are not cautious beyond the data. The low end must not gain from that.
        return Saving(likely, low - max(middle - likely, 0.0), max(high, likely))

    def _kwh(self, usages: Sequence[Usage]) -> Values:
        total = np.zeros(_DRAWS)
        for usage, curves, strays in zip(usages, self._curves, self._strays, strict=True):
            total += curves @ usage.terms + strays @ usage.beyond + usage.auxiliary_kwh.sum()
            total += self._more_rise * (curves @ usage.heat_terms)
        return total


def _beyond_data(fit: Fit, plr: Values, condition: Values | None) -> tuple[Values, Values]:
    """How far each PLR is below, and above, those that the chiller ran at in that condition."""
    first, last = fit.samples.plr_range
    ranges = np.array([[first], [last]])
    if condition is not None and (parts := fit.coverage()):
        none = (first + _UNSEEN_CONDITION_PLR, first)  # no PLR is inside this
        seen = np.transpose([part.plr_range or none for part in parts])
        ranges = np.array([np.interp(condition, fit.surface.knots, ends) for ends in seen])
    return np.maximum(ranges[0] - plr, 0), np.maximum(plr - ranges[1], 0)


def _daily_error(fit: Fit) -> float:
    """How much whole days stray from the curve.

    Something that the curve does not follow moves them. chillerd would run the chiller on other
    days, on which that thing may be different. With no condition, it is mostly the weather.
    """
    samples = fit.samples
    day = np.unique(samples.day, return_inverse=True)[1]
    modelled = np.bincount(day, fit.regression.surface.power_kw(samples.plr, samples.condition))
    errors = np.bincount(day, samples.power_kw) / modelled - 1
    spread = float(np.sqrt(np.average(errors**2, weights=modelled)))
    bias = float(np.average(errors, weights=modelled))  # from readings dropped as outliers
    return float(np.hypot(spread / 2, bias)) if fit.surface.knots else spread
