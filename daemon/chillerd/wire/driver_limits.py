"""Giving the driver each setpoint's band, so that it checks the raw value once more."""

import math
from dataclasses import replace

from chillerd.control.setpoint_bands import band
from chillerd.plant.points import Limits
from chillerd.settings import Binding, Role, Settings, bindings
from chillerd.settings.to_policy import policy_for


def banded_bindings(settings: Settings) -> tuple[Binding, ...]:
    """A stopped chiller's PLR may lie outside its band, but no other is rounded to below it."""
    policy = policy_for(settings)
    stopped = {c.name: 0.0 if c.stopped_plr == "keep" else c.stopped_plr for c in settings.chillers}
    listed = []
    for binding in bindings(settings):
        if limits := band(binding.name, policy):
            low, high = limits
            if binding.role is Role.PLR and binding.chiller:
                limits = 0.0, max(high, stopped[binding.chiller])
            binding = _with_band(binding, limits, low)
        listed.append(binding)
    return tuple(listed)


def _with_band(binding: Binding, limits: Limits, floor: float) -> Binding:
    low, high, floor = map(binding.from_plant, (*limits, floor))
    floor = max(floor, -math.inf if binding.least is None else binding.least)
    readback = binding.readback and _with_band(binding.readback, limits, limits[0])
    point = replace(binding.point, band=(low, high), floor=floor)
    return replace(binding, point=point, readback=readback)
