"""A building automation system: it follows the service only while the handshake holds."""

from collections.abc import Sequence
from dataclasses import dataclass

from chillerd.control.state import HOUR_S
from chillerd.simulator.physics import SimulatedChiller

_STAGE_UP_ABOVE, _STAGE_DOWN_BELOW = 0.95, 0.8


@dataclass
class Bas:
    heartbeat_timeout_s: float
    start_gap_s: float
    permit: bool = True
    _heartbeat: float = 0.0
    _heard_at: float | None = None

    def follows(self, now: float, in_control: float | None, heartbeat: float | None) -> bool:
        """None stands for a point that the plant does not have."""
        if heartbeat is not None and heartbeat != self._heartbeat:
            self._heartbeat, self._heard_at = heartbeat, now
        heard = self._heard_at is not None and now - self._heard_at <= self.heartbeat_timeout_s
        return self.permit and in_control != 0 and (heard or heartbeat is None)

    def sequence(self, chillers: Sequence[SimulatedChiller], load: float, now: float) -> None:
        """Its own way: chillers in listed order, each holding the supply setpoint."""
        for c in chillers:
            c.enabled, c.limit, c.follows_water = c.enabled and c.healthy, c.chiller.max_plr, True
        on = [c for c in chillers if c.enabled]
        if not all(c.running for c in on):
            return
        capacity = sum(c.chiller.max_output for c in chillers if c.running)
        if load > _STAGE_UP_ABOVE * capacity:
            last_start = max((c.starts[-1] for c in chillers if c.starts), default=None)
            ready = [c for c in chillers if not c.running and c.healthy and _rested(c, now)]
            if ready and (last_start is None or now - last_start >= self.start_gap_s):
                ready[0].enabled = True
        elif len(on) > 1 and now - on[-1].changed_at >= on[-1].machine.min_on_s:
            on[-1].enabled = load >= _STAGE_DOWN_BELOW * (capacity - on[-1].chiller.max_output)


def _rested(c: SimulatedChiller, now: float) -> bool:
    recent = sum(now - at < HOUR_S for at in c.starts)
    used_up = 0 < c.machine.max_starts_per_hour <= recent
    return now - c.changed_at >= c.machine.min_off_s and not used_up
