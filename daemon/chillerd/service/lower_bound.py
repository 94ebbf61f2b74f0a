"""The bound on the bare problem, which shows what the rules of staging cost."""

from functools import lru_cache

from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.decision import Decision
from chillerd.solver import lower_bound_kw
from chillerd.solver.tuning import Tuning

_bound_kw = lru_cache(maxsize=1)(lower_bound_kw)


def bare_bound_kw(decision: Decision, tuning: Tuning) -> float | None:
    """None while the service is not driving, or the solver is in trouble."""
    if decision.loading is None or Alarm(AlarmKind.FALLBACK) in decision.alarms:
        return None
    return _bound_kw(tuple(s.chiller for s in decision.fleet.available), decision.served, tuning)
