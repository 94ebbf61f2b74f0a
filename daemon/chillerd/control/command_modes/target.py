"""`target`: each chiller makes the PLR that it is sent, whatever that does to the water.

So nothing but this service holds the supply setpoint, and every error of the meter would end up
in the water. A proportional and integral trim on the supply temperature takes it out.
"""

import math
from typing import TYPE_CHECKING

from chillerd.control.command_modes.base import CommandMode, Commands, Group, LoadRequest, last_plr
from chillerd.control.commands import Command
from chillerd.plant.chiller import Loading
from chillerd.plant.sharing import Band

if TYPE_CHECKING:
    from chillerd.control.policy import Machine
    from chillerd.control.sensing.chiller_status import ChillerStatus

_DEADBAND_K = 0.2
# Of the running capacity. At design flow this moves the supply by about half of its error at once,
# which is stable however little water the loop holds, if the interval is short.
_SHARE_PER_K = 0.1
_SHORT_INTERVAL_S = 120.0
_INTEGRAL_S = 2700.0
_FADES_S = 3600.0  # within the deadband, so that a passing upset leaves no trim behind
_MOST_TRIM = 0.25  # also the most of the load that a sensor stuck at cold can take away

_WIDEST_SPAN_K = 3.0

# While the supply water is warm, targets rise by this share of the running capacity a minute,
# and by no more than four minutes' worth in one cycle.
_PULL_DOWN_PER_MINUTE = 0.05
_LONGEST_PULL_DOWN_STEP_S = 240.0

_FINE_SHORTFALL, _FINE_SURPLUS = 0.015, 0.1  # of the load


class Target(CommandMode):
    point = "plr"
    forces_output = True
    without_supply_temp = "any error of the meter ends up in the water, unseen"

    def band(self, request: LoadRequest) -> Band | None:
        """Any loading, until the water warms: a chiller that is full makes no more when asked."""
        span_k = _WIDEST_SPAN_K * request.shift_share
        return None if request.shift_share == 1 else Band(span_k, span_k)

    def loading(self, group: Group, commands: Commands, load: float) -> dict[str, float]:
        return {s.name: s.chiller.clamp(commands[s.name].plr or 0.0) for s in group}

    def fixed_plr(self, status: "ChillerStatus") -> float:
        return status.chiller.clamp(last_plr(status))

    def commands(self, group: Group, plr: Loading, request: LoadRequest) -> dict[str, Command]:
        return {s.name: Command(plr=plr[s.name]) for s in group}

    def at_rest(self, machine: "Machine", setpoint_c: float | None) -> Command:
        return Command(False, 0.0)

    def plr_range(self, machine: "Machine") -> tuple[float, float]:
        return machine.chiller.min_plr, machine.highest_plr

    def still_serve(self, group: Group, commands: Commands, request: LoadRequest) -> bool:
        made = sum(s.chiller.capacity * (commands[s.name].plr or 0.0) for s in group)
        wanted = self._wanted(group, request)
        in_step = wanted * (1 - _FINE_SHORTFALL) <= made <= wanted * (1 + _FINE_SURPLUS)
        return in_step and not request.warm and request.excess_k > -self.policy.cold_supply_k

    def released(self, machine: "Machine", setpoint_c: float | None) -> Command:
        """Left as it is, unless `release.plr` says otherwise: full load would overcool."""
        plr = self.policy.release_plr
        return Command(plr=None if plr is None else machine.chiller.clamp(plr))

    def started_blind(self, machine: "Machine", setpoint_c: float | None) -> Command:
        return Command(True, machine.chiller.clamp(self.policy.release_plr or 0.0))

    def trimmed(self, trim: float, excess_k: float, elapsed_s: float) -> float:
        if not (share := self._proportional(excess_k)):
            return trim * max(1 - elapsed_s / _FADES_S, 0.0)
        return min(max(trim + share * elapsed_s / _INTEGRAL_S, -_MOST_TRIM), _MOST_TRIM)

    def output(self, proven: Group, request: LoadRequest) -> float:
        """A rising load is led, so that the targets last until they may next be written."""
        return self._wanted(proven, request) + min(request.rise, _FINE_SURPLUS * request.load / 2)

    def _wanted(self, proven: Group, request: LoadRequest) -> float:
        capacity = sum(s.chiller.max_output for s in proven)
        trim = request.trim * request.load
        if not request.from_water:
            trim += self._proportional(request.excess_k) * capacity
        output = request.load + max(trim, -_MOST_TRIM * request.load)
        if request.excess_k <= self.policy.warm_supply_k:
            return output - request.lag * request.load
        step = _PULL_DOWN_PER_MINUTE * min(self.policy.interval_s, _LONGEST_PULL_DOWN_STEP_S) / 60
        return max(output, sum(s.chiller.capacity * s.record.plr for s in proven) + step * capacity)

    def _proportional(self, excess_k: float) -> float:
        error_k = math.copysign(max(abs(excess_k) - _DEADBAND_K, 0.0), excess_k)
        return _SHARE_PER_K * min(_SHORT_INTERVAL_S / self.policy.interval_s, 1.0) * error_k
