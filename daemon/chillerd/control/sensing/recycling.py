"""Telling a chiller that has paused for want of load from one that has tripped.

At low load a chiller stops its own compressor, and restarts it when the water has warmed.
"""

from dataclasses import replace

from chillerd.control.policy import Policy
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import ChillerRecord, Phase, State

_LOW_LOAD = 1.25  # a load is low below this many times the least that the enabled chillers make
_COLD_K = 0.5  # supply water this far below its setpoint explains an idle compressor


def recycling(
    record: ChillerRecord,
    reading: ChillerReading,
    state: State,
    snapshot: Snapshot,
    now: float,
    policy: Policy,
) -> ChillerRecord | None:
    """The record of a chiller that is recycling; None for any other."""
    idle = reading.running is False and reading.enable and reading.available and not reading.fault
    if not (idle and record.is_on and _is_ours(record, state, snapshot, policy)):
        return None
    on = [m for m in policy.machines if (r := state.chillers.get(m.name)) and r.is_on]
    if record.phase is Phase.STARTING and not (len(on) == 1 and _overdue(record, now, policy)):
        return None

    # The load as it was: a meter on the chillers' output falls when one of them trips.
    least = sum(machine.chiller.min_output for machine in on)
    low = state.sensing.load < _LOW_LOAD * least
    excess_k = snapshot.supply_excess_k
    warm = excess_k is not None and excess_k > policy.warm_supply_k
    cold = excess_k is not None and excess_k <= -_COLD_K
    if record.recycling_since is None:
        unwanted = cold or (low and not warm and state.observed_at is not None)
        return replace(record, recycling_since=now) if unwanted else None

    if excess_k is not None and (excess_k < 0 or (low and not warm)):
        return replace(record, recycling_since=now)
    # Its own restart waits for warm water and for its anti-recycle timer.
    patience_s = max(policy.prove_s, policy.warm_supply_s) if low else policy.prove_s
    return record if now - record.recycling_since <= patience_s else None


def _is_ours(record: ChillerRecord, state: State, snapshot: Snapshot, policy: Policy) -> bool:
    """Under a BAS, an idle chiller with an enable left over is simply one that it has stopped."""
    if snapshot.in_control is False:
        return False
    known_to = record.recycling_since is not None and not state.handed_back
    return state.in_charge or known_to or not policy.has_handshake


def _overdue(record: ChillerRecord, now: float, policy: Policy) -> bool:
    return 0 < policy.prove_s <= now - (record.since or 0.0)
