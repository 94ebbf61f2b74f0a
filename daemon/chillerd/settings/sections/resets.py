"""`[condenser_reset]` and `[supply_reset]`. A section that is absent is off."""

from typing import Annotated

from pydantic import Field

from chillerd.settings.value_types import Number, Section, celsius

_CondenserC = Annotated[Number, celsius(5, 40)]
_SupplyC = Annotated[Number, celsius(-15, 30)]


class CondenserResetSettings(Section):
    fan_kw: Number = Field(gt=0, le=1e6, description="The power of all tower fans at full speed")
    dedicated_towers: bool = Field(
        False,
        description="`true` if each chiller has its own towers, sized to its capacity, "
        "that run only with it",
    )
    coldest_c: _CondenserC = Field(
        description="The coldest setpoint. Take it from the chillers' maker"
    )
    warmest_c: _CondenserC = Field(29.4, description="The warmest setpoint")
    release_c: _CondenserC = Field(
        description="The setpoint that the BAS holds today. Every hand-back restores it"
    )
    rate_k_per_min: Number = Field(
        0.11, gt=0, le=2, description="The fastest change of the setpoint"
    )


class SupplyResetSettings(Section):
    coldest_c: _SupplyC = Field(description="The design setpoint. Every hand-back restores it")
    warmest_c: _SupplyC = Field(description="The warmest setpoint")
