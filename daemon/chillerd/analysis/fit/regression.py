"""Robust least squares over just the cubics that are positive and rising.

A cubic rises on a range if its slope is a non-negative mix of squares (t - s)², of t(1 - t) and of
1, where t runs from 0 to 1 over the range. So the fit is a non-negative mix of their integrals, and
cannot be unphysical whatever the data. With a condition there is one such curve at each knot, and
each row weighs on its two neighbouring knots just as the service interpolates them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Polynomial

from chillerd.analysis.fit.samples import Samples
from chillerd.analysis.load_history import Values

_ROUNDS = 12
_HUBER, _TUKEY = 1.345, 4.685  # the usual cut-offs, in robust standard deviations
_LEAST_SLOPE = 0.05  # of the typical power, for each unit of PLR
_PRIOR_SHARE = 0.02


def covered_range(samples: Samples) -> tuple[float, float]:
    """Leaving out the stray half percent at each end."""
    low, high = np.quantile(samples.plr, [0.005, 0.995])
    return float(low), float(high)


def fit_curves(samples: Samples, low: float, high: float, knots: Sequence[float] = ()) -> Values:
    """One row of (a, b, c, d) for each knot, or a single row; each rises from `low` to `high`."""
    low, high = min(low, covered_range(samples)[0]), max(high, covered_range(samples)[1])
    shapes, typical_kw = _rising_shapes(low, high), float(np.median(samples.power_kw))
    floor = _LEAST_SLOPE * typical_kw * np.array([0.0, 1.0, 0.0, 0.0])
    shares = _shares(samples, knots)

    width = shares.shape[1] * len(shapes)

    def design(plr: Values, knot_shares: Values) -> Values:
        values = np.vander(plr, 4, increasing=True) @ shapes.T
        return (knot_shares[:, :, None] * values[:, None, :]).reshape(len(plr), width)

    prior_plr, prior_kw, prior_shares = _prior(samples, low, high, knots)
    rows = np.vstack([design(samples.plr, shares), design(prior_plr, prior_shares)])
    wanted = np.r_[samples.power_kw - floor[1] * samples.plr, prior_kw - floor[1] * prior_plr]
    count = len(samples.plr)
    weights = np.r_[
        np.ones(count), np.full(len(prior_kw), _PRIOR_SHARE * count / max(len(prior_kw), 1))
    ]
    for done in range(_ROUNDS):
        root = np.sqrt(weights)
        mix = _non_negative_least_squares(rows * root[:, None], wanted * root)
        errors = abs(wanted - rows @ mix)[:count]
        sizes = errors / max(1.4826 * float(np.median(errors)), 1e-3 * typical_kw)
        # Huber's weights find the bulk of the data; Tukey's then drop the outliers altogether.
        huber, tukey = (
            _HUBER / np.maximum(sizes, _HUBER),
            np.maximum(1 - (sizes / _TUKEY) ** 2, 0) ** 2,
        )
        weights[:count] = huber if done < _ROUNDS // 2 else tukey
    curves: Values = mix.reshape(shares.shape[1], -1) @ shapes + floor
    return curves


def predict(curves: Values, samples: Samples, knots: Sequence[float] = ()) -> Values:
    at_knots = np.vander(samples.plr, 4, increasing=True) @ curves.T
    power_kw: Values = (at_knots * _shares(samples, knots)).sum(axis=1)
    return power_kw


def _rising_shapes(low: float, high: float) -> Values:
    t = Polynomial([-low, 1]) / (high - low)
    slopes = [t**0, t * (1 - t), *((t - s) ** 2 for s in np.linspace(0, 1, 11))]
    shapes = [t**0, *(slope.integ(lbnd=low) for slope in slopes)]
    return np.array([np.r_[shape.coef, 0, 0, 0][:4] / shape(high) for shape in shapes])


def _shares(samples: Samples, knots: Sequence[float]) -> Values:
    if samples.condition is None or not knots:
        return np.ones((len(samples.plr), 1))
    return np.array([np.interp(samples.condition, knots, one) for one in np.eye(len(knots))]).T


def _prior(
    samples: Samples, low: float, high: float, knots: Sequence[float]
) -> tuple[Values, Values, Values]:
    """Faint made-up rows, to steer each knot's curve where it has no data.

    Above the data, kW per ton stays as it was. Below it, power falls half as fast as load.
    """
    shares, made_up = _shares(samples, knots), []
    for knot, one in enumerate(np.eye(shares.shape[1])):
        near = samples.where(shares[:, knot] >= min(0.5, shares[:, knot].max()))
        first, last = covered_range(near)
        bottom, top = near.plr <= np.quantile(near.plr, 0.1), near.plr >= np.quantile(near.plr, 0.9)
        for plr in np.linspace(low, high, 12):
            if plr > last + 0.05:
                made_up.append([plr, plr * np.median(near.power_kw[top] / near.plr[top]), *one])
            elif plr < first - 0.05:
                share = (1 + plr / np.median(near.plr[bottom])) / 2
                made_up.append([plr, share * np.median(near.power_kw[bottom]), *one])
    table = np.array(made_up).reshape(-1, 2 + shares.shape[1])
    return table[:, 0], table[:, 1], table[:, 2:]


def _non_negative_least_squares(rows: Values, wanted: Values) -> Values:
    """Lawson and Hanson's active-set method. SciPy has it, but is too heavy to add."""
    gram, pull = rows.T @ rows, rows.T @ wanted
    mix, free = np.zeros(len(pull)), np.zeros(len(pull), dtype=bool)
    for _ in range(10 * len(pull)):
        gains = np.where(free, 0, pull - gram @ mix)
        if gains.max() <= 1e-10 * abs(pull).max():
            break
        free[gains.argmax()] = True
        while free.any():
            trial = np.zeros(len(pull))
            trial[free] = np.linalg.lstsq(gram[np.ix_(free, free)], pull[free])[0]
            if not len(blocked := np.flatnonzero(free & (trial <= 0))):
                mix = trial
                break
            reach = mix[blocked] / np.maximum(mix[blocked] - trial[blocked], 1e-300)
            mix = mix + reach.min() * (trial - mix)
            free[blocked[reach.argmin()]] = False
    return np.maximum(mix, 0)
