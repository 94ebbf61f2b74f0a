"""The conditions at which to give a curve. Past the first and the last, the service clamps."""

import math

import numpy as np

from chillerd.analysis.fit.regression import Regression, Surface
from chillerd.analysis.fit.steady_rows import Samples
from chillerd.analysis.load_history import Values

_FURTHEST = 0.4  # of the usual range: beyond that is no hot hour, but a sensor's fault
_INSETS = (0.05, 0.1)  # of the range: how far inward an end knot is tried
_CLEARLY_BETTER = 0.8  # of the error before: a knot moves only for this much gain
_NEGLIGIBLE = 0.01  # an error that is not worth more knots, or moving one


def on_best_knots(
    samples: Samples, low: float, high: float, conditions: Values | None
) -> Regression:
    """Five knots across `conditions`; or three, if those serve as well; or none."""
    if conditions is None or (span := _span(conditions)) is None:
        return Regression(samples, low, high, [])

    def between(ends: Values) -> tuple[float, Values, Regression]:
        places = 1 - math.floor(math.log10(np.ptp(span) / 4))
        knots = [round(at, places) for at in np.linspace(ends[0], ends[1], 5).tolist()]
        regression = Regression(samples, low, high, knots)
        errors = regression.surface.power_kw(samples.plr, samples.condition) / samples.power_kw - 1
        return float(np.quantile(abs(errors), 0.999)), ends, regression

    # Power may level off short of an end, as it does under head pressure control.
    best = between(span)
    for inward in np.diag([1, -1]) * np.ptp(span):
        if best[0] < _NEGLIGIBLE:
            break
        trials = (between(best[1] + inset * inward) for inset in _INSETS)
        trial = min(trials, key=lambda each: each[0])
        best = trial if trial[0] < _CLEARLY_BETTER * best[0] else best

    surface = best[2].surface
    fewer = Surface(surface.knots[::2], surface.curves[::2])
    coarse, fine = (each.power_kw(samples.plr, samples.condition) for each in (fewer, surface))
    is_straight = abs(coarse / fine - 1).max() < _NEGLIGIBLE
    return Regression(samples, low, high, fewer.knots) if is_straight else best[2]


def _span(conditions: Values) -> Values | None:
    low, high = np.quantile(conditions, [0.01, 0.99])
    if high - low <= 0.01 * max(abs(low), abs(high)):
        return None
    reach = _FURTHEST * (high - low)
    believed = conditions[(low - reach <= conditions) & (conditions <= high + reach)]
    return np.array([believed.min(), believed.max()])
