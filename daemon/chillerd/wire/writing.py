"""Putting cleared orders on the wire, so that a failure halfway leaves no less cooling.

The order is: raised PLRs, starts, lowered PLRs, stops, the zero PLR of what has stopped, and the
handshake. What adds cooling is read back before anything is taken away.
"""

from dataclasses import dataclass, field

from chillerd.control.guard import Cleared
from chillerd.control.orders import Command, Orders, Outcome
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.settings import Role
from chillerd.wire.registers import Registers


class Writer:
    def __init__(self, registers: Registers) -> None:
        self._registers = registers
        self._released_plrs: set[str] = set()

    def write(self, cleared: Cleared, snapshot: Snapshot) -> Outcome:
        orders = cleared.orders
        if orders.in_control:
            self._released_plrs.clear()
        # A hand-back that is retried repeats only the part that has not landed.
        plrs = {
            name: command
            for name, command in orders.commands.items()
            if (command.plr, command.leaving_c) != (None, None)
            and (command.enable or name not in self._released_plrs)
        }
        batch = _Batch(self._registers, orders, snapshot, plrs)
        outcome = batch.send()
        if orders.in_control is False:
            self._released_plrs |= plrs.keys() - batch.failed
        return outcome


def _adds_cooling(command: Command, found: ChillerReading) -> bool:
    """A chiller that is being started adds cooling whatever it is sent."""
    if command.enable and not (found.enable or found.running):
        return True
    if command.leaving_c is not None:
        return found.leaving_setpoint_c is None or command.leaving_c <= found.leaving_setpoint_c
    return (command.plr or 0.0) >= (found.plr or 0.0)


@dataclass
class _Batch:
    registers: Registers
    orders: Orders
    snapshot: Snapshot
    plrs: dict[str, Command]
    failed: set[str] = field(default_factory=set)
    unsent: set[str] = field(default_factory=set)
    plr_taken: dict[str, bool] = field(default_factory=dict)

    def send(self) -> Outcome:
        found = self.snapshot.chillers
        running = {n: c for n, c in self.plrs.items() if c.enable is not False}
        raised = {n: c for n, c in running.items() if _adds_cooling(c, found[n])}
        lowered = {n: c for n, c in running.items() if n not in raised}

        self._put_plrs(raised)
        self._start()
        self._verify()
        made_up = self.orders.in_control is False or not (self.failed - self.orders.stuck)
        if made_up:
            self._put_plrs(lowered)
        self._stop(made_up)
        told = self._handshake()
        self._verify()
        return Outcome(frozenset(self.unsent), self.plr_taken, told)

    def _put_plrs(self, commands: dict[str, Command]) -> None:
        for name, command in commands.items():
            values = {Role.PLR: command.plr, Role.LEAVING_SETPOINT: command.leaving_c}
            if not all(self.registers.put(r, name, v) for r, v in values.items() if v is not None):
                self.failed.add(name)
                self.plr_taken[name] = False

    def _start(self) -> None:
        for name, command in self.orders.commands.items():
            if not command.enable:
                continue
            reading = self.snapshot.chillers[name]
            if name in self.failed and not (reading.enable or reading.running):
                self.unsent.add(name)  # never start a chiller on a PLR that is not the one meant
            else:
                self._put_enable(name, True)

    def _stop(self, made_up: bool) -> None:
        for name, command in self.orders.commands.items():
            if command.enable is not False:
                continue
            reading = self.snapshot.chillers[name]
            cooling = reading.enable and reading.running is not False and not reading.fault
            if cooling and not made_up:
                self.unsent.add(name)
            else:
                self._put_enable(name, False)
        self._verify()
        stopped = {n: c for n, c in self.plrs.items() if c.enable is False}
        self._put_plrs({n: c for n, c in stopped.items() if n not in self.failed | self.unsent})

    def _put_enable(self, name: str, enable: bool) -> None:
        if not self.registers.put(Role.ENABLE, name, enable):
            self.failed.add(name)
            if not self.registers.may_have_reached(Role.ENABLE, name):
                self.unsent.add(name)

    def _verify(self) -> None:
        for binding, holds in self.registers.verify().items():
            if binding.chiller and binding.role in (Role.PLR, Role.LEAVING_SETPOINT):
                self.plr_taken[binding.chiller] = self.registers.keeps_writes(binding)
            if binding.chiller and not holds:
                self.failed.add(binding.chiller)

    def _handshake(self) -> bool:
        registers, in_control = self.registers, self.orders.in_control
        if in_control is None or (in_control and not self._adopted()):
            return False
        told = not registers.has(Role.IN_CONTROL) or registers.put(
            Role.IN_CONTROL, None, in_control
        )
        if in_control:
            return (not registers.has(Role.HEARTBEAT) or registers.beat()) and told
        # While the permit is unknown, so is whether the PLRs should go back too.
        informed = registers.has(Role.IN_CONTROL) or self.snapshot.permit is not None
        return told and informed and not self.failed

    def _adopted(self) -> bool:
        """Whether a BAS that began to follow now would leave the running chillers cooling."""
        running = {
            name
            for name, command in self.orders.commands.items()
            if command.enable and self.snapshot.chillers[name].running
        }
        refusing = {name for name in running if self.plr_taken.get(name) is False}
        if self.snapshot.in_control is False and refusing - self.orders.stuck:
            return False
        return all(self.registers.flag(Role.ENABLE, name) for name in running)
