"""`[plant]` and `[points]`."""

from typing import Annotated

from pydantic import AfterValidator, Field

from chillerd.plant.units import (
    KW,
    LITRES_PER_SECOND,
    RT,
    Quantity,
    Unit,
    parse_unit,
    water_heat_kw,
)
from chillerd.settings.point_keys import PointSettings, optional_point
from chillerd.settings.value_types import (
    Name,
    Number,
    Section,
    one_of,
)


def _flow_unit(text: str) -> str:
    return parse_unit(text, Quantity.FLOW).name


class PlantSettings(Section):
    name: Name = Field("plant", description="Shown in logs, status and metrics")
    unit: Annotated[str, one_of((RT.name, KW.name))] = Field(
        RT.name, description="Of capacities and loads: `RT` or `kW`"
    )

    flow_unit: Annotated[str, AfterValidator(_flow_unit)] = Field(
        LITRES_PER_SECOND.name, description="Of `design_flow`; see [Units](#units)"
    )
    price_per_kwh: Annotated[Number, Field(ge=0, le=1e6)] | None = Field(
        None, description="For reports: the price of electricity"
    )
    currency: Name | None = Field(None, description="For reports: what that price is in")
    co2_kg_per_kwh: Annotated[Number, Field(ge=0, le=10)] | None = Field(
        None, description="For reports: the grid's emissions"
    )

    def flow_l_s(self, flow: float) -> float:
        return parse_unit(self.flow_unit, Quantity.FLOW).to_base(flow)

    def load_per_k(self, flow_l_s: float) -> float:
        """The load that warms this flow of water by one kelvin."""
        return self.load_unit.from_base(water_heat_kw(flow_l_s, 1))

    @property
    def load_unit(self) -> Unit:
        return parse_unit(self.unit, Quantity.LOAD)


class PlantPoints(Section):
    load: PointSettings | None = optional_point("The cooling load")
    permit: PointSettings | None = optional_point("Flag: the BAS lets this service control")
    supply_temp: PointSettings | None = optional_point("Chilled water leaving the plant")
    supply_setpoint: PointSettings | None = optional_point("Its setpoint")
    return_temp: PointSettings | None = optional_point("Chilled water coming back")
    flow: PointSettings | None = optional_point("Chilled water flow")
    condition: PointSettings | None = optional_point("What `curves` follow, in their own unit")
    plant_power: PointSettings | None = optional_point(
        "A meter on the whole plant. Without it, the chillers' `power` points add up"
    )
    in_control: PointSettings | None = optional_point("Written flag: this service is controlling")
    heartbeat: PointSettings | None = optional_point(
        "Written each cycle: a coil toggles, a register counts from 0 to 32767 and wraps"
    )
