"""One surface of power over PLR and condition, by robust least squares.

    kW = f0(PLR) + T1(t)·f1(PLR) + T2(t)·f2(PLR) + ...

Each f is a cubic, each T is a Chebyshev polynomial, and t runs from -1 to 1 over the conditions.
There are as many terms as knots. The surface is taken at the knots, and is straight between them,
just as the service interpolates.

A plant's load follows its weather, so a trend covers a diagonal band of that surface. Two things
settle the rest. A prior says what chillers are like: f0 has the usual shape, and the condition
scales the whole curve, so the others are near multiples of f0. And constraints rule out what no
chiller does: each curve is positive and rising, no two cross, and none runs wild beyond the data.
That gives the likeliest surface. The one to run a plant by is also cautious: see `beyond_data`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.polynomial.polynomial import polyfromroots

from chillerd.analysis.fit.beyond_data import caution
from chillerd.analysis.fit.least_squares import constrained
from chillerd.analysis.fit.load_smoothing import without_jitter
from chillerd.analysis.fit.steady_rows import Samples
from chillerd.analysis.load_history import Mask, Values

_ROUNDS = 10  # of weighing the rows again
_HUBER, _TUKEY = 1.345, 4.685  # the usual cut-offs, in robust standard deviations
_LEAST_SCATTER = 0.015  # or, with exact meters, a thin corner of the data would pass for outliers
_LEAST_MISFIT = 0.005  # no chiller keeps closer to a surface, however exact its meters
_STRETCHES = 30  # of time, whose errors are taken to be independent
_CELLS, _FEWEST_IN_A_CELL = 8, 5  # of the grid that finds loads and conditions seldom seen

# Power as a share of that at full load. Inlet vanes give a nearly straight line from about 0.25;
# variable speed gives a bowl from about 0.1. The ways to differ are 0 at full load.
_USUAL_SHAPE = np.array([0.2, 0.3, 0.5, 0.0])
_WAYS_TO_DIFFER = np.array(
    [
        np.r_[0.15 * polyfromroots([1]), 0, 0],
        np.r_[0.45 * polyfromroots([0, 1]), 0],
        0.4 * polyfromroots([0, 0.5, 1]),
    ]
)
_USUAL_RISE = 0.08  # of power, from t = 0 to 1
_SPREADS = (0.15, 0.025, 0.01, 0.006)  # of f1, f2..., as multiples of f0
_TWIST_SIZES = (1, 0.25, 0.1, 0.05)  # of _TWISTS, for f1, f2...
_TWISTS = np.array(  # how the shape itself may change with t
    [
        [0.01, 0, 0, 0],
        np.r_[0.06 * polyfromroots([0.6]), 0, 0],
        np.r_[0.1 * polyfromroots([0.6] * 2), 0],
        0.05 * polyfromroots([0.6] * 3),
    ]
)

_LEAST_SLOPE = 0.05  # of the typical power, for each unit of PLR
_LEAST_GAP = 0.002  # of the typical power, between neighbouring curves
_FAR_PLR = 0.1  # further than this beyond the data, the next two limits apply
_EXPONENTS_ABOVE, _STEEPEST_BELOW = (0.6, 2.2), 1.3  # beyond the data, power goes as PLR to these


@dataclass(frozen=True)
class Surface:
    """`curves` has a row of (a, b, c, d) for each knot, or a single row."""

    knots: Sequence[float]
    curves: Values

    def power_kw(self, plr: Values, condition: Values | None) -> Values:
        power_kw: Values = terms(plr, condition, self.knots) @ self.curves.ravel()
        return power_kw

    def at(self, condition: float) -> Values:
        curve: Values = shares(np.array([condition]), self.knots)[0] @ self.curves
        return curve


class Regression:
    """The fit to `samples` that holds from PLR `low` to `high`, and others as likely."""

    def __init__(self, samples: Samples, low: float, high: float, knots: Sequence[float]) -> None:
        samples = replace(samples, plr=without_jitter(samples))
        self.samples, self._knots = samples, knots
        self._typical_kw = float(np.median(samples.power_kw))
        t = np.interp(knots, (knots[0], knots[-1]), (-1, 1)) if knots else np.zeros(1)
        self._to_curves = np.kron(chebvander(t, len(t) - 1), np.eye(4))
        self._rows = terms(samples.plr, samples.condition, knots) @ self._to_curves
        self._wanted = samples.power_kw / self._typical_kw
        self._settle_weights()
        self._plr_limits = low, high
        self._limits = self._constraints(low, high)
        gram, pull = self._normal_equations(slice(None))
        self.surface = self._solve(gram, pull, self._prior_mean, self._limits)

    def cautious(self, known: tuple[float, float]) -> Surface:
        """The best fit that promises no gain from a PLR beyond the `known` range."""
        beyond = caution(known, *self._plr_limits, self.surface.curves / self._typical_kw)
        rows, floors = self._limits
        limits = np.r_[rows, beyond.limits @ self._to_curves], np.r_[floors, beyond.floors]
        gram, pull = self._normal_equations(slice(None))
        aims = beyond.aims @ self._to_curves
        gram, pull = gram + aims.T @ aims, pull + aims.T @ beyond.aimed_at
        bent = self._solve(gram, pull, self._prior_mean, limits)
        # A cubic cannot bend beyond the data alone. Within the data, it keeps the same energy.
        plr, condition = self.samples.plr, self.samples.condition
        scale = self.surface.power_kw(plr, condition).sum() / bent.power_kw(plr, condition).sum()
        return Surface(self._knots, bent.curves * scale)

    def change_for(self, shares_of_power: Values) -> Values:
        """How the coefficients would change, were each of `samples` higher by that share."""
        gram, _ = self._normal_equations(slice(None))
        pull = self._rows.T @ (self._weights * self._wanted * shares_of_power)
        change = self._to_curves @ np.linalg.solve(gram + self._stiffness, pull)
        return np.asarray(change * self._typical_kw)

    def resampled(self, days: Values, weights: Values, rng: np.random.Generator) -> list[Surface]:
        """A surface for each row of `weights`, which says how often to count each of `days`.

        The prior is drawn afresh each time, so the surfaces fan out where there is no data.
        """
        parts = [self._normal_equations(self.samples.day == day) for day in days]
        grams, pulls = (np.tensordot(weights, np.array(p), 1) for p in zip(*parts, strict=True))
        means = rng.multivariate_normal(
            self._prior_mean, self._prior_spread, len(weights), method="cholesky"
        )
        return [
            self._solve(g, p, m, self._limits) for g, p, m in zip(grams, pulls, means, strict=True)
        ]

    def _settle_weights(self) -> None:
        """Reweigh the rows, and centre the prior on the curve so far, until both have settled."""
        count, powers = len(self._wanted), np.vander(self.samples.plr, 4, increasing=True)
        curve = _USUAL_SHAPE * np.median(self._wanted / (powers @ _USUAL_SHAPE))
        self._full_load = float(curve.sum())
        modelled, stretch = powers @ curve, np.arange(count) * _STRETCHES // count
        rarity = _rarity(self.samples)
        for done in range(_ROUNDS):
            # A meter's error grows with its reading, though more slowly.
            size = np.sqrt(np.maximum(modelled, 0.2))
            errors = (self._wanted - modelled) / size
            scatter = max(1.4826 * float(np.median(abs(errors))), _LEAST_MISFIT)
            # Huber's weights find the bulk of the data; Tukey's then drop the outliers altogether.
            far = abs(errors) / max(scatter, _LEAST_SCATTER)
            huber, tukey = _HUBER / np.maximum(far, _HUBER), np.maximum(1 - (far / _TUKEY) ** 2, 0)
            trust = huber if done < _ROUNDS // 2 else tukey**2
            # Neighbouring rows err together, so against the prior, many count as one.
            trust = trust * rarity
            kept = trust * errors
            as_one = (np.bincount(stretch, kept) ** 2).sum() / max(kept @ kept, 1e-300)
            self._weights = trust / (size * scatter) ** 2 / max(as_one if done else 1, 1)
            self._centre_prior(curve)
            gram, pull = self._normal_equations(slice(None))
            self._free = np.linalg.solve(
                gram + self._stiffness, pull + self._stiffness @ self._prior_mean
            )
            modelled, curve = self._rows @ self._free, self._free[:4]

    def _centre_prior(self, curve: Values) -> None:
        scale, width = self._full_load, self._rows.shape[1]
        ways = [np.vstack([0.5 * _USUAL_SHAPE, _WAYS_TO_DIFFER]) * scale] + [
            np.vstack([multiple * curve, twist * scale * _TWISTS])
            for multiple, twist in zip(_SPREADS, _TWIST_SIZES, strict=True)
        ]
        spread = np.einsum("ij,ikl->ikjl", np.eye(5), [way.T @ way for way in ways]).reshape(20, 20)
        self._prior_mean = np.r_[_USUAL_SHAPE * scale, _USUAL_RISE * curve, np.zeros(12)][:width]
        self._prior_spread = spread[:width, :width]
        self._stiffness = np.linalg.inv(self._prior_spread)

    def _constraints(self, low: float, high: float) -> tuple[Values, Values]:
        first, last = self.samples.plr_range
        plr = np.linspace(min(low, first), max(high, last), 25)
        value = np.vander(plr, 4, increasing=True)
        slope = np.c_[np.zeros(len(plr)), value[:, :3] * [1, 2, 3]]
        each = [(slope, _LEAST_SLOPE), (value[:1], _LEAST_SLOPE)]
        at_first, at_last = np.vander([first, last], 4, increasing=True)
        if high > last + _FAR_PLR:
            least, most = ((high / last) ** exponent * at_last for exponent in _EXPONENTS_ABOVE)
            each.append((np.array([value[-1] - least, most - value[-1]]), 0))
        if low < first - _FAR_PLR:
            each.append((value[:1] - (low / first) ** _STEEPEST_BELOW * at_first, 0))
        knots = np.eye(max(len(self._knots), 1))
        limits = [(np.kron(knots, rows), floor) for rows, floor in each]
        if self._knots:  # power may fall as the condition rises: it could be the supply temperature
            way = np.sign(np.vander(self.samples.plr, 4, increasing=True).sum(0) @ self._free[4:8])
            limits.append((np.kron(way * np.diff(knots, axis=0), value), _LEAST_GAP))
        floors = np.concatenate([np.full(len(rows), floor) for rows, floor in limits])
        return np.vstack([rows for rows, _ in limits]) @ self._to_curves, floors

    def _normal_equations(self, chosen: slice | Mask) -> tuple[Values, Values]:
        weighted = self._rows[chosen].T * self._weights[chosen]
        return weighted @ self._rows[chosen], weighted @ self._wanted[chosen]

    def _solve(
        self, gram: Values, pull: Values, prior: Values, limits: tuple[Values, Values]
    ) -> Surface:
        found = constrained(gram + self._stiffness, pull + self._stiffness @ prior, *limits)
        return Surface(self._knots, (self._to_curves @ found).reshape(-1, 4) * self._typical_kw)


def _rarity(samples: Samples) -> Values:
    """More weight for the loads and conditions seldom seen: the curve must hold there too."""
    axes = [samples.plr] if samples.condition is None else [samples.plr, samples.condition]
    cell = np.zeros(len(samples.plr), dtype=int)
    for values in axes:
        cell = cell * _CELLS + np.digitize(values, np.histogram_bin_edges(values, _CELLS)[1:-1])
    weights = 1 / np.sqrt(np.maximum(np.bincount(cell)[cell], _FEWEST_IN_A_CELL))
    return np.asarray(weights / weights.mean())


def terms(plr: Values, condition: Values | None, knots: Sequence[float]) -> Values:
    """For each row, what multiplies each coefficient of each knot's curve."""
    powers = np.vander(plr, 4, increasing=True)
    if condition is None or not knots:
        return powers
    return (shares(condition, knots)[:, :, None] * powers[:, None, :]).reshape(-1, 4 * len(knots))


def shares(condition: Values, knots: Sequence[float]) -> Values:
    """For each condition, the weight of each knot."""
    if not knots:
        return np.ones((len(condition), 1))
    return np.array([np.interp(condition, knots, one) for one in np.eye(len(knots))]).T
