"""Everything that `report` says of a period."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from chillerd.analysis.report import tables
from chillerd.analysis.report.merged_cycles import Period, read_period
from chillerd.analysis.report.tables import Rows, hours
from chillerd.analysis.report.trial_days import Trial, latest_trial
from chillerd.control.state import HOUR_S
from chillerd.history.reader import History, Span, Values
from chillerd.history.rows import Setup
from chillerd.pages.template import number
from chillerd.settings.sections.plant import PlantSettings

_NOTABLE_SHARE = 0.01  # of the recorded time: a shorter gap gets no note


@dataclass(frozen=True)
class Report:
    plant: PlantSettings
    period: Period
    first_s: float
    last_s: float
    alarms: Rows
    trial: Trial | None

    def dates(self) -> str:
        first, last = (tables.local_time(s) for s in (self.first_s, self.last_s))
        period = self.period
        return (
            f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}: "
            f"{hours(period.hours.sum())} hours in {number(period.cycles.sum())} cycles"
        )

    @property
    def supply_was_reset(self) -> bool:
        period = self.period
        return bool(((period.ours == 1) & period.under(lambda setup: setup.supply_reset)).any())

    def water(self) -> str | None:
        period = self.period
        if (mean_c := period.mean(period.supply_c)) is None:
            return None
        said = f"The supply averaged {mean_c:.2f} °C"
        if (warm_hours := period.total(period.warm)) is None:
            return f"{said}."
        warm_k = period.setups[-1].warm_supply_k
        said += f", and was over {warm_k:g} K above its setpoint for {hours(warm_hours)} hours."
        if reset := self._reset(period.setpoint_c, lambda setup: setup.supply_reset):
            said += f" It is judged by the setpoint in force at the time. {reset}"
        return said

    def towers(self) -> str | None:
        period, said = self.period, []
        if (water_c := period.mean(period.condenser_c)) is not None:
            said.append(f"The condenser water averaged {water_c:.1f} °C.")
        if reset := self._reset(period.condenser_setpoint_c, lambda setup: setup.condenser_reset):
            said.append(reset)
        if (speed := period.mean(period.fan_speed)) is not None:
            said.append(f"The tower fans averaged {speed:.0%} of full speed.")
        return " ".join(said) or None

    def _reset(self, setpoint_c: Values, has_reset: Callable[[Setup], bool]) -> str | None:
        period = self.period
        rows = (period.ours == 1) & period.under(has_reset) & ~np.isnan(setpoint_c)
        if (mean_c := period.mean(setpoint_c, rows)) is None:
            return None
        return (
            f"chillerd reset its setpoint for {hours(period.hours[rows].sum())} hours, between "
            f"{setpoint_c[rows].min():.1f} and {setpoint_c[rows].max():.1f} °C, "
            f"with a mean of {mean_c:.1f} °C."
        )

    def cautions(self) -> Iterator[str]:
        """What is missing from the totals. Each is without its full stop."""
        period = self.period
        recorded = period.hours.sum()
        notable = max(_NOTABLE_SHARE * recorded, 1 / 60)
        if (gaps := (self.last_s - self.first_s) / HOUR_S - recorded) > max(notable, 1.01):
            yield f"{hours(gaps)} hours of this period are not in the history, or in any total"
        for what, values in (("load", period.load), ("measured power", period.measured_kw)):
            if np.isnan(values).all():
                yield f"no {what} was recorded"
            elif (unknown := recorded - period.known_hours(values)) > notable:
                yield f"the {what} is unknown for {hours(unknown)} hours, so its totals are too low"

    def notes(self) -> Iterator[str]:
        period = self.period
        if period.total(period.power_kw) is not None:
            yield (
                "The modelled saving comes from the chillers' curves. It compares chillerd's plan "
                "with starting chillers in their listed order, over the "
                f"{hours(period.known_hours(period.power_kw))} hours in which there was a plan."
            )
        if period.total(period.power_kw) is not None and any(
            setup.condenser_reset or setup.supply_reset for setup in period.setups
        ):
            yield "The modelled saving leaves out what the resets save. Only a trial measures that."
        if any(setup.advisory for setup in period.setups):
            yield (
                "In advisory mode the BAS ran the plant. The modelled saving is what chillerd's "
                "advice would have saved. All other figures are what really happened."
            )
        if shared := [name for name, c in period.chillers.items() if not c.load_is_read]:
            yield (
                f"No load is read from {', '.join(shared)}. Each is given a share of the plant's "
                "load: as commanded while chillerd loaded them, and otherwise by water flow."
            )

    def summary(self) -> dict[str, Any]:
        period, trial = self.period, self.trial
        found = trial.estimate if trial else None
        return {
            "cycles": int(period.cycles.sum()),
            "hours": float(period.hours.sum()),
            "cooling": period.total(period.load) or 0.0,
            "energy_kwh": period.total(period.power_kw) or 0.0,
            "measured_kwh": period.total(period.measured_kw),
            "baseline_kwh": period.total(period.baseline_kw) or 0.0,
            "starts": int(period.starts.sum()),
            "trial": trial
            and {
                "days": trial.days_counted,
                "saving": found and found.saving,
                "saving_low": found and found.low,
                "saving_high": found and found.high,
            },
        }


def report_on(history: History, span: Span, plant: PlantSettings) -> Report | None:
    """None if no cycle lies within `span`."""
    if (extent := history.extent(span)) is None:
        return None
    first_s, last_s, recorded_s = extent
    period = read_period(history, span, recorded_s, plant.load_unit)
    alarms = tables.by_alarm(period, history.alarms())
    return Report(plant, period, first_s, last_s, alarms, latest_trial(period))
