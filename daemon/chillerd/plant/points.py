"""The catalogue of points. Each kind is described once, here.

The settings, the wire, debouncing, the status, the metrics and the history all work from it.
"""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Self

from chillerd.plant.units import Quantity


class Access(Enum):
    READ = auto()
    COMMAND = auto()
    """Written, and either a flag or a counter."""
    SETPOINT = auto()
    """Written, and refused by the guard unless it has a band."""


@dataclass(frozen=True, slots=True)
class PointKind:
    plant: str | None = None
    """What it means under `[points]`; None if it cannot stand there."""
    chiller: str | None = None
    """What it means on a chiller."""
    field: str | None = None
    """The attribute of a Snapshot or a ChillerReading that takes its value."""
    access: Access = Access.READ
    written_with: str | None = None
    """The section of the configuration without which it is only read."""
    many: bool = False
    """Its key takes a list of points, and its field a tuple of values."""
    flag: bool = False
    quantity: Quantity | None = None
    """A point that has one takes a unit. The service works in °C, L/s, kW and `plant.unit`."""
    credible: tuple[float, float] = (-1e12, 1e12)
    """In the service's unit. A value outside this is no reading."""
    debounced: bool = False
    recorded: str | None = None
    """For a plant point in the log, the status, the metrics and the history: its name in words."""


_WATER_C = (-15.0, 40.0)  # so that chilled water in °F is not taken for °C
_SETPOINT_C = (-15.0, 30.0)
CONDENSER_WATER_C = (1.0, 50.0)
_CONDENSER_SETPOINT_C = (1.0, 40.0)
_FRACTION = (-0.05, 1.1)  # a 4 to 20 mA signal reads a little past its ends
_TEMPERATURE = Quantity.TEMPERATURE


class Role(StrEnum):
    """What a point is for. Its value is its key in the configuration."""

    kind: PointKind

    def __new__(cls, key: str, kind: PointKind | None = None) -> Self:
        member = str.__new__(cls, key)
        member._value_, member.kind = key, kind or PointKind()
        return member

    # fmt: off
    LOAD = "load", PointKind(
        "The cooling load", "The cooling that it makes. This gives its real PLR",
        field="load", quantity=Quantity.LOAD, debounced=True,
    )
    PERMIT = "permit", PointKind(
        "Flag: the BAS lets chillerd control", field="permit", flag=True,
    )
    STAGE_UP_INHIBIT = "stage_up_inhibit", PointKind(
        "Flag: add no chiller, as in a demand-response event",
        field="stage_up_inhibit", flag=True, debounced=True,
    )
    SUPPLY_TEMP = "supply_temp", PointKind(
        "Chilled water leaving the plant", field="supply_c", quantity=_TEMPERATURE,
        credible=_WATER_C, debounced=True, recorded="Supply temperature",
    )
    SUPPLY_SETPOINT = "supply_setpoint", PointKind(
        "The supply's setpoint. Written by `[supply_reset]`", field="supply_setpoint_c",
        access=Access.SETPOINT, written_with="supply_reset", quantity=_TEMPERATURE,
        credible=_SETPOINT_C, debounced=True, recorded="Supply setpoint",
    )
    RETURN_TEMP = "return_temp", PointKind(
        "Chilled water entering the plant", field="return_c", quantity=_TEMPERATURE,
        credible=_WATER_C, debounced=True, recorded="Return temperature",
    )
    FLOW = "flow", PointKind(
        "The building's chilled water flow", "Its chilled water flow, in place of `design_flow`",
        field="flow", quantity=Quantity.FLOW, debounced=True,
    )
    CONDITION = "condition", PointKind(
        "What `curves` follow, in the unit of their `at`. With a reset, it is the entering "
        "condenser water, and needs a `unit`",
        field="condition", debounced=True, recorded="Condition",
    )
    CONDENSER_SETPOINT = "condenser_setpoint", PointKind(
        "The setpoint of the tower fans' loop. Written by `[condenser_reset]`",
        field="condenser_setpoint_c", access=Access.SETPOINT, written_with="condenser_reset",
        quantity=_TEMPERATURE, credible=_CONDENSER_SETPOINT_C, debounced=True,
        recorded="Condenser water setpoint",
    )
    FAN_SPEED = "fan_speed", PointKind(
        "The mean speed of the tower fans that run, as a fraction", field="fan_speed",
        credible=_FRACTION, debounced=True, recorded="Tower fan speed",
    )
    VALVES = "valves", PointKind(
        "A list of the coils' valve positions, as fractions. One point for the widest is enough",
        field="valves", many=True, credible=_FRACTION, debounced=True,
    )
    DEHUMIDIFY = "dehumidify", PointKind(
        "Flag: hold the supply at `supply_reset.coldest_c`",
        field="dehumidify", flag=True, debounced=True,
    )
    OUTDOOR_TEMP = "outdoor_temp", PointKind(
        "Outdoor wet or dry bulb. A trial adjusts for it", field="outdoor_c",
        quantity=_TEMPERATURE, credible=(-60, 60), debounced=True, recorded="Outdoor temperature",
    )
    PLANT_POWER = "plant_power", PointKind(
        "The whole plant's power. Without it, the chillers' `power` points are added",
        field="plant_power_kw", quantity=Quantity.POWER,
    )
    IN_CONTROL = "in_control", PointKind(
        "Written flag: chillerd is in control",
        field="in_control", access=Access.COMMAND, flag=True,
    )
    HEARTBEAT = "heartbeat", PointKind(
        "Written each cycle: a coil toggles, a register counts from 0 to 32767 and wraps",
        access=Access.COMMAND,
    )
    ENABLE = "enable", PointKind(
        chiller="Written flag: run", field="enable", access=Access.COMMAND, flag=True,
    )
    PLR = "plr", PointKind(
        chiller="Written, as a fraction: its PLR, its limit, "
        "or under `power_limit` its share of `rated_kw`",
        field="plr", access=Access.SETPOINT, credible=(0, 2),
    )
    LEAVING_SETPOINT = "leaving_setpoint", PointKind(
        chiller="Written under `temperature`: the setpoint of its leaving water",
        field="leaving_setpoint_c", access=Access.SETPOINT, quantity=_TEMPERATURE,
        credible=_SETPOINT_C,
    )
    RUNNING = "running", PointKind(chiller="Flag: it is running", field="running", flag=True)
    FAULT = "fault", PointKind(chiller="Flag: it has a fault", field="fault", flag=True)
    AVAILABLE = "available", PointKind(
        chiller="Flag: it is in service and under remote control", field="available", flag=True,
    )
    POWER = "power", PointKind(
        chiller="Its electric power", field="power_kw", quantity=Quantity.POWER,
    )
    LEAVING_TEMP = "leaving_temp", PointKind(
        chiller="Its leaving water. With `points.return_temp` and a flow, this gives its real PLR",
        quantity=_TEMPERATURE, credible=_WATER_C,
    )
    # fmt: on


PointName = tuple[Role, str | None]
"""A role, and its chiller's name or its place in a list; None for any other plant point."""

Limits = tuple[float, float]
"""The least and the greatest value, in the service's unit."""

PLANT_FIELDS = {role.kind.field: role for role in Role if role.kind.plant and role.kind.field}
"""The plant's points, by their attribute of a Snapshot."""
RECORDED = {field: role for field, role in PLANT_FIELDS.items() if role.kind.recorded}


def point_key(name: PointName) -> str:
    role, chiller = name
    if role.kind.many:
        return f"points.{role}[{chiller}]"
    return f"chillers.{chiller}.{role}" if chiller else f"points.{role}"
