"""Least squares under linear inequalities. SciPy has the parts, but is too heavy to add."""

import numpy as np

from chillerd.analysis.load_history import Values


def constrained(gram: Values, pull: Values, rows: Values, floors: Values) -> Values:
    """The x that minimizes x·gram·x/2 - pull·x while rows @ x >= floors, by way of the dual."""
    free = np.linalg.solve(gram, pull).astype(np.float64)
    if (rows @ free >= floors).all():
        return free
    yields = np.linalg.solve(gram, rows.T)
    stiffness = np.sqrt(np.einsum("ij,ji->i", rows, yields))
    rows, floors, yields = rows / stiffness[:, None], floors / stiffness, yields / stiffness
    held: Values = free + yields @ _non_negative(rows @ yields, floors - rows @ free)
    return held


def _non_negative(gram: Values, pull: Values) -> Values:
    """Lawson and Hanson's active-set method."""
    mix, free = np.zeros(len(pull)), np.zeros(len(pull), dtype=bool)
    for _ in range(10 * len(pull)):
        gains = np.where(free, 0, pull - gram @ mix)
        if gains.max() <= 1e-7 * pull.max():
            break
        free[gains.argmax()] = True
        while free.any():
            trial = np.zeros(len(pull))
            # The ridge lets a constraint join others on which it depends, and then oust one.
            ridged = gram[np.ix_(free, free)] + 1e-11 * np.eye(free.sum())
            trial[free] = np.linalg.solve(ridged, pull[free])
            if not len(blocked := np.flatnonzero(free & (trial <= 0))):
                mix = trial
                break
            reach = mix[blocked] / np.maximum(mix[blocked] - trial[blocked], 1e-300)
            mix = mix + reach.min() * (trial - mix)
            free[blocked[reach.argmin()]] = False
    return np.maximum(mix, 0)
