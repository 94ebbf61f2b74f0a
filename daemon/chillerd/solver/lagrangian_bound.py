"""Putting a price on every constraint, so that each chiller can be judged alone.

Pay for output, and for the capacity, flow and number of those that run. Each chiller then runs or
stops as suits it, and their losses, with the bill for what is needed, bound the plant's power.
Overruling a chiller adds its `regret` to the bound, so only states with little regret can win.

Under a band, limits depend on the common drop. A relaxation covers the states whose drop is in one
interval: they keep to its widest limits, and their shares at its ends lie either side of the load.
"""

import math

import numpy as np

from chillerd.solver.model import ROUNDING, Floats, States
from chillerd.solver.on_off_states import Space

_MOST_RESPONSES, _MOST_PIVOTS = 100, 50
_CONVERGED = 2e-5
_DEAREST = 100  # a constraint's highest price, in whole plants' power


class Relaxation:
    def __init__(
        self, space: Space, drops_k: tuple[float, float] | None = None, ceiling_kw: float = math.inf
    ) -> None:
        self.space, self.drops_k = space, drops_k
        model = space.model
        self._limits = space.limits_between(*drops_k) if drops_k else (model.low, model.high)
        self._weights, self._needs = _side_constraints(space, drops_k)
        self.pivots = 0
        if len(self._needs):
            prices = self._best_prices(ceiling_kw)
        else:
            market = model.market
            losses = np.where(space.forced, market.losses, np.minimum(market.losses, 0))
            prices = market.prices[[np.argmax(losses.sum(axis=1) + market.prices * space.target)]]
        self.price = float(prices[0])
        self.credit_kw: Floats = prices[1:] @ self._weights
        """What each chiller is paid for running."""
        self.bill_kw = float(prices[1:] @ self._needs)
        self.bound_kw, self._on, _, losses = self._respond(prices)
        self._regret_kw = np.where(space.forced, np.inf, np.abs(losses))

    def near_states(self, ceiling_kw: float, most: int) -> tuple[States, float]:
        """The allowed among the `most` states of least regret, and a bound on all the others."""
        limit_kw = ceiling_kw - self.bound_kw
        regrets, states = np.zeros(1), self._on[None]
        order, after = self._overruling_order()
        for i, regret_kw in zip(order, self._regret_kw[order].tolist(), strict=True):
            if regret_kw >= limit_kw:
                break
            pick = regrets < limit_kw - regret_kw
            if i in after:
                pick &= states[:, after[i]] != self._on[i]
            overruled = states.compress(pick, axis=0)
            overruled[:, i] = not self._on[i]
            regrets = np.concatenate([regrets, regrets[pick] + regret_kw])
            states = np.concatenate([states, overruled])
            if len(regrets) > most:
                ranked = np.argpartition(regrets, most)
                limit_kw = min(limit_kw, float(regrets[ranked[most]]))
                regrets, states = regrets.take(ranked[:most]), states.take(ranked[:most], axis=0)
        if self.drops_k:
            states = states[(states.dot(self._weights.T) >= self._needs).all(axis=1)]
        rest_kw = ceiling_kw if limit_kw == ceiling_kw - self.bound_kw else self.bound_kw + limit_kw
        return states[self.space.allows(states)], rest_kw

    def _overruling_order(self) -> tuple[list[int], dict[int, int]]:
        """By regret. Twins start from the first and stop from the last, each after another."""
        place, after = np.arange(len(self._on)), dict[int, int]()
        for group in self.space.twins:
            turns = group[::-1] if group and self._on[group[0]] else group
            after |= dict(zip(turns[1:], turns, strict=False))
        return np.lexsort((np.where(self._on, -place, place), self._regret_kw)).tolist(), after

    def _respond(self, prices: Floats) -> tuple[float, States, Floats, Floats]:
        """The bound at `prices`, with each chiller's choice, output and loss."""
        space = self.space
        output, losses = space.model.respond(prices[0], *self._limits)
        losses -= (prices[1:, None] * self._weights).sum(axis=0)
        on = (losses < 0) | space.forced
        bound_kw = losses @ on + prices[0] * space.target + prices[1:] @ self._needs
        return float(bound_kw), on, output * on, losses

    def _best_prices(self, ceiling_kw: float) -> Floats:
        """Dantzig and Wolfe's method: the cheapest blend of responses that keeps the constraints.

        Any prices give a true bound, so rounding in here can only loosen it.
        """
        model = self.space.model
        scale = np.r_[model.high.sum(), np.abs(self._weights).sum(axis=1), 1]
        needs = np.r_[self.space.target, self._needs, 1] / scale
        best = prices = np.zeros(len(needs) - 1)
        bound_kw, blend = -math.inf, None
        for _ in range(_MOST_RESPONSES):
            found_kw, on, output, _losses = self._respond(prices)
            if found_kw > bound_kw:
                bound_kw, best = found_kw, prices
            column = np.concatenate([[output.sum()], self._weights @ on, [1]]) / scale
            power_kw = float(model.power(output) @ on)
            if blend is None:
                penalty_kw = _DEAREST * float(np.abs(model.power(model.high)).sum() + 1)
                blend = _Blend(needs, column, power_kw, penalty_kw)
            elif bound_kw >= ceiling_kw or blend.cost_kw - bound_kw <= _CONVERGED * abs(bound_kw):
                break
            self.pivots += blend.add(column, power_kw)
            prices = blend.prices[:-1] / scale[:-1]
            prices[1:] = np.maximum(prices[1:], 0)
        return best


