"""What a chiller's own panel does with its command. EnergyPlus takes only a leaving setpoint."""

import math

from chillerd.control.policy import SetpointType
from tests.benchmarks.energyplus.plants import KW_PER_L_S_K, SETPOINT_C


def leaving_setpoint_c(way, command, sheet, strength, minute, name):
    """`command` is what its register holds. It acts on the last minute's water."""
    if way is SetpointType.NONE:
        return SETPOINT_C
    if way is SetpointType.TEMPERATURE:
        return command
    last = minute.chillers[name]
    water = (last.leaving_c, last.condenser_c) if last.running else (SETPOINT_C, minute.condenser_c)
    available_kw = strength * sheet.capacity_kw(*water)
    if way is SetpointType.POWER_LIMIT:
        share = command * sheet.rated_kw / (strength * sheet.full_load_kw(*water))
        cooling_kw = available_kw * _plr_drawing(sheet, share)
    else:
        cooling_kw = command * sheet.kw
    cooling_kw = max(cooling_kw, sheet.plr_range[0] * available_kw)  # it cannot unload further
    leaving_c = minute.entering_c - cooling_kw / (sheet.flow_l_s * KW_PER_L_S_K)
    return leaving_c if way is SetpointType.TARGET else max(leaving_c, SETPOINT_C)


def _plr_drawing(sheet, share):
    """The greatest PLR at which it draws `share` of its full-load power; 0 if there is none."""
    a, b, c = sheet.part_load_terms
    discriminant = b * b + 4 * c * (share - a)
    return (math.sqrt(discriminant) - b) / (2 * c) if discriminant > 0 else 0.0
