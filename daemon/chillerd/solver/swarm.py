"""The teams of particles, and their evolution by the paper's Equations 7 and 8.

A team shares an on/off state (a "model", in the paper). A particle is a loading of that state,
and is drawn to its own best, its team's best, and the best ever seen in the state.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from chillerd.solver.model import Floats, States
from chillerd.solver.states import Space
from chillerd.solver.tuning import Tuning

MOST_MODEL_BESTS = 1024


class Best(NamedTuple):
    power_kw: float
    on: States
    output: Floats


class Swarm:
    """Arrays are indexed by team, particle and chiller."""

    _position: Floats
    _velocity: Floats
    _own_best: Floats
    _own_best_kw: Floats

    def __init__(self, space: Space, tuning: Tuning, rng: np.random.Generator) -> None:
        self._space, self._tuning, self._rng = space, tuning, rng
        self.model_bests: dict[bytes, Best] = {}
        self.best = Best(math.inf, space.anchor, space.model.low)
        self.evaluations = 0
        self.states = np.empty((0, len(space.anchor)), dtype=bool)

    def regroup(
        self, states: States, seeds: Floats | None = None, keep: States | None = None
    ) -> None:
        """Field a team on each state, beside those in `keep`. A seed is a team's first particle."""
        model = self._space.model
        shape = len(states), self._tuning.team_size, states.shape[1]
        position = model.low + self._rng.random(shape) * (model.high - model.low)
        if seeds is not None:
            position[:, 0] = seeds
        position, power_kw = self.price(position, states[:, None])
        fresh: list[Any] = [states, position, np.zeros(shape), position.copy(), power_kw]
        if keep is not None and keep.any():
            old = self.states, self._position, self._velocity, self._own_best, self._own_best_kw
            fresh = [np.concatenate([a[keep], b]) for a, b in zip(old, fresh, strict=True)]
        self.states, self._position, self._velocity, self._own_best, self._own_best_kw = fresh
        self._take_stock()

    def step(self) -> None:
        tuning, position = self._tuning, self._position
        model_best = np.array([self._model_best(team) for team in range(len(self.states))])
        r1, r2, r3 = self._rng.random((3, *position.shape))
        pull = (
            r1 * (self._own_best - position)
            + r2 * (self._team_best[:, None] - position)
            + r3 * (model_best[:, None] - position)
        )
        self._velocity = tuning.inertia * self._velocity + tuning.acceleration * pull  # Equation 7
        moved = position + self._velocity  # Equation 8
        self._position, power_kw = self.price(moved, self.states[:, None])
        np.copyto(self._own_best, self._position, where=(power_kw < self._own_best_kw)[..., None])
        self._own_best_kw = np.minimum(power_kw, self._own_best_kw)
        self._take_stock()

    def price(self, output: Floats, on: States) -> tuple[Floats, Floats]:
        """Loadings repaired onto the target, and their power."""
        model = self._space.model
        output = model.repair(output, *self._space.limits(on), self._space.target)
        power_kw: Floats = (model.power(output) * on).sum(axis=-1)
        self.evaluations += power_kw.size
        return output, power_kw

    def remember(self, power_kw: float, on: States, output: Floats) -> None:
        key = on.tobytes()
        if key in self.model_bests and self.model_bests[key].power_kw <= power_kw:
            return
        self.model_bests[key] = best = Best(power_kw, on, output)
        if power_kw < self.best.power_kw:
            self.best = best
        if len(self.model_bests) > MOST_MODEL_BESTS:
            kept = self.ranked()[: MOST_MODEL_BESTS // 2]
            self.model_bests = {best.on.tobytes(): best for best in kept}

    def ranked(self) -> list[Best]:
        return sorted(self.model_bests.values(), key=lambda best: best.power_kw)

    def team_bests(self) -> list[Best]:
        return list(map(Best, self._team_best_kw, self.states, self._team_best))

    def _model_best(self, team: int) -> Floats:
        best = self.model_bests.get(self.states[team].tobytes())
        return best.output if best else self._team_best[team]

    def _take_stock(self) -> None:
        leaders = np.arange(len(self.states)), self._own_best_kw.argmin(axis=1)
        self._team_best: Floats = self._own_best[leaders]
        self._team_best_kw: list[float] = self._own_best_kw[leaders].tolist()
        for best in self.team_bests():
            self.remember(*best)
