"""A quick estimate of the least power, for many on/off states at many loads at once.

It is the power of a real loading: the best of the share by flow and a few at a common marginal
price. That is the optimum where curves are convex, and is seldom far above it where they are not.
"""

import numpy as np
from numpy.typing import NDArray

from chillerd.plant.chiller import Chiller
from chillerd.plant.sharing import Band
from chillerd.solver.model import ROUNDING, Floats, Model, States, model_of

_TINY = 1e-30


def estimate_kw(
    chillers: tuple[Chiller, ...],
    flows: tuple[float, ...],
    band: Band | None,
    states: States,
    loads: Floats,
) -> Floats:
    """For each row of `states`, at its own load, or as near to that load as it can come."""
    model, band = model_of(chillers, flows), band or Band()
    low, high, flow = states * model.low, states * model.high, np.array(flows)
    loads = _within(loads, _sums(low), _sums(high))
    shared = _within((loads / (states @ flow + _TINY))[:, None] * flow, low, high)
    shared = _toward(shared, np.where((_sums(shared) < loads)[:, None], high, low), loads)
    low = np.maximum(low, shared - band.warmer_k * flow)
    high = np.minimum(high, shared + band.colder_k * flow)

    less, more = _bracket(model, low, high, loads)
    least_kw = np.minimum(model.total_kw(shared), model.total_kw(_toward(less, more, loads)))
    # A concave curve leaps from one limit to the other as the price passes: try it at each.
    leaps = (high > low) & (less == low) & (more == high)
    if (rows := np.flatnonzero(leaps.any(axis=1))).size:
        low, high, leaps, loads = low[rows], high[rows], leaps[rows], np.tile(loads[rows], 2)
        low, high = (
            np.vstack([low, np.where(leaps, high, low)]),
            np.vstack([np.where(leaps, low, high), high]),
        )
        pinned = _toward(*_bracket(model, low, high, loads), loads)
        met = np.abs(_sums(pinned) - loads) <= ROUNDING * loads
        pinned_kw = np.where(met, model.total_kw(pinned), np.inf).reshape(2, -1).min(axis=0)
        least_kw[rows] = np.minimum(least_kw[rows], pinned_kw)
    return least_kw


def _bracket(model: Model, low: Floats, high: Floats, loads: Floats) -> tuple[Floats, Floats]:
    """The loadings at the two neighbouring prices of the market between which each load is met."""
    offers = model.market.offers

    def at(price: NDArray[np.int_]) -> Floats:
        return _within(offers.take(price, axis=0, mode="clip"), low, high)

    price, stride = np.zeros(len(loads), dtype=int), len(offers)
    while stride := stride // 2:
        price += stride * (_sums(at(price + stride)) < loads)
    return at(price), at(price + 1)


def _toward(loadings: Floats, others: Floats, loads: Floats) -> Floats:
    """Each loading, moved toward the other until it meets its load."""
    way = others - loadings
    share = _within((loads - _sums(loadings)) / (_sums(way) + _TINY), 0.0, 1.0)
    return loadings + way * share[:, None]


def _within(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    return np.minimum(np.maximum(values, low), high)


def _sums(loadings: Floats) -> Floats:
    return loadings @ np.ones(loadings.shape[1])
