"""Chillers in parallel on a water loop, in simulated time.

Loads are in the plant's unit, and a flow is the load that warms it by one kelvin.

Each running chiller pumps its own flow of the same entering water, and cools that to its setpoint
if its limits allow. The header mixes what leaves them. A decoupler makes up the difference from
the building's flow: spare cold water goes back to the chillers, and a shortfall is drawn from the
building's own return. All the loop's volume is taken to be at the building's supply temperature.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise

from chillerd.control.policy import Machine
from chillerd.plant.chiller import Chiller
from chillerd.plant.curves import evaluate, landmarks

SETPOINT_C = 7.0
_ROOM_C = 24.0
_CUTOUT_C = 2.0
_TURNOVER_S = 600.0  # the loop holds this much design flow
_LEAST_FLOW_SHARE = 0.1
_RAMP_S = 60.0  # from no load to full load
_RECYCLE_BELOW_K, _RESTART_ABOVE_K = 2.5, 1.0


@dataclass(frozen=True, slots=True)
class PanelCommand:
    """What a chiller's panel has been told. By default it holds the plant's setpoint."""

    leaving_c: float = SETPOINT_C
    most_plr: float = math.inf
    most_kw: float = math.inf
    plr: float | None = None
    """It makes this, whatever the water does."""


_ITS_OWN = PanelCommand()


@dataclass(eq=False)
class SimulatedChiller:
    machine: Machine
    start_delay_s: float
    enabled: bool = False
    command: PanelCommand = _ITS_OWN

    faulted: bool = False
    stalled: bool = False
    """It will not run, and reports no fault."""
    local: bool = False
    isolated: bool = False
    fouling: float = 1.0
    """Its real power, as a multiple of its curve."""

    chiller: Chiller = field(init=False)
    """With its curve and its capacity for the weather."""
    running: bool = False
    recycling: bool = False
    """Its compressor has stopped for cold water. Its pump runs on."""
    plr: float = 0.0
    changed_at: float = -math.inf
    starts: deque[float] = field(default_factory=lambda: deque(maxlen=64))
    _called_s: float = 0.0

    def __post_init__(self) -> None:
        self.chiller = self.machine.chiller

    @property
    def healthy(self) -> bool:
        return not (self.faulted or self.stalled or self.isolated)

    @property
    def pumping(self) -> bool:
        return self.running or self.recycling

    @property
    def output(self) -> float:
        return self.chiller.capacity * self.plr

    @property
    def power_kw(self) -> float:
        """Of the chiller alone."""
        return self.fouling * evaluate(self.chiller.curve, self.plr) if self.plr else 0.0

    def leaving_c(self, entering_c: float) -> float:
        return entering_c - self.output / self.machine.flow

    def switch(self, now: float, step_s: float, entering_c: float) -> None:
        """Like a real one, it restarts by itself if its enable is still set when a fault clears."""
        called = (self.enabled or self.local) and self.healthy
        resting = called and self._is_too_cold(entering_c)
        self._called_s = self._called_s + step_s if called and not resting else 0.0
        running = called and not resting and (self.running or self._called_s >= self.start_delay_s)
        self.recycling = called and not running and self.pumping
        if running != self.running:
            self.running, self.changed_at, self.plr = running, now, 0.0
            if running:
                self.starts.append(now)

    def cool(self, entering_c: float, step_s: float) -> None:
        command, chiller = self._obeyed, self.chiller
        plr = command.plr
        if plr is None:
            wanted = self.machine.flow * (entering_c - command.leaving_c) / chiller.capacity
            plr = min(wanted, command.most_plr, _plr_at(chiller, command.most_kw / self.fouling))
        most = step_s / _RAMP_S
        self.plr = chiller.clamp(min(max(plr, self.plr - most), self.plr + most))

    @property
    def _obeyed(self) -> PanelCommand:
        return _ITS_OWN if self.local else self.command

    def _is_too_cold(self, entering_c: float) -> bool:
        command = self._obeyed
        if command.plr is not None:
            return False
        if self.recycling:
            return entering_c < command.leaving_c + _RESTART_ABOVE_K
        unloaded = self.running and 0 < self.plr <= self.chiller.min_plr
        return unloaded and self.leaving_c(entering_c) < command.leaving_c - _RECYCLE_BELOW_K


@lru_cache(maxsize=256)
def _plr_at(chiller: Chiller, most_kw: float) -> float:
    """The greatest PLR at which it draws no more than `most_kw`; failing any, its least."""
    if evaluate(chiller.curve, chiller.max_plr) <= most_kw:
        return chiller.max_plr
    for high, low in pairwise(reversed(landmarks(chiller.curve, chiller.min_plr, chiller.max_plr))):
        if evaluate(chiller.curve, low) <= most_kw:
            while high - low > 1e-7:
                middle = (low + high) / 2
                within = evaluate(chiller.curve, middle) <= most_kw
                low, high = (middle, high) if within else (low, middle)
            return low
    return chiller.min_plr


class WaterLoop:
    def __init__(self, machines: Sequence[Machine]) -> None:
        design_flow = sum(machine.flow for machine in machines)
        self._capacity = sum(machine.chiller.capacity for machine in machines)
        self._inertia = design_flow * _TURNOVER_S
        self.supply_c = SETPOINT_C
        self.rise_k = self._capacity / design_flow
        """Across the building's coils. Set it lower for a plant with low delta-T."""

    def absorbed(self, load: float) -> float:
        """The coils take up less heat as the water nears room temperature."""
        return load * (_ROOM_C - self.supply_c) / (_ROOM_C - SETPOINT_C)

    def flow(self, load: float) -> float:
        """Through the building."""
        return max(load, _LEAST_FLOW_SHARE * self._capacity) / self.rise_k

    def return_c(self, load: float) -> float:
        return self.supply_c + self.absorbed(load) / self.flow(load)

    def entering_c(self, chillers: Sequence[SimulatedChiller], load: float) -> float:
        """The building's return, mixed with whatever cold water the building did not take."""
        primary = sum(c.machine.flow for c in chillers if c.pumping)
        return self.supply_c + self.absorbed(load) / max(primary, self.flow(load))

    def cool(self, chillers: Sequence[SimulatedChiller], load: float, step_s: float) -> None:
        entering_c = self.entering_c(chillers, load)
        for c in chillers:
            if c.running:
                c.cool(entering_c, step_s)
        # A step longer than the loop's turnover would overshoot the setpoint, and then diverge.
        warming_k = (self.absorbed(load) - output(chillers)) * min(step_s, _TURNOVER_S)
        self.supply_c = min(max(self.supply_c + warming_k / self._inertia, _CUTOUT_C), _ROOM_C)


def output(chillers: Sequence[SimulatedChiller]) -> float:
    return sum(c.output for c in chillers)
