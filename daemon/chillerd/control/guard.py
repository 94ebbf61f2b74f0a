"""The last word before the wire. The guard can only refuse.

It shares no code with the solver or with staging: it reads the records and the snapshot for
itself, so that a mistake there is not repeated here. Each rule is one function that is true of
a command that must not be sent.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from chillerd.control.command_modes import command_mode
from chillerd.control.commands import Command, Orders
from chillerd.control.policy import Machine, Policy
from chillerd.control.reset_guard import PLANT_RULES, PlantCase
from chillerd.control.setpoint_bands import band, is_ours, release_values
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import HOUR_S, ChillerRecord, Phase, State
from chillerd.plant.points import Limits, PointName, Role

_ROUNDING = 1e-5  # floating-point error that is no breach of a limit
_NEARLY_FULL = 0.95  # of their capacity: such chillers may be stopped for larger ones


@dataclass(frozen=True, slots=True)
class Approved:
    """Orders that have passed the guard. The wire takes nothing else."""

    orders: Orders
    refusals: tuple[str, ...] = ()
    limits: Mapping[PointName, Limits] = field(default_factory=dict)
    """What each setpoint must stay within, when it is rounded for its device."""
    plant_refusals: Mapping[Role, str] = field(default_factory=dict)


class Case(NamedTuple):
    """One chiller's command, and all that bears on it."""

    machine: Machine
    command: Command
    record: ChillerRecord
    reading: ChillerReading
    orders: Orders
    state: State
    snapshot: Snapshot
    load: float | None
    now: float
    policy: Policy

    @property
    def starts(self) -> bool:
        return self.command.enable is True and not self.record.is_on

    @property
    def stops(self) -> bool:
        """A faulted chiller's stop is never refused."""
        return self.command.enable is False and self.record.is_on and not self.reading.fault

    @property
    def in_service(self) -> bool:
        return self._is_in_service(self.machine.name)

    @property
    def takes_cooling_away(self) -> bool:
        """It stops a sound chiller, and not to make room for another under max_running."""
        return self.stops and self.in_service and not (self.record.trip or self._makes_room())

    def within(self, seconds: float, at: float | None) -> bool:
        return at is not None and self.now < at + seconds

    def survivors(self) -> list[Machine]:
        """The proven, healthy chillers that these orders leave running."""
        return [
            machine
            for machine in self.policy.machines
            if self._carries(machine.name)
            and self.orders.commands.get(machine.name, Command()).enable is not False
        ]

    def _carries(self, name: str) -> bool:
        reading = self.snapshot.chillers[name]
        record = self.state.chillers[name]
        proven = record.phase in (Phase.RUNNING, Phase.LOCAL) and not record.trip
        return proven and reading.known and not reading.fault

    def running_after(self, *, sound_only: bool = False) -> int:
        """The chillers that are seen to run, and those that these orders start."""
        count = 0
        for name, reading in self.snapshot.chillers.items():
            record = self.state.chillers[name]
            runs = record.is_on or record.phase is Phase.LOCAL
            if not runs:
                # While released, the enable of a chiller that did not start is left set.
                left_on = (
                    self.orders.in_control is not True and reading.enable and not reading.fault
                )
                count += bool(self.orders.commands.get(name, Command()).enable or left_on)
            elif reading.known and not reading.fault:
                leaving = record.trip or not self._is_in_service(name)
                count += not (sound_only and leaving)
        return count

    def _is_in_service(self, name: str) -> bool:
        return self.snapshot.chillers[name].available and name not in self.state.out_of_service

    def _makes_room(self) -> bool:
        """One stop, for a chiller that is ready, if the gap is small or that one is needed."""
        policy, survivors = self.policy, self.survivors()
        if policy.max_running is None or self.load is None or self.state.inhibited_at is not None:
            return False
        ready = [self._capacity(m) for m in policy.machines if self._is_ready(m)]
        not_stopped = sum(r.phase is not Phase.STOPPED for r in self.state.chillers.values())
        only_stop = len(survivors) + 1 == self.running_after()
        idle = any(self.state.chillers[m.name].recycling_since is not None for m in survivors)
        if idle or not (ready and only_stop and not_stopped >= policy.max_running):
            return False
        left, own = sum(map(self._capacity, survivors)), self._capacity(self.machine)
        outgrown = self.state.sensing.warm is not None or self.load >= _NEARLY_FULL * (left + own)
        small_gap = self.load - left <= policy.bearable_shortfall * (1 + _ROUNDING)
        return small_gap or (outgrown and max(ready) > own)

    def _is_ready(self, machine: Machine) -> bool:
        record, reading = self.state.chillers[machine.name], self.snapshot.chillers[machine.name]
        rested = record.phase is Phase.STOPPED and not self.within(machine.min_off_s, record.since)
        return rested and reading.known and not reading.fault and self._is_in_service(machine.name)

    def _capacity(self, machine: Machine) -> float:
        chiller = machine.at(self.snapshot.curve_condition)
        return command_mode(self.policy).usable(machine, chiller).max_output


def without_permit(case: Case) -> bool:
    if case.snapshot.permit:
        return False
    return case.command.enable is not None or not all(
        _restores_ours((role, case.machine.name), value, case.state, case.snapshot, case.policy)
        for role, value in case.command.setpoints.items()
    )


def setpoint_outside_its_band(case: Case) -> bool:
    """The `plr` point of a chiller that is stopped may hold 0."""
    return not all(
        _in_band((role, case.machine.name), value, case.policy)
        or (role is Role.PLR and value == 0 and case.command.enable is False)
        for role, value in case.command.setpoints.items()
    )


