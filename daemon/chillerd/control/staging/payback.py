"""Whether a change will stand until it has paid for its starts, as far as the load is foreseen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from chillerd.control.planner import Planner, running_in
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Standing, capacity, flow, names
from chillerd.control.sensing.outlook import SLOT_S, forecast, wander
from chillerd.control.staging.need import Need
from chillerd.control.state import Outlook

START_COST_S = 900.0
"""The wear of a start is taken to be worth this long of the chiller's power at full load."""

_HORIZON_SLOTS = 24
_NOISE_SPREADS = 2
_FORECAST_ERROR = 0.03  # of a rising load: enough to keep clear of the next stage's edge


@dataclass(frozen=True, slots=True)
class Payback:
    need: Need
    load: float
    outlook: Outlook
    planner: Planner
    changing: Sequence[Standing]
    """The chillers that the change starts or stops."""

    def pays(self, saving_kw: float, waited_s: float) -> bool:
        """A chiller that stops is charged too, for the start that would bring it back."""
        starting = any(not s.record.is_on for s in self.changing)
        cost = START_COST_S * sum(s.chiller.power_kw(s.chiller.max_plr) for s in self.changing)
        slots = math.ceil(cost / max(saving_kw * SLOT_S, cost / _HORIZON_SLOTS))
        loads, load = forecast(self.outlook, range(1, slots + 1)), self.load
        above = [max(loads) * (1 + _FORECAST_ERROR)] if max(loads) > load else []
        # To wait for a fall that would make another stop the better one is worth a start at most.
        patient = starting or saving_kw * waited_s < cost
        below = [min(loads), (min(loads) + load) / 2] if min(loads) < load and patient else []
        strayed = self._wandered() if starting else self._with_noise(loads[0])
        outgrown = any(map(self._is_outgrown, [*above, strayed]))
        return not (outgrown or any(map(self._is_undone, above + below)))

    def _wandered(self) -> float:
        """To undo a swap takes a second start, so it must stand any movement of the load."""
        return self.need.load * (1 + min(wander(self.outlook), _FORECAST_ERROR))

    def _with_noise(self, next_load: float) -> float:
        """A stop must stand the noise. A fall that is only foreseen may make half of that room."""
        room = min(_NOISE_SPREADS * self.outlook.noise, _FORECAST_ERROR)
        return max(min(self.load, next_load) * (1 + room), self.load * (1 + room / 2))

    @property
    def _after(self) -> list[Standing]:
        fleet, changing = self.need.fleet, names(self.changing)
        return [s for s in fleet.on + fleet.spare if s.record.is_on != (s.name in changing)]

    def _is_outgrown(self, load: float) -> bool:
        """Whether, on the way to `load`, the change would bring forward the need for a start."""
        then = self.need.at(load)
        lacking = then.lacking(self._after)
        if lacking is None and capacity(self._after) >= then.proven_capacity:
            return False
        size = flow if lacking is Reason.FLOW else capacity
        return size(self._after) < size(self.need.fleet.on)

    def _is_undone(self, load: float) -> bool:
        """Whether some part of the change would be worth taking back at `load`."""
        then, fleet = self.need.at(load), self.need.fleet
        best = then.best_of(fleet.on + fleet.spare, self.planner)
        if not any(s.record.is_on == (s.name in running_in(best)) for s in self.changing):
            return False
        if then.lacking(self._after):
            return True
        changed_kw = self.planner.share(self._after, fleet.our_load(load)).power_kw
        return best.power_kw <= changed_kw * (1 - then.policy.min_saving)
