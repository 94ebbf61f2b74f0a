"""Whether a trend behaves as a chiller's cooling load, judged against the chiller's power.

1. A load is next to nothing while the chiller is off.
2. It does not fall as the power rises.
3. It gives a kW/RT that an electric chiller could have.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from chillerd.analysis.load_history import Mask, Values, spikes
from chillerd.plant.units import RT, Unit, convert
from chillerd.trends.point import Series
from chillerd.trends.timeline import ALWAYS, Period, join

POSSIBLE_KW_PER_RT = (0.15, 3.0)  # from oil-free in winter, to air-cooled at its least load
LOOKS_LIKE_CURRENT = (
    "is in proportion to its power, as motor current (% RLA) is. If it is current, the curve and "
    "any saving mean nothing: use a trend of the cooling"
)

_FEWEST_ROWS = 12  # to judge by
_OFF_SHARE = 0.05  # of the top power: oil heaters and controls
_RUNNING_SHARE = 0.25  # of the top power: clear of starts and stops
_MOST_STANDBY_KW = 10.0  # so that a chiller that only stood by is not taken to have run
_NEXT_TO_NOTHING = 0.3  # of the usual load: a heat meter drifts in still water
_METER_OUTAGE = 0.25  # of the rows: for less time than this, a power of zero may be a dead meter
_FOLLOWS = 0.5  # a correlation of load with power
_OPPOSES = -0.7  # and one that only a pressure, a temperature or an efficiency has
_CURRENT_IDLE_SHARE = 0.05  # of the top power: a chiller uses more than this at no load
_CURRENT_SCATTER = 0.03  # the weather scatters a true load's power more than this


@dataclass(frozen=True)
class LoadAndPower:
    """The rows that have both, in time order."""

    load_rt: Values
    power_kw: Values

    @classmethod
    def of(cls, load: Series, unit: Unit, power_kw: Series, period: Period = ALWAYS) -> Self:
        table = join({"load": load, "power": power_kw}, period, slowest=True)
        return cls.from_rows(table.values["load"], unit, table.values["power"])

    @classmethod
    def from_rows(cls, load: Values, unit: Unit, power_kw: Values) -> Self:
        known = np.isfinite(load + power_kw)
        return cls(load[known] * convert(1, unit, RT), power_kw[known])

    @cached_property
    def kw_per_rt(self) -> float | None:
        """The usual figure. None if the chiller hardly ran."""
        if self._running.sum() < _FEWEST_ROWS:
            return None
        return float(np.median(self.power_kw[self._running] / self.load_rt[self._running]))

    def fault(self, *, zero_when_off: bool = True) -> str | None:
        """Why it cannot be the load. One that assumes a constant flow is not `zero_when_off`."""
        if wrong := self.wrong_behaviour(zero_when_off=zero_when_off):
            return wrong
        low, high = POSSIBLE_KW_PER_RT
        if self.kw_per_rt is None or low <= self.kw_per_rt <= high:
            return None
        return f"it gives {self.kw_per_rt:,.2f} kW/RT, and chillers use {low:g} to {high:g}"

    def wrong_behaviour(self, *, zero_when_off: bool = True) -> str | None:
        """A fault that no other unit would mend."""
        if self.kw_per_rt is None:
            return None
        if zero_when_off and self._stays_on():
            return "it stays high while the chiller uses no power"
        if self._correlation < _OPPOSES:
            return "it falls when the power rises"
        load, power = self.load_rt[self._running], self.power_kw[self._running]
        if not np.ptp(load) and np.std(power) > 0.1 * np.mean(power):
            return "it never changes, though the power does"
        return None

    def shows_no_cooling(self) -> bool:
        """Though the chiller ran: the meter is dead, or its temperatures are swapped."""
        return bool(
            self._drawing.sum() >= _FEWEST_ROWS and self._running.sum() < 0.1 * self._drawing.sum()
        )

    def only_follows_power(self) -> bool:
        """Whether the power lies on one straight line, with next to none at no load."""
        if self.kw_per_rt is None or self._correlation < _FOLLOWS:
            return False
        load, power = self._usual_rows
        slope, idle_kw = np.polyfit(load, power, 1)
        scatter = np.median(abs(power - idle_kw - slope * load) / power)
        return bool(idle_kw < _CURRENT_IDLE_SHARE * self._top_kw and scatter < _CURRENT_SCATTER)

    def _stays_on(self) -> bool:
        off = self.power_kw <= _OFF_SHARE * self._top_kw
        if off.sum() < _FEWEST_ROWS:
            return False
        off_rt = np.median(self.load_rt[off])
        low_rt, usual_rt, high_rt = np.quantile(self.load_rt[self._running], [0.05, 0.5, 0.95])
        # A true load can stay high too, if its trend keeps the last value or the power meter dies.
        is_kept = (np.diff(self.load_rt)[off[1:]] == 0).mean() > 0.5
        runs_on = self._correlation > _FOLLOWS and low_rt <= off_rt <= high_rt
        is_outage = runs_on and off.mean() < _METER_OUTAGE
        return bool(off_rt >= _NEXT_TO_NOTHING * usual_rt and not is_kept and not is_outage)

    @cached_property
    def _top_kw(self) -> float:
        """Nine tenths of the energy were used below this, so a long standby does not lower it."""
        ranked = np.sort(self.power_kw[(self.power_kw > 0) & ~spikes(self.power_kw, np.inf)])
        if not len(ranked):
            return 0.0
        return float(ranked[np.searchsorted(ranked.cumsum(), 0.9 * ranked.sum())])

    @cached_property
    def _running(self) -> Mask:
        return self._drawing & (self.load_rt > 0)

    @cached_property
    def _drawing(self) -> Mask:
        return self.power_kw > max(_RUNNING_SHARE * self._top_kw, _MOST_STANDBY_KW)

    @cached_property
    def _usual_rows(self) -> tuple[Values, Values]:
        """The running rows, without those in which one meter is far out."""
        load, power = self.load_rt[self._running], self.power_kw[self._running]
        kept = np.ones(len(load), bool)
        for values in (load, power):
            kept &= (values < 5 * np.median(values)) & (values > np.median(values) / 5)
        return load[kept], power[kept]

    @cached_property
    def _correlation(self) -> float:
        load, power = self._usual_rows
        if len(load) < _FEWEST_ROWS or not np.ptp(load) or not np.ptp(power):
            return 0.0
        return float(np.corrcoef(load, power)[0, 1])
