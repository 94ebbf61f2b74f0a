"""The controller: validate, sense, pick the mode, stage, load, guard. Pure, given its search."""

import math
from dataclasses import dataclass, replace

from chillerd.control import alarm_rules
from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.chiller_status import names
from chillerd.control.command_modes.base import Commands, LoadRequest
from chillerd.control.commands import Change, Command, Orders
from chillerd.control.decision import Decision, commit
from chillerd.control.guard import guard
from chillerd.control.handback import hand_back, release_starts, seen_running
from chillerd.control.loading import expected_loading, present_loading, setpoints, unmet_load
from chillerd.control.modes import must_keep_silent, next_mode
from chillerd.control.optimizer import Optimizer, Search, equal_plr
from chillerd.control.policy import Policy
from chillerd.control.reasons import Mode, Reason
from chillerd.control.resets.runner import (
    after_guard,
    after_staging,
    plant_setpoints,
    release_resets,
    reset_alarms,
    reset_reasons,
    run_resets,
    starts_needing_lift,
)
from chillerd.control.sensing.chiller_phases import observe
from chillerd.control.sensing.fleet import Fleet, classify
from chillerd.control.sensing.forecast import rise, update_forecast
from chillerd.control.sensing.load_validation import Demand, catch_up, sense
from chillerd.control.sensing.supply_setpoint_check import check_plant_setpoint
from chillerd.control.sensing.validation import PendingReadings, validate
from chillerd.control.sensing.warm_water_causes import explain
from chillerd.control.sensing.water import sense_water
from chillerd.control.snapshot import Snapshot
from chillerd.control.staging.reading_inhibit import inhibited
from chillerd.control.staging.required_capacity import Need, learn
from chillerd.control.staging.stage_delay_pause import suspended
from chillerd.control.staging.stage_up_inhibit import after_stops, count_staged, read_inhibit
from chillerd.control.staging.stager import Stager
from chillerd.control.state import Phase, StageChange, State, Water
from chillerd.solver.problem import SolverError

_CANNOT_COMMAND = (Reason.PLANT_UNREADABLE, Reason.PERMIT_UNKNOWN)


def decide(
    state: State, snapshot: Snapshot, now: float, policy: Policy, search: Search
) -> tuple[Decision, State]:
    """What the plant gets this cycle, and the state once it has got it."""
    situation, reason = _assess(state, snapshot, now, policy)
    mode = situation.state.mode
    control_lost = state.in_charge and snapshot.in_control is False and mode is not Mode.RELEASED
    if reason and mode is Mode.RELEASED:
        decision, state = situation.release(reason)
    elif reason and (mode is Mode.STARTING or not situation.may_command):
        decision, state = situation.wait(reason)
    else:
        decision, state = situation.with_resets().drive(search)
        state = after_guard(state, decision.approved.plant_refusals, now)
    alarms = (
        *decision.alarms,
        *alarm_rules.alarms(state, decision, now, policy),
        *reset_alarms(state),
    )
    if control_lost:
        alarms = (*alarms, Alarm(AlarmKind.CONTROL_LOST))
    decision = replace(decision, alarms=alarms, resets=reset_reasons(state, policy))
    return decision, commit(state, decision, now)


def decide_to_stop(
    state: State, snapshot: Snapshot, now: float, policy: Policy
) -> tuple[Decision, State]:
    """The hand-back of a service that is stopping, or has stopped."""
    # The plant's own word counts for more than a stored one, which a full disk may have left stale.
    state = replace(state, handed_back=state.handed_back and not snapshot.in_control)
    situation, _ = _assess(state, snapshot, now, policy)
    decision, state = situation.release(Reason.STOPPING)
    return decision, commit(state, decision, now)


