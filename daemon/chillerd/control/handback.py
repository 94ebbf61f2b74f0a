"""What the plant gets when it is released: one hand-back, and then silence."""

from dataclasses import replace

from chillerd.control.chiller_status import names
from chillerd.control.command_modes import command_mode
from chillerd.control.commands import Change, Command, Orders
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.setpoint_bands import is_ours, release_values
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import State
from chillerd.plant.points import Role


def hand_back(state: State, snapshot: Snapshot, policy: Policy) -> tuple[Orders, State]:
    """With the permit, every setpoint is restored. Without it, only those that are still ours.

    The rest are the BAS's, once they have read so twice. One that cannot be read is waited for.
    """
    if state.handed_back:
        return Orders(), state
    supply = Role.SUPPLY_SETPOINT, None
    kept_by_bas = not (snapshot.permit or is_ours(supply, state, snapshot, policy))
    if policy.supply_reset:  # leaving setpoints go back to what the plant's will be
        found_c = snapshot.supply_setpoint_c if kept_by_bas else None
        setpoint_c = policy.supply_reset.coldest_c if found_c is None else found_c
        state = replace(state, water=replace(state.water, setpoint_c=setpoint_c))
    values = release_values(state, policy)
    if snapshot.permit:
        return Orders.restoring(values), state
    ours = {name: v for name, v in values.items() if is_ours(name, state, snapshot, policy)}
    others = (state.written.keys() & values.keys()) - ours.keys()
    changed = frozenset(name for name in others if snapshot.value_of(name) is not None)
    unfinished = others != changed & state.seen_changed
    return Orders.restoring(ours, unfinished=unfinished), replace(state, seen_changed=changed)


def release_starts(
    state: State, fleet: Fleet, policy: Policy
) -> tuple[dict[str, Command], tuple[Change, ...]]:
    """Start each of `release.chillers` once, within its timers, where no BAS will."""
    due = set(policy.release_chillers) - state.release_started
    ready = [s for s in fleet.spare if s.name in due and s.wait_s == 0 and fleet.gap_s == 0]
    ready.sort(key=lambda s: policy.release_chillers.index(s.name))
    if policy.start_gap_s > 0:
        ready = ready[:1]
    setpoint_c = state.water.setpoint_c
    commands = {s.name: command_mode(policy).started_blind(s.machine, setpoint_c) for s in ready}
    return commands, tuple(Change(name, True, Reason.RELEASE) for name in commands)


def seen_running(state: State, fleet: Fleet) -> frozenset[str]:
    """Chillers that have run since the release. Whoever stops one of them has the last word."""
    return state.release_started | names(fleet.on + fleet.local)
