"""Taking the weather out of the readings, where no condition is trended.

Hot weather raises the load, and also each chiller's kW/RT. A curve through such readings is too
steep, and makes it seem to pay to run more chillers. So the plant's load stands in for the weather:

    kW = curve(PLR) × exp(rise × heat), where heat is the plant's load in standard deviations

Staging shows the rise, since a chiller then runs at one PLR under different loads of the plant.
So far as the staging does not show it, any rise of kW/RT with the load is put down to the weather.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from chillerd.analysis.fit.steady_rows import FEWEST_ROWS, Samples
from chillerd.analysis.load_history import Values
from chillerd.analysis.survey.measured import MeasuredPlant

_USUAL_RISE, _RISE_SPREAD = 0.04, 0.05  # among plants: 2 K of condenser water, at 2% a kelvin
_LEAST_LOAD_SPREAD = 0.1  # of the mean load: less than this is mostly the meters' noise
_MOST_HEAT = 2.5  # rarer loads are not the weather's doing
_LEAST_MISFIT = 0.005  # of power: the part of the scatter that more days do not average away


@dataclass(frozen=True)
class UntrendedWeather:
    seconds: Values
    heat: Values
    """For each row of the record."""
    rise: float
    """As it is taken out of the readings."""
    likely_rise: float
    rise_error: float
    """The true rise is `likely_rise`, with this standard deviation."""

    def heat_of(self, samples: Samples) -> Values:
        return np.interp(samples.seconds, self.seconds, self.heat)

    def other_rises(self, rng: np.random.Generator, count: int) -> Values:
        """Draws of how far the true rise is above `rise`. Heat does not lower a chiller's power."""
        rises = rng.normal(self.likely_rise, self.rise_error, count)
        return np.maximum(rises, min(self.rise, 0)) - self.rise

    def removed_from(self, samples: Samples) -> Samples:
        """As they would have been in the weather of the plant's mean load."""
        factor = np.exp(self.rise * self.heat_of(samples))
        return replace(samples, power_kw=samples.power_kw / factor)


def untrended_weather(
    record: MeasuredPlant, capacities: Sequence[float], chillers: Sequence[Samples]
) -> UntrendedWeather:
    load, on = record.while_running.load, record.load > 0
    mean = np.average(load[on], weights=record.hours[on])
    spread = np.sqrt(np.average((load[on] - mean) ** 2, weights=record.hours[on]))
    heat = ((load - mean) / max(spread, _LEAST_LOAD_SPREAD * mean)).clip(-_MOST_HEAT, _MOST_HEAT)
    running = (record.loads > 0) @ np.array(capacities) / sum(capacities)
    # A row next to a start or a stop may be a mean over two stages.
    same = (np.diff(record.loads > 0, axis=0) == 0).all(axis=1)
    in_one_stage = np.r_[False, same] & np.r_[same, False]
    chillers = [
        each.where(np.interp(each.seconds, record.seconds, in_one_stage) == 1) for each in chillers
    ]

    def unexplained(samples: Samples, degree: int) -> Values:
        """kW/RT, heat and the running capacity, less what a polynomial in the PLR explains."""
        of_plant = (np.interp(samples.seconds, record.seconds, each) for each in (heat, running))
        columns = np.column_stack([np.log(samples.power_kw / samples.plr), *of_plant])
        powers = np.vander(np.log(samples.plr), degree + 1)
        return np.asarray(columns - powers @ np.linalg.lstsq(powers, columns)[0])

    if sum(len(each.plr) for each in chillers) < FEWEST_ROWS:
        return UntrendedWeather(record.seconds, heat, 0.0, _USUAL_RISE, _RISE_SPREAD)
    kw_per_rt, hotter, _ = np.vstack([unexplained(each, 0) for each in chillers]).T
    apparent = max(float(kw_per_rt @ hotter / (hotter @ hotter + 1e-9)), 0.0)

    # The running capacity is the instrument: unlike the load, it has none of a meter's noise.
    kw_per_rt, hotter, staged = np.vstack([unexplained(each, 3) for each in chillers]).T
    staged = staged / np.sqrt(np.mean(staged**2) + 1e-12)
    misfit = np.hypot(_LEAST_MISFIT, kw_per_rt.std() / np.sqrt(len(record.days)))
    more_heat, more_power = np.mean(hotter * staged) / misfit, np.mean(kw_per_rt * staged) / misfit
    precision = float(more_heat**2 + _RISE_SPREAD**-2)

    def rise(expected: float) -> float:
        return float(more_heat * more_power + expected / _RISE_SPREAD**2) / precision

    likely = rise(max(apparent, _USUAL_RISE))
    return UntrendedWeather(record.seconds, heat, rise(apparent), likely, precision**-0.5)
