"""A cycle as plain values: the `cycle` event, and what `status` adds to it."""

from dataclasses import dataclass
from typing import Any

from chillerd.control.chiller_status import ChillerStatus
from chillerd.control.command_modes.base import Commands
from chillerd.control.commands import HeldChange
from chillerd.control.cycle_result import CycleResult
from chillerd.control.decision import Decision
from chillerd.control.policy import Policy
from chillerd.control.sensing.fleet import classify
from chillerd.control.state import HOUR_S, Phase
from chillerd.plant.points import RECORDED

Fields = dict[str, Any]


@dataclass
class Energy:
    """Modelled energy since the service started, each cycle's power held until the next."""

    energy_kwh: float = 0.0
    baseline_kwh: float = 0.0
    _last: tuple[float, float, float] | None = None

    def add(self, cycle: Fields, now: float) -> Fields:
        if self._last:
            then, power_kw, baseline_kw = self._last
            self.energy_kwh += power_kw * (now - then) / HOUR_S
            self.baseline_kwh += baseline_kw * (now - then) / HOUR_S
        power_kw = cycle["power_kw"]
        baseline_kw = power_kw if cycle["unmet_load"] else cycle["baseline_kw"]  # that is no saving
        self._last = None if power_kw is None else (now, power_kw, baseline_kw)
        return {
            "energy_kwh": round(self.energy_kwh, 3),
            "baseline_kwh": round(self.baseline_kwh, 3),
        }


def cycle_fields(result: CycleResult) -> Fields:
    decision, sent = result.decision, _sent(result)
    fleet, demand, power_kw = decision.fleet, decision.demand, decision.power_kw
    load = None if demand.blind and power_kw is None else demand.load
    return {
        "load": _rounded(load, 3),
        "load_raw": _rounded(demand.raw, 3),
        **{field: _rounded(getattr(result.snapshot, field), 3) for field in RECORDED},
        **{str(role.kind.field): round(c, 3) for role, c in decision.approved.orders.plant.items()},
        "resets": dict(decision.resets),
        "plr": {s.name: _rounded(_plr(s, sent, decision), 6) for s in fleet.all},
        "leaving_setpoint_c": _leaving_setpoints(sent),
        "power_kw": None if power_kw is None else round(sum(power_kw.values()), 3),
        "auxiliary_kw": _rounded(_auxiliary_kw(decision), 3),
        "baseline_kw": _rounded(result.baseline_kw, 3),
        "lower_bound_kw": _rounded(result.lower_bound_kw, 3),
        "gap": _rounded(decision.gap, 7),
        "measured_kw": _rounded(_measured_kw(decision), 3),
        "unmet_load": _rounded(decision.unmet_load, 3),
        "held": _held(decision.held) if decision.held else None,
        "warm_start": decision.warm_start,
        "solve_ms": None if power_kw is None else round(1000 * result.solve_s, 2),
    }


def chiller_fields(result: CycleResult, policy: Policy) -> dict[str, Fields]:
    """Each chiller as the cycle has left it."""
    decision, sent = result.decision, _sent(result)
    power_kw, leaving_c = decision.power_kw or {}, _leaving_setpoints(sent) or {}
    return {
        s.name: {
            "state": _state(s),
            "out_of_service": s.out_of_service,
            "plr": _rounded(_plr(s, sent, decision), 6),
            "expected_plr": _rounded((decision.loading or {}).get(s.name), 6),
            "leaving_setpoint_c": leaving_c.get(s.name),
            "power_kw": _rounded(power_kw.get(s.name), 3),
            "measured_kw": _rounded(s.reading.power_kw, 3),
            "hours": round(s.record.run_s / HOUR_S, 3),
            "timer": s.timer if s.wait_s else None,
            "wait_s": round(s.wait_s, 1),
        }
        for s in classify(result.state, result.snapshot, result.now, policy).all
    }


def summary(status: Fields | None) -> str:
    """One line, for `systemctl status`."""
    if status is None:
        return "starting"
    parts = [f"{status['mode']} ({status['reason']})"]
    if status["advisory"]:
        parts.append("advisory")
    if status["load"] is not None:
        parts.append(f"{status['load']:.0f} {status['unit']}")
    if status["power_kw"] is not None:
        running = sum(bool(plr) for plr in status["plr"].values())
        parts.append(f"{running} of {len(status['plr'])} chillers, {status['power_kw']:.0f} kW")
    alarms = sorted({alarm["alarm"] for alarm in status["alarms"]})
    parts.append(f"alarms: {' '.join(alarms)}" if alarms else "no alarms")
    return ", ".join(parts)


def _state(s: ChillerStatus) -> str:
    if s.reading.fault:
        return "faulted"
    if not s.reading.known:
        return "unknown"
    if s.recycling:
        return "recycling"
    return "tripped" if s.record.trip else s.record.phase


def _sent(result: CycleResult) -> Commands:
    """The orders, as far as they went out."""
    return {**result.decision.approved.orders.commands, **result.outcome.instead}


def _plr(s: ChillerStatus, sent: Commands, decision: Decision) -> float | None:
    """What it was sent; failing that, what it is expected to make, or its register holds."""
    command = sent.get(s.name)
    if command and command.plr is not None and (command.enable is not None or s.record.is_on):
        return command.plr
    if not s.reading.known:
        return None
    if s.name not in (decision.loading or {}) and (
        s.record.phase in (Phase.STOPPED, Phase.STOPPING) or (command and command.enable is False)
    ):
        return 0.0
    return (decision.loading or {}).get(s.name, s.reading.plr or None)


def _leaving_setpoints(sent: Commands) -> dict[str, float] | None:
    return {n: round(c.leaving_c, 3) for n, c in sent.items() if c.leaving_c is not None} or None


def _auxiliary_kw(decision: Decision) -> float | None:
    if (loading := decision.loading) is None:
        return None
    return sum(s.chiller.auxiliary_kw for s in decision.fleet.all if s.name in loading)


def _measured_kw(decision: Decision) -> float | None:
    """The plant's total, known only if every chiller that runs is metered."""
    all = decision.fleet.all
    metered = [s.reading.power_kw for s in all if s.reading.power_kw is not None]
    missed = any(s.reading.power_kw is None for s in all if s.record.phase is not Phase.STOPPED)
    return sum(metered) if metered and not missed else None


def _held(held: HeldChange) -> Fields:
    return {
        "reason": held.reason,
        "chiller": held.chiller,
        "wait_s": _rounded(held.wait_s, 1),
        "saving_kw": _rounded(held.saving_kw, 1),
        "starts": list(held.starts),
        "stops": list(held.stops),
    }


def _rounded(value: float | None, places: int) -> float | None:
    return None if value is None else round(value, places)
