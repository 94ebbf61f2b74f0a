"""`[control]` and `[release]`."""

from typing import Annotated

from pydantic import Field

from chillerd.control.policy import SetpointType
from chillerd.settings.value_types import (
    Count,
    Fraction,
    Name,
    Number,
    Plr,
    Seconds,
    Section,
    one_of,
)


class ControlSettings(Section):
    advisory: bool = Field(True, description="Decide and log, but write nothing")
    command_chillers: bool = Field(
        True,
        description="`false`: the BAS stages and loads the chillers, and only the resets are "
        "written. `setpoint` and `enable` are then not needed",
    )
    interval_s: Seconds = Field(60, ge=0.1, description="The time between cycles; at least 0.1")
    load_average_s: Seconds = Field(300, description="The load is averaged over this long")
    plr_deadband: Fraction = Field(
        0.005, description="No setpoint is rewritten until a PLR would move by more than this"
    )
    setpoint: Annotated[SetpointType, one_of(SetpointType)] | None = Field(
        None,
        description="[The way of commanding](../sequence.md#7-loading): "
        "`temperature`, `power_limit`, `limit`, `target` or `none`",
    )
    reserve: Fraction = Field(
        0.05,
        description="Spare running capacity and flow, as a fraction of the load. "
        "At least 0.02 is used, except under `target`",
    )
    limit_headroom: Fraction = Field(
        0.1,
        ge=0.02,
        description="Limits leave room for this fraction more load",
    )
    leaving_span_k: Number = Field(
        2, ge=0, le=10, description="A leaving setpoint stays this close to the plant's"
    )
    coldest_leaving_c: Number = Field(4, ge=-15, le=30, description="The coldest leaving setpoint")
    min_write_gap_s: Seconds = Field(
        0,
        description="The least time between small changes of a setpoint, to protect EEPROM",
    )
    min_running: Count = Field(
        1, description="No stop leaves fewer chillers running. This alone starts none"
    )
    max_running: Annotated[Count, Field(ge=1)] | None = Field(
        None,
        description="The most chillers that the pumps or the power supply allow",
    )
    rotate_after_h: Annotated[Number, Field(ge=1, le=100_000)] | None = Field(
        None,
        description="Similar chillers swap when one has run this many hours longer. "
        "Unset: hours only break ties",
    )
    min_saving: Fraction = Field(
        0.02, description="A start or stop made only to save power must save this fraction"
    )
    stage_delay_s: Seconds = Field(
        900, description="How long that saving must last before the change is made"
    )
    start_cost_s: Seconds = Field(
        720,
        description="A start costs as much as this many seconds at full load. "
        "Raise it for fewer starts",
    )
    start_gap_s: Seconds = Field(60, description="The least time between any two starts")
    prove_s: Seconds = Field(
        300,
        description="How long a started chiller has to report `running` (0: no limit). "
        "With no such point, it counts as running after this long",
    )
    min_on_s: Seconds = Field(900, description="The shortest run")
    min_off_s: Seconds = Field(900, description="The shortest rest")
    max_starts_per_hour: Count = Field(2, description="For each chiller; 0 is no limit")
    warm_supply_k: Number = Field(
        1, gt=0, description="Supply water this many kelvin above its setpoint is warm"
    )
    warm_supply_s: Seconds = Field(
        900, description="Another chiller starts after the supply is warm for this long"
    )
    cold_supply_k: Number = Field(
        1, gt=0, description="Supply water this many kelvin below its setpoint is cold"
    )
    confirm_s: Seconds | None = Field(
        None,
        description="How long a new reading must last before it is used. "
        "Unset: one interval. 0 is off",
    )
    frozen_s: Seconds = Field(
        0, description="A non-zero load that stays the same for this long is no reading. 0 is off"
    )


class ReleaseSettings(Section):
    hold_s: Seconds = Field(
        300, description="How long to wait for a lost reading before a hand-back"
    )
    recover_cycles: Count = Field(
        3, ge=1, description="Control resumes after this many good cycles in a row"
    )
    plr: Plr | None = Field(
        None,
        description="Every chiller's PLR at a hand-back. "
        "Unset: see [Safety](../safety.md#release-values)",
    )
    chillers: tuple[Name, ...] = Field(
        (), description="With no handshake points: the chillers to start when blind for `hold_s`"
    )
