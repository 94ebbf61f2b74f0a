"""The condenser water: the rules that a BAS may set it by, and the loop that runs the fans."""

import math
from dataclasses import dataclass

BAND_C = (18.0, 29.4)
"""Every rule keeps the setpoint within this, and so does the condenser reset."""
FAN_LAG_S = 240


@dataclass(frozen=True)
class Fixed:
    """One setpoint in all weather."""

    water_c: float

    def setpoint_c(self, wet_bulb_c):
        return self.water_c


@dataclass(frozen=True)
class Approach:
    """A setpoint that stays a fixed distance above the wet bulb."""

    approach_k: float

    def setpoint_c(self, wet_bulb_c):
        return min(max(wet_bulb_c + self.approach_k, BAND_C[0]), BAND_C[1])


FIXED_24 = Fixed(24)
WET_BULB_PLUS_4 = Approach(4)


class FanLoop:
    """EnergyPlus's towers reach a setpoint at once, so they are given one that lags."""

    def __init__(self, setpoint_c, step_s):
        self.held_c = setpoint_c
        self._gain = 1 - math.exp(-step_s / FAN_LAG_S)

    def follow(self, setpoint_c):
        self.held_c += self._gain * (setpoint_c - self.held_c)
