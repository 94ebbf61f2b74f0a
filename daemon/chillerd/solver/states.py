"""The on/off states that a problem allows, and the output that they must meet."""

from functools import lru_cache

import numpy as np

from chillerd.solver.model import Floats, Model, States, model_of
from chillerd.solver.problem import Problem

ENUMERABLE = 10
"""With at most this many chillers free to start or stop, every state can be screened."""

_ROUNDING = 1e-9
_NEAR_BREAK_EVEN = 12
_MOST_BRANCHES = 50_000


class Space:
    """`target` is the load; or the least output above it that can be met; or all there is."""

    def __init__(self, problem: Problem) -> None:
        allowed = tuple(c for c in problem.chillers if c.name not in problem.must_stay_off)
        given = zip(problem.chillers, problem.flows or [1.0] * len(problem.chillers), strict=True)
        flows = tuple(flow for c, flow in given if c.name not in problem.must_stay_off)
        self.model = model = model_of(allowed, flows)
        self.band = problem.band
        self._flow = min(problem.min_flow, sum(flows)) * (1 - _ROUNDING)
        self._limits: dict[bytes, Floats] = {}
        self._forced = tuple(c.name in problem.must_run for c in allowed)
        self.forced = np.array(self._forced)
        self.enumerable = self._forced.count(False) <= ENUMERABLE
        capacity = sum(c.max_output for c in allowed)
        self._needed = min(max(problem.load, problem.min_capacity), capacity) * (1 - _ROUNDING)
        self._fewest = min(problem.min_running, len(allowed))
        anchor, least = _least_output(
            model, self._forced, self._needed, self._fewest, self._flow, problem.load
        )
        self.anchor = np.array([i in anchor for i in range(len(allowed))])
        """One state that is sure to be feasible."""
        self.target = min(max(problem.load, least), capacity)

    def feasible(self, states: States) -> States:
        """Those of `states` that can meet the target, within the constraints."""
        return states[self.allows(states)]

    def allows(self, states: States) -> States:
        allowed: States = (
            (states @ self.model.low <= self.target * (1 + _ROUNDING))
            & (states @ self.model.high >= self._needed)
            & (states @ np.array(self.model.flows) >= self._flow)
            & (states.sum(axis=1) >= self._fewest)
            & (states >= self.forced).all(axis=1)
        )
        return allowed

    def limits(self, states: States) -> tuple[Floats, Floats]:
        """Each chiller's least and greatest output in each state."""
        if self.band is None:
            return self.model.low * states, self.model.high * states
        both = np.array([self._banded(on) for on in states.reshape(-1, states.shape[-1])])
        return both[:, 0].reshape(states.shape), both[:, 1].reshape(states.shape)

    def _banded(self, on: States) -> Floats:
        if self.band and (key := on.tobytes()) not in self._limits:
            model, running = self.model, np.flatnonzero(on).tolist()
            chillers, flows = (
                [model.chillers[i] for i in running],
                [model.flows[i] for i in running],
            )
            self._limits[key] = both = np.zeros((2, len(on)))
            both[:, running] = np.array(self.band.ranges(chillers, flows, self.target)).T
            both *= model.capacity
        return self._limits[on.tobytes()]

    def floors(self, states: States) -> Floats:
        """For each state, a power that no loading of it can beat (its Lagrangian bound)."""
        model = self.model
        if self.band and len(states):
            prices = model.prices[::5, None]
            _, losses = model.respond(prices[..., None], *self.limits(states))
            return np.asarray(((losses * states).sum(axis=2) + prices * self.target).max(axis=0))
        floors: Floats = (states @ model.losses.T + model.prices * self.target).max(axis=1)
        return floors

    def priced_loadings(self, states: States) -> Floats:
        """Each state's loading at the common price that meets the target."""
        model, rows = self.model, np.arange(len(states))
        totals = states @ model.offers.T
        upper = np.minimum(np.maximum((totals < self.target).sum(axis=1), 1), len(model.prices) - 1)
        less, more = totals[rows, upper - 1], totals[rows, upper]
        share = ((self.target - less) / np.maximum(more - less, _ROUNDING))[:, None]
        loadings: Floats = model.offers[upper - 1] * (1 - share) + model.offers[upper] * share
        return loadings

    def openings(self) -> States:
        """Every state, if they are few; else the first k chillers by efficiency, for each k."""
        if self.enumerable:
            return self.feasible(_every_state(self._forced))
        rank = np.argsort(np.argsort(self.model.break_even))
        leading = rank <= np.arange(len(rank))[:, None]
        return self.feasible(np.vstack([leading | self.forced, self.anchor]))

    def neighbours(self, state: States, price: float) -> States:
        """Flips and swaps of the chillers that are nearest to breaking even at `price`."""
        free = [i for i in np.argsort(abs(self.model.break_even - price)) if not self.forced[i]]
        flips = np.vstack([np.eye(len(state), dtype=bool), np.zeros_like(state)])  # the last: none
        stops = flips[[*[i for i in free if state[i]][:_NEAR_BREAK_EVEN], -1]]
        starts = flips[[*[i for i in free if not state[i]][:_NEAR_BREAK_EVEN], -1]]
        return self.feasible((state ^ stops[:, None] ^ starts).reshape(-1, len(state)))

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        """Coin tosses, topped up in random order until they suffice. There is no rejection loop."""
        tosses = rng.random((count, len(self.forced))) - self.forced
        order = np.argsort(tosses, axis=1)
        enough = (np.cumsum(self.model.high[order], axis=1) < self._needed).sum(axis=1) + 1
        states = (tosses < 0.5) | (np.argsort(order, axis=1) < enough[:, None])
        trimmed = (np.argsort(order, axis=1) < enough[:, None]) | self.forced
        states = np.where(self.allows(states)[:, None], states, trimmed)
        return np.where(self.allows(states)[:, None], states, self.anchor)


