"""The rules that a plant is run by. The settings reference explains each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property

from chillerd.plant.chiller import Chiller
from chillerd.plant.curves import Curve, between, evaluate, interpolate
from chillerd.plant.points import Limits, PointName
from chillerd.plant.sharing import DESIGN_RISE_K
from chillerd.plant.units import Unit

FULL = 0.98
"""Of their capacity: chillers with such a load may be hiding unmet load from the meter."""

_NEGLIGIBLE_SHARE = 0.02  # of the smallest chiller: a load below this is a meter's noise
_RETRY_INTERVALS = 3  # a chiller that would not start is passed over for this many


class SetpointType(StrEnum):
    """The values of `control.setpoint`: what each chiller is sent besides its enable."""

    TARGET = "target"
    LIMIT = "limit"
    POWER_LIMIT = "power_limit"
    TEMPERATURE = "temperature"
    NONE = "none"


class Priority(StrEnum):
    FIRST = "first"
    NORMAL = "normal"
    LAST = "last"

    @property
    def rank(self) -> int:
        """Its place in a fixed order."""
        return tuple(Priority).index(self)


@dataclass(frozen=True, slots=True)
class Machine:
    """A chiller with the timers that protect it."""

    chiller: Chiller
    min_on_s: float
    min_off_s: float
    max_starts_per_hour: int
    """0 is no limit."""
    condition_curves: tuple[tuple[float, Curve], ...] = ()
    condition_max_plr: tuple[tuple[float, float], ...] = ()
    design_flow: float | None = None
    """As the load that warms it by one kelvin, like every flow in `control`."""
    rated_kw: float | None = None
    setpoint_range: Limits = (-math.inf, math.inf)
    """What its device takes as a setpoint. A demand limit often stops at 40%."""
    min_lift_k: float | None = None
    priority: Priority = Priority.NORMAL

    @property
    def name(self) -> str:
        return self.chiller.name

    @property
    def highest_plr(self) -> float:
        """In any weather."""
        return max((self.chiller.max_plr, *(plr for _, plr in self.condition_max_plr)))

    @property
    def flow(self) -> float:
        """What it shares the load by."""
        return self.design_flow or self.chiller.capacity / DESIGN_RISE_K

    @property
    def full_load_kw(self) -> float:
        """What a limit on its power is a share of."""
        return self.rated_kw or evaluate(self.chiller.curve, 1.0)

    def at(self, condition: float | None) -> Chiller:
        """The chiller with its curve and its capacity for this weather."""
        base = self.chiller
        if condition is None or not self.condition_curves:
            return base
        limits = self.condition_max_plr
        max_plr = between(limits, condition) if limits else base.max_plr
        return replace(base, curve=interpolate(self.condition_curves, condition), max_plr=max_plr)


@dataclass(frozen=True, slots=True)
class CondenserResetRules:
    fan_kw: float
    dedicated_towers: bool
    coldest_c: float
    warmest_c: float
    release_c: float
    rate_k_per_min: float


@dataclass(frozen=True, slots=True)
class SupplyResetRules:
    coldest_c: float
    warmest_c: float
    rate_k_per_min: float = 0.02
    """Of warming. A chiller may stop if its setpoint rises much faster than its water."""


@dataclass(frozen=True)
class Policy:
    machines: tuple[Machine, ...]
    setpoint: SetpointType
    interval_s: float
    load_average_s: float
    plr_deadband: float
    reserve: float
    limit_headroom: float
    leaving_span_k: float
    coldest_leaving_c: float
    min_write_gap_s: float
    min_running: int
    max_running: int | None
    rotate_after_h: float | None
    min_saving: float
    start_cost_s: float
    stage_delay_s: float
    start_gap_s: float
    prove_s: float
    warm_supply_k: float
    warm_supply_s: float
    cold_supply_k: float
    confirm_s: float
    frozen_s: float
    hold_s: float
    recover_cycles: int
    release_plr: float | None
    release_chillers: tuple[str, ...]
    has_handshake: bool
    """A BAS stands by to take over: there is a permit, in_control or heartbeat point."""
    rounding: Mapping[PointName, float] = field(default_factory=dict)
    """How far each setpoint may read from the value that was ordered, and still be ours."""
    command_chillers: bool = True
    condenser_reset: CondenserResetRules | None = None
    supply_reset: SupplyResetRules | None = None
    condition_unit: Unit | None = None
    """None unless the condition is a temperature."""

    def condenser_water_c(self, condition: float | None) -> float | None:
        unit = self.condition_unit
        return None if unit is None or condition is None else unit.to_base(condition)

    @cached_property
    def machine(self) -> dict[str, Machine]:
        return {machine.name: machine for machine in self.machines}

    @cached_property
    def knows_flows(self) -> bool:
        return all(machine.design_flow for machine in self.machines)

    @cached_property
    def capacity(self) -> float:
        return sum(machine.chiller.max_output for machine in self.machines)

    @cached_property
    def negligible_load(self) -> float:
        """A meter's noise: no reason to start a first chiller, or to raise an alarm."""
        return _NEGLIGIBLE_SHARE * min(machine.chiller.max_output for machine in self.machines)

    @cached_property
    def bearable_shortfall(self) -> float:
        """The load that may go unmet while a swap stops first.

        It would warm the plant's whole design flow by warm_supply_k. A loop holds several minutes
        of that flow, which is about as long as the swap takes.
        """
        return self.warm_supply_k * sum(machine.flow for machine in self.machines)

    @cached_property
    def debounce_s(self) -> float:
        """`confirm_s`, less a margin for cycles that do not come exactly an interval apart."""
        return self.confirm_s - min(self.confirm_s, self.interval_s) / 2

    @property
    def give_up_s(self) -> float:
        """How long trouble must last before the plant is handed back, or a chiller given up."""
        return max(self.hold_s, self.debounce_s)

    @property
    def retry_s(self) -> float:
        """How long a chiller that would not start is passed over, so that another gets its turn."""
        return _RETRY_INTERVALS * self.interval_s

    def bar_s(self, machine: Machine) -> float:
        """How long a chiller is not started, after a trip that has no flag to clear."""
        return max(machine.min_off_s, self.prove_s, self.retry_s)
