"""One cycle: read, decide, save, write, read back, log, record."""

import time
from dataclasses import replace

import structlog

from chillerd.clock import Clock
from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.commands import WriteOutcome
from chillerd.control.curve_drift import DriftWatch, beyond_their_curves
from chillerd.control.cycle_result import CycleResult
from chillerd.control.decide import decide, decide_to_stop
from chillerd.control.decision import Decision, settle
from chillerd.control.plant_as_advised import advise
from chillerd.control.resets.runner import retry_resets
from chillerd.control.sensing.reread import confirmed
from chillerd.control.setpoint_state import SetpointCheck
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import StageChange, State
from chillerd.history.recorder import Recorder
from chillerd.history.trial_calendar import Calendar
from chillerd.plant.chiller import total_power_kw
from chillerd.plant.fixed_order import FixedOrder
from chillerd.plant.points import point_key
from chillerd.service.lower_bound import bare_bound_kw
from chillerd.service.pending_release import not_handed_back, written_points
from chillerd.service.state_file import Store
from chillerd.settings import Settings
from chillerd.settings.to_policy import policy_for, search_for
from chillerd.telemetry.cycle_log import CycleLog
from chillerd.telemetry.status_fields import Fields
from chillerd.wire.gateway_router import open_gateways
from chillerd.wire.plant_io import Connect, PlantIo

log = structlog.get_logger()

_HAND_BACK_ATTEMPTS = 3
_OF_A_WRITE = (AlarmKind.WRITE_FAILED, AlarmKind.SETPOINT_OVERWRITTEN, AlarmKind.SETPOINT_CLAMPED)