@lru_cache(maxsize=64)
def _every_state(forced: tuple[bool, ...]) -> States:
    free = [i for i, is_forced in enumerate(forced) if not is_forced]
    states = np.ones((2 ** len(free), len(forced)), dtype=bool)
    states[:, free] = np.arange(len(states))[:, None] >> np.arange(len(free)) & 1
    return states


def _least_output(
    model: Model, forced: tuple[bool, ...], needed: float, fewest: int, flow: float, load: float
) -> tuple[tuple[int, ...], float]:
    """A set with the capacity `needed` whose least output is at most `load`, or else the least.

    This is a knapsack problem, solved by branch and bound. The first dive nearly always settles it.
    Only chillers with almost no range can exhaust the branches; the best so far is then returned.
    """
    limits = [(row[4], row[5], f) for row, f in zip(model.rows, model.flows, strict=True)]
    free = [i for i, is_forced in enumerate(forced) if not is_forced]
    free.sort(key=lambda i: (round(limits[i][0] / limits[i][1], 9), limits[i]))
    on = tuple(i for i, is_forced in enumerate(forced) if is_forced)
    best, least = tuple(range(len(limits))), sum(low for low, _, _ in limits)
    stack = [(0, on, sum(limits[i][0] for i in on), sum(limits[i][1] for i in on))]
    for _ in range(_MOST_BRANCHES):
        if not stack or least <= load:
            break
        at, on, low, high = stack.pop()
        if high >= needed and len(on) >= fewest and sum(limits[i][2] for i in on) >= flow:
            best, least = (on, low) if low < least else (best, least)
        elif at < len(free):
            next_low, next_high, _ = limit = limits[free[at]]
            if low + max(needed - high, 0) * next_low / next_high < least:
                unlike = (k for k in range(at, len(free)) if limits[free[k]] != limit)
                stack.append((next(unlike, len(free)), on, low, high))
                stack.append((at + 1, (*on, free[at]), low + next_low, high + next_high))
    return best, least
