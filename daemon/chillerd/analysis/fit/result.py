"""A fitted chiller: its curves, how far to trust them, and the block to paste."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from chillerd.analysis.fit.curve_conditions import on_best_knots
from chillerd.analysis.fit.regression import Regression, Surface, shares
from chillerd.analysis.fit.steady_rows import FEWEST_ROWS, Samples, Sifted
from chillerd.analysis.load_history import Values, describe, describe_hours
from chillerd.analysis.toml_writing import toml_lines
from chillerd.plant.units import RT, Unit, convert
from chillerd.settings.warning_checks import PLAUSIBLE_KW_PER_RT

_POOR_FIT = 0.15  # the highest CV(RMSE) to stage by
_FOLDS, _BLOCKS_PER_FOLD = 5, 3  # of the cross-validation
_MOST_ROWS = 50_000  # more would only take longer
_NEAR_PLR, _FAR_PLR = 0.03, 0.15  # beyond the data: too little to mention, and a sign of a fault
_FEW_ROWS = 5  # a condition with fewer has no data
_NOTABLE = 1.05  # a ratio of two powers that is worth a word


@dataclass(frozen=True)
class Nameplate:
    name: str
    capacity: float
    unit: Unit
    min_plr: float = 0.3
    max_plr: float | None = None
    """Unset: 1, or more at the conditions in which the chiller was seen to make more."""
    rated_kw: float | None = None


@dataclass(frozen=True)
class Coverage:
    """The rows that are nearer to one knot than to any other."""

    at: float
    rows: int
    plr_range: tuple[float, float] | None

    def __str__(self) -> str:
        if self.plr_range is None:
            return f"At {self.at:g}: no data"
        low, high = self.plr_range
        return f"At {self.at:g}: {self.rows:,} rows, from PLR {low:.2f} to {high:.2f}"


@dataclass(frozen=True)
class Fit:
    nameplate: Nameplate
    sifted: Sifted
    regression: Regression
    surface: Surface
    """The curves to run the plant by: the regression's, made cautious beyond the data."""
    usual_condition: float
    max_plrs: Sequence[float]
    """One for each knot."""
    cv_rmse: float

    @property
    def samples(self) -> Samples:
        return self.sifted.samples

    @property
    def max_plr(self) -> float:
        return self.nameplate.max_plr or 1.0

    @property
    def is_poor(self) -> bool:
        """Too poor to stage by."""
        return self.cv_rmse > _POOR_FIT

    @property
    def guessed_rated_kw(self) -> int | None:
        """Its likely power at full load, if that was not given and caution has raised the curve.

        A power limit is a share of this. As a share of the cautious figure, it would be too low.
        """
        likely_kw = self.regression.surface.at(self.usual_condition).sum()
        cautious_kw = self.surface.at(self.usual_condition).sum()
        if self.nameplate.rated_kw or cautious_kw < _NOTABLE * likely_kw:
            return None
        at_min_plr_kw = np.max(polyval(self.nameplate.min_plr, self.surface.curves.T))
        return math.ceil(float(max(likely_kw, at_min_plr_kw)))

    def coverage(self) -> list[Coverage]:
        knots, samples = self.surface.knots, self.samples
        if samples.condition is None:
            return []
        nearest = shares(samples.condition, knots).argmax(axis=1)
        parts = (samples.where(nearest == knot) for knot in range(len(knots)))
        return [
            Coverage(at, len(part.plr), part.plr_range if len(part.plr) >= _FEW_ROWS else None)
            for at, part in zip(knots, parts, strict=True)
        ]

    def block(self) -> dict[str, Any]:
        """The keys of a `[[chillers]]` table."""
        plate, surface = self.nameplate, self.surface
        keys: dict[str, Any] = {"name": plate.name, "capacity": plate.capacity}
        keys["unit"] = plate.unit.name
        keys["curve"] = _terms(surface.at(self.usual_condition))
        if surface.knots:
            keys["curves"] = [
                {"at": at, "curve": _terms(curve)}
                | ({"max_plr": top} if top > self.max_plr else {})
                for at, curve, top in zip(surface.knots, surface.curves, self.max_plrs, strict=True)
            ]
        keys |= {"min_plr": plate.min_plr, "max_plr": self.max_plr}
        return keys | ({"rated_kw": self.guessed_rated_kw} if self.guessed_rated_kw else {})

    def summary(self) -> dict[str, Any]:
        return {
            "rows": len(self.samples.plr),
            "skipped": self.sifted.skipped.total(),
            "skipped_by_cause": dict(self.sifted.skipped),
            "left_out_hours": sum(self.sifted.left_out_h.values()),
            "left_out_hours_by_cause": self.sifted.left_out_h,
            "plr_range": self.samples.plr_range,
            "coverage": [vars(part) for part in self.coverage()],
            "cv_rmse": self.cv_rmse,
            "chiller": self.block(),
        }

    def as_toml(self, more: Mapping[str, Any] = {}) -> str:
        """The block and any `more` keys, under comments on how far to trust it."""
        block, (low, high) = self.block(), self.samples.plr_range
        comments = [
            f"Fitted to {len(self.samples.plr):,} rows, from PLR {low:.2f} to {high:.2f}",
            *(f"  {part}" for part in self.coverage()),
            "Beyond those loads the curve is cautious, so that nothing is gained by going there",
            f"Skipped: {describe(self.sifted.skipped)}",
            f"Hours left out: {describe_hours(self.sifted.left_out_h)}",
            f"CV(RMSE) on held-out time: {self.cv_rmse:.1%}",
        ]
        if self.guessed_rated_kw:
            comments.append("rated_kw is an estimate. Replace it with the nameplate's")
        lines = [*(f"# {comment}." for comment in comments), "[[chillers]]"]
        return "\n".join(
            lines + toml_lines(block | {key: more[key] for key in more if key not in block})
        )

    def warnings(self) -> Iterator[str]:
        plate, samples = self.nameplate, self.samples
        tons = convert(plate.capacity, plate.unit, RT) * samples.plr.sum()
        kw_per_rt = samples.power_kw.sum() / tons
        if not PLAUSIBLE_KW_PER_RT[0] <= kw_per_rt <= PLAUSIBLE_KW_PER_RT[1]:
            yield f"{kw_per_rt:.2f} kW/RT is unlikely; check the columns and their units"
        low, high = samples.plr_range
        for is_short, edge, limit in (
            (plate.min_plr < low - _NEAR_PLR, f"begins at PLR {low:.2f}", plate.min_plr),
            (self.max_plr > high + _NEAR_PLR, f"ends at PLR {high:.2f}", self.max_plr),
        ):
            if is_short:
                yield (
                    f"the data {edge}. From there to {limit:g}, the curve is a cautious guess; "
                    "to measure it, run the chiller in that range for a day"
                )
        if high > max([self.max_plr, *self.max_plrs]) + _FAR_PLR:
            yield f"it ran at up to PLR {high:.2f}; check its capacity and its max_plr"
        if self.is_poor:
            cure = "try a condition" if samples.condition is None else "check the meters"
            yield f"the curve misses by {self.cv_rmse:.0%}, too much to stage by; {cure}"
        at_low, at_high = polyval([low, high], self.surface.curves[0]) / (low, high)
        if samples.condition is None and at_high > _NOTABLE * at_low:
            yield (
                "kW/RT rises with the load, which may be due to the weather. The curve would then "
                "start chillers too early; give the entering condenser water as the condition"
            )
        if samples.condition is not None and not self.surface.knots:
            yield "the condition hardly varies, so there is just one curve"


