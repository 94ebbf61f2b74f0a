"""Bringing each chiller's record up to date with what was read.

A change that the service finds and did not make counts as just made, so timers can only be
lengthened by what went unseen. While the service is not in charge, whatever runs is adopted.
"""

from dataclasses import replace

from chillerd.control.commands import Change
from chillerd.control.policy import Machine, Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.back_off import count_trips
from chillerd.control.sensing.cooling_check import RUN_ON_S, is_cooling, watch_output
from chillerd.control.sensing.recycling import is_resting, recycling
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import ChillerRecord, Phase, State

_AT_REST = (Phase.STOPPED, Phase.STOPPING)
_EXPLAINED = (Reason.FOUND, Reason.FAULT, Reason.OUT_OF_SERVICE, Reason.STILL_RESTING)


def observe(
    state: State, snapshot: Snapshot, now: float, policy: Policy
) -> tuple[State, tuple[Change, ...]]:
    """The state as the plant now stands, and the starts and stops that were found."""
    in_charge = state.in_charge and snapshot.in_control is not False
    elapsed_s = 0.0 if state.observed_at is None else now - state.observed_at
    records = dict(state.chillers)
    found, command_failures = [], state.command_failures
    for machine in policy.machines:
        before = records.get(machine.name) or ChillerRecord()
        reading = snapshot.chillers[machine.name]
        if not reading.known:
            since = now if before.unknown_since is None else before.unknown_since
            records[machine.name] = replace(before, unknown_since=since)
            continue

        if reading.unconfirmed:
            after = before
        else:
            idle = recycling(before, machine, state, snapshot, now, policy)
            after = idle or _next_phase(before, reading, now, policy, in_charge)
        if before.is_on and after.phase is Phase.STOPPED:
            resting = is_resting(before, machine, now, policy)
            reason = _why_stopped(before, reading, resting) if in_charge else Reason.FOUND
            after = _barred(after, reason, machine, now, policy)
            found.append(Change(machine.name, False, reason))
            if before.phase is Phase.STARTING and reason not in _EXPLAINED:
                command_failures = command_failures.after_start(failed=True)
        elif before.phase is Phase.STARTING and after.phase is Phase.RUNNING:
            command_failures = command_failures.after_start(failed=False)
        elif before.phase is Phase.STOPPED and after.phase not in _AT_REST:
            found.append(Change(machine.name, True, Reason.FOUND))
        elif before.phase is Phase.LOCAL and after.phase is Phase.STOPPED:
            found.append(Change(machine.name, False, Reason.FOUND))

        after = replace(
            after,
            run_s=after.run_s + (elapsed_s if before.is_turning else 0.0),
            plr=after.plr if in_charge or not after.is_on else reading.plr or 0.0,
            leaving_c=after.leaving_c if in_charge else reading.leaving_setpoint_c,
            enable=before.enable if reading.unconfirmed else reading.enable,
            unknown_since=None,
            trip=after.trip if now < after.barred_until else None,
        )
        records[machine.name] = count_trips(
            watch_output(after, machine, state, snapshot, now, policy),
            now,
            faulted=reading.fault and before.is_on,
            out_of_service=machine.name in state.out_of_service,
        )
    state = replace(
        state,
        chillers=records,
        observed_at=now,
        in_charge=in_charge,
        command_failures=command_failures,
    )
    return state, tuple(found)


def _next_phase(
    record: ChillerRecord, reading: ChillerReading, now: float, policy: Policy, in_charge: bool
) -> ChillerRecord:
    overdue = record.since is None or now - record.since >= policy.prove_s
    if reading.running is None:
        return _by_enable(record, bool(reading.enable), now, overdue)
    if reading.running:
        return _seen_running(record, reading, now, overdue, in_charge, policy)
    if record.phase is Phase.STOPPED:
        # An enable left over from before is no start; one that has just been set is.
        return record.started(now) if reading.enable and record.enable is False else record
    too_late = overdue and policy.prove_s > 0
    if record.phase is Phase.STARTING and reading.enable and not too_late:
        return record
    return record.stopped(now)


def _by_enable(record: ChillerRecord, enable: bool, now: float, overdue: bool) -> ChillerRecord:
    """With no `running` point, the enable says whether it runs, and time proves it."""
    if not enable:
        return record if record.phase is Phase.STOPPED else record.stopped(now)
    if not record.is_on:
        return record.started(now, Phase.RUNNING)
    return replace(record, phase=Phase.RUNNING) if overdue else record


def _seen_running(
    record: ChillerRecord,
    reading: ChillerReading,
    now: float,
    overdue: bool,
    in_charge: bool,
    policy: Policy,
) -> ChillerRecord:
    stopping = record.phase is Phase.STOPPING and not reading.enable
    if stopping and (not overdue or _runs_on(record, reading, now)):
        return record
    ours = (
        policy.command_chillers
        and reading.available
        and (reading.enable or record.is_on or not in_charge)
    )
    phase = Phase.RUNNING if ours else Phase.LOCAL
    # Somebody else can have restarted it while its run flag outlasted our stop.
    restarted = record.phase is Phase.STOPPING and not (in_charge and reading.available)
    if record.phase is Phase.STOPPED or record.recycling_since is not None or restarted:
        return record.started(now, phase)

    # An enable that vanished under a running chiller may be stopping it. It is left off until
    # its run flag has outlasted any run-on, lest it be restarted while it coasts down.
    lost_at = None
    if ours and in_charge and not reading.enable:
        lost_at = now if record.enable else record.enable_lost_at
        if lost_at is not None and now - lost_at > max(
            policy.prove_s, 0.0 if is_cooling(record) else RUN_ON_S
        ):
            lost_at = None
    if record.phase is Phase.STARTING:
        record = record.proved(now)
    same = record.phase is phase and record.enable_lost_at == lost_at
    return record if same else replace(record, phase=phase, enable_lost_at=lost_at)


def _runs_on(record: ChillerRecord, reading: ChillerReading, now: float) -> bool:
    """Whether a run flag that is still set after our stop shows no cooling."""
    if (cooling := is_cooling(record)) is not None:
        return not cooling
    return reading.available and now - (record.since or 0.0) < RUN_ON_S


def _why_stopped(before: ChillerRecord, reading: ChillerReading, resting: bool) -> Reason:
    if reading.fault:
        return Reason.FAULT
    if not reading.available:
        return Reason.OUT_OF_SERVICE
    if not reading.enable:
        return Reason.ENABLE_LOST
    if resting:
        return Reason.STILL_RESTING
    return Reason.FAILED_TO_PROVE if before.phase is Phase.STARTING else Reason.STOPPED_BY_ITSELF


def _barred(
    record: ChillerRecord, reason: Reason, machine: Machine, now: float, policy: Policy
) -> ChillerRecord:
    """A stop with no flag to say when its cause has cleared is given time instead."""
    if reason in _EXPLAINED:
        return record
    return replace(record, trip=reason, barred_until=now + policy.bar_s(machine))
