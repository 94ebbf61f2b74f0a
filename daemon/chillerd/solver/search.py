"""TPSO with better teams.

The swarm is the paper's. What differs is where teams go. Every on/off state has a floor, a power
that it cannot beat, which is cheap to compute; so teams are fielded on the untried states with the
lowest floors, and none on a state whose floor is above the best found. Each team has one particle
seeded from a common marginal price, and its best is polished before the teams evolve.

The search ends when no state within reach could be better, or the bound closes.
"""

import math
import time
from collections.abc import Iterator, Sequence

import numpy as np

from chillerd.plant.chiller import Loading
from chillerd.solver.grid import dual_price, grid_pass
from chillerd.solver.model import Floats, States
from chillerd.solver.polish import polish
from chillerd.solver.states import Space
from chillerd.solver.swarm import Best, Swarm
from chillerd.solver.tuning import Tuning

CLOSED_GAP = 5e-5
_GAIN = 1e-9  # a smaller fraction is rounding
_GRIDS = (64, 256, 1024, 4096)
_STALLED_PERIODS = 4
_DOUBT = 5e-4  # a floor this far below the best may hide a better valley in the same state


class Search:
    def __init__(self, space: Space, tuning: Tuning, rng: np.random.Generator) -> None:
        self._space, self._tuning, self._rng = space, tuning, rng
        self._deadline = time.monotonic() + tuning.time_limit_s
        self._iterations = 0
        self._tried: set[bytes] = set()
        self._kinds = space.model.kind * 2 + space.forced
        self._price = 0.0
        self._doubt_kw = math.inf
        self.swarm = Swarm(space, tuning, rng)
        self.bound_kw = -math.inf

    def run(self, warm: Sequence[Loading], *, prove: bool) -> None:
        """With no proof wanted, the grid still gives seeds wherever the floors leave doubt."""
        self._recall(warm)
        self._explore(self._space.openings())
        if prove or not self._space.enumerable:
            self._tighten_bound()
        elif self._doubt_kw < (best_kw := self.swarm.best.power_kw) * (1 - _DOUBT):
            found = grid_pass(self._space, self._price, _GRIDS[0], best_kw)
            if found and not self._spent():
                self._try_loadings(found.loadings, below_kw=best_kw)

    def _tighten_bound(self) -> None:
        """Refine the grid until the bound closes. Teams try the loadings that it turns up."""
        for price, cells in self._grid_passes():
            best_kw = self.swarm.best.power_kw
            if (found := grid_pass(self._space, price, cells, best_kw)) is None:
                continue
            self.bound_kw = max(self.bound_kw, found.bound_kw)
            if not self._closed() and not self._spent():
                self._try_loadings(found.loadings)
            if self._closed() or time.monotonic() > self._deadline:
                return

    def _grid_passes(self) -> Iterator[tuple[float, int]]:
        for cells in _GRIDS:
            yield dual_price(self._space), cells
            yield self._price, cells

    def _recall(self, warm: Sequence[Loading]) -> None:
        """Earlier loadings become model bests: repaired onto this load, and priced afresh."""
        model = self._space.model
        if not warm:
            return
        plr = np.array([[loading.get(c.name, 0.0) for c in model.chillers] for loading in warm])
        on = (plr > 0) | self._space.forced
        allowed = self._space.allows(on)
        if allowed.any():
            output, power_kw = self.swarm.price(plr[allowed] * model.capacity, on[allowed])
            for best in map(Best, power_kw.tolist(), on[allowed], output):
                self.swarm.remember(*best)
            self._polish(self.swarm.best)

    def _explore(self, candidates: States) -> None:
        space, swarm, tuning = self._space, self.swarm, self._tuning
        # Even a perfect warm start is put to the test: on its own state, and on the next best.
        states = self._untried(candidates, tuning.teams, at_least=2)
        keep, stalled = None, 0
        while len(states):
            before_kw = swarm.best.power_kw
            self._period(states, space.priced_loadings(states), keep)
            stalled = 0 if swarm.best.power_kw < before_kw * (1 - _GAIN) else stalled + 1
            if self._spent() or (stalled >= _STALLED_PERIODS and not space.enumerable):
                return
            if not space.enumerable:
                candidates = space.neighbours(swarm.best.on, self._price)
            states, keep = self._evolve(candidates)

    def _evolve(self, candidates: States) -> tuple[States, States]:
        """Equation 9, with the most promising untried states in place of random ones."""
        tuning, swarm = self._tuning, self.swarm
        r4 = self._rng.random(len(swarm.states))
        keep, joining = r4 < tuning.threshold_low, int((r4 > tuning.threshold_high).sum())
        states = self._untried(candidates, max(tuning.teams - int(keep.sum()) - joining, 1))
        if len(states):
            states = np.vstack([states, *[swarm.best.on] * joining])
        return states, keep

    def _untried(self, candidates: States, most: int, at_least: int = 0) -> States:
        """Those with the lowest floors that could beat the best. Twins count as one kind."""
        floors, best_kw = self._space.floors(candidates), self.swarm.best.power_kw
        chosen: list[int] = []
        for row in np.argsort(floors).tolist():
            if len(chosen) >= most or (floors[row] >= best_kw and len(chosen) >= at_least):
                break
            if (key := np.sort(self._kinds[candidates[row]]).tobytes()) not in self._tried:
                self._tried.add(key)
                chosen.append(row)
        return candidates[chosen]

    def _try_loadings(self, loadings: Floats, below_kw: float = math.inf) -> None:
        loadings = loadings[self._space.allows(loadings > 0)]
        if len(loadings):
            states = loadings > 0
            loadings, power_kw = self.swarm.price(loadings, states)
            rows = np.argsort(power_kw)[: self._tuning.teams]
            if power_kw[rows[0]] < below_kw:
                self._period(states[rows], loadings[rows], None)

    def _period(self, states: States, seeds: Floats, keep: States | None) -> None:
        swarm = self.swarm
        swarm.regroup(states, seeds, keep)
        for _ in range(self._tuning.team_period):
            swarm.step()
            self._iterations += 1
            if self._spent():
                break
        floors = self._space.floors(swarm.states).tolist()
        for floor_kw, best in sorted(zip(floors, swarm.team_bests(), strict=True), key=_by_power):
            if floor_kw < swarm.best.power_kw:
                self._polish(best)
                if best.on.sum() > 2:  # the polish is exact for two
                    self._doubt_kw = min(self._doubt_kw, floor_kw)

    def _polish(self, best: Best) -> None:
        running = np.flatnonzero(best.on).tolist()
        output = best.output[running].tolist()
        low, high = (limit.tolist() for limit in self._space.limits(best.on))
        rows = [[*self._space.model.rows[i][:4], low[i], high[i]] for i in running]
        power_kw, price = polish(rows, output)
        self.swarm.evaluations += 1
        if power_kw <= self.swarm.best.power_kw * (1 + _GAIN):
            self._price = price
        polished = np.zeros(len(best.on))
        polished[running] = output
        self.swarm.remember(power_kw, best.on, polished)

    def _closed(self) -> bool:
        best_kw = self.swarm.best.power_kw
        return best_kw - self.bound_kw <= CLOSED_GAP * abs(best_kw)

    def _spent(self) -> bool:
        return self._iterations >= self._tuning.max_iterations or time.monotonic() > self._deadline


def _by_power(entry: tuple[float, Best]) -> float:
    return entry[1].power_kw
