"""A rigorous lower bound, by dynamic programming over a grid of outputs.

For any price, power = sum(power - price × output) + price × target. Each chiller's range is cut
into cells, and each cell is charged the exact minimum of its term. A real loading's cell numbers
add up to the target's, less at most one for each running chiller; so the cheapest choice of cells
with such a sum costs no more than the optimum. Other constraints enter at a relaxation's prices.

The price only makes the bound tight, and the ceiling only makes it quick: cells dearer than that
are dropped, and the bound is capped there to make up for it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from chillerd.solver.lagrangian_bound import Relaxation
from chillerd.solver.model import ROUNDING, Floats

_MOST_WORK = 4e7  # additions in one pass: some tens of milliseconds
_BATCH = 50_000  # additions at a time, to stay small and in cache

Cells = NDArray[np.intp]


class GridPass(NamedTuple):
    bound_kw: float
    loadings: Floats
    """The cheapest choices of cells, as outputs. They nearly meet the target: good seeds."""


class _Stage(NamedTuple):
    """The least cost of each sum of cells, from `first` on, before `chiller` is added."""

    chiller: int
    first: int
    costs: Floats


def grid_pass(
    relaxation: Relaxation, price: float, cells: int, ceiling_kw: float
) -> GridPass | None:
    """With `cells` to the largest chiller. None if that would be too much work."""
    model, target = relaxation.space.model, relaxation.space.target
    step = min(float(model.high.max()), target) / cells
    outputs, costs = _cell_costs(relaxation, price, step, cells)
    cheapest = costs.min(axis=0)
    base_kw, costs = float(cheapest.sum()) + price * target + relaxation.bill_kw, costs - cheapest
    budget_kw = ceiling_kw - base_kw
    live = [np.flatnonzero(column <= max(budget_kw, 0)) for column in costs.T]

    most_running = int((np.cumsum(np.sort(model.low)) <= target * (1 + ROUNDING)).sum())
    top = math.floor(target / step * (1 + ROUNDING))
    bottom = math.ceil(target / step * (1 - ROUNDING)) - most_running
    stages = _tabulate(costs, live, bottom, top, budget_kw)
    if stages is None:
        return None
    if not len(stages[-1].costs):
        return GridPass(ceiling_kw, np.empty((0, len(live))))
    bound_kw = min(base_kw + float(stages[-1].costs.min()), ceiling_kw)
    return GridPass(bound_kw, _trace_back(stages, outputs, costs, live))


def _cell_costs(
    relaxation: Relaxation, price: float, step: float, cells: int
) -> tuple[Floats, Floats]:
    """For each cell and chiller, the best output and its cost. Being off belongs to cell 0."""
    space, model = relaxation.space, relaxation.space.model
    edges = step * np.arange(cells + 2.0)[:, None]
    low, high = np.maximum(edges[:-1], model.low), np.minimum(edges[1:], model.high)
    outputs, costs = model.respond(price, np.minimum(low, model.high), np.maximum(high, model.low))
    costs -= relaxation.credit_kw
    costs[low > high] = np.inf
    off = ~space.forced & (costs[0] > 0)
    outputs[0, off] = costs[0, off] = 0
    return outputs, costs


def _tabulate(
    costs: Floats, live: list[Cells], bottom: int, top: int, budget_kw: float
) -> list[_Stage] | None:
    """One stage for each chiller, and a last one for the whole plant or the first dead end."""
    least, most = (sum(int(cells[end]) for cells in live) for end in (0, -1))
    first, table, work = 0, np.zeros(1), 0
    stages = []
    for chiller in sorted(range(len(live)), key=lambda i: live[i][-1] - live[i][0]):
        stages.append(_Stage(chiller, first, table))
        cells = live[chiller]
        lowest, highest = int(cells[0]), int(cells[-1])
        least, most = least - lowest, most - highest  # what the remaining chillers can add
        start = max(first + lowest, bottom - most)
        width = min(first + len(table) - 1 + highest, top - least) - start + 1
        if (work := work + len(cells) * width) > _MOST_WORK:
            return None
        if width <= 0:
            return [_Stage(-1, 0, np.empty(0))]

        margin = highest - lowest
        padded = np.full(len(table) + 2 * margin, np.inf)
        padded[margin : margin + len(table)] = table
        shifted, table = sliding_window_view(padded, width), np.full(width, np.inf)
        batch = _BATCH // width + 1
        for some in (cells[at : at + batch] for at in range(0, len(cells), batch)):
            sums = shifted[start - some - first + margin] + costs[some, chiller][:, None]
            table = np.minimum(table, sums.min(axis=0))
        affordable = np.flatnonzero(table <= budget_kw)
        if not len(affordable):
            return [_Stage(-1, 0, np.empty(0))]
        first, table = start + int(affordable[0]), table[affordable[0] : affordable[-1] + 1]
    return [*stages, _Stage(-1, first, table)]


def _trace_back(stages: list[_Stage], outputs: Floats, costs: Floats, live: list[Cells]) -> Floats:
    sums = stages[-1].first + np.flatnonzero(np.isfinite(stages[-1].costs))
    loadings = np.zeros((len(sums), len(live)))
    for chiller, first, table in reversed(stages[:-1]):
        cells = live[chiller]
        before = sums[:, None] - cells - first
        reached = np.where(
            (before >= 0) & (before < len(table)), table[before % len(table)], np.inf
        )
        chosen = cells[np.argmin(reached + costs[cells, chiller], axis=1)]
        loadings[:, chiller] = outputs[chosen, chiller]
        sums = sums - chosen
    return loadings
