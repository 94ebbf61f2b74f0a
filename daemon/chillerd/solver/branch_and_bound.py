"""The bound: branch and bound over everything that the constraints allow, lowest floor first.

What is not yet ruled out is a heap of boxes (one state, with a part of each chiller's range) and,
on a large plant, of regions (the states of a relaxation that are not yet listed). The lowest floor
in it bounds the optimum. Nothing about the swarm is trusted: its power only says when to stop.
A loading that turns up below that power is a lead, for a team to follow.
"""

import heapq
import itertools
import math
import time
from typing import NamedTuple

import numpy as np

from chillerd.solver import box_bound
from chillerd.solver.grid_bound import grid_pass
from chillerd.solver.lagrangian_bound import Relaxation
from chillerd.solver.model import ROUNDING, Floats, Row, States
from chillerd.solver.on_off_states import Space
from chillerd.solver.refine import polish
from chillerd.solver.swarm import Best

CLOSED_GAP = 1e-6
ENUMERABLE = 10
"""With at most this many chillers free to start or stop, every state is listed at once."""

# Work is counted in chillers priced, not in seconds, so that a seeded run repeats. Once it passes
# the patience, the gap that will do grows with its square. Most problems close long before.
_PATIENCE, _HASTE = 400, 60  # boxes priced
_BOX_WORK, _PIVOT_WORK = 4, 40  # overheads
_GRIDS = ((400, 64), (800, 256), (1600, 1024), (3200, 4096))  # after so many boxes priced, cells
_FIRST_LISTED, _LISTED_BEFORE_SPLIT = 64, 1024  # states of a region
_MOST_LISTED = 1_000_000  # states × chillers, for the sake of memory
_NARROWEST = 2e-3  # a drop's interval, as a fraction of the drop
_UNKNOWN: tuple[Floats, Floats] = np.array([-math.inf]), np.zeros(1)  # a floor, and its price


class _Box(NamedTuple):
    on: States
    price: float
    rows: list[Row] | None = None
    """None: the whole state."""


class _Region(NamedTuple):
    relaxation: Relaxation
    listed: int
    """How many of its states have been looked at."""


