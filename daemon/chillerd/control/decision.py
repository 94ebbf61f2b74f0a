"""A cycle's decision, and how the state follows from it and from what became of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from chillerd.control.alarms import Alarm
from chillerd.control.commands import Change, HeldChange, WriteOutcome
from chillerd.control.debounce import Debounced
from chillerd.control.guard import Approved
from chillerd.control.policy import Policy
from chillerd.control.reasons import Mode, Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load_validation import Demand
from chillerd.control.state import Phase, State
from chillerd.plant.chiller import Loading


@dataclass(frozen=True, slots=True)
class Decision:
    mode: Mode
    reason: Reason
    approved: Approved
    fleet: Fleet
    """The chillers as they were found."""
    demand: Demand
    found: tuple[Change, ...] = ()
    """Starts and stops that the service did not make."""
    changes: tuple[Change, ...] = ()
    held: HeldChange | None = None
    loading: Loading | None = None
    """What each running chiller is expected to make; None while the service is not driving."""
    unmet_load: float | None = None
    trim: float = 0.0
    """How much more than the load the chillers are asked to make, to hold the water."""
    gap: float | None = None
    flow: float = 0.0
    """The building's; 0 where it cannot be compared with the chillers'."""
    warm_start: bool | None = None
    alarms: tuple[Alarm, ...] = ()
    resets: Mapping[str, Reason] = field(default_factory=dict)
    """Why each reset's setpoint is where it is."""

    @property
    def power_kw(self) -> Mapping[str, float] | None:
        """Each chiller's modelled power."""
        if (loading := self.loading) is None:
            return None
        return {s.name: s.chiller.power_kw(loading.get(s.name, 0.0)) for s in self.fleet.all}

    @property
    def served(self) -> float:
        """The load that the loading is for."""
        return self.demand.load + self.trim


def commit(state: State, decision: Decision, now: float) -> State:
    """The state once the decision's commands are obeyed. It is saved before they are written."""
    records = dict(state.chillers)
    commands = decision.approved.orders.commands
    for s in decision.fleet.all:
        command, record = commands.get(s.name), s.record
        if command is None:
            continue
        if command.enable and not record.is_on:
            record = record.started(now)
        elif command.enable is False and record.is_on:
            record = record.stopped(now, Phase.STOPPING if s.reading.running else Phase.STOPPED)
        if record.is_on and command.plr is not None and command.plr != record.plr:
            record = replace(record, plr=command.plr)
        if record.is_on and command.leaving_c not in (None, record.leaving_c):
            record = replace(record, leaving_c=command.leaving_c)
        records[s.name] = record
    driving = decision.approved.orders.in_control is True
    if not driving:
        return replace(state, chillers=records)
    plant_sent = dict(state.plant_sent)
    for role, value in decision.approved.orders.plant.items():
        if role not in plant_sent or plant_sent[role][0] != value:
            plant_sent[role] = value, now
    written = dict(state.written)
    for name, value in decision.approved.orders.setpoints.items():
        low, high = written.get(name, (value, value))  # the write may not land
        written[name] = min(low, value), max(high, value)
    return replace(
        state,
        chillers=records,
        handed_back=False,
        written=written,
        plant_sent=plant_sent,
        seen_changed=frozenset(),
    )


def settle(
    state: State, decision: Decision, outcome: WriteOutcome, now: float, policy: Policy
) -> State:
    """The state once the writes are over. Timers count from `now`, when all have landed."""
    records = dict(state.chillers)
    found = {s.name: s.record for s in decision.fleet.all} if decision.changes else {}
    for change in decision.changes:
        name = change.chiller
        if name not in outcome.unsent and change.start:
            sent = records[name]
            records[name] = replace(
                found[name].started(now), plr=sent.plr, leaving_c=sent.leaving_c
            )
        elif name not in outcome.unsent:
            records[name] = replace(records[name], since=now)
        elif change.start:
            retry_at = now + policy.retry_s
            records[name] = replace(found[name], trip=Reason.START_NOT_SENT, barred_until=retry_at)
        else:
            records[name] = found[name]
    debounced, command_failures = dict(state.debounced), state.command_failures
    for change in decision.changes:
        if change.chiller not in outcome.unsent:
            debounced[change.chiller, "enable"] = Debounced(change.start)
        elif change.start:
            command_failures = command_failures.after_start(failed=True)
    for name, taken in outcome.plr_taken.items():
        refused_writes = 0 if taken else records[name].refused_writes + 1
        records[name] = replace(records[name], refused_writes=refused_writes)

    in_control = (orders := decision.approved.orders).in_control
    handed_back = in_control is False and outcome.handshake_landed and not orders.unfinished
    written = {**state.written, **outcome.written} if in_control else state.written
    return replace(
        state,
        chillers=records,
        debounced=debounced,
        command_failures=command_failures,
        in_charge=in_control is True and outcome.handshake_landed,
        handed_back=state.handed_back or handed_back,
        written={} if handed_back else written,
    )
