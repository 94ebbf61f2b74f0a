"""Telling a chiller that is idle by its own controls from one that has tripped.

At low load a chiller stops its own compressor, and restarts it when the water has warmed and its
anti-recycle timer has run. A chiller that has just been enabled can wait for warmer water too.
"""

from dataclasses import replace

from chillerd.control.policy import FULL, Machine, Policy
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import ChillerRecord, Phase, State

LOW_LOAD = 1.25
"""A load is low below this many times the least that the enabled chillers make."""
WIDEST_SWING_K = 3.0
"""A chiller that cycles by itself stops and starts within this much of its setpoint."""

_COLD_K = 0.5  # supply water this far below its setpoint explains an idle compressor
_AT_SETPOINT = 0.1  # of warm_supply_k: water this near its setpoint is not warming
_WARMING_K = 0.1  # water that has risen by this much is still on its way to a restart


def recycling(
    record: ChillerRecord,
    machine: Machine,
    state: State,
    snapshot: Snapshot,
    now: float,
    policy: Policy,
) -> ChillerRecord | None:
    """The record of a chiller that is recycling, or waiting to start; None for any other."""
    reading = snapshot.chillers[machine.name]
    idle = reading.running is False and reading.enable and reading.available and not reading.fault
    if not (idle and record.is_on and _is_ours(record, state, snapshot, policy)):
        return None
    starting = record.phase is Phase.STARTING
    if starting and not 0 < policy.prove_s <= now - (record.since or 0.0):
        return None

    excess_k = snapshot.supply_excess_k
    low = is_low_load(state, policy) and not (starting and len(_on(state, policy)) > 1)
    warm = excess_k is not None and excess_k > policy.warm_supply_k
    excused = replace(record, recycling_since=now, recycling_k=excess_k or 0.0)
    unhurried = low or (starting and _others_carry(state, snapshot, policy))
    if record.recycling_since is None:
        # A start that the load needs has failed, unless the water is not even warming.
        highest_k = _AT_SETPOINT * policy.warm_supply_k if starting else -_COLD_K
        cold = excess_k is not None and excess_k <= highest_k
        unwanted = unhurried and not warm and (low or excess_k is not None)
        return excused if cold or (unwanted and state.observed_at is not None) else None
    if excess_k is not None and (excess_k < 0 or ((starting or low) and not warm)):
        return excused
    if not unhurried:
        return None if starting or now - record.recycling_since > policy.prove_s else record
    if excess_k is not None and record.recycling_k + _WARMING_K <= excess_k <= WIDEST_SWING_K:
        return excused
    patient = now - record.recycling_since <= max(policy.prove_s, policy.warm_supply_s)
    return record if patient or is_resting(record, machine, now, policy) else None


def is_resting(record: ChillerRecord, machine: Machine, now: float, policy: Policy) -> bool:
    """Whether a chiller that has recycled may still be held off by its anti-recycle timer."""
    if record.phase is not Phase.RUNNING or record.recycling_since is None:
        return False
    stopped_at = record.recycling_since if record.idle_since is None else record.idle_since
    return now - stopped_at <= machine.min_off_s + policy.prove_s


def is_low_load(state: State, policy: Policy) -> bool:
    """By the last cycle's load, for a meter on the chillers' output falls when one trips."""
    return state.sensing.load < LOW_LOAD * sum(m.chiller.min_output for m in _on(state, policy))


def _on(state: State, policy: Policy) -> list[Machine]:
    return [m for m in policy.machines if (r := state.chillers.get(m.name)) and r.is_on]


def _others_carry(state: State, snapshot: Snapshot, policy: Policy) -> bool:
    """With room to spare, since a meter on full chillers reads no more than their capacity."""
    turning = (m for m in _on(state, policy) if state.chillers[m.name].is_turning)
    capacity = sum(m.at(snapshot.condition).max_output for m in turning)
    return state.sensing.load < FULL * capacity


def _is_ours(record: ChillerRecord, state: State, snapshot: Snapshot, policy: Policy) -> bool:
    """Under a BAS, an idle chiller with an enable left over is simply one that it has stopped."""
    if snapshot.in_control is False:
        return False
    known_to = record.recycling_since is not None and not state.handed_back
    return state.in_charge or known_to or not policy.has_handshake
