"""The baselines: chillers started in a fixed order as each fills, sharing at equal PLR.

This is `solver.equal_plr.baseline` for many loads at once. The first k chillers of an order serve
one band of loads, whatever order they came in, so an order's energy is a sum over its bands.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
from numpy.polynomial.polynomial import polyval

from chillerd.analysis.load_history import LoadHistory, Values
from chillerd.control.policy import Machine
from chillerd.control.state import HOUR_S

EXACT_UP_TO = 10

Order = tuple[int, ...]

_MOST_ROWS_SEARCHED = 20_000
_MOST_CHILLER_BANDS = 400_000  # the local search's budget: a few seconds


@dataclass(frozen=True)
class Baseline:
    """The arrays have a value for each row of the history."""

    order: tuple[str, ...]
    energy_kwh: Values
    unmet_cooling: Values
    starts: int


def in_order(machines: Sequence[Machine], history: LoadHistory) -> Baseline:
    capacities = np.cumsum([machine.chiller.max_output for machine in machines])
    counts = np.minimum(np.searchsorted(capacities, history.load) + 1, len(machines))
    counts[history.load <= 0] = 0
    power_kw = np.zeros(len(counts))
    for count in np.unique(counts[counts > 0]):
        rows = counts == count
        condition = None if history.condition is None else history.condition[rows]
        power_kw[rows] = _power_kw(machines[:count], history.load[rows], condition)
    hours = history.hold_s / HOUR_S
    return Baseline(
        order=tuple(machine.name for machine in machines),
        energy_kwh=power_kw * hours,
        unmet_cooling=np.maximum(history.load - capacities[-1], 0) * hours,
        starts=int(np.maximum(np.diff(counts), 0).sum()),
    )


def in_best_order(machines: Sequence[Machine], history: LoadHistory) -> Baseline:
    """The order that hindsight would pick: exactly on a small plant, by local search on a large."""
    bands = _Bands(machines, history)
    order = bands.exact_order() if len(machines) <= EXACT_UP_TO else bands.improved_order()
    candidates = in_order(machines, history), in_order([machines[i] for i in order], history)
    return min(candidates, key=lambda baseline: baseline.energy_kwh.sum())


class _Bands:
    def __init__(self, machines: Sequence[Machine], history: LoadHistory) -> None:
        self._machines = machines
        # A very long history is thinned to rows of evenly ranked load, each with its group's hours.
        ranked = np.argsort(history.load)
        firsts = np.arange(0, len(ranked), len(ranked) // _MOST_ROWS_SEARCHED + 1)
        rows = ranked[firsts]
        self._load = history.load[rows]
        self._condition = None if history.condition is None else history.condition[rows]
        self._hours = np.add.reduceat(history.hold_s[ranked], firsts) / HOUR_S
        self._work = 0
        self.kwh = cache(self._kwh)

    def exact_order(self) -> Order:
        """Dynamic programming over the sets that an order can begin with."""

        @cache
        def best(chosen: frozenset[int]) -> tuple[float, Order]:
            endings = (
                (kwh + self.kwh(chosen, last), (*order, last))
                for last in chosen
                for kwh, order in [best(chosen - {last})]
            )
            return min(endings, default=(0.0, ()))

        return best(frozenset(range(len(self._machines))))[1]

    def improved_order(self) -> Order:
        """From the best full-load kW per ton first, swap pairs, nearest first, while that pays."""
        chillers = [machine.chiller for machine in self._machines]
        rating = [c.power_kw(c.max_plr) / c.max_output for c in chillers]
        order = sorted(range(len(chillers)), key=rating.__getitem__)
        pairs = sorted(combinations(range(len(order)), 2), key=lambda pair: pair[1] - pair[0])
        improved = True
        while improved:
            improved = False
            for i, j in pairs:
                if self._work > _MOST_CHILLER_BANDS:
                    return tuple(order)
                trial = order.copy()
                trial[i], trial[j] = order[j], order[i]
                if self._span_kwh(trial, i, j) < self._span_kwh(order, i, j) * (1 - 1e-9):
                    order, improved = trial, True
        return tuple(order)

    def _span_kwh(self, order: list[int], first: int, last: int) -> float:
        self._work += last - first
        return sum(self.kwh(frozenset(order[: k + 1]), order[k]) for k in range(first, last + 1))

    def _kwh(self, chosen: frozenset[int], last: int) -> float:
        """The energy of the loads that need `last` to join the rest of `chosen`, and no more."""
        self._work += len(chosen)
        machines = [self._machines[i] for i in sorted(chosen)]
        below = sum(self._machines[i].chiller.max_output for i in chosen - {last})
        top = below + self._machines[last].chiller.max_output
        top = np.inf if len(machines) == len(self._machines) else top
        band = slice(*np.searchsorted(self._load, [below, top], side="right"))
        if band.start == band.stop:
            return 0.0
        condition = None if self._condition is None else self._condition[band]
        return float(_power_kw(machines, self._load[band], condition) @ self._hours[band])


def _power_kw(machines: Sequence[Machine], load: Values, condition: Values | None) -> Values:
    chillers = [machine.chiller for machine in machines]
    limits = sorted({limit for c in chillers for limit in (c.min_plr, c.max_plr)})
    outputs = [sum(c.capacity * c.clamp(limit) for c in chillers) for limit in limits]
    common = np.interp(load, outputs, limits)
    total = np.zeros(len(load))
    for machine, c in zip(machines, chillers, strict=True):
        plr = np.minimum(np.maximum(common, c.min_plr), c.max_plr)
        power_kw = polyval(plr, c.curve)
        if condition is not None and machine.condition_curves:
            at, curves = zip(*machine.condition_curves, strict=True)
            terms = np.array([np.interp(condition, at, term) for term in np.transpose(curves)])
            power_kw = np.where(np.isnan(condition), power_kw, polyval(plr, terms, tensor=False))
        total += power_kw
    return total
