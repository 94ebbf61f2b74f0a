"""The condenser water reset. The BAS's own loop runs the tower fans to its setpoint.

The best fan speed is where one more kW in the fans saves one in the chillers. Fan power goes as
speed cubed, and the water's distance above the wet bulb about as load over speed, so:

    speed = (kW per K × 9.5 K × PLR / (3 × fan kW)) ^ ¼

1. The setpoint moves slowly until the measured fan speed is that. The water sensor plays no part.
2. It is not raised while the chillers are nearly full, and comes back toward release_c while the
   supply is warm: warmer water takes capacity.
3. Against surge, its ceiling falls to release_c as the chillers' PLR falls from 0.7 to 0.3.
4. It stays min_lift_k above the supply setpoint. That comes before the ceiling.
"""

import math
from collections.abc import Mapping

from chillerd.control.chiller_status import ChillerStatus, capacity
from chillerd.control.policy import CondenserResetRules, Policy
from chillerd.control.reasons import Reason
from chillerd.control.resets.base import PlantNow, Proposal, Reset, clip
from chillerd.plant.curves import evaluate
from chillerd.plant.points import Role, point_key

_APPROACH_AND_RANGE_K = 9.5  # of a usual tower, at design
_USUAL_SHARE_PER_K = 0.025  # chiller power rises by this much a kelvin, where no curves tell
_CREDIBLE_SHARE_PER_K = (0.01, 0.05)  # what real plants show: a steeper or flatter fit is noise
_SPEEDS = (0.4, 0.95)  # the aim stays above any fan's minimum, and short of full speed
_SPEED_DEADBAND = 0.02  # a speed this near the aim moves nothing, so noise does not
_K_PER_SPEED = 10.0  # about how far the water moves for a whole unit of fan speed
_SETTLE_S = 1200.0  # the time constant of the move: several times that of the BAS's fan loop
_NEARLY_FULL = 0.9  # of running capacity
_SURGE_PLR = (0.3, 0.7)  # between these, the ceiling rises from release_c to warmest_c
_CEILING_STEP_K = 0.25  # the ceiling moves in steps, so that a wobbling load causes no writes
_CEILING_MARGIN_K = 0.5  # and the setpoint rises only to this far below it
_IGNORED_K = 2.5  # water this far from its setpoint, with fans that could mend it, is not following
_FREE_SPEEDS = (0.5, 0.75)  # outside these, fans may be at a limit that the site has set


