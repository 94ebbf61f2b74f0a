"""One cycle of the resets: what each wants, and whether that is written now."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.commands import Change
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.resets.base import PlantNow, Proposal, Reset, clip
from chillerd.control.resets.condenser import CondenserReset
from chillerd.control.resets.supervision import is_suspended, supervise, suspend
from chillerd.control.resets.supply import SupplyReset, open_valves
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load_validation import Demand
from chillerd.control.setpoint_bands import band
from chillerd.control.setpoint_state import ResetState
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import HOUR_S, Phase, State
from chillerd.plant.points import Role

_LEAST_MOVE_K = 0.1  # a smaller move is saved up, which spares a device's memory
_ROUNDING = 1e-9
_LONGEST_STEP_S = 900.0  # after a gap, one cycle moves a setpoint by no more than this long's worth
_MISSED_HEARTBEATS = 2.5  # after more than this, the BAS may have gone back to its own setpoints
_PINNED_S = 24 * HOUR_S  # a valve that stays open for this long is named in an alarm


def resets_of(policy: Policy) -> Iterator[Reset]:
    """The supply comes first, since the condenser's floor follows it."""
    if policy.supply_reset:
        yield SupplyReset(policy, policy.supply_reset)
    if policy.condenser_reset:
        yield CondenserReset(policy, policy.condenser_reset)


def run_resets(
    state: State, snapshot: Snapshot, fleet: Fleet, demand: Demand, now: float, policy: Policy
) -> State:
    """Before staging. Each reset's `value_c` is then what it would write."""
    for reset in resets_of(policy):
        plant = _plant_now(state, snapshot, fleet, demand, (), now)
        own = state.resets.get(reset.role) or ResetState()
        if state.in_charge:
            own = replace(own, followed_at=now)
        lapsed = now - own.followed_at > _MISSED_HEARTBEATS * policy.interval_s
        if own.value_c is None or lapsed or snapshot.in_control is False:
            first_c = _first_value(reset, state, snapshot)
            own = replace(
                own, value_c=first_c, wanted_c=first_c, at=now, changed_at=now, followed_at=now
            )
        step_s = min(now - own.at, _LONGEST_STEP_S)
        if reset.role is Role.SUPPLY_SETPOINT and plant.running:
            open_s = {
                key: own.open_s.get(key, 0.0) + step_s for key in open_valves(snapshot.valves)
            }
            own = replace(own, open_s=open_s)
        own = _advanced(reset, replace(own, at=now), plant, step_s, blind=demand.blind is not None)
        state = _with(state, reset, _within_limits(reset, own, plant), plant)
    return state


def after_staging(
    state: State,
    snapshot: Snapshot,
    fleet: Fleet,
    demand: Demand,
    changes: Sequence[Change],
    now: float,
    policy: Policy,
) -> State:
    """A chiller that starts brings its min_lift_k, and lightens the load on each."""
    for reset in resets_of(policy) if changes else ():
        plant = _plant_now(state, snapshot, fleet, demand, changes, now)
        own = _within_limits(reset, state.resets[reset.role], plant)
        state = replace(state, resets={**state.resets, reset.role: own})
    return state


def after_guard(state: State, refusals: Mapping[Role, str], now: float) -> State:
    """A reset that the guard has refused is suspended."""
    refused = {
        role: suspend(state.resets[role], role, f"The guard refused it: {why}.", now)
        for role, why in refusals.items()
    }
    return replace(state, resets={**state.resets, **refused}) if refused else state


def release_resets(state: State) -> State:
    """Only their alarms, and the counts behind those, outlast a hand-back."""
    resets = {
        r: ResetState(suspended=own.suspended, open_s=own.open_s) for r, own in state.resets.items()
    }
    return replace(state, resets=resets, plant_sent={}) if resets else state


def retry_resets(state: State) -> State:
    """A reload clears their alarms, and leaves the setpoints where they are."""
    resets = {role: replace(own, suspended=None, open_s={}) for role, own in state.resets.items()}
    return replace(state, resets=resets)


def reset_reasons(state: State, policy: Policy) -> dict[str, Reason]:
    return {r.name: state.resets.get(r.role, ResetState()).reason for r in resets_of(policy)}


def starts_needing_lift(
    state: State, snapshot: Snapshot, changes: Sequence[Change], policy: Policy
) -> frozenset[str]:
    """Those that would lack their min_lift_k, if the condenser's setpoint stayed as it is."""
    supply_c, name = state.water.setpoint_c, (Role.CONDENSER_SETPOINT, None)
    if not changes or policy.condenser_reset is None or supply_c is None:
        return frozenset()
    known = snapshot.value_of(name), *state.written.get(name, ()), policy.condenser_reset.release_c
    lift_k = next(c for c in known if c is not None) - supply_c
    starts = (change.chiller for change in changes if change.start)
    return frozenset(
        n for n in starts if (policy.machine[n].min_lift_k or 0.0) > lift_k + _LEAST_MOVE_K
    )


