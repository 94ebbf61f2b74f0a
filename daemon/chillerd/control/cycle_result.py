"""One whole cycle, for the log, the status and the history."""

from collections.abc import Mapping
from dataclasses import dataclass

from chillerd.control.alarms import Alarm
from chillerd.control.commands import WriteOutcome
from chillerd.control.decision import Decision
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
