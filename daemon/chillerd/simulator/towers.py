"""Cooling towers, with the BAS's loop that runs their fans to a setpoint."""

import math
from dataclasses import dataclass

_DESIGN_APPROACH_K = 4.0  # above the wet bulb, at full load and full speed
_LOAD_POWER, _SPEED_POWER = 0.8, 1.6  # the approach goes as load to one, over speed to the other
_LEAST_SPEED = 0.2  # below this the fans cycle
_LAG_S = 240.0  # the time constant of the loop and the basin


@dataclass
class Towers:
    fan_kw: float
    """Of all the fans, at full speed."""
    setpoint_c: float
    water_c: float
    wet_bulb_c: float = 17.0
    speed: float = 0.6
    """A mean over the cycling, where it is below the least speed."""
    share: float = 1.0
    """Of the towers, the share that runs."""

    def advance(self, plr: float, share: float, seconds: float) -> None:
        """`plr` is the load, over what the towers that run are sized for."""
        approach_k = _DESIGN_APPROACH_K * math.pow(plr, _LOAD_POWER)
        room_k = self.setpoint_c - self.wet_bulb_c
        speed = math.pow(approach_k / room_k, 1 / _SPEED_POWER) if room_k > approach_k else 1.0
        settled = -math.expm1(-seconds / _LAG_S)
        self.speed += settled * (speed * bool(share) - self.speed)
        self.water_c += settled * (
            max(self.setpoint_c, self.wet_bulb_c + approach_k) - self.water_c
        )
        self.share = share

    def fan_speed(self, now: float) -> float:
        """As it reads: fans that cycle are at their least speed for a part of each ten minutes."""
        if self.speed >= _LEAST_SPEED:
            return self.speed
        return _LEAST_SPEED if now % 600 < 600 * self.speed / _LEAST_SPEED else 0.0

    @property
    def power_kw(self) -> float:
        return self.fan_kw * self.share * self.speed * max(self.speed, _LEAST_SPEED) ** 2
