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
    advisory: bool = Field(True, description="Decide and log, and write nothing at all")
    command_chillers: bool = Field(
        True,
        description="`false`: the BAS stages and loads the chillers, and only the resets are "
        "written. `setpoint` and `enable` are then not needed",
    )
    interval_s: Seconds = Field(60, ge=0.1, description="The time between cycles; 0.1 and up")
    load_average_s: Seconds = Field(300, description="The load is averaged over this long")
    plr_deadband: Fraction = Field(
        0.005, description="Leave the setpoints alone while none would move further than this"
    )
    setpoint: Annotated[SetpointType, one_of(SetpointType)] | None = Field(
        None,
        description="[The way of commanding](commanding.md): "
        "`temperature`, `power_limit`, `limit`, `target` or `none`",
    )
    reserve: Fraction = Field(
        0.05,
        description="Running capacity kept above the load, as a fraction of it; "
        "at least 0.02 unless under `target`. Running flow has the same reserve",
    )
    limit_headroom: Fraction = Field(
        0.1,
        ge=0.02,
        description="The limits on cooling or power leave room for this much more load",
    )
    leaving_span_k: Number = Field(
        2, ge=0, le=10, description="A leaving setpoint stays this close to the plant's"
    )
    coldest_leaving_c: Number = Field(4, ge=-15, le=30, description="And no colder than this")
    min_write_gap_s: Seconds = Field(
        0,
        description="No fine-tuning of a setpoint sooner than this, which spares EEPROM. "
        "A raise that the load needs never waits",
    )
    min_running: Count = Field(
        1, description="Never stop below this many; never itself a reason to start"
    )
    max_running: Annotated[Count, Field(ge=1)] | None = Field(
        None,
        description="The most chillers that the pumps or the power supply allow. "
        "A swap then stops first, if the water can bear it, or is not made",
    )
    rotate_after_h: Annotated[Number, Field(ge=1, le=100_000)] | None = Field(
        None,
        description="Like chillers swap, at a quiet load, when one has run this many hours longer. "
        "Unset: hours only break ties",
    )
    min_saving: Fraction = Field(
        0.02, description="A start or stop made only to save power must save this fraction"
    )
    stage_delay_s: Seconds = Field(900, description="How long it must go on saving that, first")
    start_cost_s: Seconds = Field(
        720,
        description="A start is charged this long of the chiller's full-load power. "
        "Raise it for fewer starts",
    )
    start_gap_s: Seconds = Field(60, description="Between any two starts")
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
    warm_supply_s: Seconds = Field(900, description="Warm for this long starts another chiller")
    cold_supply_k: Number = Field(
        1, gt=0, description="Supply water this many kelvin below its setpoint is cold"
    )
    confirm_s: Seconds | None = Field(
        None,
        description="How long a doubtful reading must last before it moves a machine. "
        "Unset: one interval",
    )
    frozen_s: Seconds = Field(
        0, description="A load, other than zero, unchanged for this long is no reading; 0 is off"
    )


class ReleaseSettings(Section):
    hold_s: Seconds = Field(300, description="How long to hold while blind, before handing back")
    recover_cycles: Count = Field(3, ge=1, description="Good readings in a row that end a release")
    plr: Plr | None = Field(
        None,
        description="Every PLR at a hand-back. Unset: `max_plr` under `limit`, "
        "and unchanged under `target`, where full load would overcool",
    )
    chillers: tuple[Name, ...] = Field(
        (), description="Started when released blind, on a plant with no handshake points"
    )
