"""How the chillers stand this cycle: which are ours to use, and what their timers allow."""

import math
from dataclasses import dataclass, replace

from chillerd.control.chiller_status import ChillerStatus, capacity, flow, names
from chillerd.control.command_modes import command_mode
from chillerd.control.command_modes.base import CommandMode
from chillerd.control.policy import Machine, Policy
from chillerd.control.reasons import Reason
from chillerd.control.sensing.cooling_check import RUN_ON_S
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import HOUR_S, ChillerRecord, Phase, State


@dataclass(frozen=True, slots=True)
class Fleet:
    """Each group lists the chiller with the fewest hours first."""

    all: tuple[ChillerStatus, ...]
    """In the listed order."""
    on: tuple[ChillerStatus, ...]
    """Started, fit, and following their PLR."""
    spare: tuple[ChillerStatus, ...]
    """Fit and at rest, whatever their timers say."""
    retiring: tuple[ChillerStatus, ...]
    """Out of service or not cooling, and still running until they are replaced."""
    local: tuple[ChillerStatus, ...]
    fixed_output: tuple[ChillerStatus, ...]
    """Counted on at a PLR that cannot be changed: stuck, or lately become unknown."""
    gap_s: float
    """Until any chiller may start."""
    command_mode: CommandMode
    stopping: tuple[ChillerStatus, ...] = ()
    """Stopped, but with a run flag or an enable that is set. They are no capacity, but may run."""
    places: float = math.inf
    """How many may run under our command: max_running, less those that run beyond it."""
    staged: float = math.inf
    """How many may run in all, while staging up is inhibited."""

    @property
    def room(self) -> float:
        """How many max_running allows to start now."""
        return self.places - len(self.on + self.retiring + self.stopping)

    @property
    def inhibited(self) -> bool:
        return self.staged < math.inf

    @property
    def inhibit_room(self) -> float:
        """How many stage_up_inhibit allows to start now."""
        return self.staged - self.counted_on

    @property
    def counted_on(self) -> int:
        return len(self.on + self.local + self.fixed_output)

    @property
    def starting(self) -> bool:
        return any(s.record.phase is Phase.STARTING for s in self.on + self.fixed_output)

    @property
    def loading_up(self) -> bool:
        """Whether a chiller is starting, or has started and is not yet seen to carry load."""
        return self.starting or any(s.record.loading_up for s in self.on)

    @property
    def available(self) -> tuple[ChillerStatus, ...]:
        """The chillers that could be making cooling, timers aside, in the listed order."""
        usable = names(self.on + self.spare + self.retiring + self.local + self.fixed_output)
        return tuple(s for s in self.all if s.name in usable)

    def unmanaged_plr(self, load: float) -> dict[str, float]:
        """The PLR of what runs beyond our command. Unless that fixes it, it shares by flow."""
        fixed = {
            s.name: plr
            for s in self.fixed_output
            if (plr := self.command_mode.fixed_plr(s)) is not None
        }
        sharing = [*self.local, *(s for s in self.fixed_output if s.name not in fixed)]
        if not sharing:
            return fixed
        rest = load - sum(s.chiller.capacity * fixed.get(s.name, 0.0) for s in self.fixed_output)
        drop_k = rest / flow((*self.on, *self.retiring, *sharing))
        return fixed | {
            s.name: s.chiller.clamp(s.flow * drop_k / s.chiller.capacity) for s in sharing
        }

    def our_load(self, load: float) -> float:
        """The part of `load` that is left for the chillers under our command."""
        if not (self.local or self.fixed_output):
            return max(load, 0.0)
        plr = self.unmanaged_plr(load)
        made = sum(s.chiller.capacity * plr[s.name] for s in self.local + self.fixed_output)
        return max(load - made, 0.0)

    def our_capacity_for(self, load: float) -> float:
        """The capacity that `load` calls for from the chillers under our command."""
        theirs = capacity(self.local + self.fixed_output)
        return max(self.command_mode.capacity_for(load) - theirs, self.our_load(load))


