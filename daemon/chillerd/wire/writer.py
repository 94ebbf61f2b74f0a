"""Putting cleared orders on the wire, so that a failure halfway leaves no less cooling.

The order is: the plant's setpoints, setpoints that add cooling, starts, setpoints that take it
away, stops, the setpoints of what has stopped, and the handshake. What adds cooling is read back
before anything is taken away. Each step goes to all gateways at once, and ends on all of them
before the next begins.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from chillerd.control.commands import Command, Orders, WriteOutcome
from chillerd.control.guard import Approved
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.settings import Role
from chillerd.wire.chiller_setpoints import Setpoints
from chillerd.wire.points_by_role import Registers


class Writer:
    def __init__(self, registers: Registers, setpoints: Setpoints) -> None:
        self._registers, self._setpoints = registers, setpoints
        self._handed_back: set[str] = set()
        self._plant_handed_back: set[Role] = set()
        self._taking_over = True

    def write(self, approved: Approved, snapshot: Snapshot) -> WriteOutcome:
        orders = approved.orders
        self._setpoints.review_resting()
        if orders.in_control:
            self._handed_back, self._plant_handed_back = set(), set()
        for point in self._registers.setpoints.values() if orders.in_control is not None else ():
            point.set_released(not orders.in_control)
        # A hand-back that is retried repeats only the part that has not landed.
        values, resting, plant = {}, {}, {}
        for (role, name), value in self._setpoints.values(approved).items():
            enable = orders.commands[name].enable if name else None
            if name and enable is False:
                resting[name] = value
            elif name and (enable or name not in self._handed_back):
                values[name] = value
            elif name is None and role not in self._plant_handed_back:
                plant[role] = value
        failed = self._put_plant_setpoints(plant)
        batch = _Batch(self._registers, self._setpoints, orders, snapshot, values, resting)
        if any(point.binding.chiller is None for point in self._registers.errors):
            batch.unsent |= orders.needs_lift
        outcome = batch.send(taking_over=self._taking_over)
        if orders.in_control is not False:
            self._taking_over &= not outcome.handshake_landed
            return outcome
        self._taking_over = True
        self._handed_back |= values.keys() - batch.failed
        self._plant_handed_back |= plant.keys() - failed
        return replace(outcome, handshake_landed=outcome.handshake_landed and not failed)

    def _put_plant_setpoints(self, values: dict[Role, float]) -> set[Role]:
        """Returns those that failed."""
        registers = self._registers
        wanted = {registers.written[role, None]: value for role, value in values.items()}
        registers.put(wanted)
        failed = [point for point in wanted if point in registers.errors]
        failed += [
            point for point, holds in registers.verify().items() if not (holds or point.lags)
        ]
        return {point.binding.role for point in failed}


@dataclass
class _Batch:
    registers: Registers
    setpoints: Setpoints
    orders: Orders
    snapshot: Snapshot
    values: dict[str, float]
    """The setpoint of each chiller that is not to stop, in its point's own unit."""
    resting: dict[str, float]
    """That of each chiller that is."""
    failed: set[str] = field(default_factory=set)
    unsent: set[str] = field(default_factory=set)
    setpoint_sent: set[str] = field(default_factory=set)
    setpoint_taken: dict[str, bool] = field(default_factory=dict)

    def send(self, *, taking_over: bool) -> WriteOutcome:
        adding = [name for name in self.values if self._adds_cooling(name)]
        self._put_setpoints(adding)
        self._start()
        self._verify()
        made_up = self.orders.in_control is False or not (self.failed - self.orders.stuck)
        if made_up:
            self._put_setpoints([name for name in self.values if name not in adding])
        self._stop(made_up)
        told = self._handshake(taking_over)
        self._verify()
        return WriteOutcome(
            frozenset(self.unsent),
            self.setpoint_taken,
            told,
            self._instead(),
            self.registers.left_between(),
        )

    def _adds_cooling(self, name: str) -> bool:
        """A chiller that is being started adds cooling whatever it is sent."""
        command, found = self.orders.commands[name], self.snapshot.chillers[name]
        starts = command.enable and not (found.enable or found.running)
        return starts or self.setpoints.cools_no_less(command, found)

    def _put_setpoints(self, names: Iterable[str]) -> None:
        points = {name: self.setpoints.points[name] for name in names}
        for name, point in points.items():
            point.at_rest, found = False, self.snapshot.chillers[name]
            enables = self.orders.commands[name].enable and not found.enable
            if (
                enables
                and point.binding.source
                and self.registers.value(*point.binding.name) is None
            ):
                point.sent = None  # what it was sent earlier may have been lost since
        self.registers.put({point: self.values[name] for name, point in points.items()})
        for name, point in points.items():
            if point in self.registers.errors:
                self.failed.add(name)
                self.setpoint_taken[name] = False
            else:
                self.setpoint_sent.add(name)

    def _start(self) -> None:
        wanted = [name for name, command in self.orders.commands.items() if command.enable]
        for name in self.failed.intersection(wanted):
            found = self.snapshot.chillers[name]
            if not (found.enable or found.running):
                self.unsent.add(name)  # never start a chiller on a setpoint that is not meant
        self._put_enables(wanted, True)

    def _stop(self, made_up: bool) -> None:
        wanted = [name for name, command in self.orders.commands.items() if command.enable is False]
        if not made_up:
            self.unsent.update(name for name in wanted if self._is_cooling(name))
        self._put_enables(wanted, False)
        self._verify()
        held_up = self.failed | self.unsent
        stopped = {name: value for name, value in self.resting.items() if name not in held_up}
        self.setpoints.rest(stopped, self.snapshot)

    def _is_cooling(self, name: str) -> bool:
        found, enable = self.snapshot.chillers[name], self.registers.written[Role.ENABLE, name]
        enabled = found.enable or (found.running and enable.awaited)
        return bool(enabled) and found.running is not False and not found.fault

    def _put_enables(self, names: Iterable[str], enable: bool) -> None:
        registers = self.registers
        points = {n: registers.written[Role.ENABLE, n] for n in names if n not in self.unsent}
        registers.put(dict.fromkeys(points.values(), float(enable)))
        for name, point in points.items():
            if error := registers.errors.get(point):
                self.failed.add(name)
                if not error.sent:
                    self.unsent.add(name)

    def _verify(self) -> None:
        for point, holds in self.registers.verify().items():
            name, is_setpoint = point.binding.chiller, point.binding.is_setpoint
            if name is None or (is_setpoint and name not in self.values):
                continue
            if is_setpoint:
                self.setpoint_taken[name] = point.not_kept is None
            # A read-back that is slow, or blank, holds up the rest for a cycle and not for ever.
            runs_anyway = point.not_kept == point.sent == 1 and self.snapshot.chillers[name].running
            if not (holds or (point.lags if is_setpoint else runs_anyway)):
                self.failed.add(name)

    def _handshake(self, taking_over: bool) -> bool:
        registers, in_control = self.registers, self.orders.in_control
        if in_control is None or (in_control and not self._adopted(taking_over)):
            return False
        if point := registers.written.get((Role.IN_CONTROL, None)):
            registers.put({point: float(in_control)})
        told = point is None or point not in registers.errors
        if in_control:
            return (not registers.has(Role.HEARTBEAT) or registers.beat()) and told
        # While the permit is unknown, so is whether the setpoints should go back too.
        informed = point is not None or self.snapshot.permit is not None
        return told and informed and not self.failed

    def _adopted(self, taking_over: bool) -> bool:
        """Whether a BAS that began to follow now would leave the running chillers cooling.

        A takeover also waits for one whose enable is left alone until its reading is confirmed.
        """
        running = {
            name
            for name, command in self.orders.commands.items()
            if command.enable or (taking_over and command.enable is None)
            if self.snapshot.chillers[name].running
        }
        refusing = {name for name in running if self.setpoint_taken.get(name) is False}
        if self.snapshot.in_control is False and refusing - self.orders.stuck:
            return False
        return all(self._is_enabled(name) for name in running)

    def _is_enabled(self, name: str) -> bool:
        unreadable = self.registers.unreadable.get((Role.ENABLE, name))
        return bool(unreadable.sent if unreadable else self.registers.flag(Role.ENABLE, name))

    def _instead(self) -> dict[str, Command]:
        """How a chiller's points stand, where that is not as they were ordered to."""
        instead = {}
        for name, command in self.orders.commands.items():
            found = self.snapshot.chillers[name]
            on = bool(found.enable or found.running)
            if name in self.unsent and on != command.enable:
                instead[name] = _as_found(True, found) if on else Command(False, 0.0)
            elif name in self.setpoint_sent:
                if rounded := self.setpoints.as_rounded(name, command, self.values[name]):
                    instead[name] = rounded
            elif name in self.values:
                instead[name] = _as_found(command.enable, found)
        return instead


def _as_found(enable: bool | None, found: ChillerReading) -> Command:
    return Command(enable, found.plr, found.leaving_setpoint_c)
