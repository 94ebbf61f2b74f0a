"""What the sequencer uses under each rule for the condenser water. Every run is cached."""

from dataclasses import replace

from tests.benchmarks.energyplus.building import first_condenser_c
from tests.benchmarks.energyplus.scoring import rivals, sequencer_totals
from tests.benchmarks.energyplus.towers import FIXED_24, Approach, Fixed

SETPOINTS_C = 18, 20, 22, 24, 26, 28
APPROACHES_K = 3, 4, 5, 6, 7, 8, 10


def best_order(case, towers):
    """The order that uses least under this rule, and its totals."""
    return next(iter(rivals(replace(case, towers=towers)).items()))


def best_setpoint_kwh(case):
    """The one setpoint that, with hindsight, suits these days best.

    One below the first wet bulb is left out. A real tower would run at full speed. EnergyPlus's,
    if it begins with such water, can go on making it with its fan off.
    """
    least_c = first_condenser_c(replace(case, towers=Approach(0)))
    rules = [Fixed(water_c) for water_c in SETPOINTS_C if water_c >= least_c]
    return min(run.kwh for run in _in_one_order(case, rules))


def best_of_each_hour_kwh(case):
    """For each hour, the least that any fixed approach used. No controller could know this."""
    runs = _in_one_order(case, map(Approach, APPROACHES_K))
    return [min(hour) for hour in zip(*(run.hourly_kwh for run in runs), strict=True)]


def _in_one_order(case, rules):
    """The order is the best one at 24 °C, which the sequencer also has beside the reset."""
    order, _ = best_order(case, FIXED_24)
    return [sequencer_totals(replace(case, towers=rule), order) for rule in rules]
