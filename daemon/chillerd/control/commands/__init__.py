"""The ways of commanding: one module for each `control.setpoint`, behind `way.Way`."""

from enum import StrEnum

from chillerd.control.commands.limit import Limit
from chillerd.control.commands.none import EnablesAlone
from chillerd.control.commands.power_limit import PowerLimit
from chillerd.control.commands.target import Target
from chillerd.control.commands.temperature import Temperature
from chillerd.control.commands.way import Way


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
