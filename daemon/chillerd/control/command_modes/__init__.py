"""The ways of commanding: one module for each `control.setpoint`, behind `way.Way`."""

from enum import StrEnum

from chillerd.control.command_modes.base import Way
from chillerd.control.command_modes.enable_only import EnablesAlone
from chillerd.control.command_modes.limit import Limit
from chillerd.control.command_modes.power_limit import PowerLimit
from chillerd.control.command_modes.target import Target
from chillerd.control.command_modes.temperature import Temperature


class Setpoint(StrEnum):
    TARGET = "target"
    LIMIT = "limit"
    POWER_LIMIT = "power_limit"
    TEMPERATURE = "temperature"
    NONE = "none"


WAYS: dict[Setpoint, type[Way]] = {
    Setpoint.TARGET: Target,
    Setpoint.LIMIT: Limit,
    Setpoint.POWER_LIMIT: PowerLimit,
    Setpoint.TEMPERATURE: Temperature,
    Setpoint.NONE: EnablesAlone,
}
