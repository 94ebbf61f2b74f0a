"""The teams of particles, and their evolution by the paper's Equations 7 and 8.

A team shares an on/off state (a "model", in the paper). A particle is a loading of that state,
and is drawn to its own best, its team's best, and the best ever seen in the state.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from chillerd.solver.model import Floats, States
from chillerd.solver.on_off_states import Space
from chillerd.solver.tuning import Tuning

MOST_MODEL_BESTS = 1024


class Best(NamedTuple):
    power_kw: float
    on: States
    output: Floats

    @classmethod
    def of(cls, power_kw: float, on: States, running: Sequence[float]) -> "Best":
        """From the outputs of the running chillers alone."""
        output = np.zeros(len(on))
        output[on] = running
        return cls(power_kw, on, output)


class Seed(NamedTuple):
    """Where one particle starts."""

    team: int
    particle: int
    output: Floats | Sequence[float]


class Swarm:
    """Arrays have a row for each particle, team after team."""

    states: States
    _low: Floats
    _high: Floats
    _position: Floats
    _velocity: Floats
    _own_best: Floats
    _own_best_kw: Floats

    def __init__(self, space: Space, tuning: Tuning, rng: np.random.Generator) -> None:
        self._space, self._tuning, self._rng = space, tuning, rng
        self.model_bests: dict[bytes, Best] = {}
        self.best = Best(math.inf, space.forced, space.model.low)
        self.evaluations = 0

    def regroup(
        self, states: States, seeds: Iterable[Seed] = (), keep: States | None = None
    ) -> None:
        """Field a team on each state, beside those in `keep`. Unseeded particles are random."""
        size = self._tuning.team_size
        low, high = self._space.limits(states)
        low, high = low.repeat(size, axis=0), high.repeat(size, axis=0)
        position = low + self._rng.random(low.shape) * (high - low)
        for team, particle, output in seeds:
            position[team * size + particle] = output
        position, power_kw = self._priced(position, low, high)
        fresh: list[Any] = [low, high, position, np.zeros(low.shape), position, power_kw]
        if keep is not None and keep.any():
            old = self._low, self._high, self._position, self._velocity
            kept = (a[keep.repeat(size)] for a in (*old, self._own_best, self._own_best_kw))
            fresh = [np.concatenate(pair) for pair in zip(kept, fresh, strict=True)]
            states = np.concatenate([self.states[keep], states])
        self._low, self._high, self._position, self._velocity, *bests = fresh
        self._own_best, self._own_best_kw = bests
        self.states, self._keys = states, [on.tobytes() for on in states]
        self._firsts = np.arange(0, len(states) * size, size)
        self._take_stock()

    def step(self) -> None:
        tuning, position, known = self._tuning, self._position, self.model_bests
        model_best = [
            known[key].output if key in known else self._team_best[team]
            for team, key in enumerate(self._keys)
        ]
        r = self._rng.random((3, *position.shape))
        pull = (
            r[0] * (self._own_best - position)
            + r[1] * (self._team_best.repeat(tuning.team_size, axis=0) - position)
            + r[2] * (np.array(model_best).repeat(tuning.team_size, axis=0) - position)
        )
        self._velocity = tuning.inertia * self._velocity + tuning.acceleration * pull  # Equation 7
        moved = position + self._velocity  # Equation 8
        self._position, power_kw = self._priced(moved, self._low, self._high)
        better = (power_kw < self._own_best_kw)[:, None]
        self._own_best = np.where(better, self._position, self._own_best)
        self._own_best_kw = np.minimum(power_kw, self._own_best_kw)
        self._take_stock()

    def remember(self, best: Best) -> None:
        key = best.on.tobytes()
        if key in self.model_bests and self.model_bests[key].power_kw <= best.power_kw:
            return
        self.model_bests[key] = best
        if best.power_kw < self.best.power_kw:
            self.best = best
        if len(self.model_bests) > MOST_MODEL_BESTS:
            kept = self.ranked()[: MOST_MODEL_BESTS // 2]
            self.model_bests = {best.on.tobytes(): best for best in kept}

    def ranked(self) -> list[Best]:
        return sorted(self.model_bests.values(), key=lambda best: best.power_kw)

    def _priced(self, position: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Loadings repaired onto the target, and their power."""
        model = self._space.model
        position = model.repair(position, low, high, self._space.target)
        self.evaluations += len(position)
        return position, model.total_kw(position)

    def _take_stock(self) -> None:
        by_team = self._own_best_kw.reshape(len(self._keys), -1)
        leaders = self._firsts + by_team.argmin(axis=1)
        self._team_best: Floats = self._own_best.take(leaders, axis=0)
        for team, power_kw in enumerate(self._own_best_kw.take(leaders).tolist()):
            known = self.model_bests.get(self._keys[team])
            if known is None or power_kw < known.power_kw:
                self.remember(Best(power_kw, self.states[team], self._team_best[team]))
