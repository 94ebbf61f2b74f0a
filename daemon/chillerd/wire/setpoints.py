"""Each chiller's one setpoint, be it a PLR or a leaving temperature, as its device can keep it."""

from collections.abc import Iterable

import structlog

from chillerd.control.orders import Command
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.settings import Role, Settings
from chillerd.settings.roles import setpoint_role
from chillerd.wire.registers import Registers

log = structlog.get_logger()

_ROUNDING = 1e-6


class Setpoints:
    def __init__(self, registers: Registers, settings: Settings) -> None:
        self._registers, self._control = registers, settings.control
        self._by_plr = setpoint_role(settings) is Role.PLR
        self._chillers = {chiller.name: chiller for chiller in settings.chillers}
        self.points = {
            name: point
            for (role, name), point in registers.written.items()
            if name and role.is_setpoint
        }
        self._stopped_plr = {
            name: self.points[name].binding.point.quantize(chiller.stopped_plr)
            for name, chiller in self._chillers.items()
            if self._by_plr and name in self.points and chiller.stopped_plr != "keep"
        }

    def value_for(self, name: str, command: Command, snapshot: Snapshot) -> float | None:
        """In the point's own unit. Rounding stays within the limits that the guard has checked."""
        value, point = command.plr if self._by_plr else command.leaving_c, self.points.get(name)
        if value is None or point is None:
            return None
        if self._by_plr:
            return point.nearest(value, self._chillers[name].min_plr, self._chillers[name].max_plr)
        span_k = self._control.leaving_span_k
        middle = value if snapshot.setpoint_c is None else snapshot.setpoint_c
        low, high = max(middle - span_k, self._control.coldest_leaving_c), middle + span_k
        return point.nearest(*map(point.binding.from_plant, (value, low, high)))

    def cools_no_less(self, command: Command, found: ChillerReading) -> bool:
        """True also where what it holds is unknown."""
        if self._by_plr:
            return (command.plr or 0.0) >= (found.plr or 0.0)
        held_c = found.leaving_setpoint_c
        return held_c is None or command.leaving_c is None or command.leaving_c <= held_c

    def park(self, stopped: Iterable[str], snapshot: Snapshot) -> None:
        """Send each its `stopped_plr`, unless it has shown that it will not take that."""
        registers, wanted = self._registers, {}
        for name in stopped:
            if (plr := self._stopped_plr.get(name)) is None:
                if point := self.points.get(name):
                    point.not_kept = None  # what a stopped chiller holds does not matter
            elif self.points[name].not_kept == plr:
                self._stop_parking(name, f"it reads {snapshot.chillers[name].plr} instead")
            elif (Role.ENABLE, name) not in registers.unreadable or (
                not snapshot.chillers[name].running  # only that shows that its stop has landed
            ):
                wanted[self.points[name]] = plr
        registers.put(wanted)
        for point in wanted:
            if (error := registers.errors.get(point)) and error.refused:
                self._stop_parking(point.binding.chiller or "", str(registers.errors.pop(point)))

    def as_rounded(self, name: str, command: Command, value: float) -> Command | None:
        """`command` with the `value` that went out, unless a PLR was only fitted to its word."""
        binding = self.points[name].binding
        if not self._by_plr:
            return Command(command.enable, command.plr, round(binding.to_plant(value), 6))
        moved = abs(value - (command.plr or 0.0)) > binding.point.resolution / 2 + _ROUNDING
        return Command(command.enable, round(value, 6)) if moved or binding.step else None

    def _stop_parking(self, name: str, detail: str) -> None:
        plr = self._stopped_plr.pop(name)
        self.points[name].not_kept = None
        log.warning(
            "settings_warning",
            message=f"chillers.{name}.stopped_plr: it does not take {plr:g}, so it is sent "
            'nothing while it is stopped; write "keep", or a value that it takes',
            detail=detail,
        )
