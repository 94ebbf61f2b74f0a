"""A point as a quantity in a unit; and the load that several points make together."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from chillerd.errors import InputError
from chillerd.plant.units import (
    HEAT_UNITS,
    KW,
    Quantity,
    Unit,
    choices,
    convert,
    parse_measure,
    water_heat_kw,
)
from chillerd.trends.cells import Values
from chillerd.trends.numbers import Skip, code
from chillerd.trends.point import Kind, Series, TrendPoint
from chillerd.trends.timeline import Timeline, join
from chillerd.trends.timestamps import HOUR_S

PERCENT = Unit("%", math.nan)
"""A load as a share of a capacity. It has a scale only through `share_of`."""

_PERCENT = re.compile(r"(%|percent|pct)( ?(load|cap(acity)?))?", re.IGNORECASE)
_THERMAL_WORDS = re.compile("cool|load|ch?w(?![a-z])|chilled|therm|heat|evap|btu", re.IGNORECASE)
_LONG_HOLD_S = 2 * HOUR_S


def parse_trend_unit(text: str, quantity: Quantity) -> Unit:
    """As `parse_measure`, but a load may be a percentage."""
    if quantity is not Quantity.LOAD:
        return parse_measure(text, quantity)
    return PERCENT if _PERCENT.fullmatch(text.strip()) else parse_measure(text, quantity)


def is_percent(point: TrendPoint) -> bool:
    return bool(point.units) and all(map(_PERCENT.fullmatch, point.units))


def share_of(capacity: float, unit: Unit) -> Unit:
    """One percent of that capacity, as a unit of load."""
    return Unit(PERCENT.name, capacity * unit.scale / 100)


def as_written(point: TrendPoint) -> Series:
    if point.problem:
        raise InputError(f"{point.source}: {point.problem}")
    hold_s, notes = point.holds_s(), point.notes
    long = (hold_s > max(6 * point.step_s, _LONG_HOLD_S)) & np.isfinite(point.values)
    if point.timing is Kind.CHANGE and long.any():
        notes += (
            f"{point.name!r} is read as logged on change of value, so it is taken to be steady "
            f"through {hold_s[long].sum() / HOUR_S:,.1f} hours with no rows",
        )
    return Series(
        point.name,
        point.source,
        point.timing,
        point.seconds,
        point.local,
        hold_s,
        point.values,
        point.skips,
        point.unplaced,
        notes,
    )


def measure(
    point: TrendPoint,
    quantity: Quantity,
    to: Unit,
    given: Unit | None = None,
    assume: Unit | None = None,
    cure: str = "--unit",
) -> Series:
    """In the unit `to`. Energy per interval and running totals become rates.

    The point's unit is the one `given` by the user; or else its own; or else the one to `assume`,
    with a note. `cure` is the flag or key that gives it.
    """
    series = as_written(point)
    metered = quantity in (Quantity.LOAD, Quantity.POWER)
    unit = given or _stated(point, quantity, cure)
    if unit is None:
        if metered and point.may_be_a_total:
            raise InputError(
                f"{point.source}: {point.name!r} only rises, as a running total does, and has no "
                f"unit. Give that with {cure}: for a total, one of energy, such as kWh or RTh"
            )
        if (unit := assume) is None:
            raise InputError(
                f"{point.source}: {point.name!r} has no unit. Add {cure}: {choices(quantity)}"
            )
        series = _noted(
            series, f"has no known unit, so it is read as {unit.name}; if it is not, add {cure}"
        )
    if metered:
        series = _as_rate(point, series, unit, cure)
    scale, offset = unit.scale / to.scale, (unit.offset - to.offset) / to.scale
    return replace(series, values=series.values * scale + offset)


def add_up(parts: Sequence[Series]) -> Series:
    """Known only while every part is."""
    if len(parts) == 1:
        return parts[0]
    table = join({str(index): part for index, part in enumerate(parts)})
    return _derived(table, parts, np.sum(list(table.values.values()), axis=0))


def water_load(flow_l_s: Series, return_c: Series, supply_c: Series, to: Unit) -> Series:
    parts: Mapping[str, Series] = {"flow": flow_l_s, "return": return_c, "leaving": supply_c}
    table = join(parts)
    flow, warm, cold = table.values.values()
    load = flow * (warm - cold) * convert(water_heat_kw(1, 1), KW, to)
    return _derived(table, list(parts.values()), load)


def _stated(point: TrendPoint, quantity: Quantity, cure: str) -> Unit | None:
    where = f"{point.source}: {point.name!r}"
    try:
        stated = {parse_measure(text, quantity) for text in point.units}
    except ValueError as error:
        if quantity is Quantity.LOAD and is_percent(point):
            raise InputError(
                f"{where} is a percentage. Settle it with {cure} %, if it is a share of the whole "
                "plant's cooling capacity. If not, name another point"
            ) from None
        raise InputError(
            f"{where}: {error}. Settle it with {cure}, if one of those is right. "
            "If not, name another point"
        ) from None
    if len(stated) > 1:
        names = " and ".join(sorted(unit.name for unit in stated))
        raise InputError(f"{where} is in both {names}. Export it in one unit")
    unit = next(iter(stated), None)
    may_be_electric = unit and unit.is_energy and unit not in HEAT_UNITS
    if quantity is Quantity.LOAD and may_be_electric and not _THERMAL_WORDS.search(point.name):
        raise InputError(
            f"{where} is in {point.unit} ({point.kind}), and may well be electricity. "
            f"Settle it with {cure} {point.unit}, if it is cooling"
        )
    return unit


def _as_rate(point: TrendPoint, series: Series, unit: Unit, cure: str) -> Series:
    """Of `unit` itself if it is a rate, or else of `unit` an hour."""
    kind = point.energy_kind if unit.is_energy else point.kind
    if kind is Kind.TOTAL and point.stands_still:
        return _noted(
            _rises(series), "hardly changes, and is read as an idle meter's running total"
        )
    if kind is Kind.TOTAL:
        return _noted(_rises(series), "is a running total, so its rise in each hour is used")
    if unit.is_energy:
        if series.kind is Kind.CHANGE:
            raise InputError(
                f"{point.source}: {point.name!r} is an energy, but neither a running total nor "
                "logged at even intervals. Export it as one of those, or as a rate"
            )
        if point.never_falls and np.nansum(point.values):
            series = _noted(series, "hardly changes, and is read as the energy of each interval")
        return replace(series, kind=kind, values=series.values * HOUR_S / series.hold_s)
    if kind is Kind.INTERVAL and point.step_s != HOUR_S:
        return _noted(
            series,
            f"is in {point.unit} for each {point.step_s / 60:g} minutes, but is read as "
            f"{unit.name}, as {cure} says. With {cure} {point.unit}, it would be converted",
        )
    if point.only_rises:
        return _noted(
            series, f"only rises. If it is a running total, give {cure} as one, such as kWh or RTh"
        )
    return series


def _rises(total: Series) -> Series:
    """A reading's rate is the rise to the next reading. The last one has none."""
    read = np.flatnonzero(np.isfinite(total.values))
    if len(read) < 2:
        raise InputError(f"{total.source}: {total.name!r} needs two readings. Export more")
    counts, rows = total.values[read], read[:-1]
    rise, for_s = np.diff(counts), np.diff(total.seconds[read])
    values, skips = np.full(len(total.values), np.nan), total.skips.copy()
    values[rows] = rise * HOUR_S / for_s
    # After a dropout to zero the count comes back all at once, and that is no rise either.
    fell = np.where(rise < 0, np.arange(len(rise)), -1)
    last_fall = np.maximum.accumulate(fell)
    before = np.where(last_fall >= 0, counts[last_fall], 0.0)
    recovers = (counts[:-1] < 0.5 * before) & (counts[1:] >= before)
    reset = rows[(rise < 0) | recovers]
    values[reset], skips[reset] = np.nan, code(Skip.RESET)
    kept = slice(read[-1])
    return replace(
        total,
        kind=Kind.TOTAL,
        seconds=total.seconds[kept],
        local=total.local[kept],
        hold_s=total.hold_s[kept],
        values=values[kept],
        skips=skips[kept],
    )


def _derived(table: Timeline, parts: Sequence[Series], values: Values) -> Series:
    kinds = {part.kind for part in parts}
    return Series(
        " + ".join(part.name for part in parts),
        table.source,
        Kind.CHANGE if Kind.CHANGE in kinds else kinds.pop() if len(kinds) == 1 else Kind.SAMPLED,
        table.seconds,
        table.local,
        table.hold_s,
        values,
        table.codes,
        table.unplaced,
        tuple(table.notes),
    )


def _noted(series: Series, note: str) -> Series:
    return replace(series, notes=(*series.notes, f"{series.name!r} {note}"))
