"""The baselines: chillers started in a fixed order as each fills, sharing the load by flow.

This is `plant.fixed_order` for many loads at once. The first k chillers of an order serve one band
of rows, whatever order they came in, so an order's energy is a sum over its bands.

An order keeps to the site's rules: it goes by `priority`, and ends at `max_running`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

from chillerd.analysis.load_history import LoadHistory, Mask, Values
from chillerd.control.policy import Machine, Priority
from chillerd.control.state import HOUR_S
from chillerd.plant.chiller import kw_per_output

EXACT_UP_TO = 10

Order = tuple[int, ...]

_MOST_ROWS_SEARCHED = 20_000
_MOST_CHILLER_BANDS = 400_000  # the local search's budget: a few seconds
_NO_RISE = 1e-12
_UNMET_MARKUP = 100  # under max_running, an order must not win by leaving load unmet


@dataclass(frozen=True)
class Baseline:
    """The arrays have a value for each row of the history."""

    order: tuple[str, ...]
    energy_kwh: Values
    unmet_cooling: Values
    starts: int


@dataclass(frozen=True)
class _Rows:
    load: Values
    condition: Values | None
    flow: Values | None

    def take(self, rows: Mask | NDArray[np.intp]) -> "_Rows":
        condition, flow = (None if c is None else c[rows] for c in (self.condition, self.flow))
        return _Rows(self.load[rows], condition, flow)

    def max_output(self, machine: Machine) -> Values | float:
        chiller = machine.chiller
        if self.condition is None or not machine.condition_max_plr:
            return chiller.max_output
        max_plr = np.interp(self.condition, *np.transpose(machine.condition_max_plr))
        return chiller.capacity * np.where(np.isnan(self.condition), chiller.max_plr, max_plr)

    def need_more(self, capacity: Values | float, flow: float) -> Mask:
        """Where chillers with this much capacity and flow between them are too few."""
        short = self.load > capacity
        return short if self.flow is None else short | ((self.load > 0) & (self.flow > flow))


def in_order(
    machines: Sequence[Machine],
    history: LoadHistory,
    flow: Values | None = None,
    max_running: int | None = None,
) -> Baseline:
    """`flow` is the building's, as the load that warms it by one kelvin."""
    machines = sorted(machines, key=lambda machine: machine.priority.rank)[:max_running]
    rows = _Rows(history.load, history.condition, flow)
    counts, capacity, passed = np.zeros(len(rows.load), int), np.zeros(len(rows.load)), 0.0
    for machine in machines:
        first = machine.priority is Priority.FIRST
        counts += rows.load > 0 if first else rows.need_more(capacity, passed)
        capacity, passed = capacity + rows.max_output(machine), passed + machine.flow
    power_kw = np.zeros(len(counts))
    for count in np.unique(counts[counts > 0]):
        power_kw[counts == count] = _power_kw(machines[:count], rows.take(counts == count))
    hours = history.hold_s / HOUR_S
    return Baseline(
        order=tuple(machine.name for machine in machines),
        energy_kwh=power_kw * hours,
        unmet_cooling=np.maximum(history.load - capacity, 0) * hours,
        starts=int(np.maximum(np.diff(counts), 0).sum()),
    )


def in_best_order(
    machines: Sequence[Machine],
    history: LoadHistory,
    flow: Values | None = None,
    max_running: int | None = None,
) -> Baseline:
    """The order that hindsight would pick: exactly on a small plant, by local search on a large."""
    bands = _Bands(machines, history, flow, max_running)
    order = bands.exact_order() if len(machines) <= EXACT_UP_TO else bands.improved_order()
    orders = (machines, [machines[i] for i in order])
    return min(
        (in_order(each, history, flow, max_running) for each in orders),
        key=lambda it: it.energy_kwh.sum() + bands.unmet_kw * it.unmet_cooling.sum(),
    )


