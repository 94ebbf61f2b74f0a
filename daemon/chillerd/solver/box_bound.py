"""A floor under one state's power, with each running chiller kept to a part of its range.

For any price, power = sum(power - price × output) + price × target, and no term can be less than
its own minimum. At the best price that floor is the optimum, unless a concave chiller is left
partway between two outputs that pay it equally. Cutting its range there gives two better boxes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from chillerd.solver.model import Row

_MOST_PRICES = 40
_CONVERGED = 2e-7


class Floor(NamedTuple):
    floor_kw: float
    price: float
    prices_tried: int
    output: Sequence[float] = ()
    """A loading at that price, which meets the target. Empty if the floor reached the ceiling."""
    partway: int = 0
    """The chiller that makes up the target."""


def floor_of(rows: Sequence[Row], target: float, price: float, ceiling_kw: float) -> Floor:
    """Search from `price` for the highest floor, or for any that reaches `ceiling_kw`."""
    if len(rows) == 2:  # one exchange searches every loading that they have
        (*_, low, high), (*_, low2, high2) = rows
        output, _ = _fill([low, low2], [high, high2], target - low - low2)
        exchange(rows, output, 0, 1)
        return Floor(power_kw(rows, output), price, 1, output)
    floor_kw, best_price, least, most = -math.inf, price, -math.inf, math.inf
    under = over = None
    for tried in range(1, _MOST_PRICES + 1):
        output, loss_kw, give = _respond(rows, price)
        if (bound_kw := loss_kw + price * target) > floor_kw:
            floor_kw, best_price = bound_kw, price
            if floor_kw >= ceiling_kw:
                return Floor(floor_kw, price, tried)
        made = sum(output)
        if made < target:
            least, under = price, (made, loss_kw + price * made, output)
        else:
            most, over = price, (made, loss_kw + price * made, output)
        under, over = under or _at_limit(rows, top=False), over or _at_limit(rows, top=True)
        if over[0] <= under[0]:
            break
        # No floor lies above the chord between a loading under the target and one over it.
        chord = (over[1] - under[1]) / (over[0] - under[0])
        if under[1] + chord * (target - under[0]) - floor_kw <= _CONVERGED * abs(floor_kw):
            break
        newton = price + (target - made) / give if give else least
        price = newton if least < newton < most else chord
    assert under
    assert over
    return Floor(floor_kw, best_price, tried, *_fill(under[2], over[2], target - under[0]))


def halves(rows: Sequence[Row], at: int, cut: float, twins: Sequence[int]) -> list[list[Row]]:
    """The boxes either side of `cut`. Twins can swap, so the earlier is taken to make no less."""
    below, above = list(rows), list(rows)
    for i in twins:
        a, b, c, d, low, high = rows[i]
        if i >= at:
            below[i] = a, b, c, d, low, min(high, cut)
        if i <= at:
            above[i] = a, b, c, d, max(low, cut), high
    return [below, above]


def exchange(rows: Sequence[Row], output: list[float], up: int, down: int) -> None:
    """Move the best amount between two chillers, in either direction. Power is a cubic in it."""
    (_, b, c, d, low, high), x = rows[up], output[up]
    (_, b2, c2, d2, low2, high2), y = rows[down], output[down]
    k1 = b + x * (2 * c + 3 * x * d) - b2 - y * (2 * c2 + 3 * y * d2)
    k2, k3 = c + 3 * d * x + c2 + 3 * d2 * y, d - d2
    least, most = max(low - x, y - high2), min(high - x, y - low2)
    amounts = [0.0, least, most]
    if (k2 > 0 or k3) and (square := k2 * k2 - 3 * k3 * k1) >= 0:
        root = math.sqrt(square)
        turn = -k1 / (root + k2) if k2 > 0 else (root - k2) / (3 * k3)
        amounts.append(min(max(turn, least), most))
    amount = min(amounts, key=lambda t: t * (k1 + t * (k2 + t * k3)))
    output[up], output[down] = x + amount, y - amount


def power_kw(rows: Sequence[Row], output: Sequence[float]) -> float:
    total_kw = 0.0
    for (a, b, c, d, _, _), q in zip(rows, output, strict=True):
        total_kw += a + q * (b + q * (c + q * d))
    return total_kw


def _respond(rows: Sequence[Row], price: float) -> tuple[list[float], float, float]:
    """`Model.respond`, summed, and how fast the total output rises with the price."""
    output, loss_kw, give = [], 0.0, 0.0
    for a, b, c, d, low, high in rows:
        b -= price
        best, least = low, low * (b + low * (c + low * d))
        if (loss := high * (b + high * (c + high * d))) < least:
            best, least = high, loss
        if (c > 0 or d > 0) and (square := c * c - 3 * d * b) > 0:
            root = math.sqrt(square)
            q = -b / (root + c) if c > 0 else (root - c) / (3 * d)
            if low < q < high and (loss := q * (b + q * (c + q * d))) < least:
                best, least = q, loss
                give += 0.5 / root
        output.append(best)
        loss_kw += a + least
    return output, loss_kw, give


def _at_limit(rows: Sequence[Row], *, top: bool) -> tuple[float, float, list[float]]:
    output, total_kw = [], 0.0
    for a, b, c, d, low, high in rows:
        output.append(q := high if top else low)
        total_kw += a + q * (b + q * (c + q * d))
    return sum(output), total_kw, output


def _fill(under: list[float], over: list[float], short: float) -> tuple[list[float], int]:
    """Raise one chiller after another from `under` to `over`, until `short` is made up."""
    for i, (less, more) in enumerate(zip(under, over, strict=True)):
        if short <= more - less:
            return [*over[:i], less + max(short, 0), *under[i + 1 :]], i
        short -= more - less
    return over, 0
