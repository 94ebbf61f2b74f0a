"""One state that is sure to be allowed, and the least output that the constraints leave."""

from collections.abc import Sequence
from typing import NamedTuple

from chillerd.solver.model import Model

_MOST_BRANCHES = 50_000


class Needs(NamedTuple):
    """What the running chillers must add up to, and how many they may be."""

    capacity: float
    fewest: int
    flow: float
    most: int


def least_output(
    model: Model, forced: tuple[bool, ...], load: float, needs: Needs, largest: Sequence[int]
) -> tuple[tuple[int, ...], float]:
    """A set with enough of each, whose least output is at most `load`, or else the least.

    This is a knapsack problem, solved by branch and bound. The first dive nearly always settles it.
    Should a large plant exhaust the branches, the best so far is returned. `largest` is a set
    that is known to meet the needs.
    """
    capacity, fewest, flow, most = needs
    best, least = _first_that_suffice(model, forced, needs, largest)
    if least <= load or all(forced):
        return best, least
    sizes = [(row[4], row[5], f) for row, f in zip(model.rows, model.flows, strict=True)]
    free = [i for i, is_forced in enumerate(forced) if not is_forced]
    free.sort(key=lambda i: (round(sizes[i][0] / sizes[i][1], 9), sizes[i]))
    low_per_flow = min(low / f for low, _, f in sizes)
    on = tuple(i for i, is_forced in enumerate(forced) if is_forced)
    low, high, moved = (sum([sizes[i][k] for i in on], 0.0) for k in range(3))
    stack = [(0, on, low, high, moved)]
    for _ in range(_MOST_BRANCHES):
        if not stack or least <= load:
            break
        at, on, low, high, moved = stack.pop()
        if high >= capacity and len(on) >= fewest and moved >= flow:
            best, least = (on, low) if low < least else (best, least)
        elif at < len(free) and len(on) < most:
            its_low, its_high, its_flow = size = sizes[free[at]]
            to_add = max((capacity - high) * its_low / its_high, (flow - moved) * low_per_flow, 0)
            if low + to_add < least:
                unlike = (k for k in range(at, len(free)) if sizes[free[k]] != size)
                stack.append((next(unlike, len(free)), on, low, high, moved))
                with_it = low + its_low, high + its_high, moved + its_flow
                stack.append((at + 1, (*on, free[at]), *with_it))
    return best, least


def _first_that_suffice(
    model: Model, forced: tuple[bool, ...], needs: Needs, among: Sequence[int]
) -> tuple[tuple[int, ...], float]:
    capacity, fewest, flow, _ = needs
    on: list[int] = []
    least = 0.0
    for i in among:
        row = model.rows[i]
        if forced[i] or capacity > 0 or flow > 0 or len(on) < fewest:
            on.append(i)
            least, capacity, flow = least + row[4], capacity - row[5], flow - model.flows[i]
    return tuple(on), least
