"""Noticing when a chiller's measured power has left its curve."""

from collections.abc import Container

from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.decision import Decision
from chillerd.control.policy import Policy
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import Phase
from chillerd.plant.curves import evaluate

RAISE_ABOVE = 0.15  # power this far from the curve raises the alarm
CLEAR_BELOW = 0.10  # power this near the curve clears it
LASTING_S = 3600.0  # how long the error must last first
_SHOWN_IN_TOTAL = 0.75  # this share of a chiller's error must show in the plant's total too


class DriftWatch:
    def __init__(self) -> None:
        self._off_since: dict[str, float] = {}
        self._alarms: dict[str, Alarm] = {}

    def alarms(
        self, decision: Decision, now: float, off_the_curves: Container[str], *, obeyed: bool
    ) -> list[Alarm]:
        """An alarm outlives a stop: only running near the curve again clears it."""
        powers = {n: kw for n, kw in _powers(decision, obeyed).items() if n not in off_the_curves}
        self._off_since = {n: at for n, at in self._off_since.items() if n in powers}
        for name, (measured_kw, curve_kw) in powers.items():
            error = abs(measured_kw / curve_kw - 1)
            if error < CLEAR_BELOW:
                self._off_since.pop(name, None)
                self._alarms.pop(name, None)
            elif error > RAISE_ABOVE and now - self._off_since.setdefault(name, now) >= LASTING_S:
                detail = f"It draws {measured_kw:.0f} kW where its curve gives {curve_kw:.0f} kW."
                self._alarms[name] = Alarm(AlarmKind.CURVE_DRIFT, name, detail=detail)
        metered = (s.name for s in decision.fleet.all if s.reading.power_kw is not None)
        return [self._alarms[name] for name in metered if name in self._alarms]


def beyond_their_curves(snapshot: Snapshot, policy: Policy) -> frozenset[str]:
    """The chillers whose curves do not reach the water that a reset may have given them."""
    if not (policy.condenser_reset or policy.supply_reset):
        return frozenset()
    at = snapshot.curve_condition if policy.condition_unit else None
    return frozenset(
        m.name
        for m in policy.machines
        if at is None
        or not m.condition_curves
        or not m.condition_curves[0][0] <= at <= m.condition_curves[-1][0]
    )


def _powers(decision: Decision, obeyed: bool) -> dict[str, tuple[float, float]]:
    """The measured power and the curve's, without pumps, of each that can be judged."""
    if decision.demand.warm_for_s is not None:  # a curve is for water at the setpoint
        return {}
    fleet, expected = decision.fleet, (decision.loading or {}) if obeyed else {}
    known, inferred = {}, {}
    for s in fleet.all:
        measured_kw, load = s.reading.power_kw, s.reading.load
        if not measured_kw:
            continue
        plr = None if load is None else load / s.chiller.capacity
        if plr is not None and s.chiller.min_plr <= plr <= s.machine.highest_plr:
            known[s.name] = measured_kw, evaluate(s.chiller.curve, plr)
        elif plr is None and s.name in expected and s.record.phase is Phase.RUNNING:
            inferred[s.name] = measured_kw, evaluate(s.chiller.curve, expected[s.name])
    judged = known | (
        inferred if fleet.command_mode.plr_is_exact else _not_a_shift(inferred, decision)
    )
    return {name: pair for name, pair in judged.items() if pair[1] > 0}


def _not_a_shift(
    inferred: dict[str, tuple[float, float]], decision: Decision
) -> dict[str, tuple[float, float]]:
    """Chillers that hold their own water may share the load otherwise than expected.

    One then draws more and another less. So a chiller is off its curve only if that shows in the
    total too, and cannot be judged while one of them has no meter, or while the
    load is so low that they cycle.
    """
    loading = decision.loading or {}
    running = [s for s in decision.fleet.all if s.name in loading]
    cycling = decision.demand.load < sum(s.chiller.min_output for s in running)
    if cycling or any(not s.reading.power_kw for s in running):
        return {}
    total_kw = sum(
        (s.reading.power_kw or 0.0) - evaluate(s.chiller.curve, loading[s.name]) for s in running
    )
    return {
        name: (measured_kw, curve_kw)
        for name, (measured_kw, curve_kw) in inferred.items()
        if (off_kw := measured_kw - curve_kw) * total_kw >= _SHOWN_IN_TOTAL * off_kw**2
        or abs(off_kw) < CLEAR_BELOW * curve_kw
    }
