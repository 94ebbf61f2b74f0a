"""`target`: each chiller makes the PLR that it is sent, whatever that does to the water.

So nothing but this service holds the supply setpoint, and every error of the meter would end up
in the water. A proportional and integral trim on the supply temperature takes it out.
"""

import math
from collections.abc import Sequence

from chillerd.control.chiller_status import ChillerStatus, flow, names
from chillerd.control.command_modes.base import (
    BestLoading,
    CommandMode,
    Commands,
    Group,
    LoadRequest,
    last_plr,
)
from chillerd.control.commands import Change, Command
from chillerd.control.policy import Machine
from chillerd.control.state import Trim
from chillerd.plant.chiller import Chiller, Loading
from chillerd.plant.points import Role
from chillerd.plant.sharing import Band, share_by_flow

_DEADBAND_K = 0.2  # a supply this near its setpoint is not trimmed
_SHARE_PER_K = 0.1  # of running capacity: at design flow it takes out half of the error at once
_SHORT_INTERVAL_S = 120.0  # at a longer interval that gain is lowered, to keep a small loop stable
_INTEGRAL_S = 2700.0  # the trim's integral time
_FADES_S = 3600.0  # within the deadband, so that a passing upset leaves no trim behind
_MOST_TRIM = 0.25  # the most of the load that a sensor stuck at cold can take away
_RETURN_LAG_S = 240.0  # the time constant of the return water after a stop
_NEGLIGIBLE_LAG = 0.005  # of the load: a smaller lag is dropped
_WIDEST_SPAN_K = 3.0  # between a chiller's leaving water and the rest, once the header has warmed
_PULL_DOWN_PER_MINUTE = 0.05  # of running capacity: how fast targets rise while water is warm
_LONGEST_PULL_DOWN_STEP_S = 240.0  # one cycle raises them by no more than this long's worth
_FINE_SHORTFALL, _FINE_SURPLUS = 0.015, 0.1  # of the load: errors that may wait for a write gap
_BRIEF_SURPLUS_S = 240.0  # a starting chiller may add a surplus, if it proves within this long
_SURPLUS_HYSTERESIS = 1.1  # after a hand-back, the load must clear the least output by this much


