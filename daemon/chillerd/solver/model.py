"""The chillers as numbers, with power as a cubic in output. An array's last axis is the chiller."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chillerd.plant.chiller import Chiller

Floats = NDArray[np.float64]
States = NDArray[np.bool_]
"""On/off states, one to a row."""
Row = tuple[float, float, float, float, float, float]
"""A chiller's (a, b, c, d, low, high), for work too small to pay for numpy."""

ROUNDING = 1e-9
"""A smaller fraction is no difference."""

_TINY = 1e-30
_SAMPLED_RANGE = np.linspace(0, 1, 7)[:, None]
_QUANTILES = np.linspace(0, 1, 64)


class Market(NamedTuple):
    """What each running chiller would choose to make, if paid each of `prices` for output.

    A common price is what an optimum looks like (equal marginal cost), so the table gives both
    good loadings and, for any on/off state, a bound on the power that the state can reach.
    """

    prices: Floats
    offers: Floats
    losses: Floats
    """Power - price × output, at the offer."""


class Model:
    def __init__(self, chillers: tuple[Chiller, ...], flows: tuple[float, ...]) -> None:
        self.chillers, self.flows = chillers, flows
        self.rows = [_row(chiller) for chiller in chillers]
        self.a, self.b, self.c, self.d, self.low, self.high = np.array(self.rows).T.copy()
        ones = np.ones(len(flows))
        self.weights = np.array([-self.low, self.high, ones, flows, -ones])
        """What running adds to each sum that a problem limits from below (see `Space.needs`)."""
        self._ones = ones

        kinds: dict[object, list[int]] = {}
        for i, chiller in enumerate(chillers):
            kinds.setdefault((self.rows[i], chiller.capacity, flows[i]), []).append(i)
        self.twins = [group for group in kinds.values() if len(group) > 1]

    @cached_property
    def market(self) -> Market:
        outputs = self.low + _SAMPLED_RANGE * (self.high - self.low)
        marginal = self.b + outputs * (2 * self.c + 3 * outputs * self.d)
        break_even = (self.power(outputs) / outputs).min(axis=0)
        samples = np.sort(np.concatenate([marginal.ravel(), break_even]))
        prices = np.interp(_QUANTILES * (len(samples) - 1), np.arange(len(samples)), samples)
        prices[0] -= 1
        prices[-1] += 1
        return Market(prices, *self.respond(prices[:, None], self.low, self.high))

    def power(self, output: Floats) -> Floats:
        """Each chiller's power, if it runs."""
        power_kw: Floats = self.a + output * (self.b + output * (self.c + output * self.d))
        return power_kw

    def total_kw(self, loadings: Floats) -> Floats:
        """The power of each loading."""
        squares = loadings * loadings
        linear = np.sign(loadings).dot(self.a) + loadings.dot(self.b)
        total: Floats = linear + squares.dot(self.c) + (squares * loadings).dot(self.d)
        return total

    def respond(self, price: Floats | float, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The output in [low, high] with the least power - price × output, and that least."""
        slope, c, d = self.b - price, self.c, self.d
        root = np.sqrt(np.maximum(c * c - 3 * d * slope, 0))
        # The cubic's local minimum, by whichever form of the quadratic formula does not cancel.
        convex = c > 0
        turn = np.where(convex, -slope, root - c) / np.where(convex, root + c, 3 * d + _TINY)
        best = np.minimum(np.maximum(turn, low), high)
        least = best * (slope + best * (c + best * d))
        for end in (low, high):
            loss = end * (slope + end * (c + end * d))
            best, least = np.where(loss < least, end, best), np.minimum(loss, least)
        return best, least + self.a

    def repair(self, loadings: Floats, low: Floats, high: Floats, target: float) -> Floats:
        """Move each loading onto the load constraint, leaving chillers at limits if it can."""
        loadings = np.minimum(np.maximum(loadings, low), high)
        short = target - loadings.dot(self._ones)
        room = np.where((short > 0)[:, None], high, low) - loadings
        inner = room * ((loadings > low) & (loadings < high))
        # The chillers between their limits go first, and the others make up what is left.
        inner_room = inner.dot(self._ones)
        share = np.abs(short / (inner_room + _TINY))
        repaired: Floats = loadings + inner * np.minimum(share, 1)[:, None]
        if share.max() > 1:
            outer = room - inner
            rest = (share > 1) * np.abs((short - inner_room) / (outer.dot(self._ones) + _TINY))
            repaired += outer * np.minimum(rest, 1)[:, None]
        return repaired


def _row(chiller: Chiller) -> Row:
    (a, b, c, d), size = chiller.curve, chiller.capacity
    low, high = size * chiller.min_plr, size * chiller.max_plr
    return a + chiller.auxiliary_kw, b / size, c / size / size, d / size / size / size, low, high


@lru_cache(maxsize=64)
def model_of(chillers: tuple[Chiller, ...], flows: tuple[float, ...]) -> Model:
    return Model(chillers, flows)
