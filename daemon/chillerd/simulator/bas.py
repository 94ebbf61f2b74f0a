"""A building automation system: it follows the service only while the handshake holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from chillerd.control.state import HOUR_S
from chillerd.simulator.physics import PanelCommand, SimulatedChiller

_STAGE_UP_ABOVE, _STAGE_DOWN_BELOW = 0.95, 0.8


@dataclass
class Bas:
    heartbeat_timeout_s: float
    start_gap_s: float
    permit: bool = True
    scheduled_on: bool = True
    """While it is off, there is no permit, and the BAS runs no chiller."""
    demand_limit: float = math.inf
    """In a demand-response event, the highest PLR that it allows. It then adds no chiller."""
    max_running: float = math.inf
    _heartbeat: float = 0.0
    _heard_at: float | None = None

    def follows(self, now: float, in_control: float | None, heartbeat: float | None) -> bool:
        """None stands for a point that the plant does not have."""
        if heartbeat is not None and heartbeat != self._heartbeat:
            self._heartbeat, self._heard_at = heartbeat, now
        heard = self._heard_at is not None and now - self._heard_at <= self.heartbeat_timeout_s
        permit = self.permit and self.scheduled_on
        return permit and in_control != 0 and (heard or heartbeat is None)

    def sequence(
        self, chillers: Sequence[SimulatedChiller], load: float, flow: float, now: float
    ) -> None:
        """Its own way: chillers in listed order, each holding the supply setpoint."""
        for c in chillers:
            c.enabled, c.command = c.enabled and c.healthy and self.scheduled_on, PanelCommand()
        on = [c for c in chillers if c.enabled]
        if not (self.scheduled_on and all(c.pumping for c in on)):
            return
        cooling = [c for c in chillers if c.pumping]
        if not _carries(cooling, load, flow, _STAGE_UP_ABOVE):
            last_start = max((c.starts[-1] for c in chillers if c.starts), default=None)
            ready = [c for c in chillers if not c.pumping and c.healthy and _rested(c, now)]
            may_add = len(cooling) < self.max_running and self.demand_limit == math.inf
            if ready and may_add and (last_start is None or now - last_start >= self.start_gap_s):
                ready[0].enabled = True
        elif len(on) > 1 and now - on[-1].changed_at >= on[-1].machine.min_on_s:
            rest = [c for c in cooling if c is not on[-1]]
            on[-1].enabled = not _carries(rest, load, flow, _STAGE_DOWN_BELOW)


def _carries(chillers: Sequence[SimulatedChiller], load: float, flow: float, share: float) -> bool:
    """Whether `share` of their capacity meets the load, and of their flow the building's."""
    enough_water = not load or flow <= share * sum(c.machine.flow for c in chillers)
    return enough_water and load <= share * sum(c.chiller.max_output for c in chillers)


def _rested(c: SimulatedChiller, now: float) -> bool:
    recent = sum(now - at < HOUR_S for at in c.starts)
    used_up = 0 < c.machine.max_starts_per_hour <= recent
    return now - c.changed_at >= c.machine.min_off_s and not used_up
