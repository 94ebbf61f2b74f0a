"""`[[chillers]]`."""

from typing import cast

from pydantic import Field

from chillerd.plant.chiller import Chiller
from chillerd.plant.curves import Curve
from chillerd.settings.fields import (
    Count,
    Name,
    Number,
    Plr,
    Seconds,
    Section,
    Terms,
)
from chillerd.settings.points import PointSettings, optional_point


class ConditionCurve(Section):
    at: Number
    curve: Terms


class ChillerSettings(Section):
    name: Name = Field(description="Unique in the plant")
    capacity: Number = Field(ge=0.001, le=1e7, description="Cooling at PLR 1, in the plant's unit")
    curve: Terms = Field(description="`[a, b, c, d]`: kW = a + b·PLR + c·PLR² + d·PLR³")
    curves: tuple[ConditionCurve, ...] = Field(
        (),
        description="`[{ at = 24, curve = [...] }, ...]`: interpolated by `points.condition` "
        "and clamped at the ends; `curve` serves while that reading is missing",
    )
    min_plr: Plr = Field(0.3, description="The lowest PLR at which it runs")
    max_plr: Plr = Field(1.0, description="The highest")
    min_on_s: Seconds | None = Field(None, description="Overrides `[control]`")
    min_off_s: Seconds | None = Field(None, description="Overrides `[control]`")
    max_starts_per_hour: Count | None = Field(None, description="Overrides `[control]`")
    enable: PointSettings | None = optional_point("Written flag: run")
    plr: PointSettings | None = optional_point("Written: its PLR as a fraction; 0 when stopped")
    running: PointSettings | None = optional_point("Flag: it is running")
    fault: PointSettings | None = optional_point("Flag: it has a fault")
    available: PointSettings | None = optional_point(
        "Flag: it is in service and under remote control"
    )
    power: PointSettings | None = optional_point("Its electric power")

    def chiller(self) -> Chiller:
        limits = {"min_plr": self.min_plr, "max_plr": self.max_plr}
        return Chiller(self.name, self.capacity, self.curve, **limits)

    @property
    def condition_curves(self) -> tuple[tuple[float, Curve], ...]:
        return tuple(sorted((entry.at, cast(Curve, entry.curve)) for entry in self.curves))
