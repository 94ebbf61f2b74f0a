"""The last day's load and efficiency, kept in a fixed amount of memory."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from chillerd.pages.chart import BLUE, GREEN, GREY, Chart, Mark, Style, Values
from chillerd.plant.units import RT, Unit

DAY_S = 86_400
_STEP_S = 300  # cycles are averaged over this long
_GAP_STEPS = 2.5  # a line is broken where this many steps, or intervals, have no cycle
_LEAST_SPAN_S = 3600  # of a chart's time axis, just after the first start


class Sample(NamedTuple):
    """One cycle, or the sum of several."""

    at: float
    cooling_kw: float
    measured_kw: float
    cooling_measured_kw: float
    """The cooling of those cycles that have a measured power."""
    modelled_kw: float
    cooling_modelled_kw: float
    cycles: int = 1


Day = tuple[Sample, ...]
"""A sum for each step, in time order. It is never changed, so threads share it with no lock."""


def sample(
    at: float, cooling_kw: float, measured_kw: float | None, modelled_kw: float | None
) -> Sample:
    measured = (0.0, 0.0) if measured_kw is None else (measured_kw, cooling_kw)
    modelled = (0.0, 0.0) if modelled_kw is None else (modelled_kw, cooling_kw)
    return Sample(at, cooling_kw, *measured, *modelled)


def extended(day: Day, samples: Iterable[Sample]) -> Day:
    """If the clock has been set back, the steps that now lie in the future are dropped."""
    steps = list(day)
    for new in samples:
        while steps and _step(steps[-1]) > _step(new):
            steps.pop()
        if steps and _step(steps[-1]) == _step(new):
            new = Sample._make(a + b for a, b in zip(steps.pop(), new, strict=True))
        steps.append(new)
    return tuple(each for each in steps if _step(each) > _step(steps[-1]) - DAY_S / _STEP_S)


def charts(
    day: Day, now: float, interval_s: float, unit: Unit, least_cooling_kw: float
) -> tuple[Chart, Chart]:
    """The load, and kW/RT. That is modelled only where it was not measured."""
    sums = np.array([each for each in day if each.at / each.cycles > now - DAY_S], float)
    sums = sums.reshape(-1, len(Sample._fields))
    at, cooling_kw, *powers, _ = (sums / sums[:, -1:]).T
    loaded = cooling_kw >= least_cooling_kw
    measured = _kw_per_rt(powers[0], powers[1], loaded)
    modelled = _kw_per_rt(powers[2], powers[3], loaded & np.isnan(measured))
    gaps = np.flatnonzero(np.diff(at) > _GAP_STEPS * max(interval_s, _STEP_S)) + 1
    # Where daylight saving repeats an hour, it is drawn with the moment before it.
    local = np.maximum.accumulate(np.array([each + time.localtime(each).tm_gmtoff for each in at]))

    def line(y: Values, colour: str, label: str = "") -> list[Mark]:
        """It ends in a dot, so that the first cycle shows too."""
        if np.isnan(y).all():
            return []
        return [
            Mark(np.insert(local, gaps, np.nan), np.insert(y, gaps, np.nan), colour, label),
            Mark(local[-1:], y[-1:], colour, style=Style.DOTS),
        ]

    return (
        _chart(f"Load, {unit.name}", line(cooling_kw / unit.scale, BLUE)),
        _chart("kW/RT", line(measured, GREEN, "Measured") + line(modelled, GREY, "Modelled")),
    )


def _chart(label: str, marks: list[Mark]) -> Chart:
    return Chart(marks, "", label, time=True, least_span_s=_LEAST_SPAN_S, width=440, height=200)


def _kw_per_rt(power_kw: Values, cooling_kw: Values, wanted: ArrayLike) -> Values:
    known = np.logical_and(wanted, (power_kw > 0) & (cooling_kw > 0))
    return np.where(known, power_kw, np.nan) / np.where(known, cooling_kw / RT.scale, 1.0)


def _step(sums: Sample) -> float:
    return sums.at / sums.cycles // _STEP_S
