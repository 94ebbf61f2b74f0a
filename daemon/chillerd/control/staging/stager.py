"""Which chillers start and stop this cycle.

Need comes first, and waits only for the machines' timers and the site's rules. When nothing is
needed, `unforced_change` may plan a change. A plan is carried out here, make before break: starts
go one by one, and the stops follow when every new chiller is seen to carry load. Only under
`max_running` can a stop come first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from heapq import nlargest

from chillerd.control.chiller_status import ChillerStatus, capacity, names
from chillerd.control.commands import Change, HeldChange
from chillerd.control.optimizer import Optimizer, running_in
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load_validation import Demand
from chillerd.control.sensing.recycling import LOW_LOAD
from chillerd.control.staging.day_plan import DayPlan
from chillerd.control.staging.power_saving import keep_last_change
from chillerd.control.staging.required_capacity import Need
from chillerd.control.staging.site_rules import within_rules
from chillerd.control.staging.stage_delay_pause import resumed, suspended
from chillerd.control.staging.stage_options import StageOptions
from chillerd.control.staging.stop_first import can_bear, first_to_stop, is_outgrown, larger_set
from chillerd.control.staging.stop_unusable import retirements, withdrawals
from chillerd.control.staging.unforced_change import consider
from chillerd.control.state import Forecast, LastStageChange, StageChange, WarmWater


@dataclass(frozen=True, slots=True)
class Step:
    """A cycle's starts and stops, and the reason for them or for there being none."""

    staging: StageChange
    reason: Reason
    changes: tuple[Change, ...] = ()
    held: HeldChange | None = None


