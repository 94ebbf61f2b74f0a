"""One whole cycle, for the log, the status and the history."""

from collections.abc import Mapping
from dataclasses import dataclass

from chillerd.control.alarms import Alarm
from chillerd.control.commands import WriteOutcome
from chillerd.control.decision import Decision
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.load_validation import HIGHEST_METERED
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import State


@dataclass(frozen=True, slots=True)
class CycleResult:
    cycle: int
    now: float
    snapshot: Snapshot
    decision: Decision
    outcome: WriteOutcome
    state: State
    """As the cycle left it. In advisory mode, it is that of the plant as advised."""
    alarms: tuple[Alarm, ...]
    """All that stand: the decision's, the wire's and the process's."""
    writes: Mapping[str, int]
    solve_s: float
    baseline_kw: float | None
    lower_bound_kw: float | None

    def delivered_load(self, policy: Policy) -> float | None:
        """The cooling that was made. Control uses the cooling needed, which warm water raises."""
        s, demand = self.snapshot, self.decision.demand
        if demand.blind in (Reason.LOAD_NOT_CREDIBLE, Reason.LOAD_FROZEN):
            return None
        by_water = None
        if s.flow is not None and s.return_c is not None and s.supply_c is not None:
            by_water = s.flow * (s.return_c - s.supply_c)
        highest = HIGHEST_METERED * policy.capacity
        for load in (s.load, by_water, demand.raw):
            if load is not None and -policy.negligible_load <= load <= highest:
                return max(load, 0.0)
        return None
