"""Which chillers start and stop this cycle.

Need comes first and waits only for the machines' timers. A saving (`power_saving`) is considered
when nothing is needed, and its plan is carried out here, make before break: starts go one by one,
and the stops follow when every chiller of the plan has proven.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from chillerd.control.chiller_status import ChillerStatus, capacity, names
from chillerd.control.commands import Change, HeldChange
from chillerd.control.optimizer import Optimizer, running_in
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load import Demand
from chillerd.control.staging.day_plan import DayPlan
from chillerd.control.staging.power_saving import PowerSaving, keep_last_change
from chillerd.control.staging.required_capacity import Need
from chillerd.control.state import Forecast, LastStageChange, Phase, StageChange, Wear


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
    wear: Wear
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
        step = self._for_need(staging, lost_one, may_save) or self._for_saving(staging, may_save)
        return replace(step, changes=step.changes + self._retirements())

    def _for_need(self, staging: StageChange, lost_one: bool, may_save: bool) -> Step | None:
        fleet = self.fleet
        short, too_warm = self.need.shortage(), self._too_warm()
        if not (short or too_warm or (lost_one and fleet.on)):
            return None

        wanted = self._additions(too_warm, may_save)
        staging = StageChange(last_change=staging.last_change)
        if not wanted:
            return self._no_start(staging) if short or too_warm else None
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
        best = self.optimizer.choose(adding)
        added = [s for s in fleet.spare if s.name in running_in(best)]
        if not (added and may_save and self.policy.min_saving):
            return added
        on, most = names(fleet.on), len(fleet.on) + len(added)
        # A load that has outgrown one stage usually goes on rising, well into the next.
        outgrown = min(capacity(fleet.on + fleet.local + fleet.fixed_output), demand.load)
        middle = outgrown + capacity(added) / 2
        day_plan = DayPlan(self.need, self.forecast, self.wear, self.optimizer, forced_to=middle)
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
        if warm_for_s is None or self.demand.easing or self._proving():
            return False
        if warm_for_s < wait_s and self.need.proven_capacity <= capacity(self.fleet.on):
            return False
        starts = [s.record.starts[-1] for s in self.fleet.on if s.record.starts]
        return all(self.now - at >= wait_s for at in starts)

    def _no_start(self, staging: StageChange) -> Step:
        if not self.fleet.spare:
            return Step(staging, Reason.NO_SPARE)
        first = min(self.fleet.spare, key=lambda s: s.wait_s)
        held = HeldChange(first.timer, first.wait_s, first.name, starts=(first.name,))
        return Step(staging, held.reason, held=held)

    def _for_saving(self, staging: StageChange, may_save: bool) -> Step:
        idle = StageChange(last_change=staging.last_change)
        if self.demand.warm_for_s is not None:
            return Step(idle, Reason.WARM_SUPPLY)
        if any(not s.reading.known for s in self.fleet.fixed_output):
            return Step(idle, Reason.CHILLER_UNKNOWN)
        if may_save and (step := self._carry_out(staging)):
            return step
        if self._proving():
            return Step(idle, Reason.PROVING)
        if not (may_save and self.fleet.on):
            return Step(idle, Reason.OPTIMAL)

        load = self.demand.load
        saving = PowerSaving(self.need, load, self.forecast, self.wear, self.now, self.optimizer)
        staging, held = saving.consider(staging)
        reason = held.reason if held else Reason.OPTIMAL
        return self._carry_out(staging) or Step(staging, reason, held=held)

    def _carry_out(self, staging: StageChange) -> Step | None:
        """The plan's next step; None if there is no plan, or events have overtaken it."""
        fleet, plan = self.fleet, staging.plan
        if plan is None:
            return None
        to_start = [s for s in fleet.spare if s.name in plan]
        to_stop = [s for s in fleet.on if s.name not in plan]
        members = [s for s in fleet.on if s.name in plan] + to_start
        staying = len(members) + len(fleet.local + fleet.fixed_output)
        if (
            len(members) < len(plan)
            or (to_stop and staying < self.policy.min_running)
            or any(s.wait_s > 0 for s in to_start + to_stop)
            or self.need.lacking(members)
        ):
            return None
        if to_start:
            return self._start(to_start, staging, staging.reason, staging.saving_kw)
        if self._proving():
            return Step(staging, Reason.PROVING)
        stops = tuple(Change(s.name, False, staging.reason, staging.saving_kw) for s in to_stop)
        # The plan stands until its stops are seen made, for they may not get written this cycle.
        return Step(staging, staging.reason, stops) if stops else None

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
        if self.policy.start_gap_s > 0:
            wanted = [max(wanted, key=lambda s: s.chiller.max_output)]
        return Step(staging, reason, tuple(Change(s.name, True, reason, saving_kw) for s in wanted))

    def _retirements(self) -> tuple[Change, ...]:
        """A faulted chiller stops at once; one out of service, when no relief is left to await."""
        fleet = self.fleet
        stops = [
            Change(s.name, False, Reason.FAULT)
            for s in fleet.all
            if s.reading.fault and s.record.is_on
        ]
        if fleet.retiring:
            proven = [s for s in fleet.on if s.record.phase is Phase.RUNNING]
            relief_coming = bool(fleet.spare) or self._proving()
            if not (relief_coming and self.need.lacking(proven)):
                free = (s for s in fleet.retiring if s.wait_s == 0)
                stops += [Change(s.name, False, Reason.OUT_OF_SERVICE) for s in free]
        return tuple(stops)

    def _proving(self) -> bool:
        return any(
            s.record.phase is Phase.STARTING for s in self.fleet.on + self.fleet.fixed_output
        )
