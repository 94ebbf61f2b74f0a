"""Settling one loading to equal marginal cost, to the last digit.

A swarm finds the right valley quickly and its floor slowly. Here output moves from the chiller
with the dearest last ton to the one with the cheapest next ton, with a Newton step on all that
are between their limits. No step raises the power, whatever the curves' shape.
"""

import math
from collections.abc import Sequence

from chillerd.solver.box_bound import exchange, power_kw
from chillerd.solver.model import Row

_EQUAL_PRICES = 1e-7
_BELOW_LIMIT, _ABOVE_LIMIT = 1 - 1e-10, 1 + 1e-10
_FLAT = 1e-14


def polish(rows: Sequence[Row], output: list[float]) -> tuple[float, float]:
    """Improve `output` in place. Returns its power and its marginal price."""
    if len(rows) == 2:  # this finds the best valley too
        exchange(rows, output, 0, 1)
    for _ in range(20 + 2 * len(rows)):
        marginal, between = [], []
        up = down = 0
        cheapest, dearest = math.inf, -math.inf
        for i, (_, b, c, d, low, high) in enumerate(rows):
            q = output[i]
            marginal.append(price := b + q * (2 * c + 3 * q * d))
            can_rise, can_fall = q < high * _BELOW_LIMIT, q > low * _ABOVE_LIMIT
            if can_rise and price < cheapest:
                up, cheapest = i, price
            if can_fall and price > dearest:
                down, dearest = i, price
            if can_rise and can_fall:
                between.append(i)
        if dearest - cheapest < _EQUAL_PRICES:
            break
        many = len(between) > 2 and up in between and down in between
        if not (many and _newton(rows, output, between, marginal)):
            exchange(rows, output, up, down)
    ends = [end for end in (cheapest, dearest) if math.isfinite(end)] or marginal
    return power_kw(rows, output), marginal[between[0]] if between else sum(ends) / len(ends)


def _power(row: Row, q: float) -> float:
    return row[0] + q * (row[1] + q * (row[2] + q * row[3]))


def _newton(
    rows: Sequence[Row], output: list[float], between: list[int], marginal: list[float]
) -> bool:
    """Step toward one price for all of `between`, as far as limits allow. False if that loses."""
    give = {i: 1 / (2 * rows[i][2] + 6 * rows[i][3] * output[i] or _FLAT) for i in between}
    if not (total := sum(give.values())):
        return False
    price = sum(marginal[i] * g for i, g in give.items()) / total
    moves = {i: (price - marginal[i]) * g for i, g in give.items()}
    softest = max(give, key=lambda i: abs(give[i]))
    moves[softest] -= sum(moves.values())  # rounding must not change the total
    reach = (
        (rows[i][5 if move > 0 else 4] - output[i]) / move for i, move in moves.items() if move
    )
    length = min([1.0, *reach])
    moved = {i: output[i] + length * move for i, move in moves.items()}
    if sum(_power(rows[i], q) - _power(rows[i], output[i]) for i, q in moved.items()) >= 0:
        return False
    for i, q in moved.items():
        output[i] = q
    return True
