"""The other choices of chillers in one cycle: the best, what each saves, and what forbids it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from chillerd.control.chiller_status import ChillerStatus, capacity, names
from chillerd.control.commands import HeldChange
from chillerd.control.optimizer import SLACK, Optimizer, running_in
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load_validation import Demand
from chillerd.control.staging.required_capacity import Need
from chillerd.control.staging.rotation import undoes_rotation
from chillerd.control.staging.site_rules import has_rules, within_rules
from chillerd.control.staging.stop_first import can_bear
from chillerd.control.state import Forecast, LastStageChange, StageChange
from chillerd.solver.problem import Solution

Verdict = tuple[StageChange, HeldChange | None]
"""A change with a plan, if one is due. Otherwise, what holds the best change back, if anything."""


@dataclass(frozen=True, slots=True)
class StageOptions:
    need: Need
    demand: Demand
    forecast: Forecast
    now: float
    optimizer: Optimizer

    @property
    def fleet(self) -> Fleet:
        return self.need.fleet

    @property
    def policy(self) -> Policy:
        return self.need.policy

    def best(
        self,
        *,
        within_timers: bool = False,
        may_start: bool = True,
        warily: bool = True,
        ruled: bool = True,
    ) -> Solution:
        """`warily` keeps `need.kept_capacity`, and `ruled` keeps to the site's rules."""
        fleet, group = self.fleet, self.fleet.on + self.fleet.spare
        kept = min(self.need.kept_capacity, capacity(fleet.on)) if warily else 0.0
        bound = [s for s in group if within_timers and s.wait_s > 0]
        bound += () if may_start else fleet.spare
        min_running = self.need.min_running
        if len(fleet.on) < min_running:  # that is no reason to start one, but none may stop
            bound, min_running = [*bound, *fleet.on], 0
        problem = self.optimizer.problem(
            group,
            fleet.our_load(self.demand.load),
            must_run=names(s for s in bound if s.record.is_on),
            must_stay_off=names(s for s in bound if not s.record.is_on),
            min_capacity=max(self.need.min_capacity, kept),
            min_flow=self.need.min_flow,
            min_running=min_running,
        )
        if not (ruled and has_rules(fleet)):
            return self.optimizer.choose(problem)
        best = self.optimizer.choose(within_rules(problem, group, fleet.places))
        if len(fleet.on) > fleet.places and self.need.lacking(self.members(best)):
            # More than max_running were found running, and the load needs them.
            return self.optimizer.choose(within_rules(problem, group, len(fleet.on)))
        return best

    def share(self, group: Sequence[ChillerStatus]) -> Solution:
        return self.optimizer.share(group, self.fleet.our_load(self.demand.load))

    def members(self, other: Solution) -> list[ChillerStatus]:
        running = running_in(other)
        return [s for s in self.fleet.on + self.fleet.spare if s.name in running]

    def changing(self, other: Solution) -> list[ChillerStatus]:
        running, group = running_in(other), self.fleet.on + self.fleet.spare
        return [s for s in group if s.record.is_on != (s.name in running)]

    def saving_kw(self, other: Solution) -> float:
        return self.share(self.fleet.on).power_kw - other.power_kw

    def gains(self, other: Solution, fraction: float) -> bool:
        if not self.changing(other):
            return False
        enough_kw = max(fraction, SLACK) * self.share(self.fleet.on).power_kw
        return self.saving_kw(other) >= enough_kw or self.eases_surplus(other)

    def eases_surplus(self, other: Solution) -> bool:
        """Where a surplus overcools the water, ending it need not save power."""
        eased = self.share(self.fleet.on).surplus_load - other.surplus_load
        return self.fleet.command_mode.overcools(eased)

    def lacks_at(self, then: LastStageChange | None, other: Solution) -> bool:
        """Whether `other` would have been too little when the last change was made."""
        need = then and replace(self.need, load=then.load, flow=then.flow)
        return bool(need and need.lacking(self.members(other)))

    def blocked(self, other: Solution) -> Reason | None:
        """The rule, if any, that forbids the way from the present chillers to `other`."""
        changing = self.changing(other)
        leaving = [s for s in changing if s.record.is_on]
        if len(leaving) == len(changing):
            return None
        if self.fleet.inhibited:
            return Reason.STAGE_UP_INHIBIT
        full = len(self.fleet.on) >= self.fleet.places
        if full and not (leaving and can_bear(self.need, self.demand, leaving)):
            return Reason.MAX_RUNNING
        return Reason.ROTATION if undoes_rotation(changing, self.policy) else None

    def called(self, other: Solution, staging: StageChange, delay_s: float) -> Verdict:
        """The change as called for, and the delay or the timer that it must still wait for."""
        called_since = self.now if staging.called_since is None else staging.called_since
        called = StageChange(called_since, last_change=staging.last_change)
        left_s = called_since + delay_s - self.now
        slowest = max(self.changing(other), key=lambda s: s.wait_s)
        if left_s > 0 and left_s >= slowest.wait_s:
            return called, self.held(other, Reason.STAGE_DELAY, left_s)
        if slowest.wait_s > 0:
            return called, self.held(other, slowest.timer, slowest.wait_s, slowest.name)
        return called, None

    def planned(self, other: Solution, reason: Reason) -> Verdict:
        load = self.demand.load
        last_change = LastStageChange(self.now, load, self.need.at(load).flow)
        plan, saving_kw = running_in(other), self.saving_kw(other)
        return StageChange(None, plan, reason, saving_kw, last_change=last_change), None

    def held(
        self,
        other: Solution,
        reason: Reason,
        wait_s: float | None = None,
        chiller: str | None = None,
    ) -> HeldChange:
        changing = sorted(self.changing(other), key=lambda s: s.name)
        starts = tuple(s.name for s in changing if not s.record.is_on)
        stops = tuple(s.name for s in changing if s.record.is_on)
        return HeldChange(reason, wait_s, chiller, self.saving_kw(other), starts, stops)