class _Bands:
    def __init__(
        self,
        machines: Sequence[Machine],
        history: LoadHistory,
        flow: Values | None,
        max_running: int | None,
    ) -> None:
        self._machines, self._most = machines, min(max_running or len(machines), len(machines))
        self._ranks = [machine.priority.rank for machine in machines]
        self._first = {i for i, m in enumerate(machines) if m.priority is Priority.FIRST}
        worst_kw = max(kw_per_output(machine.chiller) for machine in machines)
        self.unmet_kw = _UNMET_MARKUP * worst_kw if self._most < len(machines) else 0.0
        """What an order is charged for each unit of load that it leaves unmet."""
        # A very long history is thinned to rows of evenly ranked load, each with its group's hours.
        ranked = np.argsort(history.load)
        firsts = np.arange(0, len(ranked), len(ranked) // _MOST_ROWS_SEARCHED + 1)
        self._rows = _Rows(history.load, history.condition, flow).take(ranked[firsts])
        self._hours = np.add.reduceat(history.hold_s[ranked], firsts) / HOUR_S
        self._max_outputs = [self._rows.max_output(machine) for machine in machines]
        self._work = 0
        self.kwh = cache(self._kwh)
        self._outgrown = lru_cache(maxsize=2**EXACT_UP_TO)(self._need_more)

    def exact_order(self) -> Order:
        """Dynamic programming over the sets that an order can begin with."""

        @cache
        def best(chosen: frozenset[int]) -> tuple[float, Order]:
            endings = (
                (kwh + self.kwh(chosen, last), (*order, last))
                for last in chosen
                if self._ranks[last] == max(self._ranks[i] for i in chosen)
                for kwh, order in [best(chosen - {last})]
            )
            return min(endings, default=(0.0, ()))

        return best(frozenset(range(len(self._machines))))[1]

    def improved_order(self) -> Order:
        """From the best full-load kW per ton first, swap pairs, nearest first, while that pays."""
        rating = [kw_per_output(machine.chiller) for machine in self._machines]
        order = sorted(range(len(rating)), key=lambda i: (self._ranks[i], rating[i]))
        pairs = sorted(combinations(range(len(order)), 2), key=lambda pair: pair[1] - pair[0])
        pairs = [(i, j) for i, j in pairs if self._ranks[order[i]] == self._ranks[order[j]]]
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

    def _need_more(self, chosen: frozenset[int]) -> Mask:
        if not self._first <= chosen:
            return self._rows.load > 0
        flow = sum(self._machines[i].flow for i in sorted(chosen))
        return self._rows.need_more(self._capacity(chosen), flow)

    def _capacity(self, chosen: frozenset[int]) -> Values | float:
        return sum((self._max_outputs[i] for i in sorted(chosen)), 0.0)

    def _kwh(self, chosen: frozenset[int], last: int) -> float:
        """The energy of the rows that need `last` to join the rest of `chosen`, and no more."""
        if len(chosen) > self._most:
            return 0.0
        self._work += len(chosen)
        band = self._outgrown(chosen - {last})
        if len(chosen) < self._most:
            band = band & ~self._outgrown(chosen)
        if not len(rows := np.flatnonzero(band)):
            return 0.0
        machines = [self._machines[i] for i in sorted(chosen)]
        power_kw = _power_kw(machines, self._rows.take(rows))
        if self.unmet_kw:
            unmet = np.maximum(self._rows.load - self._capacity(chosen), 0)
            power_kw += self.unmet_kw * unmet[rows]
        return float(power_kw @ self._hours[rows])


def _power_kw(machines: Sequence[Machine], rows: _Rows) -> Values:
    total = np.zeros(len(rows.load))
    for machine, output in zip(machines, _shared_by_flow(machines, rows), strict=True):
        chiller, condition = machine.chiller, rows.condition
        plr = output / chiller.capacity
        power_kw = polyval(plr, chiller.curve)
        if condition is not None and machine.condition_curves:
            at, curves = zip(*machine.condition_curves, strict=True)
            terms = np.array([np.interp(condition, at, term) for term in np.transpose(curves)])
            power_kw = np.where(np.isnan(condition), power_kw, polyval(plr, terms, tensor=False))
        total += power_kw + chiller.auxiliary_kw
    return total


def _shared_by_flow(machines: Sequence[Machine], rows: _Rows) -> Values:
    """Each machine's output in each row: `plant.sharing.share_by_flow`, down the columns."""
    flows = np.array([[machine.flow] for machine in machines])
    most = np.array(np.broadcast_arrays(*map(rows.max_output, machines))).reshape(len(flows), -1)
    least = np.broadcast_to([[machine.chiller.min_output] for machine in machines], most.shape)
    bends_k = np.concatenate([least / flows, most / flows])
    order = np.argsort(bends_k, axis=0)
    slopes = np.cumsum(np.append(flows, -flows)[order], axis=0)[:-1]
    bends_k = np.take_along_axis(bends_k, order, axis=0)
    # Between two bends the output rises in a straight line, and the load uses a share of that rise.
    spans_k = np.diff(bends_k, axis=0)
    rises = np.maximum(slopes * spans_k, _NO_RISE)
    before = least.sum(axis=0) + np.cumsum(rises, axis=0) - rises
    drop_k = bends_k[0] + (spans_k * np.clip((rows.load - before) / rises, 0, 1)).sum(axis=0)
    outputs: Values = np.clip(flows * drop_k, least, most)
    return outputs