def plant_setpoints(state: State) -> dict[Role, float]:
    return {role: own.value_c for role, own in state.resets.items() if own.value_c is not None}


def reset_alarms(state: State) -> Iterator[Alarm]:
    for own in state.resets.values():
        if own.suspended:
            yield own.suspended[1]
        for key in (key for key, open_s in own.open_s.items() if open_s >= _PINNED_S):
            yield Alarm(AlarmKind.VALVE_PINS_RESET, point=key)


def _first_value(reset: Reset, state: State, snapshot: Snapshot) -> float:
    """A takeover begins from the BAS's setpoint. One that we left behind may not be in force."""
    name = reset.role, None
    found_c, (low, high) = snapshot.value_of(name), band(name, reset.policy) or (0.0, 0.0)
    changing = state.debounced[None, str(reset.role.kind.field)].is_open
    ours = changing or name in state.written or reset.role in state.plant_sent
    return (
        found_c
        if found_c is not None and low <= found_c <= high and not ours
        else reset.release_value()
    )


def _advanced(
    reset: Reset, own: ResetState, plant: PlantNow, step_s: float, *, blind: bool
) -> ResetState:
    in_force_c = plant.snapshot.value_of((reset.role, None))
    if in_force_c is None or reset.lacks_input(plant):
        return _set(own, Proposal(reset.release_value(), Reason.RESET_INPUT_LOST), plant.now)
    if not blind:
        own = supervise(reset, own, plant, in_force_c)
    if is_suspended(own, plant.now):
        return _set(own, Proposal(reset.release_value(), Reason.RESET_SUSPENDED), plant.now)
    if blind or not plant.running:
        return replace(own, reason=Reason.RESET_WAITS)

    proposal = reset.propose(plant, in_force_c, own.wanted_c, step_s)
    floor, ceiling = reset.limits(plant)
    if proposal.value_c > ceiling.value_c:
        proposal = ceiling
    if proposal.value_c < floor.value_c:
        proposal = floor
    at_a_limit = proposal in (floor, ceiling)
    worth_writing = (
        at_a_limit or abs(proposal.value_c - (own.value_c or 0.0)) >= _LEAST_MOVE_K - _ROUNDING
    )
    if worth_writing and plant.now - own.changed_at >= reset.policy.min_write_gap_s:
        return _set(own, proposal, plant.now)
    return replace(own, wanted_c=proposal.value_c, reason=proposal.reason)


def _within_limits(reset: Reset, own: ResetState, plant: PlantNow) -> ResetState:
    """A limit waits for no rate and no write gap. The floor comes before the ceiling."""
    floor, ceiling = reset.limits(plant)
    value_c = own.value_c or 0.0
    if max(min(value_c, ceiling.value_c), floor.value_c) == value_c:
        return own
    return _set(
        own, floor if min(value_c, ceiling.value_c) <= floor.value_c else ceiling, plant.now
    )


def _set(own: ResetState, proposal: Proposal, now: float) -> ResetState:
    value_c, reason = proposal
    changed_at = own.changed_at if value_c == own.value_c else now
    return replace(own, value_c=value_c, wanted_c=value_c, changed_at=changed_at, reason=reason)


def _with(state: State, reset: Reset, own: ResetState, plant: PlantNow) -> State:
    """Leaving setpoints follow the supply as it is reset, unless the plant does not."""
    state = replace(state, resets={**state.resets, reset.role: own})
    if reset.role is Role.SUPPLY_SETPOINT and not is_suspended(own, plant.now):
        return replace(state, water=replace(state.water, setpoint_c=own.value_c))
    return state


def _plant_now(
    state: State,
    snapshot: Snapshot,
    fleet: Fleet,
    demand: Demand,
    changes: Sequence[Change],
    now: float,
) -> PlantNow:
    """A chiller that is being stopped counts until it has stopped."""
    starting = {change.chiller for change in changes if change.start}
    running = tuple(
        s for s in fleet.all if s.record.phase is not Phase.STOPPED or s.name in starting
    )
    staged_at = max((s.record.since for s in fleet.all if s.record.since is not None), default=None)
    supply = state.resets.get(Role.SUPPLY_SETPOINT)
    known_c = [
        c for c in (state.water.setpoint_c, supply and supply.value_c) if isinstance(c, float)
    ]
    warm, load = demand.warm_for_s is not None, demand.load
    if snapshot.required_load and state.water.delivered:
        # Warm water inflates the required load, but surge goes by the cooling that is made.
        load *= clip(state.water.delivered / snapshot.required_load, (0, 1))
    return PlantNow(snapshot, running, load, warm, max(known_c, default=None), staged_at, now)
