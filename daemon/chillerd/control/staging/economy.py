"""Whether another choice of chillers pays well enough, and for long enough, to change to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from statistics import median

from chillerd.control.orders import Held
from chillerd.control.planner import SLACK, Planner, running_in
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Fleet, Standing, capacity, names
from chillerd.control.sensing.outlook import forecast, usual
from chillerd.control.staging.need import Need
from chillerd.control.staging.payback import Payback
from chillerd.control.state import Outlook, Pivot, StageChange
from chillerd.solver.problem import Solution

# A load that hovers at a staging boundary would start and stop a chiller with every swing, however
# slow. So while the load stays within this band of where the last change was made (the pivot),
# the next change must pay at the pivot too.
HOVER_BAND = 0.07
HOVER_S = 24 * 3600.0
_SOON_SLOTS = 8
_HOURS_AHEAD = range(4, 25, 4)  # as slots


def keep_pivot(staging: StageChange, load: float, outlook: Outlook, now: float) -> StageChange:
    """Forget the pivot once the load has left it, or on earlier days soon did; or after a day."""
    if (pivot := staging.pivot) is None:
        return staging
    band = HOVER_BAND * pivot.load
    leaving = any(abs(later - pivot.load) > 2 * band for later in usual(outlook, [_SOON_SLOTS]))
    hovering = abs(load - pivot.load) <= band and not leaving and now - pivot.at < HOVER_S
    return staging if hovering else replace(staging, pivot=None)


@dataclass(frozen=True, slots=True)
class Economy:
    need: Need
    load: float
    outlook: Outlook
    now: float
    planner: Planner

    @property
    def fleet(self) -> Fleet:
        return self.need.fleet

    @property
    def policy(self) -> Policy:
        return self.need.policy

    def consider(self, staging: StageChange) -> tuple[StageChange, Held | None]:
        """A change with a plan if a change is due; else what holds the best change back, if any."""
        best = self._best(within_timers=False)
        uncalled = StageChange(pivot=staging.pivot)
        if not self._gains(best, 0.0):
            return uncalled, self._warned_off()
        if not self._gains(best, self.policy.min_saving):
            return uncalled, self._held(best, Reason.MIN_SAVING)
        if self._undoes(best, staging):
            return uncalled, self._held(best, Reason.HOVERING)

        called_since = self.now if staging.called_since is None else staging.called_since
        called = replace(uncalled, called_since=called_since)
        delay_s = called_since + self.policy.stage_delay_s - self.now
        slowest = max(self._changing(best), key=lambda s: s.wait_s)
        held = self._held(best, slowest.timer, slowest.wait_s, slowest.name)
        if delay_s > 0:
            by_delay = self._held(best, Reason.STAGE_DELAY, delay_s)
            return called, by_delay if delay_s >= slowest.wait_s else held
        if slowest.wait_s > 0:
            best = self._best(within_timers=True)
            if not self._is_worthwhile(best, staging):
                return called, held

        return self._plan(best, replace(called, unpaid_in=staging.unpaid_in))

    def _plan(self, best: Solution, called: StageChange) -> tuple[StageChange, Held | None]:
        """Of a change that is due. If it would not pay for its starts, a lesser one still may."""
        if self._eases_surplus(best):
            return self._planned(best, Reason.SURPLUS), None
        slot = self.outlook.slot
        unpaid = replace(called, unpaid_in=slot), self._held(best, Reason.START_COST)
        if called.unpaid_in == slot:
            return unpaid
        for choice in self._choices(best, called):
            if self._is_worthwhile(choice, called) and self._pays(choice, called):
                return self._planned(choice, Reason.SAVING), None
        return unpaid

    def _choices(self, best: Solution, staging: StageChange) -> Iterator[Solution]:
        """The whole change; then its like with no start; then with one stop fewer."""
        yield self._with_an_eye_ahead(best, staging)
        stops = self._best(within_timers=True, may_start=False)
        yield stops
        if len(stopping := self._changing(stops)) > 1:
            staying = [s for s in self.fleet.on if s.name in running_in(stops)]
            load = self.fleet.our_load(self.load)
            fewer = (self.planner.share([*staying, kept], load) for kept in stopping)
            yield min(fewer, key=lambda choice: choice.power_kw)

    def _planned(self, best: Solution, reason: Reason) -> StageChange:
        pivot = Pivot(self.now, self.load, self.need.at(self.load).flow)
        return StageChange(None, running_in(best), reason, self._saving_kw(best), pivot=pivot)

    def _with_an_eye_ahead(self, best: Solution, staging: StageChange) -> Solution:
        """The best stop; or one that keeps the chillers that a falling load will want back."""
        on, loads = self.fleet.on, forecast(self.outlook, _HOURS_AHEAD)
        if median(loads) >= self.load or not running_in(best) < names(on):
            return best
        wanted = running_in(self.need.at(median(loads)).best_of(on, self.planner))
        if wanted <= running_in(best):
            return best
        other = self._best(within_timers=True, may_start=False, keeping=wanted)
        if not self._is_worthwhile(other, staging):
            return best

        def kwh(choice: Solution) -> float:
            group = [s for s in on if s.name in running_in(choice)]
            hours = (self.need.at(min(load, self.load)) for load in loads)
            return choice.power_kw + sum(n.best_of(group, self.planner).power_kw for n in hours)

        return min(best, other, key=kwh)

    def _best(
        self,
        *,
        within_timers: bool,
        warily: bool = True,
        may_start: bool = True,
        keeping: frozenset[str] = frozenset(),
    ) -> Solution:
        """`warily` keeps the capacity that the water has been seen to need."""
        fleet = self.fleet
        kept = min(self.need.proven_capacity, capacity(fleet.on)) if warily else 0.0
        bound = [s for s in fleet.on + fleet.spare if within_timers and s.wait_s > 0]
        bound += () if may_start else fleet.spare
        min_running = max(self.policy.min_running - len(fleet.local + fleet.pinned), 0)
        if len(fleet.on) < min_running:  # that is no reason to start one, but none may stop
            bound, min_running = [*bound, *fleet.on], 0
        problem = self.planner.problem(
            fleet.on + fleet.spare,
            fleet.our_load(self.load),
            must_run=keeping | names(s for s in bound if s.record.is_on),
            must_stay_off=names(s for s in bound if not s.record.is_on),
            min_capacity=max(self.need.min_capacity, kept),
            min_flow=self.need.min_flow,
            min_running=min_running,
        )
        return self.planner.choose(problem)

    def _warned_off(self) -> Held | None:
        if self.need.proven_capacity <= self.need.min_capacity:
            return None
        bold = self._best(within_timers=False, warily=False)
        return self._held(bold, Reason.WARMED_BEFORE) if self._gains(bold, 0.0) else None

    def _present(self) -> Solution:
        return self.planner.share(self.fleet.on, self.fleet.our_load(self.load))

    def _saving_kw(self, other: Solution) -> float:
        return self._present().power_kw - other.power_kw

    def _gains(self, other: Solution, fraction: float) -> bool:
        if not self._changing(other):
            return False
        enough_kw = max(fraction, SLACK) * self._present().power_kw
        return self._saving_kw(other) >= enough_kw or self._eases_surplus(other)

    def _is_worthwhile(self, other: Solution, staging: StageChange) -> bool:
        return self._gains(other, self.policy.min_saving) and not self._undoes(other, staging)

    def _eases_surplus(self, other: Solution) -> bool:
        """Where a surplus overcools the water, ending it need not save power."""
        eased = self._present().surplus_load - other.surplus_load
        return self.policy.way.forces_output and eased > self.policy.negligible_load

    def _undoes(self, other: Solution, staging: StageChange) -> bool:
        # min_saving = 0 asks for every saving there is.
        if staging.pivot is None or self.policy.min_saving == 0 or self._eases_surplus(other):
            return False
        fleet, load = self.fleet, staging.pivot.load
        group = [s for s in fleet.on + fleet.spare if s.name in running_in(other)]
        if replace(self.need, load=load, flow=staging.pivot.flow).lacking(group):
            return True
        theirs, ours = (self.planner.share(g, fleet.our_load(load)) for g in (group, fleet.on))
        return theirs.power_kw > ours.power_kw

    def _pays(self, other: Solution, called: StageChange) -> bool:
        payback = Payback(self.need, self.load, self.outlook, self.planner, self._changing(other))
        waited_s = self.now - (called.called_since or 0.0) - self.policy.stage_delay_s
        return self.policy.min_saving == 0 or payback.pays(self._saving_kw(other), waited_s)

    def _changing(self, other: Solution) -> list[Standing]:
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
    ) -> Held:
        changing = sorted(self._changing(other), key=lambda s: s.name)
        starts = tuple(s.name for s in changing if not s.record.is_on)
        stops = tuple(s.name for s in changing if s.record.is_on)
        return Held(reason, wait_s, chiller, self._saving_kw(other), starts, stops)