class CondenserReset(Reset):
    name, role, frozen_after_k = "condenser", Role.CONDENSER_SETPOINT, 2.0

    def __init__(self, policy: Policy, rules: CondenserResetRules) -> None:
        super().__init__(policy)
        self.rules = rules

    def release_value(self) -> float:
        return self.rules.release_c

    def lacks_input(self, plant: PlantNow) -> bool:
        read = plant.snapshot
        no_lift = plant.min_lift_k is not None and read.supply_setpoint_c is None
        return no_lift or read.fan_speed is None or read.condition is None

    def limits(self, plant: PlantNow) -> tuple[Proposal, Proposal]:
        rules = self.rules
        floor = Proposal(rules.coldest_c, Reason.RESET_AT_COLDEST)
        if plant.min_lift_k is not None and plant.supply_setpoint_c is not None:
            lifted_c = min(plant.supply_setpoint_c + plant.min_lift_k, rules.warmest_c)
            floor = max(floor, Proposal(lifted_c, Reason.MIN_LIFT))
        share = (plant.plr - _SURGE_PLR[0]) / (_SURGE_PLR[1] - _SURGE_PLR[0])
        if share >= 1:
            return floor, Proposal(rules.warmest_c, Reason.RESET_AT_WARMEST)
        steps = math.floor(max(share, 0) * (rules.warmest_c - rules.release_c) / _CEILING_STEP_K)
        return floor, Proposal(rules.release_c + steps * _CEILING_STEP_K, Reason.SURGE_CEILING)

    def propose(
        self, plant: PlantNow, in_force_c: float, wanted_c: float, step_s: float
    ) -> Proposal:
        most_k = self.rules.rate_k_per_min * step_s / 60
        error = (plant.snapshot.fan_speed or 0.0) - self._best_speed(plant)
        if plant.warm and wanted_c > self.rules.release_c:
            return Proposal(max(wanted_c - most_k, self.rules.release_c), Reason.CAPACITY_FIRST)
        if abs(error) <= _SPEED_DEADBAND:
            return Proposal(wanted_c, Reason.FANS_AT_BEST)
        # From what is in force, and not from our last wish: a write that waits winds nothing up.
        apart_k = in_force_c + _K_PER_SPEED * error - wanted_c
        move_k = clip(apart_k * min(step_s / _SETTLE_S, 1), (-most_k, most_k))
        if move_k > 0 and (plant.warm or plant.load > _NEARLY_FULL * capacity(plant.running)):
            return Proposal(wanted_c, Reason.CAPACITY_FIRST)
        ceiling_c, why = self.limits(plant)[1]
        highest_c = max(ceiling_c - _CEILING_MARGIN_K, self.rules.release_c, wanted_c)
        if why is Reason.SURGE_CEILING and wanted_c + move_k > highest_c:
            return Proposal(highest_c, why)
        return Proposal(
            wanted_c + move_k, Reason.FANS_TOO_FAST if error > 0 else Reason.FANS_TOO_SLOW
        )

    def feedback(self, plant: PlantNow, in_force_c: float) -> Mapping[str, float]:
        """Fans rightly stand still at their minimum, and at full speed while the water is warm."""
        speed = plant.snapshot.fan_speed or 0.0
        at_most = speed >= _FREE_SPEEDS[1] and self._water_above_k(plant, in_force_c) > 0
        return (
            {}
            if at_most or speed <= _FREE_SPEEDS[0]
            else {point_key((Role.FAN_SPEED, None)): speed}
        )

    def is_ignored(self, plant: PlantNow, in_force_c: float) -> bool:
        speed, above_k = plant.snapshot.fan_speed or 0.0, self._water_above_k(plant, in_force_c)
        return abs(above_k) > _IGNORED_K and (
            speed < _FREE_SPEEDS[1] if above_k > 0 else speed > _FREE_SPEEDS[0]
        )

    def _water_above_k(self, plant: PlantNow, in_force_c: float) -> float:
        return (self.policy.condenser_water_c(plant.snapshot.condition) or 0.0) - in_force_c

    def _best_speed(self, plant: PlantNow) -> float:
        """Towers that are shared all run, so their load is the whole plant's PLR."""
        whole = sum(machine.chiller.capacity for machine in self.policy.machines)
        served = (
            sum(s.chiller.capacity for s in plant.running) if self.rules.dedicated_towers else whole
        )
        kw_per_k = sum(self._kw_per_k(s, plant) for s in plant.running)
        fan_kw = self.rules.fan_kw * served / whole
        cubed = kw_per_k * _APPROACH_AND_RANGE_K * (plant.load / served) / (3 * fan_kw)
        return clip(math.pow(cubed, 0.25), _SPEEDS)

    def _kw_per_k(self, status: ChillerStatus, plant: PlantNow) -> float:
        """The slope between the two nearest curves, carried on past the first and the last."""
        plr, curves = status.chiller.clamp(plant.plr), status.machine.condition_curves
        power_kw, unit = evaluate(status.chiller.curve, plr), self.policy.condition_unit
        if len(curves) < 2 or unit is None:
            return _USUAL_SHARE_PER_K * power_kw
        above = sum(at <= (plant.snapshot.curve_condition or 0.0) for at, _ in curves)
        first = min(max(above - 1, 0), len(curves) - 2)
        (low, colder), (high, warmer) = curves[first : first + 2]
        slope = (evaluate(warmer, plr) - evaluate(colder, plr)) / ((high - low) * unit.scale)
        return clip(slope / power_kw, _CREDIBLE_SHARE_PER_K) * power_kw
