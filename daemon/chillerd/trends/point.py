"""A point as its export has it, and a series as the analyses take it."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from chillerd.plant.units import Quantity, Unit, parse_measure
from chillerd.trends.cells import Codes, Values
from chillerd.trends.numbers import Skip
from chillerd.trends.reading_durations import (
    is_regular,
    sampled_holds_s,
    uneven_holds_s,
    usual_step_s,
)
from chillerd.trends.sheet import Origin
from chillerd.trends.timestamps import DAY_S, Seconds

_TOTAL_WORDS = re.compile("total|accum|cumul|counter|reading", re.IGNORECASE)
_METER_WORDS = re.compile("energy|consum|meter", re.IGNORECASE)
_RATE_WORDS = re.compile("load|power|demand|rate|temp|flow", re.IGNORECASE)
_INTERVAL_WORDS = re.compile("interval|delta|increment|hourly", re.IGNORECASE)
_TELLING_STILL_ROWS = 12  # no meter of each interval's energy repeats one figure this often
_TELLING_RISES = 12
_TELLING_RISES_WITH_RESETS = 48


class Kind(StrEnum):
    SAMPLED = "sampled"
    CHANGE = "change of value"
    INTERVAL = "energy per interval"
    TOTAL = "running total"


@dataclass(frozen=True, eq=False)
class TrendPoint:
    name: str
    heading: str
    """Its column's, which is not its name in a long table or under a key."""
    origins: tuple[Origin, ...]
    column: int
    """From 1."""
    units: frozenset[str]
    """As written. Cells may disagree."""
    seconds: Seconds
    """Strictly rising, on a clock with no daylight saving."""
    local: Seconds
    values: Values
    """NaN where there is none."""
    skips: Codes
    unplaced: Counter[str]
    """Rows that have no place in time."""
    has_offsets: bool = False
    runs_on_s: float = 0.0
    """How long its table goes on after its last row."""
    is_plain: bool = True
    """Mostly figures, and no row counter."""
    problem: str | None = None
    """Why its values cannot be used. That matters only if it is asked for."""
    notes: tuple[str, ...] = ()
    file: str | None = None
    """What tells it from other points of the same name, if there are any."""

    @property
    def source(self) -> str:
        first, more = self.origins[0], len(self.origins) - 1
        return f"{first} and {more} more" if more else str(first)

    @property
    def identity(self) -> object:
        """The same for one point, by whichever name it was found."""
        return self.name, self.column, self.origins

    @property
    def unit(self) -> str | None:
        return min(self.units, default=None)

    @cached_property
    def step_s(self) -> float:
        return usual_step_s(self.seconds)

    @cached_property
    def kind(self) -> Kind:
        if (unit := self._stated(Quantity.LOAD)) and unit.is_energy:
            return self.energy_kind
        for_long = self.seconds[-1] - self.seconds[0] >= DAY_S
        if self.may_be_a_total and (self._is_named_as_a_meter or for_long):
            return Kind.TOTAL
        return self.timing

    @property
    def energy_kind(self) -> Kind:
        """Its kind, given that it counts energy."""
        named = self.never_falls and _TOTAL_WORDS.search(self.name)
        return Kind.TOTAL if named or self._rises >= 3 or self.stands_still else Kind.INTERVAL

    @cached_property
    def timing(self) -> Kind:
        is_rare = len(self.seconds) < 3 and self.runs_on_s > self.step_s
        return Kind.SAMPLED if is_regular(self.seconds) and not is_rare else Kind.CHANGE

    @cached_property
    def _rises(self) -> int:
        """How often it rose, if it never falls but as a meter does when reset. Otherwise 0."""
        values = self.values[np.isfinite(self.values)]
        steps = np.diff(values)
        rises, falls = int((steps > 0).sum()), steps < 0
        resets = int((values[1:][falls] <= 0.5 * values[:-1][falls]).sum())
        slips = int(falls.sum()) - resets
        # A load that climbs all day and stops at night is no meter that is reset daily.
        if 20 * resets > rises + 8 or 100 * slips > rises or (values < 0).any():
            return 0
        return rises

    def measures(self, quantity: Quantity) -> bool:
        """Whether its stated unit is one of that quantity."""
        return self._stated(quantity) is not None

    def at(self, rows: NDArray[np.intp], seconds: Seconds) -> Self:
        """Those of its rows, at new times. The others are counted as repeats."""
        repeats = Counter[str]({Skip.REPEATED_TIME: len(self.values) - len(rows)})
        local = self.local[rows]
        return replace(
            self,
            seconds=seconds,
            local=seconds if np.array_equal(local, seconds) else local,  # to spare memory
            values=self.values[rows],
            skips=self.skips[rows],
            unplaced=self.unplaced + repeats,
        )

    def holds_s(self) -> Seconds:
        if self.timing is Kind.SAMPLED:
            return sampled_holds_s(self.seconds)
        return uneven_holds_s(self.seconds, self.values, self.seconds[-1] + self.runs_on_s)

    @cached_property
    def never_falls(self) -> bool:
        return not (np.diff(self.values[np.isfinite(self.values)]) < 0).any()

    @cached_property
    def stands_still(self) -> bool:
        """As an idle chiller's register does: it seldom moves, and falls only when it is reset."""
        values = self.values[np.isfinite(self.values)]
        if len(values) < _TELLING_STILL_ROWS or _INTERVAL_WORDS.search(self.name):
            return False
        before, after = values[:-1], values[1:]
        falls = after < before
        only_resets = (after[falls] <= 0.1 * before[falls]).all()
        return bool(only_resets and ((after == before) & (after > 0)).mean() >= 0.9)

    @property
    def only_rises(self) -> bool:
        """For longer than a load does."""
        return self._rises >= (_TELLING_RISES if self.never_falls else _TELLING_RISES_WITH_RESETS)

    @property
    def may_be_a_total(self) -> bool:
        """It moves as a register does, and neither a unit nor its name says that it is a rate."""
        if self.units or _RATE_WORDS.search(self.name):
            return False
        return self.only_rises or (self._is_named_as_a_meter and self.stands_still)

    @property
    def _is_named_as_a_meter(self) -> bool:
        return bool(_TOTAL_WORDS.search(self.name) or _METER_WORDS.search(self.name))

    def _stated(self, quantity: Quantity) -> Unit | None:
        try:
            return parse_measure(self.unit or "", quantity)
        except ValueError:
            return None


@dataclass(frozen=True, eq=False)
class Series:
    """Each value stands from its stamp, for its hold."""

    name: str
    source: str
    kind: Kind
    """Of the point that it came from: the values are never energies."""
    seconds: Seconds
    local: Seconds
    hold_s: Seconds
    values: Values
    skips: Codes
    unplaced: Counter[str]
    notes: tuple[str, ...]

    @cached_property
    def step_s(self) -> float:
        return float(np.quantile(self.hold_s, 0.5, method="lower"))
