"""One cycle: read, decide, save, write, read back, log."""

import time
from dataclasses import replace

import structlog

from chillerd.clock import Clock
from chillerd.control.alarms import Alarm
from chillerd.control.decide import decide, decide_to_stop
from chillerd.control.decision import Decision, settle
from chillerd.control.orders import Outcome
from chillerd.control.reasons import Mode
from chillerd.control.sensing.drift import DriftWatch
from chillerd.control.sensing.phases import observe
from chillerd.control.sensing.second_look import confirmed
from chillerd.control.shadow import as_if_obeyed
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import StageChange, State
from chillerd.service.store import Store
from chillerd.settings import Settings, bindings
from chillerd.settings.policy import policy_for, search_for
from chillerd.telemetry.narrator import Narrator
from chillerd.telemetry.status import Energy, Fields, chiller_fields, cycle_fields
from chillerd.wire.plant import Connect, Plant
from chillerd.wire.registers import open_gateway

log = structlog.get_logger()

_HAND_BACK_ATTEMPTS = 2


class Cycle:
    """The controller with its plant, its memory and its voice. One thread at a time may use it."""

    def __init__(
        self,
        settings: Settings,
        store: Store,
        clock: Clock,
        connect: Connect = open_gateway,
    ) -> None:
        self._store, self._clock, self._connect = store, clock, connect
        self._configure(settings)
        self.state = store.load(self.policy)
        self.count = 0
        self.status: Fields | None = None
        self.settings_alarm: Alarm | None = None
        self._shadow = State()
        self._narrator = Narrator()
        self._drift = DriftWatch()
        self._energy = Energy()

    def run(self) -> None:
        self.count += 1
        snapshot = confirmed(self._plant.read(self.state), self.state, self._plant.read_again)
        now = self._clock.now()
        began = time.perf_counter()
        if self.advisory:
            decision = self._advise(snapshot, now)
        else:
            decision, self.state = decide(self.state, snapshot, now, self.policy, self.search)
        solve_s = time.perf_counter() - began
        self._store.save(self.state)
        outcome = Outcome() if self.advisory else self._carry_out(decision, snapshot)
        self._report(decision, outcome, snapshot, now, solve_s)

    def hand_back(self) -> bool:
        """Release the plant, for a service that is stopping. False if that did not land."""
        if self.advisory:
            return True
        for _ in range(_HAND_BACK_ATTEMPTS):
            snapshot = self._plant.read(self.state)
            now = self._clock.now()
            decision, self.state = decide_to_stop(self.state, snapshot, now, self.policy)
            outcome = self._carry_out(decision, snapshot)
            self._narrator.tell_decision(decision, outcome, advisory=False)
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
        written = [{b for b in bindings(s) if b.role.written} for s in (self.settings, settings)]
        if settings.control.advisory or not written[0] <= written[1]:
            self.hand_back()
        self.close()
        self._configure(settings)
        self.state = replace(self.state, staging=StageChange(pivot=self.state.staging.pivot))
        self._shadow = State()

    def close(self) -> None:
        self._plant.close()

    @property
    def advisory(self) -> bool:
        return self.settings.control.advisory

    def _configure(self, settings: Settings) -> None:
        self.settings = settings
        self.policy = policy_for(settings)
        self.search = search_for(settings)
        self._plant = Plant(settings, self._clock, self._connect)

    def _carry_out(self, decision: Decision, snapshot: Snapshot) -> Outcome:
        outcome = self._plant.write(decision.cleared, snapshot)
        self.state = settle(self.state, decision, outcome, self._clock.now(), self.policy)
        if decision.changes or decision.cleared.orders.in_control is False:
            self._store.save(self.state)
        return outcome

    def _advise(self, snapshot: Snapshot, now: float) -> Decision:
        """Decide for a shadow plant that obeys. The stored timers follow the real one."""
        real, _ = observe(self.state, snapshot, now, self.policy)
        self.state = real
        shadow = replace(self._shadow, paused=real.paused, out_of_service=real.out_of_service)
        if shadow.mode in (Mode.STARTING, Mode.RELEASED):
            shadow = replace(shadow, chillers=real.chillers)
        imagined = as_if_obeyed(snapshot, shadow)
        decision, shadow = decide(shadow, imagined, now, self.policy, self.search)
        self._shadow = settle(shadow, decision, Outcome(), now, self.policy)
        return decision

    def _report(
        self, decision: Decision, outcome: Outcome, snapshot: Snapshot, now: float, solve_s: float
    ) -> None:
        if not self.advisory:
            self._drift.update(decision, now)
        own = (alarm for alarm in (self._store.alarm, self.settings_alarm) if alarm)
        alarms = (*self._plant.alarms(), *decision.alarms, *self._drift.alarms(decision), *own)
        self._narrator.tell_alarms(alarms)
        self._narrator.tell_decision(decision, outcome, advisory=self.advisory)

        fields = {
            "cycle": self.count,
            "mode": decision.mode,
            "reason": decision.reason,
            "advisory": self.advisory,
            "unit": self.settings.plant.unit,
            **cycle_fields(decision, self.settings.solver.tuning()),
            "solve_ms": None if decision.loading is None else round(1000 * solve_s, 2),
        }
        log.info("cycle", **fields)
        state = self._shadow if self.advisory else self.state
        self.status = fields | {
            "plant": self.settings.plant.name,
            "message": decision.reason.sentence,
            "time": time.time(),
            "chillers": chiller_fields(decision, state, snapshot, self._clock.now(), self.policy),
            "alarms": self._narrator.active_alarms,
            "writes": self._plant.writes,
            "starts": dict(self._narrator.starts),
            **self._energy.add(fields, now),
        }
