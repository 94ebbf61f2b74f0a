"""Whether a chiller cools. Its run flag does not show that; its meters and the water do.

The flag is set while a chiller loads up slowly, and while it runs on after a stop. It can also be
set on a chiller that does nothing at all.
"""

from dataclasses import replace

from chillerd.control.debounce import UNKNOWN, debounce
from chillerd.control.policy import Machine, Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.recycling import is_low_load
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import ChillerRecord, Phase, State
from chillerd.plant.curves import evaluate
from chillerd.plant.sharing import share_by_flow

RUN_ON_S = 1200.0
"""A run flag can outlast a stop by this long: absorption chillers keep it for 15 minutes."""

_IDLE = 0.1  # of what it should make or draw: a chiller below this is not cooling
_LOADED = 0.9  # of the same: a chiller above this carries its share
_SLOWEST_START_S = 600.0  # a start can take 8 minutes, with the run flag set and no cooling
_SOFT_LOAD_S = 900.0  # the longest that a chiller is waited for, to take up its load
_PACE_MARGIN = 1.5  # power reaches that share well before cooling does
_LUKEWARM = 0.5  # of warm_supply_k: such water shows that a chiller with no meter is not loaded


def watch_output(
    record: ChillerRecord,
    machine: Machine,
    state: State,
    snapshot: Snapshot,
    now: float,
    policy: Policy,
) -> ChillerRecord:
    """`record`, with what this cycle's readings show of the chiller's cooling."""
    reading = snapshot.chillers[machine.name]
    metered = not reading.on_paper and (reading.load, reading.power_kw) != (None, None)
    if metered or record.output is not UNKNOWN:
        seen = _output(machine, state, snapshot, policy) if metered else None
        record = replace(record, output=debounce(record.output, seen, now, policy.debounce_s))
    if record.loading_up and record.phase is Phase.RUNNING:
        record = _loading_up(record, machine, state, snapshot, now, policy)

    turning = record.phase in (Phase.RUNNING, Phase.LOCAL)
    idle = record.recycling_since is not None or (turning and is_cooling(record) is False)
    if idle != (record.idle_since is not None):
        record = replace(record, idle_since=now if idle else None)
    if idle and _is_overdue(record, machine, state, now, policy):
        return replace(record, trip=Reason.NOT_COOLING, barred_until=now + policy.bar_s(machine))
    return replace(record, trip=None) if turning and record.trip else record


def is_cooling(record: ChillerRecord) -> bool | None:
    """None where no meter says."""
    return None if record.output.value is None else record.output.value >= _IDLE


def _output(machine: Machine, state: State, snapshot: Snapshot, policy: Policy) -> float:
    """Its cooling or its power, whichever is the greater share of what it should be."""
    reading, chiller = snapshot.chillers[machine.name], machine.at(snapshot.condition)
    plr = _plr_due(machine, state, snapshot, policy)
    cooling = (reading.load or 0.0) / (plr * chiller.capacity)
    return max(cooling, (reading.power_kw or 0.0) / evaluate(chiller.curve, plr))


def _plr_due(machine: Machine, state: State, snapshot: Snapshot, policy: Policy) -> float:
    """Its share by flow while it loads up. At other times, the least at which it runs."""
    record = state.chillers.get(machine.name)
    if not (record and record.loading_up):
        return machine.chiller.min_plr
    records = ((m, state.chillers.get(m.name)) for m in policy.machines)
    on = [m for m, r in records if r and (r.is_on or r.phase is Phase.LOCAL)]
    chillers = [m.at(snapshot.condition) for m in on]
    return share_by_flow(chillers, [m.flow for m in on], state.sensing.load)[machine.name]


def _loading_up(
    record: ChillerRecord,
    machine: Machine,
    state: State,
    snapshot: Snapshot,
    now: float,
    policy: Policy,
) -> ChillerRecord:
    """While others run, a chiller can show only its share of the load, and not its capacity.

    So one that was slow to reach that share is given time to reach full load at the same pace.
    """
    run_s = now - (record.since or 0.0)
    if snapshot.chillers[machine.name].running is None:  # time has proven it
        run_s = max(run_s - policy.prove_s, 0.0)
    if record.loaded_after_s is None and _has_its_share(record, machine, snapshot, policy):
        took_s = _PACE_MARGIN * max(run_s - max(policy.confirm_s, policy.interval_s), 0.0)
        record = replace(record, loaded_after_s=took_s / _plr_due(machine, state, snapshot, policy))
    wait_s = _SOFT_LOAD_S if record.loaded_after_s is None else record.loaded_after_s
    return replace(record, loading_up=run_s < min(wait_s, _SOFT_LOAD_S))


def _has_its_share(
    record: ChillerRecord, machine: Machine, snapshot: Snapshot, policy: Policy
) -> bool:
    if record.output.value is not None:
        return record.output.value >= _LOADED
    excess_k = None if snapshot.chillers[machine.name].on_paper else snapshot.supply_excess_k
    return excess_k is None or excess_k <= _LUKEWARM * policy.warm_supply_k


def _is_overdue(
    record: ChillerRecord, machine: Machine, state: State, now: float, policy: Policy
) -> bool:
    """Whether it has been idle for too long, in warm water, with its run flag set."""
    if record.recycling_since is not None or not state.in_charge:
        return False
    if record.trip is Reason.NOT_COOLING:  # water that its relief has cooled does not clear it
        return True
    # At a low load it may be recycling, which some chillers do with the flag set.
    rest_s = machine.min_off_s if is_low_load(state, policy) else 0.0
    idle_s = now - (record.idle_since or 0.0)
    warm = state.sensing.warm
    long_warm = warm is not None and warm[1] - warm[0] >= policy.prove_s
    return long_warm and idle_s >= max(rest_s + policy.prove_s, _SLOWEST_START_S)
