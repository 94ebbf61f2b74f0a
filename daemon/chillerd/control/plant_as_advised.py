"""A plant that obeys, on paper: what advisory mode and replay decide against."""

from dataclasses import replace

from chillerd.control.commands import WriteOutcome
from chillerd.control.decide import decide
from chillerd.control.decision import Decision, settle
from chillerd.control.optimizer import Search
from chillerd.control.policy import Policy
from chillerd.control.reasons import Mode
from chillerd.control.sensing.chiller_phases import observe
from chillerd.control.sensing.validation import validate
from chillerd.control.sensing.warm_water_causes import explain
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import ChillerRecord, Phase, State


def advise(
    state: State, advised: State, snapshot: Snapshot, now: float, policy: Policy, search: Search
) -> tuple[Decision, State, State]:
    """The advice, the real plant's state, and the state had the advice been followed."""
    state, validated, _ = validate(state, snapshot, now, policy)
    state, _ = observe(state, validated, now, policy)
    advised = replace(advised, paused=state.paused, out_of_service=state.out_of_service)
    # Only the real plant shows whether its water is warm because it is off.
    state = replace(state, sensing=advised.sensing, water=advised.water)
    state = replace(state, warm_water=explain(state, validated, now, policy))
    advised = replace(advised, warm_water=state.warm_water)
    if advised.mode in (Mode.STARTING, Mode.RELEASED):
        advised = replace(advised, chillers=state.chillers)
    decision, advised = decide(advised, as_if_obeyed(snapshot, advised), now, policy, search)
    return decision, state, settle(advised, decision, WriteOutcome(), now, policy)


def as_if_obeyed(snapshot: Snapshot, state: State) -> Snapshot:
    """`snapshot`, had every command so far been carried out. Faults and the load stay real."""
    chillers = {
        name: _obedient(reading, state.chillers.get(name) or ChillerRecord())
        for name, reading in snapshot.chillers.items()
    }
    return replace(snapshot, chillers=chillers, permit=True, in_control=None)


def _obedient(reading: ChillerReading, record: ChillerRecord) -> ChillerReading:
    if not (reading.known and reading.available):
        return reading
    on = record.is_on or record.phase is Phase.LOCAL
    running = None if reading.running is None else on
    return replace(reading, enable=on, running=running, plr=record.plr, on_paper=True)
