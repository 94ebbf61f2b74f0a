"""`[plant]`."""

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
        RT.name, description="The unit of capacities and loads: `RT` or `kW`"
    )

    flow_unit: Annotated[str, AfterValidator(_flow_unit)] = Field(
        LITRES_PER_SECOND.name, description="The [unit](points.md#units) of `design_flow`"
    )
    price_per_kwh: Annotated[Number, Field(ge=0, le=1e6)] | None = Field(
        None, description="For reports: the price of electricity"
    )
    currency: Name | None = Field(None, description="For reports: the currency of that price")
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
