"""Chillers and a water loop, in simulated time. Loads are in the plant's unit."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from chillerd.control.policy import Machine
from chillerd.plant.chiller import Chiller
from chillerd.solver.equal_plr import share_equally

SETPOINT_C = 7.0
DESIGN_RISE_K = 5.5
_ROOM_C = 24.0
_CUTOUT_C = 2.0
_TURNOVER_S = 600.0  # the loop holds this much design flow
_PULL_DOWN_S = 300.0
_RAMP_S = 60.0  # from no load to full load


@dataclass(eq=False)
class SimulatedChiller:
    machine: Machine
    start_delay_s: float
    enabled: bool = False
    limit: float = 1.0
    """The PLR that it has been sent."""
    follows_water: bool = True
    """It holds the supply setpoint within `limit`, rather than making `limit` regardless."""

    faulted: bool = False
    stalled: bool = False
    """It will not run, and reports no fault."""
    local: bool = False
    isolated: bool = False
    fouling: float = 1.0
    """Its real power, as a multiple of its curve."""

    running: bool = False
    plr: float = 0.0
    changed_at: float = -math.inf
    starts: deque[float] = field(default_factory=lambda: deque(maxlen=64))
    _called_s: float = 0.0

    @property
    def chiller(self) -> Chiller:
        return self.machine.chiller

    @property
    def healthy(self) -> bool:
        return not (self.faulted or self.stalled or self.isolated)

    def switch(self, now: float, step_s: float) -> None:
        """Like a real one, it restarts by itself if its enable is still set when a fault clears."""
        called = (self.enabled or self.local) and self.healthy
        self._called_s = self._called_s + step_s if called else 0.0
        running = called and (self.running or self._called_s >= self.start_delay_s)
        if running != self.running:
            self.running, self.changed_at, self.plr = running, now, 0.0
            if running:
                self.starts.append(now)

    def ramp_to(self, plr: float, step_s: float) -> None:
        most = step_s / _RAMP_S
        self.plr = self.chiller.clamp(min(max(plr, self.plr - most), self.plr + most))

    def within_limit(self) -> Chiller:
        return self.chiller if self.local else self.chiller.between(0, self.limit)


@dataclass
class WaterLoop:
    capacity: float
    supply_c: float = SETPOINT_C

    @property
    def _inertia(self) -> float:
        return self.capacity * _TURNOVER_S / DESIGN_RISE_K

    def absorbed(self, load: float) -> float:
        """The coils take up less heat as the water nears room temperature."""
        return load * (_ROOM_C - self.supply_c) / (_ROOM_C - SETPOINT_C)

    def cool(self, chillers: Sequence[SimulatedChiller], load: float, step_s: float) -> None:
        running = [c for c in chillers if c.running]
        following = [c for c in running if c.follows_water or c.local]
        for c in running:
            if c not in following:
                c.ramp_to(c.limit, step_s)
        pull_down = self._inertia * (self.supply_c - SETPOINT_C) / max(_PULL_DOWN_S, step_s)
        wanted = self.absorbed(load) + pull_down - output(running) + output(following)
        shares = share_equally([c.within_limit() for c in following], wanted)
        for c in following:
            c.ramp_to(shares[c.chiller.name], step_s)
        warming_k = (self.absorbed(load) - output(running)) * step_s / self._inertia
        self.supply_c = min(max(self.supply_c + warming_k, _CUTOUT_C), _ROOM_C)


def output(chillers: Sequence[SimulatedChiller]) -> float:
    return sum(c.chiller.capacity * c.plr for c in chillers)
