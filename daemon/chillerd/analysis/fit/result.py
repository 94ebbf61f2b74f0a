"""A fitted chiller: its curves, how far to trust them, and the block to paste."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from chillerd.analysis.fit.regression import covered_range, fit_curves, predict
from chillerd.analysis.fit.samples import Samples
from chillerd.analysis.load_history import Values
from chillerd.settings.advice import PLAUSIBLE_KW_PER_RT

FOLDS, _BLOCKS_PER_FOLD = 5, 3
_POOR_FIT = 0.15
_MOST_ROWS = 50_000
_NEAR_PLR = 0.03


@dataclass(frozen=True)
class Fit:
    samples: Samples
    min_plr: float
    max_plr: float
    curve: Values
    knots: Sequence[float]
    curves: Values
    cv_rmse: float

    def block(self, name: str, capacity: float) -> dict[str, Any]:
        """The keys of a `[[chillers]]` table."""
        keys = {"name": name, "capacity": capacity, "curve": _terms(self.curve)}
        if self.knots:
            pairs = zip(self.knots, self.curves, strict=True)
            keys["curves"] = [{"at": at, "curve": _terms(curve)} for at, curve in pairs]
        return keys | {"min_plr": self.min_plr, "max_plr": self.max_plr}

    def warnings(self, capacity_rt: float) -> Iterator[str]:
        kw_per_rt = self.samples.power_kw.sum() / (capacity_rt * self.samples.plr.sum())
        if not PLAUSIBLE_KW_PER_RT[0] <= kw_per_rt <= PLAUSIBLE_KW_PER_RT[1]:
            yield f"{kw_per_rt:.2f} kW/RT is unlikely; check the columns and their units"
        low, high = covered_range(self.samples)
        if self.min_plr < low - _NEAR_PLR:
            yield f"the data begins at PLR {low:.2f}; down to {self.min_plr:g} the curve is a guess"
        if self.max_plr > high + _NEAR_PLR:
            yield f"the data ends at PLR {high:.2f}; up to {self.max_plr:g} the curve is a guess"
        if self.cv_rmse > _POOR_FIT:
            cure = "check the meters" if self.knots else "try --condition"
            yield f"the curve misses by {self.cv_rmse:.0%}, too much to stage by; {cure}"
        if self.samples.condition is not None and not self.knots:
            yield "the condition hardly varies, so there is just one curve"


def fit(samples: Samples, min_plr: float, max_plr: float) -> Fit:
    samples = samples.where(np.arange(len(samples.plr)) % (len(samples.plr) // _MOST_ROWS + 1) == 0)
    knots = _knots(samples)
    curve = fit_curves(samples, min_plr, max_plr)[0]
    curves = fit_curves(samples, min_plr, max_plr, knots) if knots else np.empty((0, 4))
    return Fit(
        samples, min_plr, max_plr, curve, knots, curves, _cv_rmse(samples, min_plr, max_plr, knots)
    )


def as_toml(block: dict[str, Any]) -> str:
    lines = ["[[chillers]]"]
    for key, value in block.items():
        if key == "curves":
            rows = (f"  {{ at = {entry['at']}, curve = {entry['curve']} }}," for entry in value)
            lines += ["curves = [", *rows, "]"]
        else:  # JSON's strings, numbers and lists are TOML's too
            lines.append(f"{key} = {json.dumps(value, ensure_ascii=False)}")
    return "\n".join(lines)


def _knots(samples: Samples) -> list[float]:
    """The ends and the middle of the conditions seen, as round numbers."""
    if samples.condition is None:
        return []
    low, high = np.quantile(samples.condition, [0.02, 0.98]).tolist()
    if high - low <= 0.01 * max(abs(low), abs(high)):
        return []
    places = 1 - math.floor(math.log10(high - low))
    return [round(at, places) for at in (low, (low + high) / 2, high)]


def _cv_rmse(samples: Samples, low: float, high: float, knots: Sequence[float]) -> float:
    """Whole stretches of time are held out, since neighbouring rows are nearly copies."""
    count = len(samples.plr)
    folds = np.arange(count) * FOLDS * _BLOCKS_PER_FOLD // count % FOLDS
    errors = []
    for fold in range(FOLDS):
        curves, held_out = (
            fit_curves(samples.where(folds != fold), low, high, knots),
            samples.where(folds == fold),
        )
        errors.append(predict(curves, held_out, knots) - held_out.power_kw)
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)) / samples.power_kw.mean())


def _terms(curve: Values) -> list[float]:
    return [float(f"{term:.7g}") for term in curve.round(9) + 0.0]