class Target(CommandMode):
    point = Role.PLR
    plr_is_exact = True
    without_supply_temp = "any error of the meter ends up in the water, unseen"

    def band(self, request: LoadRequest) -> Band | None:
        """Any loading, until the water warms: a chiller that is full makes no more when asked."""
        span_k = _WIDEST_SPAN_K * request.shift_share
        return None if request.shift_share == 1 else Band(span_k, span_k)

    def usable(self, machine: Machine, chiller: Chiller) -> Chiller:
        low, high = machine.setpoint_range
        whole = low <= chiller.min_plr and high >= chiller.max_plr
        return chiller if whole else chiller.between(low, high)

    def capacity_for(self, load: float) -> float:
        """The meter shows unmet load, so no reserve is needed to see it."""
        return load * (1 + self.policy.reserve)

    def best_plr(
        self, on: Group, unproven: Group, load: float, best: BestLoading, share: BestLoading
    ) -> dict[str, float]:
        """Proven chillers carry the load, and one that is starting gets what they cannot.

        It gets at least its share by flow, or it would pass warm water into the header. That is a
        surplus until it has proven, so where proof takes long it does without.
        """
        carried = best([s for s in on if s.name not in names(unproven)], load)
        plr = carried.plr | share(unproven, carried.unmet_load).plr
        if brief := [s.name for s in unproven if self._proof_s(s) <= _BRIEF_SURPLUS_S]:
            shares = share_by_flow([s.chiller for s in on], [s.flow for s in on], load)
            plr |= {name: max(plr[name], shares[name]) for name in brief}
        return plr

    def overcools(self, surplus_load: float) -> bool:
        return surplus_load > self.policy.negligible_load

    def in_surplus(
        self, on: Group, spare: Group, load: float, peak: float, *, released: bool
    ) -> bool:
        if not (on or released):
            return False
        count = max(min(self.policy.min_running, len(on)), 1)
        group = [s for s in (*on, *spare) if not s.runs_last] or [*on, *spare]
        smallest = sorted(s.chiller.min_output for s in group)[:count]
        bound = (s for s in (*on, *spare) if s.runs_first or (s.record.is_on and s.wait_s > 0))
        least = max(sum(smallest), sum(s.chiller.min_output for s in bound))
        return load < least * _SURPLUS_HYSTERESIS if released else self.overcools(least - peak)

    def loading(self, group: Group, commands: Commands, load: float) -> dict[str, float]:
        return {s.name: s.chiller.clamp(commands[s.name].plr or 0.0) for s in group}

    def fixed_plr(self, status: ChillerStatus) -> float:
        return status.chiller.clamp(last_plr(status))

    def commands(self, group: Group, plr: Loading, request: LoadRequest) -> dict[str, Command]:
        return {s.name: Command(plr=plr[s.name]) for s in group}

    def at_rest(self, machine: Machine, setpoint_c: float | None) -> Command:
        return Command(False, 0.0)

    def plr_range(self, machine: Machine) -> tuple[float, float]:
        return machine.chiller.min_plr, machine.highest_plr

    def still_serve(self, group: Group, commands: Commands, request: LoadRequest) -> bool:
        made = sum(s.chiller.capacity * (commands[s.name].plr or 0.0) for s in group)
        wanted = self._wanted(group, request)
        in_step = wanted * (1 - _FINE_SHORTFALL) <= made <= wanted * (1 + _FINE_SURPLUS)
        return in_step and not request.warm and request.excess_k > -self.policy.cold_supply_k

    def released(self, machine: Machine, setpoint_c: float | None) -> Command:
        """Left as it is, unless `release.plr` says otherwise: full load would overcool."""
        plr = self.policy.release_plr
        return Command(plr=None if plr is None else machine.chiller.clamp(plr))

    def started_blind(self, machine: Machine, setpoint_c: float | None) -> Command:
        return Command(True, machine.chiller.clamp(self.policy.release_plr or 0.0))

    def trimmed(self, trim: Trim, excess_k: float, step_s: float, elapsed_s: float) -> Trim:
        if error := self._proportional(excess_k):
            share = min(max(trim.share + error * step_s / _INTEGRAL_S, -_MOST_TRIM), _MOST_TRIM)
        else:
            share = trim.share * max(1 - step_s / _FADES_S, 0.0)
        return Trim(share, _faded(trim.lag, elapsed_s))

    def restaged(self, trim: Trim, excess_k: float, on: Group, changes: Sequence[Change]) -> Trim:
        """A trim that has not cooled the water would overcool it once another chiller starts.

        After a stop, the return is at first still diluted by the stopped chiller's spare water.
        """
        share, lag = trim.share, trim.lag
        if excess_k > self.tolerated_k and any(change.start for change in changes):
            share = min(share, 0.0)
        stops = {change.chiller for change in changes if not change.start}
        if self.policy.knows_flows and (gone := flow(s for s in on if s.name in stops)):
            lag = max(lag, _faded(gone / flow(on), self.policy.interval_s))
        return Trim(share, lag)

    def output(self, proven: Group, request: LoadRequest) -> float:
        """A rising load is led, so that the targets last until they may next be written."""
        return self._wanted(proven, request) + min(request.rise, _FINE_SURPLUS * request.load / 2)

    def _wanted(self, proven: Group, request: LoadRequest) -> float:
        capacity = sum(s.chiller.max_output for s in proven)
        trim = request.trim.share * request.load
        if not request.from_water:
            trim += self._proportional(request.excess_k) * capacity
        output = request.load + max(trim, -_MOST_TRIM * request.load)
        if request.excess_k <= self.policy.warm_supply_k:
            return output - request.trim.lag * request.load
        step = _PULL_DOWN_PER_MINUTE * min(self.policy.interval_s, _LONGEST_PULL_DOWN_STEP_S) / 60
        return max(output, sum(s.chiller.capacity * s.record.plr for s in proven) + step * capacity)

    def _proportional(self, excess_k: float) -> float:
        error_k = math.copysign(max(abs(excess_k) - _DEADBAND_K, 0.0), excess_k)
        return _SHARE_PER_K * min(_SHORT_INTERVAL_S / self.policy.interval_s, 1.0) * error_k

    def _proof_s(self, status: ChillerStatus) -> float:
        """How long it may be cooling before it counts as running."""
        policy = self.policy
        return (
            policy.prove_s
            if status.reading.running is None
            else policy.interval_s + policy.debounce_s
        )


def _faded(lag: float, after_s: float) -> float:
    lag *= math.exp(-after_s / _RETURN_LAG_S)
    return lag if lag > _NEGLIGIBLE_LAG else 0.0