class _Blend:
    """The simplex method. The first row is an equation, and so is the last: the shares add to 1."""

    def __init__(self, needs: Floats, column: Floats, power_kw: float, penalty_kw: float) -> None:
        rows = len(needs) - 1
        slack = np.eye(rows + 1)[:rows]
        self._needs = needs
        self._columns = np.vstack([slack, -slack, column])
        self._costs = np.r_[np.full(rows + 1, penalty_kw), np.zeros(rows - 1), power_kw]
        self._basis = np.r_[np.arange(rows) + rows * (column > needs)[:rows], 2 * rows]
        self._inverse = np.linalg.inv(self._columns[self._basis].T)
        self._noise_kw = penalty_kw * ROUNDING / _DEAREST
        self.prices, self.cost_kw = np.zeros(rows + 1), math.inf

    def add(self, column: Floats, power_kw: float) -> int:
        """Take another response into the blend. Returns the pivots that it took."""
        self._columns = np.concatenate([self._columns, [column]])
        self._costs = np.concatenate([self._costs, [power_kw]])
        pivots = 0
        while (pivots := pivots + 1) < _MOST_PIVOTS:
            self.prices = self._costs[self._basis] @ self._inverse
            gains = self._columns @ self.prices - self._costs
            if gains[entering := gains.argmax()] <= self._noise_kw:
                break
            step, shares = self._inverse @ self._columns[entering], self._inverse @ self._needs
            reach = np.where(step > ROUNDING, shares / np.maximum(step, ROUNDING), np.inf)
            if reach[leaving := reach.argmin()] == np.inf:
                break
            row = self._inverse[leaving] / step[leaving]
            self._inverse -= step[:, None] * row
            self._inverse[leaving], self._basis[leaving] = row, entering
        self.cost_kw = float(self.prices @ self._needs)
        return pivots


def _side_constraints(space: Space, drops_k: tuple[float, float] | None) -> tuple[Floats, Floats]:
    """Weights and needs, less those that meeting the load implies."""
    weights, needs = space.model.weights[1:4], space.needs[1:4].copy()
    binding = needs > (space.target, 1, 0)
    if binding.any():
        # A chiller cannot partly run, so capacity and flow each need a whole number of them.
        largest_first = -np.sort(np.where(space.forced, -np.inf, -weights), axis=1)
        largest_first[:, : space.forced.sum()] = weights[:, space.forced]
        needs[1] = (largest_first.cumsum(axis=1) < needs[:, None]).sum(axis=1).max() + 1
        binding[1] = needs[1] > 1
    weights, needs = weights[binding], needs[binding]
    if -space.needs[4] < len(space.forced):  # max_running
        weights, needs = np.vstack([weights, space.model.weights[4]]), np.r_[needs, space.needs[4]]
    if drops_k:
        weights = np.vstack([weights, -space.shares(drops_k[0]), space.shares(drops_k[1])])
        needs = np.r_[needs, space.needs[0], space.target * (1 - 2 * ROUNDING)]
    return weights, needs