def classify(state: State, snapshot: Snapshot, now: float, policy: Policy) -> Fleet:
    all = tuple(_status(machine, state, snapshot, now, policy) for machine in policy.machines)
    on: list[ChillerStatus] = []
    spare: list[ChillerStatus] = []
    retiring: list[ChillerStatus] = []
    local: list[ChillerStatus] = []
    fixed_output: list[ChillerStatus] = []
    stopping: list[ChillerStatus] = []
    uncounted = 0  # those that give no capacity, but may be running
    for s in sorted(all, key=lambda s: s.record.run_s):
        record = s.record
        if s.reading.fault:
            continue
        if record.unknown_since is not None:
            was_running = record.is_on or record.phase is Phase.LOCAL
            if was_running and now - record.unknown_since < policy.give_up_s:
                fixed_output.append(s)
            elif was_running and state.water.excess_k is not None and not state.sensing.warm:
                uncounted += 1
        elif record.phase is Phase.LOCAL and record.trip:
            uncounted += 1
        elif record.phase is Phase.LOCAL:
            local.append(s)
        elif record.is_on:
            (fixed_output if s.stuck else on if s.fit else retiring).append(s)
        elif s.fit:
            spare.append(s)
        runs_on = record.phase is Phase.STOPPING and now - (record.since or 0.0) < RUN_ON_S
        may_run = s.reading.known and (s.reading.enable or s.reading.unconfirmed)
        if runs_on or (record.phase is Phase.STOPPED and may_run):
            stopping.append(s)
    most = math.inf if policy.max_running is None else policy.max_running
    last_start_at = state.last_start_at
    gap_s = 0.0 if last_start_at is None else max(last_start_at + policy.start_gap_s - now, 0.0)
    return Fleet(
        all,
        tuple(on),
        tuple(spare),
        tuple(retiring),
        tuple(local),
        tuple(fixed_output),
        gap_s,
        command_mode(policy),
        tuple(stopping),
        places=most - len(local) - len(fixed_output) - uncounted,
        staged=math.inf if state.inhibited_at is None else state.staged,
    )


def _status(
    machine: Machine, state: State, snapshot: Snapshot, now: float, policy: Policy
) -> ChillerStatus:
    name = machine.name
    record, reading = state.chillers[name], snapshot.chillers[name]
    out_of_service = name in state.out_of_service or not reading.available
    fit = reading.known and not (reading.fault or out_of_service or record.trip)
    wait_s, timer = _wait(machine, record, now)
    mode = command_mode(policy)
    if mode.point and (held_to := snapshot.held_to.get((mode.point, name))):
        (low, high), (least, most) = held_to, machine.setpoint_range
        machine = replace(
            machine, setpoint_range=(max(low, min(least, high)), min(high, max(most, low)))
        )
    chiller = mode.usable(machine, machine.at(snapshot.curve_condition))
    wait_s, backed_off = max(wait_s, 0.0), now < record.back_off.until
    return ChillerStatus(
        name, machine, chiller, record, reading, out_of_service, fit, wait_s, timer, backed_off
    )


def _wait(machine: Machine, record: ChillerRecord, now: float) -> tuple[float, Reason]:
    if record.since is None or record.recycling_since is not None:  # no run to cut short
        return 0.0, Reason.MIN_ON if record.is_on else Reason.MIN_OFF
    if record.is_on or record.phase is Phase.LOCAL:
        return record.since + machine.min_on_s - now, Reason.MIN_ON
    if record.phase is Phase.STOPPING:  # its rest has yet to begin
        return max(machine.min_off_s, 1.0), Reason.MIN_OFF
    waits = [(record.since + machine.min_off_s - now, Reason.MIN_OFF)]
    if 0 < machine.max_starts_per_hour <= len(record.starts):
        oldest = record.starts[-machine.max_starts_per_hour]
        waits.append((oldest + HOUR_S - now, Reason.MAX_STARTS))
    return max(waits)
