"""Changes that the load does not force: for a site's rule, or for a saving that lasts."""

import math
from dataclasses import dataclass, replace
from itertools import takewhile

from chillerd.control.chiller_status import ChillerStatus, capacity, names
from chillerd.control.commands import HeldChange
from chillerd.control.optimizer import SLACK, Optimizer, running_in
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.forecast import usual
from chillerd.control.sensing.load import Demand
from chillerd.control.staging.day_plan import DayPlan
from chillerd.control.staging.required_capacity import Need
from chillerd.control.staging.rotation import due_rotation, undoes_rotation
from chillerd.control.staging.site_rules import has_rules, rule_against, within_rules
from chillerd.control.staging.stop_first import can_bear
from chillerd.control.state import DayPlanCheck, Forecast, LastStageChange, StageChange
from chillerd.solver.problem import Solution

# A load that hovers at a staging boundary would start and stop a chiller with every swing. So while
# the load stays near where the last change was made, the next change must pay at that load too.
HOVER_BAND = 0.07  # "near" is within this share of that load
HOVER_S = 24 * 3600.0  # the last change is forgotten after this long
_SOON_SLOTS = 8  # a load that on earlier days moved on within this many is not hovering
_SAME_LOAD = 0.02  # the day is planned again once the load has moved by this share


def keep_last_change(
    staging: StageChange, load: float, forecast: Forecast, now: float
) -> StageChange:
    """Forget the last change once the load leaves it, or usually would soon; or after a day."""
    if (last_change := staging.last_change) is None:
        return staging
    band, later = HOVER_BAND * last_change.load, usual(forecast, _SOON_SLOTS)
    leaving = later is not None and abs(later - last_change.load) > 2 * band
    hovering = (
        abs(load - last_change.load) <= band and not leaving and now - last_change.at < HOVER_S
    )
    return staging if hovering else replace(staging, last_change=None)


