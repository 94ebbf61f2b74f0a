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
from chillerd.simulator.chiller_quirks import Habits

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

    leaving_c: float | None = None
    most_plr: float = math.inf
    most_kw: float = math.inf
    plr: float | None = None
    """It makes this, whatever the water does."""


_ITS_OWN = PanelCommand()
_IDEAL = Habits()


@dataclass(eq=False)
class SimulatedChiller:
    machine: Machine
    start_delay_s: float
    enabled: bool = False
    command: PanelCommand = _ITS_OWN
    habits: Habits = _IDEAL
    plant_setpoint_c: float = SETPOINT_C
    demand_limit: float = math.inf
    """The highest PLR that the BAS allows it, whatever its command."""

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
    runs_on: bool = False
    """It has been stopped, and its run flag is still set."""
    _called_s: float = 0.0
    _resets_at: float = math.inf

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
        on_curve = max(self.plr, self.chiller.min_plr)  # only a soft start runs below that
        return self.fouling * evaluate(self.chiller.curve, on_curve) * self.plr / on_curve

    def leaving_c(self, entering_c: float) -> float:
        return entering_c - self.output / self.machine.flow

    def switch(
        self, now: float, step_s: float, entering_c: float, supply_c: float, *, has_pump: bool
    ) -> None:
        """Like a real one, it restarts by itself if its enable is still set when a fault clears."""
        self._trip_or_reset(now)
        called = (self.enabled or self.local) and self.healthy and has_pump
        resting = called and (self._is_too_cold(entering_c) or self._waits(now, supply_c))
        self._called_s = self._called_s + step_s if called and not resting else 0.0
        running = called and not resting and (self.running or self._called_s >= self.start_delay_s)
        self.recycling = called and not running and self.pumping
        stopped = self.running and not called and self.healthy
        if running != self.running:
            self.running, self.changed_at, self.plr = running, now, 0.0
            if running:
                self.starts.append(now)
        lingers = not running and now - self.changed_at < self.habits.run_on_s
        self.runs_on = (stopped or self.runs_on) and lingers

    def cool(self, now: float, entering_c: float, step_s: float) -> None:
        command, chiller = self._obeyed, self.chiller
        plr = command.plr
        if plr is None:
            wanted = self.machine.flow * (entering_c - self._setpoint_c) / chiller.capacity
            plr = min(wanted, command.most_plr, _plr_at(chiller, command.most_kw / self.fouling))
        most = step_s / _RAMP_S
        plr = chiller.clamp(min(max(plr, self.plr - most), self.plr + most, self.demand_limit))
        if (run_s := now - self.changed_at) < self.habits.soft_load_s:
            plr = min(plr, run_s / self.habits.soft_load_s)
        self.plr = plr if self.habits.cools else 0.0

    def _trip_or_reset(self, now: float) -> None:
        if now >= self._resets_at:
            self.faulted, self._resets_at = False, math.inf
        elif self.running and now - self.changed_at >= self.habits.trips_after_s < math.inf:
            self.faulted, self._resets_at = True, now + self.habits.resets_after_s

    def _waits(self, now: float, supply_c: float) -> bool:
        too_soon = now - self.changed_at < self.habits.anti_recycle_s
        too_cold = supply_c - self._setpoint_c < self.habits.starts_above_k
        return not self.running and (too_soon or too_cold)

    @property
    def _setpoint_c(self) -> float:
        own_c = self._obeyed.leaving_c
        return self.plant_setpoint_c if own_c is None else own_c

    @property
    def _obeyed(self) -> PanelCommand:
        return _ITS_OWN if self.local else self.command

    def _is_too_cold(self, entering_c: float) -> bool:
        if self._obeyed.plr is not None:
            return False
        if self.recycling:
            return entering_c < self._setpoint_c + _RESTART_ABOVE_K
        unloaded = self.running and 0 < self.plr <= self.chiller.min_plr
        return unloaded and self.leaving_c(entering_c) < self._setpoint_c - _RECYCLE_BELOW_K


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
        self.supply_c = self.setpoint_c = SETPOINT_C
        self.extra_flow = 1.0
        """What the coils draw at a reset supply, as a multiple of their flow at design."""
        self.rise_k = self._capacity / design_flow
        """Across the building's coils. Set it lower for a plant with low delta-T."""

    def absorbed(self, load: float) -> float:
        """The coils take up less heat as the water nears room temperature."""
        return load * (_ROOM_C - self.supply_c) / (_ROOM_C - self.setpoint_c)

    def flow(self, load: float) -> float:
        """Through the building."""
        return max(load, _LEAST_FLOW_SHARE * self._capacity) * self.extra_flow / self.rise_k

    def return_c(self, load: float) -> float:
        return self.supply_c + self.absorbed(load) / self.flow(load)

    def entering_c(self, chillers: Sequence[SimulatedChiller], load: float) -> float:
        """The building's return, mixed with whatever cold water the building did not take."""
        primary = sum(c.machine.flow for c in chillers if c.pumping)
        return self.supply_c + self.absorbed(load) / max(primary, self.flow(load))

    def cool(
        self, chillers: Sequence[SimulatedChiller], load: float, now: float, step_s: float
    ) -> None:
        entering_c = self.entering_c(chillers, load)
        for c in chillers:
            if c.running:
                c.cool(now, entering_c, step_s)
        # A step longer than the loop's turnover would overshoot the setpoint, and then diverge.
        warming_k = (self.absorbed(load) - output(chillers)) * min(step_s, _TURNOVER_S)
        self.supply_c = min(max(self.supply_c + warming_k / self._inertia, _CUTOUT_C), _ROOM_C)


def output(chillers: Sequence[SimulatedChiller]) -> float:
    return sum(c.output for c in chillers)
