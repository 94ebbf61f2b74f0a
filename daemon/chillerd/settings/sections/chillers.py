"""`[[chillers]]`."""

from typing import Annotated, Any, Literal, cast

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from chillerd.control.policy import Priority
from chillerd.plant.chiller import Chiller
from chillerd.plant.curves import Curve
from chillerd.plant.units import KW, RT
from chillerd.settings.point_keys import ChillerPoints
from chillerd.settings.value_types import (
    Count,
    Name,
    Number,
    Plr,
    Seconds,
    Section,
    Terms,
    one_of,
)


def _stopped_plr(value: Any, check: ValidatorFunctionWrapHandler) -> Any:
    try:
        return check(value.strip().casefold() if isinstance(value, str) else value)
    except ValidationError:
        found = repr(value)[:60]
        raise ValueError(f'found {found}; write "keep", or a fraction: 0.4 for 40%') from None


StoppedPlr = Annotated[
    Annotated[Number, Field(ge=0, le=2)] | Literal["keep"], WrapValidator(_stopped_plr)
]


class ConditionCurve(Section):
    at: Number
    curve: Terms
    max_plr: Plr | None = None


class _ChillerKeys(Section):
    name: Name = Field(description="Unique in the plant")
    capacity: Number = Field(ge=0.001, le=1e7, description="Cooling at PLR 1, in the plant's unit")
    unit: Annotated[str, one_of((RT.name, KW.name))] | None = Field(
        None, description="The unit of `capacity`, as `fit` prints it. It must match `plant.unit`"
    )
    curve: Terms = Field(description="`[a, b, c, d]`: kW = a + b·PLR + c·PLR² + d·PLR³")
    curves: tuple[ConditionCurve, ...] = Field(
        (),
        description="`[{ at = 24, curve = [...] }, ...]`, interpolated by `points.condition`. "
        "Past either end, the end curve is used; with no reading, `curve` is. "
        "An entry may have its own `max_plr`",
    )
    min_plr: Plr = Field(0.3, description="The lowest PLR at which it runs")
    max_plr: Plr = Field(1.0, description="The highest PLR")
    auxiliary_kw: Number = Field(
        0, ge=0, le=1e6, description="The power of the pumps and fans that run with it"
    )
    design_flow: Annotated[Number, Field(ge=1e-6, le=1e7)] | None = Field(
        None, description="Its chilled water flow, in `plant.flow_unit`; for all chillers or none"
    )
    rated_kw: Annotated[Number, Field(gt=0, le=1e9)] | None = Field(
        None,
        description="Under `power_limit`, its power at a limit of 100%. Unset: `curve` at PLR 1",
    )
    priority: Annotated[Priority, one_of(Priority)] = Field(
        Priority.NORMAL,
        description="`first`, `normal` or `last`: see [Site rules](../sequence.md#6-site-rules)",
    )
    min_on_s: Seconds | None = Field(None, description="Overrides `[control]`")
    min_off_s: Seconds | None = Field(None, description="Overrides `[control]`")
    max_starts_per_hour: Count | None = Field(None, description="Overrides `[control]`")
    min_lift_k: Annotated[Number, Field(ge=0, le=30)] | None = Field(
        None,
        description="With a reset: while it runs or starts, the condenser water's setpoint "
        "stays this far above the supply setpoint",
    )
    stopped_plr: StoppedPlr = Field(
        0.0, description='What `plr` is sent while it is stopped: a number, or `"keep"` for nothing'
    )
    gateway: Name | None = Field(
        None, description="Which of `[gateways]` has its points. Unset: `[gateway]`"
    )


class ChillerSettings(ChillerPoints, _ChillerKeys):
    def chiller(self) -> Chiller:
        return Chiller(
            self.name,
            self.capacity,
            self.curve,
            min_plr=self.min_plr,
            max_plr=self.max_plr,
            auxiliary_kw=self.auxiliary_kw,
        )

    @property
    def condition_curves(self) -> tuple[tuple[float, Curve], ...]:
        return tuple(sorted((entry.at, cast(Curve, entry.curve)) for entry in self.curves))

    @property
    def condition_max_plr(self) -> tuple[tuple[float, float], ...]:
        """Empty where capacity does not follow the condition."""
        if not any(entry.max_plr for entry in self.curves):
            return ()
        return tuple(sorted((entry.at, entry.max_plr or self.max_plr) for entry in self.curves))
