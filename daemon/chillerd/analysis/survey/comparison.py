"""A survey: every chiller fitted, and chillerd beside what the plant really did."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from chillerd.analysis.fit.result import Fit, Nameplate, fit
from chillerd.analysis.fit.steady_rows import TooFewRowsError, steady_running
from chillerd.analysis.load_history import Mask, Values
from chillerd.analysis.survey.dispatch import dispatch, schedule_for
from chillerd.analysis.survey.measured import Joined, MeasuredPlant, join_meters, record_of
from chillerd.analysis.survey.meters import Meters
from chillerd.analysis.survey.saving import Saving, Uncertainty, Usage, daily_kwh, usage_of
from chillerd.analysis.survey.trend_map import TrendMap
from chillerd.control.policy import SetpointType
from chillerd.errors import InputError
from chillerd.settings import Settings
from chillerd.settings.to_policy import policy_for
from chillerd.trends.timeline import Period, join

# From the least wiring to the rarest.
_WAYS = (
    SetpointType.NONE,
    SetpointType.POWER_LIMIT,
    SetpointType.LIMIT,
    SetpointType.TEMPERATURE,
    SetpointType.TARGET,
)
_FITTING_SHARE = 0.05
_CURE = "Check its capacity, and the trend and unit of its load"


@dataclass(frozen=True)
class ChillerFit:
    """Of one dispatch. `usages` has one for each fitted chiller."""

    usages: Sequence[Usage]
    starts_a_day: float

    @property
    def daily_kwh(self) -> Values:
        return daily_kwh(self.usages)

    @property
    def energy_kwh(self) -> float:
        return float(self.daily_kwh.sum())


@dataclass(frozen=True)
class Survey:
    trend_map: TrendMap
    settings: Settings
    """Of the fitted chillers."""
    fits: Sequence[Fit]
    unfitted: Sequence[str]
    unmetered: Sequence[str]
    """Their loads are shares of the plant's."""
    plant_meter_ratio: float | None
    record: MeasuredPlant
    replayed_days: int
    actual: ChillerFit
    outcomes: Mapping[SetpointType, ChillerFit]
    savings: Mapping[SetpointType, Saving]

    @property
    def way(self) -> SetpointType:
        """The one that the headline is for."""
        return policy_for(self.settings).setpoint

    @property
    def metered_kwh(self) -> float:
        return float(self.record.hours @ self.record.power_kw.sum(axis=1))

    @property
    def auxiliary_kwh(self) -> float:
        """Of the real dispatch."""
        return float(sum(usage.auxiliary_kwh.sum() for usage in self.actual.usages))

    def summary(self) -> dict[str, Any]:
        ways = {
            str(way): {
                "energy_kwh": self.outcomes[way].energy_kwh,
                "saving": saving.likely,
                "saving_low": saving.low,
                "saving_high": saving.high,
            }
            for way, saving in self.savings.items()
        }
        return {
            "chillers": [each.summary() for each in self.fits],
            "hours": float(self.record.hours.sum()),
            "left_out_hours": sum(self.record.left_out_h.values()),
            "left_out_hours_by_cause": self.record.left_out_h,
            "metered_kwh": self.metered_kwh,
            "actual_kwh": self.actual.energy_kwh,
            "auxiliary_kwh": self.auxiliary_kwh,
            "setpoint": str(self.way),
            **ways[self.way],
            "ways": ways,
        }