class Proof:
    def __init__(self, space: Space, deadline: float, *, patient: bool = True) -> None:
        self._space, self._deadline = space, deadline
        self._heap: list[tuple[float, int, _Box | _Region]] = []
        self._order = itertools.count()
        self._seen: set[bytes] = set()
        self._best_kw = self._ruled_out_kw = math.inf
        self._grid_kw, self._grids = -math.inf, list(_GRIDS)
        self._patience = (_PATIENCE if patient else _HASTE) * (len(space.forced) + _BOX_WORK)
        self._work = self._boxes_priced = 0
        self._ceiling_kw, self._price = math.inf, 0.0
        self._leads: dict[bytes, Best] = {}
        self._root: Relaxation | None = None
        if space.free > ENUMERABLE:
            self._root = Relaxation(space, self._every_drop() if space.band else None)
            states, rest_kw = self._root.near_states(math.inf, _FIRST_LISTED)
            self._push(rest_kw, _Region(self._root, _FIRST_LISTED))
            states = np.vstack([states, space.anchor])
        else:
            states = space.every_state()
        floors, prices = space.floors(states) if space.free else _UNKNOWN
        ranked = floors.argsort()
        self.openings: States = states.take(ranked, axis=0)
        """The states to begin with, lowest floor first."""
        self._floors, self._prices = floors.take(ranked), prices.take(ranked)

    @property
    def bound_kw(self) -> float:
        open_kw = self._heap[0][0] if self._heap else math.inf
        bound_kw = min(max(min(open_kw, self._ruled_out_kw), self._grid_kw), self._best_kw)
        return bound_kw - ROUNDING * abs(bound_kw)

    def close(self, best_kw: float = math.inf, price: float = 0.0) -> list[Best]:
        """Raise the bound to `best_kw`, whose marginal price is `price`. Returns any leads."""
        self._best_kw, self._price = best_kw, price
        self._spend(0)
        prices = self._prices.tolist()
        for i, floor_kw in enumerate(self._floors.tolist()):
            if not self._push(floor_kw, _Box(self.openings[i], prices[i])):
                break
        while self._heap and max(self._heap[0][0], self._grid_kw) < self._ceiling_kw:
            floor_kw, _, part = heapq.heappop(self._heap)
            if isinstance(part, _Box):
                self._cut(floor_kw, part)
            else:
                self._widen(floor_kw, part)
            if time.monotonic() > self._deadline:
                break
            if self._grids and self._boxes_priced > self._grids[0][0]:
                self._try_grid(self._grids.pop(0)[1])
        return sorted(self._leads.values(), key=lambda lead: lead.power_kw)

    def _spend(self, work: int) -> None:
        """Count work, and set the ceiling: a floor that high is near enough to the best."""
        self._work += work
        if self._best_kw < math.inf:
            gap = CLOSED_GAP * max(self._work / self._patience, 1) ** 2
            self._ceiling_kw = self._best_kw - gap * abs(self._best_kw)

    def _push(self, floor_kw: float, part: _Box | _Region) -> bool:
        if floor_kw >= self._ceiling_kw:
            self._rule_out(floor_kw)
            return False
        heapq.heappush(self._heap, (floor_kw, next(self._order), part))
        return True

    def _rule_out(self, floor_kw: float) -> None:
        self._ruled_out_kw = min(self._ruled_out_kw, floor_kw)

    def _cut(self, floor_kw: float, part: _Box) -> None:
        space, on = self._space, part.on
        rows = part.rows or space.rows(on)
        price = self._price if floor_kw == -math.inf else part.price
        found = box_bound.floor_of(rows, space.target, price, self._ceiling_kw)
        self._boxes_priced += found.prices_tried
        self._spend(found.prices_tried * (len(rows) + _BOX_WORK))
        floor_kw, at = max(floor_kw, found.floor_kw), found.partway
        if found.output:
            self._note(box_bound.power_kw(rows, found.output), on, list(found.output), found.price)
        if floor_kw >= self._ceiling_kw or not rows[at][4] < found.output[at] < rows[at][5]:
            self._rule_out(floor_kw)
            return
        whole = space.rows(on)
        twins = [i for i, row in enumerate(whole) if row == whole[at]]
        for half in box_bound.halves(rows, at, found.output[at], twins):
            self._push(floor_kw, _Box(on, found.price, half))

    def _note(self, power_kw: float, on: States, output: list[float], price: float) -> None:
        if power_kw < self._best_kw - ROUNDING * abs(power_kw):
            self._best_kw, self._price = power_kw, price
            self._spend(0)
            self._leads[on.tobytes()] = Best.of(power_kw, on, output)

    def _widen(self, floor_kw: float, region: _Region) -> None:
        """List more of a region's states, or halve its interval of drops."""
        relaxation, listed = region
        least_k, most_k = relaxation.drops_k or (0.0, 0.0)
        if listed >= _LISTED_BEFORE_SPLIT and most_k - least_k > _NARROWEST * most_k:
            middle_k = (least_k + most_k) / 2
            for drops_k in (least_k, middle_k), (middle_k, most_k):
                half = Relaxation(self._space, drops_k, self._ceiling_kw)
                self._spend(half.pivots * _PIVOT_WORK)
                self._push(max(floor_kw, half.bound_kw), _Region(half, listed // 4))
        elif 4 * listed * len(self._space.forced) <= _MOST_LISTED:
            states, rest_kw = relaxation.near_states(self._ceiling_kw, 4 * listed)
            self._spend(listed * (rest_kw < self._ceiling_kw) + len(states))
            self._push(max(floor_kw, rest_kw), _Region(relaxation, 4 * listed))
            self._push_states(states, floor_kw)
        else:
            self._rule_out(floor_kw)

    def _push_states(self, states: States, least_kw: float) -> None:
        self._seen = self._seen or {on.tobytes() for on in self.openings}
        floors, prices = self._space.floors(states)
        for i in floors.argsort().tolist():
            if (key := states[i].tobytes()) not in self._seen:
                self._seen.add(key)
                if not self._push(max(floors[i], least_kw), _Box(states[i], float(prices[i]))):
                    break

    def _try_grid(self, cells: int) -> None:
        """Chillers that are nearly alike make too many boxes, but are no harder on a grid."""
        space = self._space
        root = self._root = self._root or Relaxation(space)
        for price in root.price, self._price:
            if self._grid_kw >= self._ceiling_kw or self._best_kw == math.inf:
                return
            if found := grid_pass(root, price, cells, self._best_kw):
                self._grid_kw = max(self._grid_kw, found.bound_kw)
                loadings = found.loadings[space.allows(found.loadings > 0)]
                if len(loadings):
                    limits = space.limits(loadings > 0)
                    loadings = space.model.repair(loadings, *limits, space.target)
                    best = loadings[space.model.total_kw(loadings).argmin()]
                    on, output = best > 0, best[best > 0].tolist()
                    power_kw, price = polish(space.rows(on), output)
                    self._note(power_kw, on, output, price)

    def _every_drop(self) -> tuple[float, float]:
        return float(self._space.bends_k[0]), float(self._space.bends_k[-1])
