"""A chiller, as the loading problem sees it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from chillerd.plant.curves import Curve, evaluate

Loading = Mapping[str, float]
"""Chiller name to PLR. A stopped chiller is 0, or left out."""


@dataclass(frozen=True, slots=True, init=False)
class Chiller:
    """A chiller that makes `capacity` × PLR of cooling, for PLR from `min_plr` to `max_plr`.

    `curve` is (a, b, c, d) in kW = a + b*PLR + c*PLR^2 + d*PLR^3. Missing terms are zero.
    `auxiliary_kw` is for the pumps and fans that run whenever it does.
    """

    name: str
    capacity: float
    curve: Curve
    min_plr: float
    max_plr: float
    auxiliary_kw: float

    def __init__(
        self,
        name: str,
        capacity: float,
        curve: Sequence[float],
        *,
        min_plr: float = 0.3,
        max_plr: float = 1.0,
        auxiliary_kw: float = 0.0,
    ) -> None:
        if not 0 < capacity < math.inf:
            raise ValueError(f"{name}: capacity must be a finite number above 0, not {capacity}")
        if not 1 <= len(curve) <= 4 or not all(map(math.isfinite, curve)):
            raise ValueError(f"{name}: curve must be 1 to 4 finite numbers, not {list(curve)}")
        if not 0 < min_plr <= max_plr < math.inf:
            raise ValueError(
                f"{name}: min_plr must be above 0 and at most max_plr, "
                f"but they are {min_plr} and {max_plr}"
            )
        if not 0 <= auxiliary_kw < math.inf:
            raise ValueError(f"{name}: auxiliary_kw must be finite, 0 or more, not {auxiliary_kw}")
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "capacity", float(capacity))
        object.__setattr__(self, "curve", (*map(float, curve), 0.0, 0.0, 0.0)[:4])
        object.__setattr__(self, "min_plr", float(min_plr))
        object.__setattr__(self, "max_plr", float(max_plr))
        object.__setattr__(self, "auxiliary_kw", float(auxiliary_kw))

    @property
    def min_output(self) -> float:
        return self.capacity * self.min_plr

    @property
    def max_output(self) -> float:
        return self.capacity * self.max_plr

    def clamp(self, plr: float) -> float:
        """The nearest PLR at which it can run."""
        return min(max(plr, self.min_plr), self.max_plr)

    def between(self, low: float, high: float) -> "Chiller":
        """The same chiller, kept to as much of this PLR range as it has."""
        return replace(self, min_plr=self.clamp(low), max_plr=self.clamp(high))

    def power_kw(self, plr: float) -> float:
        """Power at `plr`, with its auxiliaries. A stopped chiller draws nothing at all."""
        return evaluate(self.curve, plr) + self.auxiliary_kw if plr > 0 else 0.0


def most_kw(chiller: Chiller) -> float:
    """Its power at its greatest output, with its auxiliaries."""
    return chiller.power_kw(chiller.max_plr)


def kw_per_output(chiller: Chiller) -> float:
    """At its greatest output: what chillers are ranked by, the least first."""
    return most_kw(chiller) / chiller.max_output


def total_power_kw(chillers: Iterable[Chiller], plr: Loading) -> float:
    return sum((chiller.power_kw(plr.get(chiller.name, 0.0)) for chiller in chillers), 0.0)


def total_output(chillers: Iterable[Chiller], plr: Loading) -> float:
    return sum((chiller.capacity * plr.get(chiller.name, 0.0) for chiller in chillers), 0.0)