@dataclass(frozen=True, slots=True)
class Stager:
    need: Need
    demand: Demand
    forecast: Forecast
    warm_water: WarmWater
    now: float
    optimizer: Optimizer

    @property
    def fleet(self) -> Fleet:
        return self.need.fleet

    @property
    def policy(self) -> Policy:
        return self.need.policy

    def stage(self, staging: StageChange, *, lost_one: bool, may_save: bool) -> Step:
        staging = keep_last_change(staging, self.demand.load, self.forecast, self.now)
        if may_save and (withdrawn := withdrawals(self.need)):
            step = Step(StageChange(), Reason.START_WITHDRAWN, withdrawn)
        else:
            step = (
                self._after_stopping_first(staging)
                or self._for_need(staging, lost_one, may_save)
                or self._for_saving(staging, may_save)
            )
        waiting = next((s for s in self.fleet.retiring if s.wait_s > 0), None)
        if waiting and step.reason in (Reason.OPTIMAL, Reason.MIN_SAVING):
            held = HeldChange(waiting.timer, waiting.wait_s, waiting.name, stops=(waiting.name,))
            step = replace(step, reason=held.reason, held=held)
        return replace(step, changes=(*step.changes, *retirements(self.need)))

    def _after_stopping_first(self, staging: StageChange) -> Step | None:
        """The plant is short on purpose, and the plan's start is the cure."""
        unmade = staging.stops_first and names(self.fleet.spare) & (staging.plan or frozenset())
        return self._carry_out(staging) if unmade else None

    def _for_need(self, staging: StageChange, lost_one: bool, may_save: bool) -> Step | None:
        fleet = self.fleet
        short, too_warm = self.need.shortage(), self._too_warm()
        if not (short or too_warm or (lost_one and fleet.on)):
            return None

        wanted = self._additions(too_warm, may_save)
        staging = StageChange(last_change=staging.last_change)
        if not wanted:
            return self._no_start(staging, too_warm) if short or too_warm else None
        if lost_one or fleet.retiring:
            return self._start(wanted, staging, Reason.REPLACEMENT)
        last_change = LastStageChange(self.now, self.need.load, self.need.flow)
        return self._start(
            wanted, StageChange(last_change=last_change), short or Reason.WARM_SUPPLY
        )

    def _additions(self, one_more: bool, may_save: bool) -> list[ChillerStatus]:
        """The best chillers to add to those that run: for the day, if that is to be weighed."""
        fleet, demand = self.fleet, self.demand
        adding = self.optimizer.problem(
            fleet.on + fleet.spare,
            fleet.our_load(demand.load),
            must_run=names(fleet.on),
            must_stay_off=names(s for s in fleet.spare if s.wait_s > 0),
            min_capacity=self.need.min_capacity,
            min_flow=self.need.min_flow,
            min_running=len(fleet.on) + one_more,
        )
        most = len(fleet.on) + min(fleet.room, fleet.inhibit_room)
        best = self.optimizer.choose(within_rules(adding, fleet.on + fleet.spare, most))
        added = [s for s in fleet.spare if s.name in running_in(best)]
        if not (added and may_save and self.policy.min_saving):
            return added
        on, most = names(fleet.on), len(fleet.on) + len(added)
        # A load that has outgrown one stage usually goes on rising, well into the next.
        outgrown = min(capacity(fleet.on + fleet.local + fleet.fixed_output), demand.load)
        middle = outgrown + capacity(added) / 2
        day_plan = DayPlan(self.need, self.forecast, self.optimizer, forced_to=middle)
        for group in day_plan.ranked(running_in(best)):
            only_adds = on < names(group) and len(group) <= most
            if only_adds and self._surplus(group) <= best.surplus_load:
                return [s for s in group if s.name not in on]
        return added

    def _surplus(self, group: Sequence[ChillerStatus]) -> float:
        return self.optimizer.share(group, self.fleet.our_load(self.demand.load)).surplus_load

    def _too_warm(self) -> bool:
        """Warm for warm_supply_s, all of it since the last chiller was added.

        Where these chillers have been found too few before, that is not waited for again.
        """
        wait_s, warm_for_s = self.policy.warm_supply_s, self.demand.warm_for_s
        if warm_for_s is None or self.demand.easing or self.fleet.starting:
            return False
        # A recycling chiller lets its water warm. It then cools it again, or is replaced.
        low = self.demand.load < LOW_LOAD * sum(s.chiller.min_output for s in self.fleet.on)
        if any(s.recycling for s in self.fleet.on) or (low and self.warm_water.pull_down):
            return False
        if warm_for_s < wait_s and self.need.proven_capacity <= capacity(self.fleet.on):
            return False
        starts = [s.record.starts[-1] for s in self.fleet.on if s.record.starts]
        return all(self.now - at >= wait_s for at in starts)

    def _no_start(self, staging: StageChange, too_warm: bool) -> Step:
        fleet = self.fleet
        if not fleet.spare:
            return Step(staging, Reason.NO_SPARE)
        first = min(fleet.spare, key=lambda s: s.wait_s)
        if rule := self._no_room():
            held = HeldChange(rule, starts=(first.name,))
            return self._swap_for_larger(too_warm) or Step(staging, rule, held=held)
        held = HeldChange(first.timer, first.wait_s, first.name, starts=(first.name,))
        return Step(staging, held.reason, held=held)

    def _no_room(self) -> Reason | None:
        if self.fleet.inhibit_room <= 0:
            return Reason.STAGE_UP_INHIBIT
        return Reason.MAX_RUNNING if self.fleet.room <= 0 else None

    def _swap_for_larger(self, too_warm: bool) -> Step | None:
        if not (self.need.shortage() or (too_warm and not self.warm_water.explained)):
            return None
        if not (self._may_stop_first() and self.fleet.on):
            return None
        plan = larger_set(self.need, self.demand, self.optimizer)
        last_change = LastStageChange(self.now, self.need.load, self.need.flow)
        staging = StageChange(None, plan, Reason.CAPACITY, None, last_change=last_change)
        return self._carry_out(replace(staging, stops_first=True))

    def _for_saving(self, staging: StageChange, may_save: bool) -> Step:
        fleet, idle = self.fleet, StageChange(last_change=staging.last_change)
        if self.demand.warm_for_s is not None:
            # A chiller that is still loading up passes warm water, which says nothing of the plan.
            kept = suspended(staging, self.now) if staging.plan and fleet.loading_up else idle
            return Step(kept, Reason.WARM_SUPPLY)
        if any(not s.reading.known for s in fleet.fixed_output):
            return Step(suspended(staging, self.now), Reason.CHILLER_UNKNOWN)
        if not may_save:
            reason = Reason.PROVING if fleet.loading_up else Reason.OPTIMAL
            return Step(suspended(staging, self.now), reason)
        going_on = resumed(staging, self.now, self.policy)
        if step := self._carry_out(going_on):
            return step
        if fleet.loading_up or not fleet.on:
            return Step(idle, Reason.PROVING if fleet.loading_up else Reason.OPTIMAL)

        options = StageOptions(self.need, self.demand, self.forecast, self.now, self.optimizer)
        after, held = consider(options, going_on)
        dropped = after.plan is None and after.called_since is None
        if (
            dropped
            and going_on.called_since is not None
            and not all(s.reading.known for s in fleet.all)
        ):
            after = suspended(staging, self.now)  # the change may have been to that chiller
        reason = held.reason if held else Reason.OPTIMAL
        return self._carry_out(after) or Step(after, reason, held=held)

    def _carry_out(self, staging: StageChange) -> Step | None:
        """The plan's next step; None if there is no plan, or events have overtaken it."""
        fleet, plan = self.fleet, staging.plan
        if plan is None:
            return None
        to_start = [s for s in fleet.spare if s.name in plan]
        to_stop = [s for s in fleet.on if s.name not in plan]
        members = [s for s in fleet.on if s.name in plan] + to_start
        staying = len(members) + len(fleet.local + fleet.fixed_output)
        in_the_gap = staging.stops_first and to_start
        if (
            len(members) < len(plan)
            or (to_stop and staying < self.policy.min_running)
            or any(s.wait_s > 0 for s in to_start + to_stop)
            or (self.need.lacking(members) and not in_the_gap)
        ):
            return None
        if to_start and not self._no_room():
            return self._start(to_start, staging, staging.reason, staging.saving_kw)
        if fleet.loading_up:
            return None if in_the_gap and fleet.starting else Step(staging, Reason.PROVING)
        if to_start:
            return self._make_room(staging, to_start, to_stop)
        stops = tuple(Change(s.name, False, staging.reason, staging.saving_kw) for s in to_stop)
        # The plan stands until its stops are seen made, for they may not get written this cycle.
        return Step(staging, staging.reason, stops) if stops else None

    def _make_room(
        self, staging: StageChange, to_start: list[ChillerStatus], to_stop: list[ChillerStatus]
    ) -> Step | None:
        if self.fleet.stopping and self.fleet.inhibit_room > 0:
            held = HeldChange(Reason.MAX_RUNNING, starts=tuple(s.name for s in to_start))
            return Step(staging, held.reason, held=held)
        if not (to_stop and self._may_stop_first()):
            return None
        if self.fleet.gap_s > 0:  # the start must be free to follow the stop
            return self._start(to_start, replace(staging, stops_first=False), staging.reason)
        leaving = first_to_stop(to_stop)
        larger = any(s.chiller.max_output > leaving.chiller.max_output for s in to_start)
        for_capacity = staging.reason is Reason.CAPACITY and larger
        needed = for_capacity and is_outgrown(self.need, self.demand)
        if not (needed or can_bear(self.need, self.demand, to_stop)):
            return None
        stop = Change(leaving.name, False, Reason.MAKE_ROOM, staging.saving_kw)
        return Step(replace(staging, stops_first=True), Reason.MAKE_ROOM, (stop,))

    def _may_stop_first(self) -> bool:
        """Only on a plant that is settled, and whose next start nothing can hold up."""
        fleet = self.fleet
        unsettled = fleet.fixed_output or fleet.retiring or fleet.stopping or fleet.loading_up
        held_up = self.demand.blind or fleet.inhibited or fleet.room < 0
        return not (unsettled or held_up or any(s.recycling for s in fleet.on))

    def _start(
        self,
        wanted: Sequence[ChillerStatus],
        staging: StageChange,
        reason: Reason,
        saving_kw: float | None = None,
    ) -> Step:
        if self.fleet.gap_s > 0:
            waiting = tuple(s.name for s in wanted)
            held = HeldChange(
                Reason.START_GAP, self.fleet.gap_s, saving_kw=saving_kw, starts=waiting
            )
            return Step(staging, held.reason, held=held)
        room = 1 if self.policy.start_gap_s > 0 else min(self.fleet.room, self.fleet.inhibit_room)
        if len(wanted) > room:
            wanted = nlargest(int(room), wanted, key=lambda s: s.chiller.max_output)
        return Step(staging, reason, tuple(Change(s.name, True, reason, saving_kw) for s in wanted))
