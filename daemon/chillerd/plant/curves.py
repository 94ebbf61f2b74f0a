"""Power curves: kW = a + b*PLR + c*PLR^2 + d*PLR^3 (the paper's Equation 1)."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeVar

_T = TypeVar("_T")
Curve = tuple[float, float, float, float]


def evaluate(curve: Curve, plr: float) -> float:
    a, b, c, d = curve
    return a + plr * (b + plr * (c + plr * d))


def landmarks(curve: Curve, low: float, high: float) -> list[float]:
    """The ends of a PLR range and the turning points within it, in order.

    The curve is monotonic between neighbours, so its least and greatest values are among these.
    """
    _, b, c, d = curve
    turns = []
    discriminant = c * c - 3 * b * d
    if discriminant >= 0:
        # This form of the quadratic formula keeps its precision as d goes to zero.
        q = -(c + math.copysign(math.sqrt(discriminant), c))
        if q:
            turns.append(b / q)
        if d:
            turns.append(q / (3 * d))
    return [low, *sorted(plr for plr in turns if low < plr < high), high]


def interpolate(curves: Sequence[tuple[float, Curve]], condition: float) -> Curve:
    """The curve at `condition`, from (condition, curve) pairs in rising order; clamped outside."""
    below, above, share = _neighbours(curves, condition)
    a, b, c, d = (x + share * (y - x) for x, y in zip(below, above, strict=True))
    return a, b, c, d


def between(values: Sequence[tuple[float, float]], condition: float) -> float:
    """The same for one number."""
    below, above, share = _neighbours(values, condition)
    return below + share * (above - below)


def _neighbours(pairs: Sequence[tuple[float, _T]], condition: float) -> tuple[_T, _T, float]:
    for (low, below), (high, above) in pairwise(pairs):
        if condition < high:
            return below, above, max((condition - low) / (high - low), 0.0)
    return pairs[-1][1], pairs[-1][1], 0.0
