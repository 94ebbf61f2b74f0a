"""What each configured point is for, and how its unit becomes the service's."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from chillerd.plant.units import UNITS, Quantity, Unit, convert, parse_unit
from chillerd.settings.models import Settings
from chillerd.settings.points import PointSettings
from chillerd_drivers import Point, Table

KeyPath = tuple[str | int, ...]


class Role(StrEnum):
    LOAD = "load"
    PERMIT = "permit"
    SUPPLY_TEMP = "supply_temp"
    SUPPLY_SETPOINT = "supply_setpoint"
    RETURN_TEMP = "return_temp"
    FLOW = "flow"
    CONDITION = "condition"
    PLANT_POWER = "plant_power"
    IN_CONTROL = "in_control"
    HEARTBEAT = "heartbeat"
    ENABLE = "enable"
    PLR = "plr"
    LEAVING_SETPOINT = "leaving_setpoint"
    LEAVING_TEMP = "leaving_temp"
    RUNNING = "running"
    FAULT = "fault"
    AVAILABLE = "available"
    POWER = "power"

    @property
    def written(self) -> bool:
        return self in _WRITTEN

    @property
    def is_flag(self) -> bool:
        return self in _FLAGS

    @property
    def quantity(self) -> Quantity | None:
        return _QUANTITIES.get(self)


_WRITTEN = (Role.IN_CONTROL, Role.HEARTBEAT, Role.ENABLE, Role.PLR, Role.LEAVING_SETPOINT)
_FLAGS = (Role.PERMIT, Role.IN_CONTROL, Role.ENABLE, Role.RUNNING, Role.FAULT, Role.AVAILABLE)
_QUANTITIES = {
    Role.LOAD: Quantity.LOAD,
    Role.SUPPLY_TEMP: Quantity.TEMPERATURE,
    Role.SUPPLY_SETPOINT: Quantity.TEMPERATURE,
    Role.RETURN_TEMP: Quantity.TEMPERATURE,
    Role.LEAVING_SETPOINT: Quantity.TEMPERATURE,
    Role.LEAVING_TEMP: Quantity.TEMPERATURE,
    Role.PLANT_POWER: Quantity.POWER,
    Role.FLOW: Quantity.FLOW,
    Role.POWER: Quantity.POWER,
}


@dataclass(frozen=True, slots=True)
class Entry:
    """A point as it stands in the file."""

    path: KeyPath
    role: Role
    chiller: str | None
    given: PointSettings

    @property
    def key(self) -> str:
        return f"chillers.{self.chiller}.{self.role}" if self.chiller else f"points.{self.role}"

    @property
    def point(self) -> Point:
        toggles = self.given.place()[0] is Table.COIL or self.given.bit is not None
        flag = self.role.is_flag or (self.role is Role.HEARTBEAT and toggles)
        return self.given.point(flag=flag, command=self.role.written)


@dataclass(frozen=True, slots=True)
class Binding:
    """The service works in the plant's unit of load, and in °C, L/s and kW."""

    key: str
    role: Role
    chiller: str | None
    point: Point
    units: tuple[Unit, Unit] | None
    """The point's, and the service's."""

    def to_plant(self, value: float) -> float:
        return convert(value, *self.units) if self.units else value

    def from_plant(self, value: float) -> float:
        return convert(value, *reversed(self.units)) if self.units else value


def entries(settings: Settings) -> Iterator[Entry]:
    for key, given in settings.points:
        if given is not None:
            yield Entry(("points", key), Role(key), None, given)
    for index, chiller in enumerate(settings.chillers):
        for key, given in chiller:
            if isinstance(given, PointSettings):
                yield Entry(("chillers", index, key), Role(key), chiller.name, given)


def bindings(settings: Settings) -> tuple[Binding, ...]:
    return tuple(
        Binding(entry.key, entry.role, entry.chiller, entry.point, _units(entry, settings))
        for entry in entries(settings)
    )


def _units(entry: Entry, settings: Settings) -> tuple[Unit, Unit] | None:
    if (quantity := entry.role.quantity) is None:
        return None
    ours = settings.plant.load_unit if quantity is Quantity.LOAD else UNITS[quantity][0]
    return parse_unit(entry.given.unit, quantity) if entry.given.unit else ours, ours
