"""The ways of commanding: one module for each `control.setpoint`, behind `CommandMode`."""

from chillerd.control.command_modes.base import CommandMode
from chillerd.control.command_modes.cooling_limit import Limit
from chillerd.control.command_modes.enable_only import EnableOnly
from chillerd.control.command_modes.power_limit import PowerLimit
from chillerd.control.command_modes.target import Target
from chillerd.control.command_modes.temperature import Temperature
from chillerd.control.policy import Policy, SetpointType

COMMAND_MODES: dict[SetpointType, type[CommandMode]] = {
    SetpointType.TARGET: Target,
    SetpointType.LIMIT: Limit,
    SetpointType.POWER_LIMIT: PowerLimit,
    SetpointType.TEMPERATURE: Temperature,
    SetpointType.NONE: EnableOnly,
}


def command_mode(policy: Policy) -> CommandMode:
    return COMMAND_MODES[policy.setpoint](policy)
