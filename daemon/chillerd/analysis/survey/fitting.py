"""Fitting every chiller of a survey."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from chillerd.analysis.fit.regression import Regression, Surface
from chillerd.analysis.fit.result import Fit, Nameplate, fit
from chillerd.analysis.fit.steady_rows import Sifted, TooFewRowsError, steady_running
from chillerd.analysis.survey.mapped_trends import Meters
from chillerd.analysis.survey.measured import Joined, MeasuredPlant, join_meters, record_of
from chillerd.analysis.survey.trend_map import TrendMap
from chillerd.analysis.survey.weather_removal import UntrendedWeather, untrended_weather
from chillerd.errors import InputError
from chillerd.trends.timeline import Period, join

_CURE = "Check its capacity, and the trend and unit of its load"


@dataclass(frozen=True)
class FittedPlant:
    """The chillers that ran enough to fit, by their places in the map."""

    fits: Mapping[int, Fit]
    face_values: Mapping[int, Surface]
    """The curves that the readings suggest, with no caution, and with no weather taken out."""
    record: MeasuredPlant
    weather: UntrendedWeather | None
    """None where a condition is trended."""
    plant_meter_ratio: float | None


def fit_plant(trend_map: TrendMap, meters: Meters, period: Period) -> FittedPlant:
    settings = trend_map.settings
    joined = join_meters(meters, settings.chillers, period)
    steady, too_few = _steady_rows(trend_map, meters, period, joined)
    record = record_of(joined, settings.chillers).of(list(steady), "a chiller with no curve ran")
    if not record.load.any():
        raise InputError("\n".join(too_few))

    samples = [sifted.samples for sifted in steady.values()]
    conditions, weather = None, None
    if seen := [each.condition for each in samples if each.condition is not None]:
        conditions = np.concatenate(seen)
    else:
        capacities = [settings.chillers[index].capacity for index in steady]
        weather = untrended_weather(record, capacities, samples)
    fits, face_values = {}, {}
    for index, sifted in steady.items():
        c = settings.chillers[index]
        max_plr = c.max_plr if "max_plr" in c.model_fields_set else None
        plate = Nameplate(
            c.name, c.capacity, settings.plant.load_unit, c.min_plr, max_plr, c.rated_kw
        )
        if weather:
            fits[index] = fit(plate, replace(sifted, samples=weather.removed_from(sifted.samples)))
            as_read = Regression(sifted.samples, c.min_plr, c.max_plr, [])
        else:
            fits[index] = fit(plate, sifted, conditions)
            as_read = fits[index].regression
        face_values[index] = as_read.surface
    return FittedPlant(fits, face_values, record, weather, _plant_meter_ratio(joined, record))


def _steady_rows(
    trend_map: TrendMap, meters: Meters, period: Period, joined: Joined
) -> tuple[dict[int, Sifted], list[str]]:
    """Of each chiller that has enough of them; and a message for each other chiller."""
    steady, too_few = {}, []
    for index, own in enumerate(meters.chillers):
        if own.load:
            named = {key: series for key, series in vars(own).items() if series}
            table = join(named, period, slowest=True)
            load, power_kw = table.values["load"], table.values["power_kw"]
            condition = table.values.get("condition")
        else:
            table, condition = joined.table, joined.condition(index)
            load, power_kw = joined.loads[:, index], joined.power_kw[:, index]
        plr = load / trend_map.settings.chillers[index].capacity
        where = trend_map.where("chillers", index)
        try:
            steady[index] = steady_running(table, plr, power_kw, condition, _CURE)
        except TooFewRowsError as error:  # a standby chiller is no fault in the map
            too_few.append(f"{where}: {error}")
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    if not steady:
        raise InputError("\n".join(too_few))
    return steady, too_few


def _plant_meter_ratio(joined: Joined, record: MeasuredPlant) -> float | None:
    if (plant := joined.table.values.get("plant")) is None:
        return None
    plant = plant[np.searchsorted(joined.table.seconds, record.seconds)]
    hours = record.hours * np.isfinite(plant)
    made = record.load @ hours
    return float(np.nan_to_num(plant) @ hours / made) if made else None
