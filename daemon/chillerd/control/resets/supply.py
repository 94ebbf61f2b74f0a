"""The supply water reset, by the coils' valves.

1. `dehumidify` holds the supply at coldest_c, from the cycle in which it is set.
2. The supply is cooled while any valve is over 95% open or cannot be read, while the water is warm,
   or while the building's flow is about to need another chiller.
3. It is warmed, four times more slowly, while every valve is under 85% and there is flow to spare.
   That waits for 15 minutes after a start or a stop.
4. It stays min_lift_k below the condenser water.
"""

import math
from collections.abc import Mapping

from chillerd.control.chiller_status import flow
from chillerd.control.policy import Policy, SupplyResetRules
from chillerd.control.reasons import Reason
from chillerd.control.resets.base import PlantNow, Proposal, Reset
from chillerd.plant.points import Role, point_key

_SATISFIED_BELOW, _STARVED_ABOVE = 0.85, 0.95  # a valve's position, as in ASHRAE Guideline 36
_COOLS_FASTER = 4  # times the rate at which it is warmed
_SHUT_BELOW = 0.1  # a valve this nearly shut need not answer to the setpoint
_STAGE_HOLD_S = 900.0  # no warming for this long after a start or a stop
_FLOW_TO_WARM, _FLOW_TO_COOL = 0.9, 0.97  # of the flow at which another chiller would start
_SENSOR_ERROR_K = 1.0  # how far the condenser water may read below a setpoint that is held
_CEILING_STEP_K = 0.25  # the ceiling moves in steps, so that it does not follow a sensor's noise
_IGNORED_K = 1.5  # supply water this far below its setpoint is not following it
_LOW_LOAD = 1.25  # times the chillers' least output: below this they overcool by themselves


class SupplyReset(Reset):
    name, role, frozen_after_k = "supply", Role.SUPPLY_SETPOINT, 1.5

    def __init__(self, policy: Policy, rules: SupplyResetRules) -> None:
        super().__init__(policy)
        self.rules = rules

    def release_value(self) -> float:
        return self.rules.coldest_c

    def lacks_input(self, plant: PlantNow) -> bool:
        read = plant.snapshot
        no_lift = plant.min_lift_k is not None and read.condition is None
        no_valve = all(valve is None for valve in read.valves)
        return no_lift or no_valve or read.supply_c is None or read.dehumidify is None

    def limits(self, plant: PlantNow) -> tuple[Proposal, Proposal]:
        coldest_c = self.rules.coldest_c
        ceiling = Proposal(self.rules.warmest_c, Reason.RESET_AT_WARMEST)
        water_c = self.policy.condenser_water_c(plant.snapshot.condition)
        if plant.min_lift_k is not None and water_c is not None:
            if condenser := self.policy.condenser_reset:  # its floor follows us, up to release_c
                water_c = min(water_c + _SENSOR_ERROR_K, condenser.release_c)
            steps = math.floor(max(water_c - plant.min_lift_k - coldest_c, 0) / _CEILING_STEP_K)
            ceiling = min(ceiling, Proposal(coldest_c + steps * _CEILING_STEP_K, Reason.MIN_LIFT))
        if plant.snapshot.dehumidify:
            return (Proposal(coldest_c, Reason.DEHUMIDIFY),) * 2
        return Proposal(coldest_c, Reason.RESET_AT_COLDEST), ceiling

    def propose(
        self, plant: PlantNow, in_force_c: float, wanted_c: float, step_s: float
    ) -> Proposal:
        rules, valves, flow_used = self.rules, plant.snapshot.valves, self._flow_used(plant)
        cooler_c = wanted_c - _COOLS_FASTER * rules.rate_k_per_min * step_s / 60
        widest = max(valve or 0.0 for valve in valves)
        rules_in_order = (
            (None in valves, cooler_c, Reason.RESET_INPUT_LOST),
            (widest > _STARVED_ABOVE, cooler_c, Reason.VALVE_WIDE_OPEN),
            (plant.warm, cooler_c, Reason.CAPACITY_FIRST),
            (flow_used > _FLOW_TO_COOL, cooler_c, Reason.FLOW_FIRST),
            (flow_used > _FLOW_TO_WARM, wanted_c, Reason.FLOW_FIRST),
            (widest >= _SATISFIED_BELOW, wanted_c, Reason.VALVE_NEARLY_OPEN),
            (_has_just_staged(plant), wanted_c, Reason.STAGE_CHANGE),
            (True, wanted_c + rules.rate_k_per_min * step_s / 60, Reason.VALVES_SATISFIED),
        )
        return next(Proposal(value_c, why) for applies, value_c, why in rules_in_order if applies)

    def feedback(self, plant: PlantNow, in_force_c: float) -> Mapping[str, float]:
        return {
            valve_key(number): valve
            for number, valve in enumerate(plant.snapshot.valves)
            if valve is not None and _SHUT_BELOW < valve <= _STARVED_ABOVE
        }

    def is_ignored(self, plant: PlantNow, in_force_c: float) -> bool:
        loaded = plant.load > _LOW_LOAD * sum(s.chiller.min_output for s in plant.running)
        return loaded and in_force_c - (plant.snapshot.supply_c or 0.0) > _IGNORED_K

    def _flow_used(self, plant: PlantNow) -> float:
        if not self.policy.knows_flows:
            return 0.0
        return (plant.snapshot.flow or 0.0) * (1 + self.policy.reserve) / flow(plant.running)


def open_valves(valves: tuple[float | None, ...]) -> list[str]:
    """The keys of those that keep the supply from being warmed."""
    return [valve_key(n) for n, valve in enumerate(valves) if (valve or 0.0) >= _SATISFIED_BELOW]


def valve_key(number: int) -> str:
    return point_key((Role.VALVES, str(number)))


def _has_just_staged(plant: PlantNow) -> bool:
    return plant.staged_at is not None and plant.now - plant.staged_at < _STAGE_HOLD_S