def fit(nameplate: Nameplate, sifted: Sifted, conditions: Values | None = None) -> Fit:
    """The curves span `conditions`: a whole plant's, or else those in which this chiller ran."""
    samples = sifted.samples
    conditions = samples.condition if conditions is None else conditions
    usual = 0.0 if conditions is None else float(np.median(conditions))
    thinned = samples.where(np.arange(len(samples.plr)) % (len(samples.plr) // _MOST_ROWS + 1) == 0)
    low, high = nameplate.min_plr, nameplate.max_plr or max(1.0, samples.plr_range[1])
    regression = on_best_knots(thinned, low, high, conditions)
    knots = regression.surface.knots
    tops = [nameplate.max_plr or _most_seen(samples, regression.surface, at) for at in knots]
    cv_rmse = _cv_rmse(thinned, low, high, knots, samples.plr_range)
    surface = regression.cautious(samples.plr_range)
    return Fit(nameplate, sifted, regression, surface, usual, tops, cv_rmse)


def _most_seen(samples: Samples, surface: Surface, at: float) -> float:
    """The PLR that the chiller has held at this condition or a little harder, if over 1."""
    assert samples.condition is not None
    harder = np.sign((surface.curves[-1] - surface.curves[0]).sum())
    beyond = harder * (samples.condition - at) / (surface.knots[1] - surface.knots[0])
    plr = samples.plr[(beyond >= 0) & (beyond <= 1)]
    # The very highest readings are the meter's noise; those of a full chiller gather lower down.
    full = plr[plr > 1 - _NEAR_PLR]
    seen = float(np.quantile(full, 0.75)) if len(full) >= FEWEST_ROWS else 1.0
    return math.floor(100 * seen) / 100 if seen > 1 + _NEAR_PLR else 1.0


def _cv_rmse(
    samples: Samples, low: float, high: float, knots: Sequence[float], known: tuple[float, float]
) -> float:
    """Whole stretches of time are held out, since neighbouring rows are nearly copies."""
    count = len(samples.plr)
    folds = np.arange(count) * _FOLDS * _BLOCKS_PER_FOLD // count % _FOLDS
    errors = []
    for fold in range(_FOLDS):
        surface = Regression(samples.where(folds != fold), low, high, knots).cautious(known)
        held_out = samples.where(folds == fold)
        errors.append(surface.power_kw(held_out.plr, held_out.condition) - held_out.power_kw)
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)) / samples.power_kw.mean())


def _terms(curve: Values) -> list[float]:
    return [float(f"{term:.7g}") for term in curve.round(9) + 0.0]
