"""What each configured point is for, where it is, and how its unit becomes the service's."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from chillerd.control.command_modes import COMMAND_MODES
from chillerd.control.policy import SetpointType
from chillerd.plant.points import CONDENSER_WATER_C, Access, Limits, PointName, Role, point_key
from chillerd.plant.units import UNITS, Quantity, Unit, convert, parse_unit
from chillerd.settings.models import Settings
from chillerd.settings.point_keys import PointSettings, SourceSettings
from chillerd_drivers import Point, Table

KeyPath = tuple[str | int, ...]

_ROUNDED_K = 0.06  # a device may keep tenths of a kelvin, whatever unit it shows
_BELOW_COLDEST_K = (
    3.0  # a plant setpoint this far below the coldest that we write is still credible
)


def setpoint_role(settings: Settings) -> Role | None:
    """What each chiller is sent besides its enable."""
    return COMMAND_MODES[setpoint_type(settings)].point


def setpoint_type(settings: Settings) -> SetpointType:
    control = settings.control
    return (
        control.setpoint or SetpointType.TARGET if control.command_chillers else SetpointType.NONE
    )


def condition_unit(settings: Settings) -> Unit | None:
    """None unless the condition is given as a temperature. It is never converted."""
    point = settings.points.condition
    try:
        return parse_unit(point.unit or "", Quantity.TEMPERATURE) if point else None
    except ValueError:
        return None


@dataclass(frozen=True)
class PointEntry:
    """A point as it stands in the file."""

    path: KeyPath
    role: Role
    chiller: str | None
    given: SourceSettings
    gateway: str | None
    access: Access
    shows: "PointEntry | None" = None
    """For a `readback`, the written point that it belongs to."""
    place: str | None = None
    """In a list of points."""

    @property
    def key(self) -> str:
        key = point_key((self.role, self.chiller or self.place))
        return f"{key}.readback" if self.shows else key

    @property
    def written(self) -> bool:
        return self.access is not Access.READ and not self.shows

    @property
    def unit(self) -> str | None:
        return self.shows.unit if self.shows and self.given.unit is None else self.given.unit

    @cached_property
    def point(self) -> Point:
        given = self.given
        toggles = given.place()[0] is Table.COIL or given.bit is not None
        flag = self.role.kind.flag or (self.role is Role.HEARTBEAT and toggles)
        if self.shows and given.device_id is None and self.gateway == self.shows.gateway:
            given = given.model_copy(update={"device_id": self.shows.given.device_id})
        point = replace(given.point(flag=flag, command=self.written), group=self.chiller)
        if isinstance(given, PointSettings):
            point = replace(point, write_function=given.write_function)
            # Whatever a running chiller takes, a stopped one may hold 0.
            if self.access is Access.SETPOINT:
                point = replace(point, min=None, floor=given.min)
            return replace(point, readable=given.readback is True)
        return point

    @property
    def readback(self) -> "PointEntry | None":
        given = self.given.readback if isinstance(self.given, PointSettings) else None
        if not isinstance(given, SourceSettings):
            return None
        path, gateway = (*self.path, "readback"), given.gateway or self.gateway
        return PointEntry(path, self.role, self.chiller, given, gateway, Access.READ, self)


@dataclass(frozen=True, slots=True)
class Binding:
    """The service works in the plant's unit of load, and in °C, L/s and kW."""

    key: str
    role: Role
    chiller: str | None
    point: Point
    units: tuple[Unit, Unit] | None
    """The point's, and the service's."""
    gateway: str | None = None
    step: float | None = field(default=None, compare=False)
    least: float | None = field(default=None, compare=False)
    """The lowest setpoint that its device takes."""
    readback: "Binding | None" = field(default=None, compare=False)
    credible: Limits = field(default=(-math.inf, math.inf), compare=False)
    tolerance: float = field(default=0.0, compare=False)
    """How far a device may round a setpoint that it keeps, in the service's unit."""

    access: Access = Access.READ
    place: str | None = None

    @property
    def name(self) -> PointName:
        return self.role, self.chiller or self.place

    @property
    def written(self) -> bool:
        return self.access is not Access.READ

    @property
    def is_setpoint(self) -> bool:
        return self.access is Access.SETPOINT

    @property
    def scale(self) -> float:
        """One of its own units, in the service's."""
        return self.to_plant(1.0) - self.to_plant(0.0)

    @property
    def source(self) -> "Binding | None":
        """The point that is read for its value, if any is."""
        return self if self.point.readable else self.readback

    def to_plant(self, value: float) -> float:
        return convert(value, *self.units) if self.units else value

    def from_plant(self, value: float) -> float:
        return convert(value, self.units[1], self.units[0]) if self.units else value


