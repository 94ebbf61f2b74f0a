"""The on/off states that a problem allows, their limits, and the output that they must meet."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import compress, pairwise

import numpy as np

from chillerd.solver.feasible_state import Needs, least_output
from chillerd.solver.max_capacity import largest_set
from chillerd.solver.model import ROUNDING, Floats, Row, States, model_of
from chillerd.solver.problem import Problem

Limits = tuple[Floats, Floats]

_EITHER_SIDE = np.array([1 - ROUNDING, 1 + ROUNDING])[:, None]


class Space:
    """`target` is the load; or the least output above it that can be met; or all there is.

    Of twins that are free to stop, the earlier run first: any other choice is the same state.
    """

    def __init__(self, problem: Problem) -> None:
        chillers = problem.chillers
        # Where flow decides nothing, it must not tell twins apart.
        flows = problem.flows if problem.band or problem.min_flow else (1.0,) * len(chillers)
        if problem.must_stay_off:
            allowed = [c.name not in problem.must_stay_off for c in chillers]
            chillers, flows = tuple(compress(chillers, allowed)), tuple(compress(flows, allowed))
        self.model = model = model_of(chillers, flows)
        self.band = problem.band
        self._forced = forced = tuple([c.name in problem.must_run for c in chillers])
        self.forced = np.array(forced)
        self.free = forced.count(False)
        self.twins = tuple([tuple([i for i in group if not forced[i]]) for group in model.twins])

        largest: Sequence[int] = range(len(chillers))
        if problem.max_running is not None:
            largest = largest_set(replace(problem, chillers=chillers, flows=flows))
        capacity, most = sum([model.rows[i][5] for i in largest]), len(largest)
        needed = min(max(problem.load, problem.min_capacity), capacity) * (1 - ROUNDING)
        fewest = min(problem.min_running, most)
        flow = min(problem.min_flow, sum([flows[i] for i in largest])) * (1 - ROUNDING)
        needs = Needs(needed, fewest, flow, most)
        self._anchor, least = least_output(model, forced, problem.load, needs, largest)
        self.target = min(max(problem.load, least), capacity)
        needed = max(needed, self.target * (1 - ROUNDING))
        self.needs = np.array([-self.target * (1 + ROUNDING), needed, fewest, flow, -most])
        """The least that each row of `model.weights` may add up to, over the running chillers."""
        self._rows: dict[bytes, list[Row]] = {}

    @cached_property
    def anchor(self) -> States:
        """One state that is sure to be allowed."""
        on = np.zeros(len(self.forced), dtype=bool)
        on[list(self._anchor)] = True
        return on

    def allows(self, states: States) -> States:
        """Which of `states`, each with the must-run chillers on, keep the other constraints."""
        allowed: States = (states.dot(self.model.weights.T) >= self.needs).all(axis=1)
        return allowed

    def allows_one(self, on: bytes) -> bool:
        """The same for one state, without numpy's overhead."""
        sums = zip(self.model.weights.tolist(), self.needs.tolist(), strict=True)
        return not self.free or all(sum(compress(weights, on)) >= need for weights, need in sums)

    def every_state(self) -> States:
        states = _every_state(self._forced, self.twins)
        return states.compress(self.allows(states), axis=0) if self.free else states

    def rows(self, on: States) -> list[Row]:
        """The running chillers of one state, with the limits that they have in it."""
        if (rows := self._rows.get(key := on.tobytes())) is None:
            model = self.model
            rows = list(compress(model.rows, key))
            if self.band:
                chillers = list(compress(model.chillers, key))
                ranges = self.band.ranges(chillers, list(compress(model.flows, key)), self.target)
                rows = [
                    (a, b, c, d, low * chiller.capacity, high * chiller.capacity)
                    for (a, b, c, d, _, _), chiller, (low, high) in zip(
                        rows, chillers, ranges, strict=True
                    )
                ]
            self._rows[key] = rows
        return rows

    def limits(self, states: States) -> Limits:
        """Each chiller's least and greatest output in each state."""
        if not self.band:
            return self.model.low * states, self.model.high * states
        limits = np.zeros((*states.shape, 2))
        limits[states] = [row[4:] for on in states for row in self.rows(on)]
        return limits[..., 0], limits[..., 1]

    def shares(self, drop_k: Floats | float) -> Floats:
        """What each chiller makes, if it runs and cools its flow by `drop_k`."""
        model = self.model
        shares: Floats = np.minimum(np.maximum(model.weights[3] * drop_k, model.low), model.high)
        return shares

    def limits_between(self, least_k: Floats | float, most_k: Floats | float) -> Limits:
        """Limits that hold in every state whose common drop is between these."""
        if not self.band:
            return self.model.low, self.model.high
        return self.shares(least_k - self.band.warmer_k), self.shares(most_k + self.band.colder_k)

    @cached_property
    def bends_k(self) -> Floats:
        """The common drops at which a chiller leaves or meets a limit, in order."""
        return np.sort((np.abs(self.model.weights[:2]) / self.model.weights[3]).ravel())

    def floors(self, states: States) -> tuple[Floats, Floats]:
        """For each state, a power that no loading of it can beat, and the price that shows it."""
        market = self.model.market
        bounds = states.dot(market.losses.T) + market.prices * self.target
        floors, prices = bounds.max(axis=1), market.prices.take(bounds.argmax(axis=1))
        if self.band:
            _, losses = self.model.respond(prices[:, None], *self._outer_limits(states))
            floors = (losses * states).sum(axis=1) + prices * self.target
        return floors, prices

    def _outer_limits(self, states: States) -> Limits:
        """`Band.ranges` for many states at once, widened by what rounding could do to it."""
        bends, targets = self.bends_k, self.target * _EITHER_SIDE
        totals, rows = states.dot(self.shares(bends[:, None]).T), np.arange(len(states))
        upper = (totals[:, 1:-1] < targets[..., None]).sum(axis=2) + 1
        less, more = totals[rows, upper - 1], totals[rows, upper]
        share = (targets - less) / np.maximum(more - less, self.target * ROUNDING**2)
        share = np.minimum(np.maximum(share, 0), 1)
        drops_k = bends[upper - 1] * (1 - share) + bends[upper] * share
        return self.limits_between(*drops_k[..., None])

    def priced_loadings(self, states: States) -> Floats:
        """Each state's loading at the common price that meets the target."""
        offers = self.model.market.offers
        upper = (states.dot(offers[1:-1].T) < self.target).sum(axis=1) + 1
        less = offers[upper - 1] * states
        room = offers[upper] * states - less
        # One at a time, since a concave chiller is best left at one end of its range.
        short = self.target - less.sum(axis=1, keepdims=True) - (room.cumsum(axis=1) - room)
        loadings: Floats = less + np.minimum(np.maximum(short, 0), room)
        return loadings

    def random_states(self, count: int, rng: np.random.Generator) -> States:
        """Coin tosses, topped up in random order until they suffice. There is no rejection loop."""
        tosses = rng.random((count, len(self.forced))) - self.forced
        order = np.argsort(tosses, axis=1)
        enough = (np.cumsum(self.model.high[order], axis=1) < self.needs[1]).sum(axis=1) + 1
        states = (tosses < 0.5) | (np.argsort(order, axis=1) < enough[:, None])
        trimmed = (np.argsort(order, axis=1) < enough[:, None]) | self.forced
        states = np.where(self.allows(states)[:, None], states, trimmed)
        return np.where(self.allows(states)[:, None], states, self.anchor)


@lru_cache(maxsize=64)
def _every_state(forced: tuple[bool, ...], twins: tuple[tuple[int, ...], ...]) -> States:
    free = [i for i, is_forced in enumerate(forced) if not is_forced]
    states = np.ones((2 ** len(free), len(forced)), dtype=bool)
    states[:, free] = np.arange(len(states))[:, None] >> np.arange(len(free)) & 1
    for group in twins:
        for earlier, later in pairwise(group):
            states = states[states[:, earlier] >= states[:, later]]
    return states
