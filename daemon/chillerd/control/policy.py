"""The rules that a plant is run by. The settings reference explains each."""

from enum import StrEnum


class Setpoint(StrEnum):
    """What a chiller does with the PLR that it is sent."""

    TARGET = "target"
    LIMIT = "limit"