def entries(settings: Settings) -> Iterator[PointEntry]:
    """Every point in the file, each followed by its readback."""
    for entry in _listed(settings):
        yield entry
        if readback := entry.readback:
            yield readback


def mapped(settings: Settings) -> tuple[Binding, ...]:
    """Every role that the file gives a point for."""
    return tuple(_binding(entry, settings) for entry in _listed(settings))


def bindings(settings: Settings) -> tuple[Binding, ...]:
    """Those that the service uses: a setpoint of another way of commanding is left alone."""
    used = (setpoint_role(settings), Role.ENABLE) if settings.control.command_chillers else ()
    return tuple(b for b in mapped(settings) if b.role in used or not (b.chiller and b.written))


def with_readbacks(listed: Iterable[Binding]) -> tuple[Binding, ...]:
    return tuple(each for b in listed for each in (b, b.readback) if each)


def by_gateway(listed: Iterable[Binding]) -> dict[str | None, dict[str, Point]]:
    """The points that each gateway has, readbacks among them, by key."""
    points: dict[str | None, dict[str, Point]] = {}
    for binding in with_readbacks(listed):
        points.setdefault(binding.gateway, {})[binding.key] = binding.point
    return points


def _listed(settings: Settings) -> Iterator[PointEntry]:
    for key, given in settings.points:
        role = Role(key)
        section = role.kind.written_with
        access = Access.READ if section and not getattr(settings, section) else role.kind.access
        if isinstance(given, PointSettings):
            yield PointEntry(("points", key), role, None, given, given.gateway, access)
        for index, each in enumerate(given if isinstance(given, tuple) else ()):
            path = ("points", key, index)
            yield PointEntry(path, role, None, each, each.gateway, access, place=str(index))
    for index, chiller in enumerate(settings.chillers):
        for key, given in chiller:
            if isinstance(given, PointSettings):
                gateway = given.gateway or chiller.gateway
                yield PointEntry(
                    ("chillers", index, key),
                    Role(key),
                    chiller.name,
                    given,
                    gateway,
                    Role(key).kind.access,
                )


def _binding(entry: PointEntry, settings: Settings) -> Binding:
    readback = entry.readback
    return Binding(
        entry.key,
        entry.role,
        entry.chiller,
        entry.point,
        _units(entry, settings),
        entry.gateway,
        entry.given.step if isinstance(entry.given, PointSettings) else None,
        entry.given.min,
        _binding(readback, settings) if readback else None,
        _credible(entry.role, settings),
        settings.control.plr_deadband if entry.role is Role.PLR else _ROUNDED_K,
        entry.access,
        entry.place,
    )


def _credible(role: Role, settings: Settings) -> Limits:
    """Control must not follow a plant setpoint that a reboot has set to 0."""
    low, high = role.kind.credible
    if role is Role.SUPPLY_SETPOINT and settings.supply_reset:
        low = max(low, settings.supply_reset.coldest_c - _BELOW_COLDEST_K)
    elif role is Role.SUPPLY_SETPOINT and setpoint_role(settings) is Role.LEAVING_SETPOINT:
        low = max(low, settings.control.coldest_leaving_c - _BELOW_COLDEST_K)
    if role is Role.CONDITION and settings.condenser_reset and (unit := condition_unit(settings)):
        low, high = map(unit.from_base, CONDENSER_WATER_C)
    return low, high


def _units(entry: PointEntry, settings: Settings) -> tuple[Unit, Unit] | None:
    if (quantity := entry.role.kind.quantity) is None:
        return None
    ours = settings.plant.load_unit if quantity is Quantity.LOAD else UNITS[quantity][0]
    return parse_unit(entry.unit, quantity) if entry.unit else ours, ours
