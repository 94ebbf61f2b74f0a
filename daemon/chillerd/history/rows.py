"""What the history holds of one cycle. These fields are the file's: see `database` for versions."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from pydantic import BaseModel, ConfigDict

from chillerd.plant.points import RECORDED


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True)


class ChillerSetup(_Stored):
    name: str
    capacity: float
    min_plr: float
    max_plr: float
    auxiliary_kw: float
    design_flow_l_s: float | None
    load_is_read: bool
    """From its own points. Otherwise its load is an estimate of its share."""


class Setup(_Stored):
    """The settings in force in a cycle. Its figures then keep their meaning when those change."""

    unit: str
    interval_s: float
    advisory: bool
    setpoint: str
    warm_supply_k: float
    plant_meter: bool
    """`measured_kw` is from one meter on the whole plant, and not the sum of the chillers'."""
    trial_start: date | None
    trial_days: int
    chillers: tuple[ChillerSetup, ...]
    # A field that was added later has a default, which is true of every earlier release.
    command_chillers: bool = True
    condenser_reset: bool = False
    """If so, `condition` is the entering condenser water."""
    supply_reset: bool = False
    condition_unit: str | None = None
    """`condition` is recorded in its own unit: "C", "F", or one that is not known."""


class ChillerRow(NamedTuple):
    """One chiller: first as it really was, then as the service wanted it."""

    running: bool | None
    load: float | None
    measured_kw: float | None
    curve_kw: float | None
    """Its curve at that load, with no auxiliaries."""
    planned_plr: float | None
    sent: float | None
    """Its leaving setpoint, in °C, or else the value for its `plr` point."""


class CycleRow(NamedTuple):
    at: float
    """Unix time, which dates the cycle and nothing more."""
    utc_offset_s: int
    span_s: float
    """The time that the cycle stands for: since the one before, on the monotonic clock."""
    mode: str
    reason: str
    trial_day: int | None
    trial_hour: int | None
    bas_day: bool | None
    load: float | None
    """The cooling that was delivered."""
    flow_l_s: float | None
    measured_kw: float | None
    power_kw: float | None
    baseline_kw: float | None
    unmet_load: float | None


class ChangeRow(NamedTuple):
    """A real start or stop, whoever made it."""

    chiller: str
    start: bool
    reason: str


class AlarmRow(NamedTuple):
    alarm: str
    subject: str
    """The chiller, the point or the gateway; empty for the plant."""
    detail: str


class HistoryEntry(NamedTuple):
    setup: Setup
    cycle: CycleRow
    chillers: tuple[ChillerRow, ...]
    """In the order of the setup's."""
    changes: tuple[ChangeRow, ...] = ()
    alarms: tuple[AlarmRow, ...] = ()
    """All that stand."""
    readings: Mapping[str, float | None] = {}
    """By column: see `READINGS`."""


READINGS = {"setpoint_c" if field == "supply_setpoint_c" else field: field for field in RECORDED}
"""The column of each recorded point, with its field. One has an older name in the file."""
