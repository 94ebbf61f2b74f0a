"""The chillers as arrays, with power as a cubic in output. The last axis is always the chiller."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from chillerd.plant.chiller import Chiller

Floats = NDArray[np.float64]
States = NDArray[np.bool_]
"""On/off states, one to a row."""

_PRICES = 96
_TINY = 1e-30


class Model:
    """Also tabulates what each running chiller would choose to make if paid a price for output.

    A common price is what an optimum looks like (equal marginal cost), so the table gives both
    good loadings and, for any on/off state, a bound on the power that the state can reach.
    """

    def __init__(self, chillers: tuple[Chiller, ...], flows: tuple[float, ...]) -> None:
        self.chillers, self.flows = chillers, flows
        self.capacity = np.array([c.capacity for c in chillers])
        self.low = np.array([c.min_output for c in chillers])
        self.high = np.array([c.max_output for c in chillers])
        terms = np.array([c.curve for c in chillers]) / self.capacity[:, None] ** np.arange(4)
        terms[:, 0] += [c.auxiliary_kw for c in chillers]
        self.a, self.b, self.c, self.d = terms.T.copy()
        self.rows: list[list[float]] = np.c_[terms, self.low, self.high].tolist()
        """(a, b, c, d, low, high) for each chiller, for work too small to pay for numpy."""

        kinds = [
            (*row, c.capacity, f) for row, c, f in zip(self.rows, chillers, flows, strict=True)
        ]
        self.kind = np.array([kinds.index(kind) for kind in kinds])
        self.twins = [
            np.flatnonzero(self.kind == kind).tolist()
            for kind in np.flatnonzero(np.bincount(self.kind) > 1)
        ]

        outputs = np.linspace(self.low, self.high, 17)
        marginal = self.b + outputs * (2 * self.c + 3 * outputs * self.d)
        average = self.power(outputs) / outputs
        self.break_even = average.min(axis=0)
        samples = np.sort(np.r_[marginal.ravel(), self.break_even])
        at = np.linspace(0, len(samples) - 1, _PRICES - 2)
        middle = np.interp(at, np.arange(len(samples)), samples)
        self.prices = np.r_[samples[0] - 1, middle, samples[-1] + 1]
        self.offers, self.losses = self.respond(self.prices[:, None], self.low, self.high)

    def power(self, output: Floats) -> Floats:
        """Each chiller's power, if it runs."""
        power_kw: Floats = self.a + output * (self.b + output * (self.c + output * self.d))
        return power_kw

    def respond(self, price: Floats | float, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The output in [low, high] with the least power - price × output, and that least."""
        slope = self.b - price
        root = np.sqrt(np.maximum(self.c**2 - 3 * self.d * slope, 0))
        # The cubic's local minimum, by whichever form of the quadratic formula does not cancel.
        convex = self.c > 0
        over = np.where(convex, -slope, root - self.c)
        under = np.where(convex, root + self.c, 3 * self.d)
        best = np.minimum(np.maximum(over / np.where(under == 0, _TINY, under), low), high)
        least = self.power(best) - price * best
        for end in (low, high):
            loss = self.power(end) - price * end
            best, least = np.where(loss < least, end, best), np.minimum(loss, least)
        return best, least

    def repair(self, output: Floats, low: Floats, high: Floats, target: float) -> Floats:
        """Move each loading onto the load constraint, leaving chillers at limits if it can."""
        output = np.minimum(np.maximum(output, low), high)
        movable: States | bool = (output > low) & (output < high)
        for _ in range(2):
            short = target - output.sum(axis=-1)
            room = np.where(short[..., None] > 0, high - output, output - low) * movable
            share = short / np.maximum(room.sum(axis=-1), _TINY)
            output = output + room * np.minimum(np.maximum(share, -1), 1)[..., None]
            if np.abs(share).max() <= 1:
                break
            movable = True
        return output


@lru_cache(maxsize=64)
def model_of(chillers: tuple[Chiller, ...], flows: tuple[float, ...]) -> Model:
    return Model(chillers, flows)