@dataclass(frozen=True, slots=True)
class PowerSaving:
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

    @property
    def load(self) -> float:
        return self.demand.load

    def consider(self, staging: StageChange) -> tuple[StageChange, HeldChange | None]:
        """A change with a plan if a change is due; else what holds the best change back, if any."""
        best = wanted = self._best(within_timers=False)
        if blocked := self._blocked(wanted):
            best = self._best(within_timers=False, may_start=False)
        staging, held = self._for_a_rule(best, staging) or self._for_power(best, staging)
        if staging.plan is not None or staging.called_since is not None:
            return staging, held
        if blocked and (self._gains(wanted, self.policy.min_saving) or self._rule_for(wanted)):
            return staging, self._held(wanted, blocked)
        return staging, held or self._held_by_warm_water() or self._held_by_a_rule(wanted)

    def _for_a_rule(
        self, best: Solution, staging: StageChange
    ) -> tuple[StageChange, HeldChange | None] | None:
        """A change that a rule calls for need not save power. None if no rule calls for one."""
        uncalled, reason = StageChange(last_change=staging.last_change), self._rule_for(best)
        if reason is None and (rotated := self._rotated(best)):
            best, reason = rotated, Reason.ROTATION
        if reason is None or self.need.lacking(self._members(best)):
            return None
        if blocked := self._blocked(best):
            gains = self._gains(self._best(within_timers=False, may_start=False), 0.0)
            return None if gains else (uncalled, self._held(best, blocked))
        urgent = any(s.runs_first and not s.record.is_on for s in self._changing(best))
        if not urgent and self._lacks_at_last_change(best, staging):
            return uncalled, self._held(best, Reason.HOVERING)
        called, held = self._waiting(best, staging, 0.0 if urgent else self.policy.stage_delay_s)
        return (called, held) if held else (self._planned(best, reason), None)

    def _rule_for(self, other: Solution) -> Reason | None:
        return rule_against(self.fleet, names(self.fleet.on), running_in(other))

    def _rotated(self, best: Solution) -> Solution | None:
        """The rotation that is due, unless a saving is about to stop its old chiller anyway."""
        if (group := due_rotation(self.fleet, self.forecast, self.policy)) is None:
            return None
        leaving = names(self.fleet.on) - names(group)
        if not leaving & running_in(best) and self._gains(best, self.policy.min_saving):
            return None
        return self.optimizer.share(group, self.fleet.our_load(self.load))

    def _waiting(
        self, best: Solution, staging: StageChange, delay_s: float
    ) -> tuple[StageChange, HeldChange | None]:
        """The change as called for, and the delay or the timer that it must still wait for."""
        called_since = self.now if staging.called_since is None else staging.called_since
        called = StageChange(called_since, last_change=staging.last_change)
        delay_s += called_since - self.now
        slowest = max(self._changing(best), key=lambda s: s.wait_s)
        if delay_s > 0 and delay_s >= slowest.wait_s:
            return called, self._held(best, Reason.STAGE_DELAY, delay_s)
        if slowest.wait_s > 0:
            return called, self._held(best, slowest.timer, slowest.wait_s, slowest.name)
        return called, None

    def _for_power(
        self, best: Solution, staging: StageChange
    ) -> tuple[StageChange, HeldChange | None]:
        uncalled = StageChange(last_change=staging.last_change)
        if not self._gains(best, 0.0):
            return uncalled, None
        if not self._gains(best, self.policy.min_saving):
            return uncalled, self._held(best, Reason.MIN_SAVING)
        if self._undoes(best, staging):
            return uncalled, self._held(best, Reason.HOVERING)

        called, held = self._waiting(best, staging, self.policy.stage_delay_s)
        if self.now < (called.called_since or 0.0) + self.policy.stage_delay_s:
            return called, held
        if held:
            best = self._best(within_timers=True)
            if not self._is_worthwhile(best, staging):
                return called, held

        staging, unpaid = self._plan(best, replace(called, unpaid=staging.unpaid))
        return staging, unpaid and (held or unpaid)

    def _plan(self, best: Solution, called: StageChange) -> tuple[StageChange, HeldChange | None]:
        """Of a change that is due. If it would not pay for its starts, another still may."""
        if self._eases_surplus(best):
            return self._planned(best, Reason.SURPLUS), None
        if not self._still_stands(called.unpaid):
            choice = best if self.policy.min_saving == 0 else self._best_for_the_day(best, called)
            if choice:
                return self._planned(choice, Reason.SAVING), None
            called = replace(called, unpaid=DayPlanCheck(self.forecast.slot, self.load))
        return called, self._held(best, Reason.START_COST)

    def _still_stands(self, check: DayPlanCheck | None) -> bool:
        """The day is not planned again until the forecast or the load has moved on."""
        if check is None or check.slot != self.forecast.slot:
            return False
        return abs(self.load - check.load) <= _SAME_LOAD * check.load

    def _best_for_the_day(self, best: Solution, staging: StageChange) -> Solution | None:
        """The worthwhile change that leaves the cheapest day, unless staying as we are does."""
        waited_s = self.now - (staging.called_since or 0.0) - self.policy.stage_delay_s
        day_plan = DayPlan(self.need, self.forecast, self.optimizer, waited_s=waited_s)
        on, load = names(self.fleet.on), self.fleet.our_load(self.load)
        cheaper = takewhile(lambda group: names(group) != on, day_plan.ranked(running_in(best)))
        choices = (self.optimizer.share(group, load) for group in cheaper)
        return next((choice for choice in choices if self._is_worthwhile(choice, staging)), None)

    def _planned(self, best: Solution, reason: Reason) -> StageChange:
        last_change = LastStageChange(self.now, self.load, self.need.at(self.load).flow)
        return StageChange(
            None, running_in(best), reason, self._saving_kw(best), last_change=last_change
        )

    def _best(
        self,
        *,
        within_timers: bool,
        may_start: bool = True,
        warily: bool = True,
        ruled: bool = True,
    ) -> Solution:
        """`warily` keeps the capacity that the water has been seen to need."""
        fleet = self.fleet
        kept = min(self.need.proven_capacity, capacity(fleet.on)) if warily else 0.0
        bound = [s for s in fleet.on + fleet.spare if within_timers and s.wait_s > 0]
        bound += () if may_start else fleet.spare
        min_running = self.need.min_running
        if len(fleet.on) < min_running:  # that is no reason to start one, but none may stop
            bound, min_running = [*bound, *fleet.on], 0
        problem = self.optimizer.problem(
            fleet.on + fleet.spare,
            fleet.our_load(self.load),
            must_run=names(s for s in bound if s.record.is_on),
            must_stay_off=names(s for s in bound if not s.record.is_on),
            min_capacity=max(self.need.min_capacity, kept),
            min_flow=self.need.min_flow,
            min_running=min_running,
        )
        if not (ruled and has_rules(fleet)):
            return self.optimizer.choose(problem)
        group = fleet.on + fleet.spare
        best = self.optimizer.choose(within_rules(problem, group, fleet.places))
        if len(fleet.on) > fleet.places and self.need.lacking(self._members(best)):
            # More than max_running were found running, and the load needs them.
            return self.optimizer.choose(within_rules(problem, group, len(fleet.on)))
        return best

    def _blocked(self, other: Solution) -> Reason | None:
        """The rule, if any, that forbids the way from the present chillers to `other`."""
        changing = self._changing(other)
        leaving = [s for s in changing if s.record.is_on]
        if len(leaving) == len(changing):
            return None
        if self.fleet.staged < math.inf:
            return Reason.STAGE_UP_INHIBIT
        full = len(self.fleet.on) >= self.fleet.places
        if full and not (leaving and can_bear(self.need, self.demand, leaving)):
            return Reason.MAX_RUNNING
        return Reason.ROTATION if undoes_rotation(changing, self.policy) else None

    def _held_by_a_rule(self, best: Solution) -> HeldChange | None:
        if not has_rules(self.fleet):
            return None
        free = self._best(within_timers=False, ruled=False)
        rule = rule_against(self.fleet, running_in(free), running_in(best))
        return self._held(free, rule) if rule and self._gains(free, 0.0) else None

    def _held_by_warm_water(self) -> HeldChange | None:
        if self.need.proven_capacity <= self.need.min_capacity:
            return None
        bold = self._best(within_timers=False, warily=False)
        return self._held(bold, Reason.WARMED_BEFORE) if self._gains(bold, 0.0) else None

    def _present(self) -> Solution:
        return self.optimizer.share(self.fleet.on, self.fleet.our_load(self.load))

    def _saving_kw(self, other: Solution) -> float:
        return self._present().power_kw - other.power_kw

    def _gains(self, other: Solution, fraction: float) -> bool:
        if not self._changing(other):
            return False
        enough_kw = max(fraction, SLACK) * self._present().power_kw
        return self._saving_kw(other) >= enough_kw or self._eases_surplus(other)

    def _is_worthwhile(self, other: Solution, staging: StageChange) -> bool:
        gains = self._gains(other, self.policy.min_saving)
        return gains and not (self._undoes(other, staging) or self._blocked(other))

    def _eases_surplus(self, other: Solution) -> bool:
        """Where a surplus overcools the water, ending it need not save power."""
        eased = self._present().surplus_load - other.surplus_load
        return self.fleet.command_mode.overcools(eased)

    def _undoes(self, other: Solution, staging: StageChange) -> bool:
        # min_saving = 0 asks for every saving there is.
        if staging.last_change is None or self.policy.min_saving == 0 or self._eases_surplus(other):
            return False
        if self._lacks_at_last_change(other, staging):
            return True
        fleet, load, group = self.fleet, staging.last_change.load, self._members(other)
        theirs, ours = (self.optimizer.share(g, fleet.our_load(load)) for g in (group, fleet.on))
        return theirs.power_kw > ours.power_kw

    def _lacks_at_last_change(self, other: Solution, staging: StageChange) -> bool:
        if (then := staging.last_change) is None:
            return False
        need = replace(self.need, load=then.load, flow=then.flow)
        return need.lacking(self._members(other)) is not None

    def _members(self, other: Solution) -> list[ChillerStatus]:
        running = running_in(other)
        return [s for s in self.fleet.on + self.fleet.spare if s.name in running]

    def _changing(self, other: Solution) -> list[ChillerStatus]:
        running = running_in(other)
        return [
            s for s in self.fleet.on + self.fleet.spare if s.record.is_on != (s.name in running)
        ]

    def _held(
        self,
        other: Solution,
        reason: Reason,
        wait_s: float | None = None,
        chiller: str | None = None,
    ) -> HeldChange:
        changing = sorted(self._changing(other), key=lambda s: s.name)
        starts = tuple(s.name for s in changing if not s.record.is_on)
        stops = tuple(s.name for s in changing if s.record.is_on)
        return HeldChange(reason, wait_s, chiller, self._saving_kw(other), starts, stops)
