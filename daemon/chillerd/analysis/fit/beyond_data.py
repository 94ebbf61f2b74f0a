"""Limits that make a curve cautious at loads that the chiller was not seen to run at.

An optimizer goes wherever a curve is most flattering, and beyond its data a curve is a guess.
The optimizer gets there by starting or stopping a chiller, which at most halves or doubles the
PLR of the others. So beyond the data, kW/RT must be worse than at any PLR in the data from which
such a change could be made. Close to its data a fit is good, so the limits come in gradually.
"""

from dataclasses import dataclass

import numpy as np

from chillerd.analysis.load_history import Values

ERROR_PER_PLR = 0.15  # a curve's likely error, for each unit of PLR beyond its data

_FADE_IN = (1 / 3, 1)  # where the limits begin, and are in full, in widths of the data
_STAGE_RATIOS = np.array([1 / 2, 2 / 3, 1, 3 / 2, 2])  # of a PLR before a start or stop, to after
_CHECKED_PLRS = 25  # spread evenly over the chiller's range
_OVERSHOOT = 0.05  # the weight of staying near the limits, as the error of one reading


@dataclass(frozen=True)
class Caution:
    """Each row multiplies the coefficients of every knot's curve."""

    limits: Values
    floors: Values
    """limits @ curves must be at least these."""
    aims: Values
    aimed_at: Values
    """aims @ curves should be near these, or a cubic that turns up would rise far too high."""


def caution(known: tuple[float, float], low: float, high: float, likely: Values) -> Caution:
    """From PLR `low` to `high`. `likely` has the curve that fits best for each knot."""
    first, last = known
    plr = np.linspace(low, high, _CHECKED_PLRS)
    distance = abs(plr - plr.clip(first, last))
    force = np.interp(distance / max(last - first, 1e-9), _FADE_IN, (0, 1))
    plr, distance, force = plr[force > 0], distance[force > 0], force[force > 0]

    # An entry for each stage ratio and PLR, in which kW/RT is a blend of the likely and the known.
    before = _per_load(np.outer(_STAGE_RATIOS, plr).clip(first, last))
    from_known = (force * (1 + ERROR_PER_PLR * distance))[:, None] * before
    own = likely @ _per_load(plr).T
    from_likely = (1 - force) * own
    least = np.maximum(own, from_likely + (from_known @ likely.T).max(axis=0).T)

    knots = np.eye(len(likely))
    return Caution(
        limits=np.vstack([np.kron(knots, rows) for rows in _per_load(plr) - from_known]),
        floors=np.tile(from_likely.ravel(), len(_STAGE_RATIOS)),
        aims=np.kron(knots, _per_load(plr)) / (_OVERSHOOT * least.reshape(-1, 1)),
        aimed_at=np.full(least.size, 1 / _OVERSHOOT),
    )


def _per_load(plr: Values) -> Values:
    """What multiplies each coefficient of a curve, to give its power divided by its PLR."""
    return np.asarray(plr[..., None] ** np.arange(-1.0, 3))
