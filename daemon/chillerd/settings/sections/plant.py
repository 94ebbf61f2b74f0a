"""`[plant]` and `[points]`."""

from typing import Annotated

from pydantic import Field

from chillerd.plant.units import KW, RT, Quantity, Unit, parse_unit
from chillerd.settings.fields import (
    Name,
    Section,
    one_of,
)
from chillerd.settings.points import PointSettings, optional_point


class PlantSettings(Section):
    name: Name = Field("plant", description="Shown in logs, status and metrics")
    unit: Annotated[str, one_of((RT.name, KW.name))] = Field(
        RT.name, description="Of capacities and loads: `RT` or `kW`"
    )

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
    in_control: PointSettings | None = optional_point("Written flag: this service is controlling")
    heartbeat: PointSettings | None = optional_point(
        "Written each cycle: a coil toggles, a register counts from 0 to 32767 and wraps"
    )
