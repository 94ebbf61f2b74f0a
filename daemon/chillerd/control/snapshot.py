"""The plant as one cycle read it. What is unknown is None, never zero."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from chillerd.plant.points import Limits, PointName


@dataclass(frozen=True, slots=True)
class ChillerReading:
    known: bool = True
    """False when its enable, running, fault or available point could not be read."""
    enable: bool | None = None
    running: bool | None = None
    """None also where there is no such point."""
    fault: bool = False
    available: bool = True
    plr: float | None = None
    power_kw: float | None = None
    leaving_setpoint_c: float | None = None
    load: float | None = None
    """The cooling that it makes, where its own points give that."""
    unconfirmed: bool = False
    """In a believed snapshot: one of its flags reads otherwise, and may yet prove to be so."""
    on_paper: bool = False
    """Its flags show what was advised, so its meters and the water say nothing of its cooling."""

    @property
    def is_sure(self) -> bool:
        return self.known and not self.unconfirmed


@dataclass(frozen=True, slots=True)
class Snapshot:
    """Loads are in the plant's unit, and temperatures in °C."""

    chillers: Mapping[str, ChillerReading]
    load: float | None = None
    """What the meter reads."""
    required_load: float | None = None
    """Flow × (return - supply setpoint): what it takes to bring the water to its setpoint."""
    supply_c: float | None = None
    supply_setpoint_c: float | None = None
    return_c: float | None = None
    flow: float | None = None
    """As the load that warms it by one kelvin."""
    plant_power_kw: float | None = None
    condition: float | None = None
    condition_offset: float = 0.0
    """What a reset supply is worth, as colder condenser water in the condition's unit."""
    condenser_setpoint_c: float | None = None
    fan_speed: float | None = None
    valves: tuple[float | None, ...] = ()
    dehumidify: bool | None = False
    outdoor_c: float | None = None
    permit: bool | None = True
    """True also where there is no such point."""
    in_control: bool | None = None
    stage_up_inhibit: bool | None = False
    held_to: Mapping[PointName, Limits] = field(default_factory=dict)
    """The setpoints that a device clamps, or another master overwrites: what they can be."""
    not_kept: Mapping[PointName, str] = field(default_factory=dict)
    """The setpoints that refuse or lose what is written to them, each with the details."""

    @property
    def curve_condition(self) -> float | None:
        """The condition at which to read the chillers' curves."""
        return None if self.condition is None else self.condition - self.condition_offset

    def value_of(self, name: PointName) -> float | None:
        role, chiller = name
        owner = self if chiller is None else self.chillers[chiller]
        value: float | None = getattr(owner, role.kind.field or role)
        return value

    @property
    def supply_excess_k(self) -> float | None:
        """How far the supply water is above its setpoint."""
        if self.supply_c is None or self.supply_setpoint_c is None:
            return None
        return self.supply_c - self.supply_setpoint_c