def starts_with_no_setpoint(case: Case) -> bool:
    role = command_mode(case.policy).point
    return case.starts and role is not None and role not in case.command.setpoints


def leaving_setpoint_out_of_span(case: Case) -> bool:
    if (leaving_c := case.command.leaving_c) is None:
        return False
    span = _span(case.state, case.policy)
    return span is None or leaving_c < span[0] - _ROUNDING or leaving_c > span[1] + _ROUNDING


def enables_an_unfit_chiller(case: Case) -> bool:
    unfit = case.reading.fault or not case.reading.known
    return (case.command.enable is True and unfit) or (case.starts and not case.in_service)


def overrides_local_control(case: Case) -> bool:
    local = case.record.phase is Phase.LOCAL
    return local and case.command.enable is not None and not case.reading.fault


def breaks_min_off(case: Case) -> bool:
    resting = case.within(case.machine.min_off_s, case.record.since)
    return case.starts and (resting or case.record.phase is Phase.STOPPING)


def breaks_starts_per_hour(case: Case) -> bool:
    recent = sum(case.within(HOUR_S, at) for at in case.record.starts) if case.starts else 0
    return 0 < case.machine.max_starts_per_hour <= recent


def breaks_start_gap(case: Case) -> bool:
    if not case.starts or case.policy.start_gap_s == 0:
        return False
    first = next(
        name
        for name, command in case.orders.commands.items()
        if command.enable and not case.state.chillers[name].is_on
    )
    too_soon = case.within(case.policy.start_gap_s, case.state.last_start_at)
    return too_soon or first != case.machine.name


def breaks_min_on(case: Case) -> bool:
    cuts_a_run = case.stops and case.record.recycling_since is None
    return cuts_a_run and case.within(case.machine.min_on_s, case.record.since)


def breaks_min_running(case: Case) -> bool:
    return case.takes_cooling_away and len(case.survivors()) < case.policy.min_running


def breaks_max_running(case: Case) -> bool:
    most = case.policy.max_running
    return case.starts and most is not None and case.running_after() > most


def breaks_stage_up_inhibit(case: Case) -> bool:
    inhibited = case.starts and case.state.inhibited_at is not None
    return inhibited and case.running_after(sound_only=True) > case.state.staged


def leaves_the_load_uncarried(case: Case) -> bool:
    if not case.takes_cooling_away:
        return False
    capacity = sum(
        machine.at(case.snapshot.curve_condition).max_output for machine in case.survivors()
    )
    return case.load is None or capacity < case.load * (1 - _ROUNDING)


def stops_while_handing_back(case: Case) -> bool:
    return case.command.enable is False and case.orders.in_control is not True


RULES: tuple[Callable[[Case], bool], ...] = (
    without_permit,
    setpoint_outside_its_band,
    starts_with_no_setpoint,
    leaving_setpoint_out_of_span,
    enables_an_unfit_chiller,
    overrides_local_control,
    breaks_min_off,
    breaks_starts_per_hour,
    breaks_start_gap,
    breaks_min_on,
    breaks_min_running,
    breaks_max_running,
    breaks_stage_up_inhibit,
    leaves_the_load_uncarried,
    stops_while_handing_back,
)


def guard(
    orders: Orders,
    state: State,
    snapshot: Snapshot,
    load: float | None,
    now: float,
    policy: Policy,
) -> Approved:
    """`orders` without the commands that break a rule. `load` is None while blind."""
    passed, refusals = {}, []
    for machine in policy.machines:
        name = machine.name
        if command := orders.commands.get(name):
            record, reading = state.chillers[name], snapshot.chillers[name]
            case = Case(
                machine, command, record, reading, orders, state, snapshot, load, now, policy
            )
            broken = [f"{name}: {rule.__name__.replace('_', ' ')}" for rule in RULES if rule(case)]
            refusals += broken
            if not broken:
                passed[name] = command
    orders, plant, refused = replace(orders, commands=passed), {}, {}
    limits: dict[PointName, Limits] = {}
    for role, value in orders.plant.items():
        of_plant = PlantCase(role, value, orders, state, snapshot, load, now, policy)
        if rule_broken := next((rule for rule in PLANT_RULES if rule(of_plant)), None):
            refused[role] = rule_broken.__name__.replace("_", " ")
        else:
            plant[role], limits[role, None] = value, of_plant.allowed()
    orders = replace(orders, plant=plant)
    return Approved(orders, tuple(refusals), _limits(orders, state, policy) | limits, refused)


def _limits(orders: Orders, state: State, policy: Policy) -> dict[PointName, Limits]:
    limits = {name: found for name in orders.setpoints if (found := band(name, policy))}
    for name, (low, high) in limits.items():
        if name[0] is Role.LEAVING_SETPOINT and (span := _span(state, policy)):
            limits[name] = max(low, span[0]), min(high, span[1])
    return limits


def _span(state: State, policy: Policy) -> Limits | None:
    """A plant setpoint that is itself too cold counts as the coldest that is allowed."""
    if (plant_c := state.water.setpoint_c) is None:
        return None
    span_k = policy.leaving_span_k
    return plant_c - span_k, max(plant_c + span_k, policy.coldest_leaving_c)


def _restores_ours(
    name: PointName, value: float, state: State, snapshot: Snapshot, policy: Policy
) -> bool:
    released = release_values(state, policy).get(name)
    return value == released and is_ours(name, state, snapshot, policy)


def _in_band(name: PointName, value: float, policy: Policy) -> bool:
    limits = band(name, policy)
    return limits is not None and limits[0] <= value <= limits[1]