def survey(
    trend_map: TrendMap,
    meters: Meters,
    period: Period,
    progress: Callable[[float], None],
    ways: Sequence[SetpointType] = _WAYS,
) -> Survey:
    progress(0)
    listed = trend_map.settings.chillers
    fits, record, plant_meter_ratio = _fit_all(trend_map, meters, period)
    blocks = [trend_map.tables["chillers"][index] | _curves(each) for index, each in fits.items()]
    settings = Settings(**{**trend_map.tables, "chillers": blocks})
    schedule = schedule_for(record)

    def outcome(loads: Values) -> ChillerFit:
        usages = [
            usage_of(each, chiller.auxiliary_kw, record, load)
            for each, chiller, load in zip(fits.values(), settings.chillers, loads.T, strict=True)
        ]
        return ChillerFit(usages, _starts_a_day(record, loads, schedule.replayed))

    def advance(done: int, fraction: float) -> None:
        progress(_FITTING_SHARE + (0.99 - _FITTING_SHARE) * (done + fraction) / len(ways))

    actual = outcome(record.loads)
    outcomes = {
        way: outcome(dispatch(settings, way, record, schedule, partial(advance, done)))
        for done, way in enumerate(ways)
    }
    doubt = Uncertainty(list(fits.values()), actual.usages)
    return Survey(
        trend_map,
        settings,
        fits=list(fits.values()),
        unfitted=[c.name for index, c in enumerate(listed) if index not in fits],
        unmetered=[c.name for c, own in zip(listed, meters.chillers, strict=True) if not own.load],
        plant_meter_ratio=plant_meter_ratio,
        record=record,
        replayed_days=schedule.days,
        actual=actual,
        outcomes=outcomes,
        savings={way: doubt.saving(each.usages) for way, each in outcomes.items()},
    )


def _fit_all(
    trend_map: TrendMap, meters: Meters, period: Period
) -> tuple[dict[int, Fit], MeasuredPlant, float | None]:
    """The chillers that ran enough to fit, their record, and the plant's meter over theirs."""
    settings = trend_map.settings
    joined = join_meters(meters, settings.chillers, period)
    steady, too_few = {}, []
    for index, (chiller, own) in enumerate(zip(settings.chillers, meters.chillers, strict=True)):
        if own.load:
            named = {key: series for key, series in vars(own).items() if series}
            table = join(named, period, slowest=True)
            load, power_kw = table.values["load"], table.values["power_kw"]
            condition = table.values.get("condition")
        else:
            table, condition = joined.table, joined.condition(index)
            load, power_kw = joined.loads[:, index], joined.power_kw[:, index]
        where = trend_map.where("chillers", index)
        try:
            steady[index] = steady_running(
                table, load / chiller.capacity, power_kw, condition, _CURE
            )
        except TooFewRowsError as error:  # a standby chiller is no fault in the map
            too_few.append(f"{where}: {error}")
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    if not steady:
        raise InputError("\n".join(too_few))

    record = record_of(joined, settings.chillers).of(list(steady), "a chiller with no curve ran")
    if not record.load.any():
        raise InputError("\n".join(too_few))
    seen = [s.samples.condition for s in steady.values() if s.samples.condition is not None]
    conditions = np.concatenate(seen) if seen else None
    fits = {}
    for index, sifted in steady.items():
        c = settings.chillers[index]
        max_plr = c.max_plr if "max_plr" in c.model_fields_set else None
        nameplate = Nameplate(c.name, c.capacity, settings.plant.load_unit, c.min_plr, max_plr)
        fits[index] = fit(nameplate, sifted, conditions)
    return fits, record, _plant_meter_ratio(joined, record)


def _curves(fitted: Fit) -> dict[str, Any]:
    return {"curves": []} | fitted.block()


def _plant_meter_ratio(joined: Joined, record: MeasuredPlant) -> float | None:
    if (plant := joined.table.values.get("plant")) is None:
        return None
    plant = plant[np.searchsorted(joined.table.seconds, record.seconds)]
    hours = record.hours * np.isfinite(plant)
    made = record.load @ hours
    return float(np.nan_to_num(plant) @ hours / made) if made else None


def _starts_a_day(record: MeasuredPlant, loads: Values, replayed: Mask) -> float:
    within = replayed[1:] & replayed[:-1]
    starts = ((loads[1:] > 0) & (loads[:-1] == 0))[within].sum()
    return float(24 * starts / record.hours[replayed].sum())
