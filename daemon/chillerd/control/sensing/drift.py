"""Noticing when a chiller's measured power has left its curve."""

from collections.abc import Iterator

from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.decision import Decision
from chillerd.control.state import Phase

RAISE_ABOVE = 0.15
CLEAR_BELOW = 0.10
LASTING_S = 3600.0


class DriftWatch:
    def __init__(self) -> None:
        self._off_since: dict[str, float] = {}
        self._alarms: dict[str, Alarm] = {}

    def _update(self, decision: Decision, now: float) -> None:
        """An alarm outlives a stop: only running near the curve again clears it."""
        modelled = decision.power_kw or {}
        for s in decision.fleet.everyone:
            measured_kw, curve_kw = s.reading.power_kw, modelled.get(s.name)
            if s.record.phase is not Phase.RUNNING or measured_kw is None or not curve_kw:
                self._off_since.pop(s.name, None)
                continue
            error = abs(measured_kw / curve_kw - 1)
            if error < CLEAR_BELOW:
                self._off_since.pop(s.name, None)
                self._alarms.pop(s.name, None)
            elif error > RAISE_ABOVE and now - self._off_since.setdefault(s.name, now) >= LASTING_S:
                detail = f"It draws {measured_kw:.0f} kW where its curve gives {curve_kw:.0f} kW."
                self._alarms[s.name] = Alarm(AlarmKind.CURVE_DRIFT, s.name, detail=detail)

    def alarms(self, decision: Decision, now: float, *, obeyed: bool) -> Iterator[Alarm]:
        if obeyed:
            self._update(decision, now)
        metered = (s.name for s in decision.fleet.everyone if s.reading.power_kw is not None)
        return (self._alarms[name] for name in metered if name in self._alarms)