class Cycle:
    """The controller with its plant, its state and its log. One thread at a time may use it."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        clock: Clock,
        connect: Connect = open_gateways,
        recorder: Recorder | None = None,
    ) -> None:
        self._store, self._clock, self._connect, self._recorder = store, clock, connect, recorder
        self._configure(settings)
        self.state = store.load(self.policy)
        self.count = 0
        self.status: Fields | None = None
        self.settings_alarm: Alarm | None = None
        self._advised = State()
        self._log = CycleLog(clock.wall)
        self._drift = DriftWatch()
        self._baseline = FixedOrder()

    def run(self) -> None:
        self.count += 1
        snapshot = self._read()
        now, wall = self._clock.now(), self._clock.wall()
        began = time.perf_counter()
        decision = self._decide(snapshot, now, wall)
        solve_s = time.perf_counter() - began
        self._store.save(self.state)
        outcome = WriteOutcome() if self.advisory else self._carry_out(decision, snapshot)
        result = self._result(now, snapshot, decision, outcome, solve_s)
        status = self._log.report(result, self.settings, self.policy)
        self.status = status | {"trial": self._calendar.status(wall)}
        if self._recorder:
            self._recorder.record(result, self.state, status, wall)

    def hand_back(self) -> bool:
        """Release the plant, for a service that is stopping. False if that did not land."""
        if self.advisory:
            return True
        for _ in range(_HAND_BACK_ATTEMPTS):
            snapshot = self._read()
            now = self._clock.now()
            decision, self.state = decide_to_stop(self.state, snapshot, now, self.policy)
            outcome = self._carry_out(decision, snapshot)
            self._log.events.log_decision(decision, outcome, advisory=False)
            if self.state.handed_back:
                return True
        log.error(
            "hand_back_failed",
            detail=next((alarm.detail for alarm in self._plant.alarms()), None),
            action="The plant keeps its last commands, or its BAS takes over.",
            check="Check the gateway, then run `chillerd release`.",
        )
        return False

    def set_paused(self, paused: bool, chiller: str | None) -> bool:
        """Pause or resume the plant, or one chiller. False if that could not be saved."""
        state = self.state
        if chiller is None:
            self.state = replace(state, paused=paused)
        else:
            others = state.out_of_service - {chiller}
            self.state = replace(state, out_of_service=others | {chiller} if paused else others)
        log.info("paused" if paused else "resumed", chiller=chiller)
        self._store.save(self.state)
        return self._store.alarm is None

    def reconfigure(self, settings: Settings) -> None:
        """Take new settings and keep the timers. Points that are given up are handed back."""
        if settings.control.advisory or not written_points(self.settings) <= written_points(
            settings
        ):
            self.hand_back()
        self.close()
        self._configure(settings)
        self.state = replace(
            self.state, staging=StageChange(last_change=self.state.staging.last_change)
        )
        self.state = replace(retry_resets(self.state), setpoint_check=SetpointCheck())
        self._advised = State()

    def close(self) -> None:
        self._plant.close()

    @property
    def advisory(self) -> bool:
        return self.settings.control.advisory

    def _configure(self, settings: Settings) -> None:
        self.settings = settings
        self.policy = policy_for(settings)
        self.search = search_for(settings, prove=True)
        self._plant = PlantIo(settings, self._clock, self._connect)
        self._calendar = Calendar(settings.trial)
        if self._recorder:
            self._recorder.configure(settings, self.policy)

    def _read(self) -> Snapshot:
        return confirmed(self._plant.read(self.state), self.state, self._plant.read_again)

    def _carry_out(self, decision: Decision, snapshot: Snapshot) -> WriteOutcome:
        outcome = self._plant.write(decision.approved, snapshot)
        self.state = settle(self.state, decision, outcome, self._clock.now(), self.policy)
        if decision.changes or decision.approved.orders.in_control is False:
            self._store.save(self.state)
        return outcome

    def _decide(self, snapshot: Snapshot, now: float, wall: float) -> Decision:
        self.state = replace(self.state, bas_day=self._calendar.is_bas_day(wall))
        given = snapshot, now, self.policy, self.search
        if self.advisory:
            decision, self.state, self._advised = advise(self.state, self._advised, *given)
        else:
            decision, self.state = decide(self.state, *given)
        return decision

    def _result(
        self,
        now: float,
        snapshot: Snapshot,
        decision: Decision,
        outcome: WriteOutcome,
        solve_s: float,
    ) -> CycleResult:
        unjudged = beyond_their_curves(snapshot, self.policy)
        # While a reset runs, its own alarm tells of a setpoint that fails, once that has lasted.
        driving = decision.approved.orders.in_control
        resets = {point_key((role, None)) for role in decision.approved.orders.plant if driving}
        wire = (
            a for a in self._plant.alarms() if not (a.kind in _OF_A_WRITE and a.point in resets)
        )
        drift = self._drift.alarms(decision, now, unjudged, obeyed=not self.advisory)
        unrecorded = self._recorder.alarm if self._recorder else None
        own = filter(None, (self._store.alarm, unrecorded, self.settings_alarm))
        unreleased = not_handed_back(self.settings, snapshot)
        return CycleResult(
            self.count,
            now,
            snapshot,
            decision,
            outcome,
            state=self._advised if self.advisory else self.state,
            alarms=(*wire, *decision.alarms, *drift, *own, *unreleased),
            writes=self._plant.writes,
            solve_s=solve_s,
            baseline_kw=self._baseline_kw(decision),
            lower_bound_kw=bare_bound_kw(decision, self.settings.solver.tuning()),
        )

    def _baseline_kw(self, decision: Decision) -> float | None:
        """What the listed order would draw; None while the service is not driving."""
        if decision.loading is None:
            self._baseline = FixedOrder()
            return None
        listed = sorted(decision.fleet.available, key=lambda s: s.machine.priority.rank)
        listed, first = listed[: self.policy.max_running], sum(s.runs_first for s in listed)
        chillers, flows = [s.chiller for s in listed], [s.flow for s in listed]
        plr = self._baseline.carry(
            chillers, flows, decision.served, decision.flow, self.policy.reserve, first
        )
        return total_power_kw(chillers, plr)
