"""Each chiller's one setpoint, be it a PLR or a leaving temperature, as its device can keep it."""

from collections.abc import Mapping

import structlog

from chillerd.clock import Clock
from chillerd.control.commands import Command
from chillerd.control.guard import Approved
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.plant.points import PointName
from chillerd.settings import Role, Settings
from chillerd.settings.point_bindings import setpoint_role
from chillerd.wire.points_by_role import Registers
from chillerd.wire.written_point import WrittenPoint

log = structlog.get_logger()

_ROUNDING = 1e-6
_CLOSE_ENOUGH_AT_REST_K = 0.2


class Setpoints:
    """Values are in each point's own unit."""

    def __init__(self, registers: Registers, settings: Settings, clock: Clock) -> None:
        self._registers, self._control, self._clock = registers, settings.control, clock
        self._by_plr = setpoint_role(settings) is Role.PLR
        self.points = {name: point for (_, name), point in registers.setpoints.items() if name}
        self._stopped_plr = {
            c.name: self.points[c.name].binding.point.quantize(c.stopped_plr)
            for c in settings.chillers
            if self._by_plr and c.name in self.points and c.stopped_plr != "keep"
        }
        self._resting: set[str] = set()

    def values(self, approved: Approved) -> dict[PointName, float]:
        """Rounding stays within the limits that the guard has checked."""
        values = {}
        for name, value in approved.orders.setpoints.items():
            point = self._registers.setpoints[name]
            given = map(point.binding.from_plant, (value, *approved.limits[name]))
            at_rest = name[0] is Role.PLR and value == 0  # `rest` chooses its value
            values[name] = value if at_rest else point.nearest(*given)
        return values

    def cools_no_less(self, command: Command, found: ChillerReading) -> bool:
        """True also where what it holds is unknown."""
        if self._by_plr:
            return (command.plr or 0.0) >= (found.plr or 0.0)
        held_c = found.leaving_setpoint_c
        return held_c is None or command.leaving_c is None or command.leaving_c <= held_c

    def rest(self, stopped: Mapping[str, float], snapshot: Snapshot) -> None:
        """Send each chiller that has stopped what it should hold meanwhile."""
        registers = self._registers
        wanted: dict[WrittenPoint, float] = {}
        for name in stopped:
            found = snapshot.chillers[name]
            if found.running and (Role.ENABLE, name) in registers.unreadable:
                continue  # nothing else shows that its stop has landed
            if self._by_plr:
                value, self.points[name].at_rest = self._resting_plr(name), True
            else:
                value = self._resting_leaving(name, stopped[name], snapshot)
            if value is not None:
                wanted[self.points[name]] = value
        registers.put(wanted)
        self._resting = {name for name in self._stopped_plr if self.points[name] in wanted}
        for name in sorted(self._resting) if registers.errors else ():
            if (error := registers.errors.get(self.points[name])) and error.refused:
                self._keep_from_now(name, str(registers.errors.pop(self.points[name])))

    def review_resting(self) -> None:
        """Give up each `stopped_plr` that was acknowledged in the last cycle, and not kept."""
        for name in sorted(self._resting & self._stopped_plr.keys()):
            if self.points[name].not_kept == self._stopped_plr[name]:
                self.points[name].not_kept = None
                self._keep_from_now(name, f"it reads {self._registers.value(Role.PLR, name)}")

    def as_rounded(self, name: str, command: Command, value: float) -> Command | None:
        """`command` with the `value` that went out, unless a PLR was only fitted to its word."""
        binding = self.points[name].binding
        if not self._by_plr:
            return Command(command.enable, command.plr, round(binding.to_plant(value), 6))
        moved = abs(value - (command.plr or 0.0)) > binding.point.resolution / 2 + _ROUNDING
        return Command(command.enable, round(value, 6)) if moved or binding.step else None

    def _resting_plr(self, name: str) -> float | None:
        if name not in self._stopped_plr:
            self.points[name].not_kept = None  # what it holds does not matter
        return self._stopped_plr.get(name)

    def _resting_leaving(self, name: str, value: float, snapshot: Snapshot) -> float:
        """An idle chiller does not follow each small reset of the plant's setpoint."""
        point, control = self.points[name], self._control
        if point.sent is None or snapshot.chillers[name].enable:
            return value
        apart_k = abs(point.binding.to_plant(value) - point.binding.to_plant(point.sent))
        waits = self._clock.now() - point.sent_at < control.min_write_gap_s
        close = waits or apart_k <= _CLOSE_ENOUGH_AT_REST_K
        return point.sent if close and apart_k <= control.leaving_span_k else value

    def _keep_from_now(self, name: str, detail: str) -> None:
        plr = self._stopped_plr.pop(name)
        log.warning(
            "settings_warning",
            message=f"chillers.{name}.stopped_plr: it does not take {plr:g}, so it is sent "
            'nothing while it is stopped; write "keep", or a value that it takes',
            detail=detail,
        )