def _assess(
    state: State, read: Snapshot, now: float, policy: Policy
) -> tuple["_Situation", Reason | None]:
    state, snapshot, pending = validate(state, read, now, policy)
    state, snapshot = check_plant_setpoint(state, snapshot, now, policy)
    state, found = observe(state, snapshot, now, policy)
    state = read_inhibit(state, snapshot, now, policy)
    fleet = classify(state, snapshot, now, policy)
    sensing, demand = sense(
        state.sensing, snapshot, read, now, policy, established=not pending.provisional
    )
    water = sense_water(state, snapshot, fleet, now, policy)
    short = Need.of(fleet, demand, water, state.capacity_limit, policy).shortage()
    if short is Reason.CAPACITY:
        sensing, demand = catch_up(sensing, demand, now)
    forecast = update_forecast(state.forecast, demand.load, now)
    state = replace(state, water=water, sensing=sensing, forecast=forecast)
    staged = count_staged(state, fleet, short=bool(short))
    fleet = replace(fleet, staged=staged) if fleet.inhibited else fleet
    state = replace(state, staged=staged, warm_water=explain(state, snapshot, now, policy))
    state, reason = next_mode(state, snapshot, pending, fleet, demand, now, policy)
    return _Situation(state, snapshot, pending, found, fleet, demand, now, policy), reason


