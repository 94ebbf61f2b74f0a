"""A survey: every chiller fitted, and chillerd beside what the plant really did."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from chillerd.analysis.fit.result import Fit
from chillerd.analysis.load_history import Mask, Values
from chillerd.analysis.survey.dispatch import Schedule, dispatch, schedule_for
from chillerd.analysis.survey.fitting import FittedPlant, fit_plant
from chillerd.analysis.survey.mapped_trends import Meters
from chillerd.analysis.survey.measured import MeasuredPlant
from chillerd.analysis.survey.saving import Saving, Uncertainty, Usage, daily_kwh, usage_of
from chillerd.analysis.survey.trend_map import TrendMap
from chillerd.analysis.survey.weather_removal import UntrendedWeather
from chillerd.control.policy import SetpointType
from chillerd.settings import Settings
from chillerd.settings.to_policy import policy_for
from chillerd.trends.timeline import Period

# From the least wiring to the rarest.
_WAYS = (
    SetpointType.NONE,
    SetpointType.POWER_LIMIT,
    SetpointType.LIMIT,
    SetpointType.TEMPERATURE,
    SetpointType.TARGET,
)
_FITTING_SHARE = 0.05  # of the time that a survey takes
_WORTH_A_TEST = 0.01  # of the energy: a smaller gain is not worth a day at an unusual load


@dataclass(frozen=True)
class PricedDispatch:
    """`usages` has one for each fitted chiller."""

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
    load_doubts: Sequence[str]
    plant_meter_ratio: float | None
    record: MeasuredPlant
    replayed_days: int
    weather: UntrendedWeather | None
    actual: PricedDispatch
    outcomes: Mapping[SetpointType, PricedDispatch]
    savings: Mapping[SetpointType, Saving]
    face_value: PricedDispatch | None
    """What chillerd would do if it trusted the curves everywhere. None if that gains little."""

    @property
    def way(self) -> SetpointType:
        """The one that the headline is for."""
        return policy_for(self.settings).setpoint

    @property
    def metered_kwh(self) -> float:
        return float(self.record.hours @ self.record.power_kw.sum(axis=1))

    @property
    def poorly_fitted(self) -> list[str]:
        return [fit.nameplate.name for fit in self.fits if fit.is_poor]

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
    plant = fit_plant(trend_map, meters, period)
    record = plant.record
    comparison = _Comparison(trend_map, plant, schedule_for(record.while_running))
    fits, settings = list(plant.fits.values()), comparison.settings

    def advance(done: int, fraction: float) -> None:
        progress(_FITTING_SHARE + (0.99 - _FITTING_SHARE) * (done + fraction) / (len(ways) + 1))

    loads = {way: comparison.loads(way, partial(advance, done)) for done, way in enumerate(ways)}
    actual = comparison.priced(record.loads / record.run_shares, record.run_shares)
    outcomes = {way: comparison.priced(each) for way, each in loads.items()}
    uncertainty = Uncertainty(fits, plant.weather, actual.usages)
    savings = {
        way: _checked(uncertainty.saving(each.usages), plant, actual)
        for way, each in outcomes.items()
    }
    headline, face_value = policy_for(settings).setpoint, None
    if headline in ways:
        face_value = comparison.at_face_value(
            headline, loads[headline], partial(advance, len(ways))
        )
    listed = trend_map.settings.chillers
    return Survey(
        trend_map,
        settings,
        fits=fits,
        unfitted=[c.name for index, c in enumerate(listed) if index not in plant.fits],
        unmetered=[c.name for c, own in zip(listed, meters.chillers, strict=True) if not own.load],
        load_doubts=meters.doubts,
        plant_meter_ratio=plant.plant_meter_ratio,
        record=record,
        replayed_days=comparison.schedule.days,
        weather=plant.weather,
        actual=actual,
        outcomes=outcomes,
        savings=savings,
        face_value=face_value,
    )


@dataclass(frozen=True)
class _Comparison:
    """Dispatches of one plant's record, and their energy on its curves."""

    trend_map: TrendMap
    plant: FittedPlant
    schedule: Schedule

    @cached_property
    def settings(self) -> Settings:
        tables = self.trend_map.tables
        blocks = [
            tables["chillers"][index] | {"curves": []} | fit.block()
            for index, fit in self.plant.fits.items()
        ]
        return Settings(**{**tables, "chillers": blocks})

    def loads(self, way: SetpointType, progress: Callable[[float], None]) -> Values:
        """Each chiller's under chillerd, for the part of each row in which the plant ran."""
        record = self.plant.record.while_running
        return dispatch(self.settings, way, record, self.schedule, progress)

    def priced(self, loads: Values, shares: Values | None = None) -> PricedDispatch:
        """`shares` says for how much of each row each chiller ran. Unset: as long as the plant."""
        record, weather = self.plant.record, self.plant.weather
        if shares is None:
            shares = np.broadcast_to(record.plant_run_share[:, None], loads.shape)
        usages = [
            usage_of(fit, chiller.auxiliary_kw, record, weather, (load, share))
            for fit, chiller, load, share in zip(
                self.plant.fits.values(), self.settings.chillers, loads.T, shares.T, strict=True
            )
        ]
        return PricedDispatch(usages, _starts_a_day(record, loads, self.schedule.replayed))

    def at_face_value(
        self, way: SetpointType, cautious_loads: Values, progress: Callable[[float], None]
    ) -> PricedDispatch | None:
        """The dispatch on curves with no caution, if those curves say that it uses less."""
        plant = self.plant
        fits = {i: replace(fit, surface=plant.face_values[i]) for i, fit in plant.fits.items()}
        if all(np.allclose(fits[i].surface.curves, plant.fits[i].surface.curves) for i in fits):
            return None
        trusting = replace(self, plant=replace(plant, fits=fits, weather=None))
        best = trusting.priced(trusting.loads(way, progress))
        gain = 1 - best.energy_kwh / trusting.priced(cautious_loads).energy_kwh
        return best if gain > _WORTH_A_TEST else None


def _checked(saving: Saving, plant: FittedPlant, actual: PricedDispatch) -> Saving:
    """A saving must stand against the meters, and come from curves that are fit to stage by."""
    record = plant.record
    metered_kwh = record.hours @ (record.power_kw * (record.loads > 0)).sum(axis=1)
    excess_kwh = sum(usage.curve_kwh.sum() for usage in actual.usages) - metered_kwh
    low = saving.low - max(float(excess_kwh), 0.0) / actual.energy_kwh
    is_poor = any(fit.is_poor for fit in plant.fits.values())
    return replace(saving, low=min(low, 0.0) if is_poor else low)


def _starts_a_day(record: MeasuredPlant, loads: Values, replayed: Mask) -> float:
    within = replayed[1:] & replayed[:-1]
    starts = ((loads[1:] > 0) & (loads[:-1] == 0))[within].sum()
    return float(24 * starts / record.hours[replayed].sum())