@dataclass(frozen=True, slots=True)
class _Situation:
    state: State
    snapshot: Snapshot
    """As it is believed."""
    pending: PendingReadings
    found: tuple[Change, ...]
    fleet: Fleet
    demand: Demand
    now: float
    policy: Policy

    @property
    def may_command(self) -> bool:
        silent = must_keep_silent(self.state, self.pending, self.fleet, self.policy)
        return not silent and self.demand.blind not in _CANNOT_COMMAND

    def wait(self, reason: Reason) -> tuple[Decision, State]:
        decision = self._decision(self.state.mode, reason, Orders())
        if self.pending.inhibits_staging:
            return decision, self.state
        return decision, replace(self.state, staging=suspended(self.state.staging, self.now))

    def release(self, reason: Reason) -> tuple[Decision, State]:
        started = seen_running(self.state, self.fleet)
        state = replace(
            self.state, mode=Mode.RELEASED, staging=StageChange(), release_started=started
        )
        # A hand-back is made once, so it goes by the permit and the setpoints as they read.
        raw = self.pending.raw
        snapshot = replace(
            self.snapshot,
            permit=raw.permit,
            supply_setpoint_c=raw.supply_setpoint_c,
            condenser_setpoint_c=raw.condenser_setpoint_c,
        )
        orders, state = hand_back(release_resets(state), snapshot, self.policy)
        as_read = replace(self, state=state, snapshot=snapshot)
        if reason is self.demand.blind and not (self.policy.has_handshake or self.pending.chillers):
            starts, changes = release_starts(state, self.fleet, self.policy)
            starting = replace(orders, commands={**orders.commands, **starts})
            decision = as_read._decision(Mode.RELEASED, reason, starting, changes)
            if decision.changes:  # or else a refused start would cost its chiller the hand-back
                return decision, state
        return as_read._decision(Mode.RELEASED, reason, orders), state

    def with_resets(self) -> "_Situation":
        given = self.snapshot, self.fleet, self.demand, self.now, self.policy
        return replace(self, state=run_resets(self.state, *given))

    def drive(self, search: Search) -> tuple[Decision, State]:
        """Optimize, or hold at the last good load; fall back if the answer will not do."""
        if not self.policy.command_chillers:
            orders = Orders(in_control=True, plant=plant_setpoints(self.state))
            reason = self.demand.blind or Reason.BAS_STAGES
            return self._decision(self.state.mode, reason, orders), self.state
        try:
            decision, state = self._dispatch(search, may_save=not self.demand.blind)
            if not decision.approved.refusals:
                return decision, state
            reason, detail = Reason.GUARD_REFUSED, "; ".join(decision.approved.refusals)
        except SolverError as error:
            reason, detail = Reason.SOLVER_FAILED, str(error)

        decision, state = self._dispatch(equal_plr, may_save=False)
        alarms = (Alarm(AlarmKind.FALLBACK, detail=detail),)
        state = replace(state, best_states=self.state.best_states)
        if self.demand.blind:
            return replace(decision, alarms=alarms), state
        decision = replace(decision, mode=Mode.FALLBACK, reason=reason, alarms=alarms)
        return decision, replace(state, mode=Mode.FALLBACK)

    def _dispatch(self, search: Search, *, may_save: bool) -> tuple[Decision, State]:
        state, fleet, demand, policy = self.state, self.fleet, self.demand, self.policy
        need = Need.of(fleet, demand, state.water, state.capacity_limit, policy)
        request = self._request(state.water)
        running = present_loading(fleet.on, request.load, policy)
        optimizer = Optimizer(search, fleet.command_mode.band(request), running, state.best_states)
        stager = Stager(need, demand, state.forecast, state.warm_water, self.now, optimizer)
        may_save = may_save and not self.pending.inhibits_staging
        step = stager.stage(state.staging, lost_one=self._lost_one(), may_save=may_save)
        step = inhibited(step, state.staging, self.pending, fleet, demand)
        tuned_s_ago = math.inf if state.tuned_at is None else self.now - state.tuned_at
        if (excess_k := (water := state.water).excess_k) is not None:
            trim = fleet.command_mode.restaged(water.trim, excess_k, fleet.on, step.changes)
            water = replace(water, trim=trim)
        sent = setpoints(fleet, step.changes, self._request(water), tuned_s_ago, policy, optimizer)

        stuck = names(s for s in fleet.fixed_output if s.stuck)
        state = after_staging(state, self.snapshot, fleet, demand, step.changes, self.now, policy)
        needs_lift = starts_needing_lift(state, self.snapshot, step.changes, policy)
        orders = Orders(
            self._commands(sent.commands), True, stuck, plant_setpoints(state), needs_lift
        )
        decision = self._decision(state.mode, demand.blind or step.reason, orders, step.changes)
        approved = {
            n: c for n, c in sent.commands.items() if n in decision.approved.orders.commands
        }
        loading = expected_loading(fleet, approved, demand.load)
        decision = replace(
            decision,
            held=step.held,
            loading=loading,
            unmet_load=unmet_load(fleet, loading, demand.load),
            trim=sent.trim,
            gap=optimizer.gap,
            flow=need.at(demand.load).plant_flow,
            warm_start=bool(state.best_states),
        )
        return decision, replace(
            state,
            staging=step.staging,
            staged=after_stops(state.staged, fleet, decision.changes),
            water=water,
            capacity_limit=learn(need, state, decision.changes, self.now),
            tuned_at=self.now if sent.retuned else state.tuned_at,
            best_states=optimizer.best_states,
            release_started=frozenset(),
        )

    def _request(self, water: Water) -> LoadRequest:
        demand = self.demand
        return LoadRequest(
            self.fleet.our_load(demand.load),
            self.fleet.our_load(demand.peak),
            1.0 if self.state.setpoint_check.in_doubt else water.shift_backoff,
            water.trim,
            water.excess_k or 0.0,
            demand.warm_for_s is not None,
            water.setpoint_c,
            self.snapshot.required_load is not None,
            rise(self.state.forecast, self.policy.min_write_gap_s),
        )

    def _lost_one(self) -> bool:
        stopped = any(not c.start and c.reason is not Reason.FOUND for c in self.found)
        return stopped or any(s.reading.fault and s.record.is_on for s in self.fleet.all)

    def _commands(self, running: Commands) -> dict[str, Command]:
        commands = {}
        for s in self.fleet.all:
            if s.name in running:
                enable = (
                    True if s.record.enable_lost_at is None and not s.reading.unconfirmed else None
                )
                commands[s.name] = replace(running[s.name], enable=enable)
            elif s.reading.fault or (s.reading.is_sure and s.record.phase is not Phase.LOCAL):
                commands[s.name] = self.fleet.command_mode.at_rest(
                    s.machine, self.state.water.setpoint_c
                )
        return commands

    def _decision(
        self, mode: Mode, reason: Reason, orders: Orders, changes: tuple[Change, ...] = ()
    ) -> Decision:
        load = None if self.demand.blind else self.demand.peak
        approved = guard(orders, self.state, self.snapshot, load, self.now, self.policy)
        made = tuple(change for change in changes if change.chiller in approved.orders.commands)
        return Decision(mode, reason, approved, self.fleet, self.demand, self.found, made)
