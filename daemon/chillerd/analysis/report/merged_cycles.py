"""A period of the history, made small enough for memory: similar cycles merge into one stretch.

The cycles of a stretch follow each other, and have the same mode, running chillers, hour of the
trial and unknown readings. So a sum over stretches equals the sum over their cycles.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from chillerd.control.reasons import Mode, Reason
from chillerd.control.state import HOUR_S
from chillerd.history.reader import Cycles, History, Span, Values
from chillerd.history.rows import Setup
from chillerd.plant.units import KW, Quantity, Unit, convert, parse_unit

Mask = NDArray[np.bool_]

_WIDTHS_S = (900, 300, 60, 10, 1)
"""Each divides an hour, so that no stretch lies in two days."""
_FEWEST_STRETCHES = 1000  # a short period gets shorter stretches, so that its charts have detail
_LOADS = ("load", "unmet_load")
_AS_RECORDED = (
    *("id", "trial_day", "trial_hour", "bas_day", *_LOADS, "measured_kw", "power_kw"),
    *("condition", "outdoor_c", "setpoint_c", "condenser_setpoint_c", "fan_speed"),
)
_ADDED = ("cycles", "hours")
_STATES = ("trial_day", "trial_hour", "bas_day", "ours", "theirs", "off")
"""A new stretch begins when one of these changes."""
_FIRSTS = ("id", "local_s", "running", *_STATES)
_LEAST_KW_SHARE = 0.001
"""Of its capacity: less than this from a working chiller's meter is a dead meter."""
_WORKING_PLR = 0.25
"""Below this a chiller may recycle, and rightly draw nothing while it counts as running."""
_OWN_RELEASES = (Reason.SURPLUS,)
"""chillerd chooses these hand-backs, so their time counts as its own."""


@dataclass(frozen=True)
class ChillerPeriod:
    running: Values
    load: Values
    measured_kw: Values
    curve_kw: Values
    plr: Values
    load_is_read: bool


@dataclass(frozen=True)
class Period:
    """Columns, with a row for each stretch. What is unknown is NaN, and loads are in `unit`."""

    unit: Unit
    setups: Sequence[Setup]
    setup: NDArray[np.intp]
    mode: NDArray[np.str_]
    chillers: dict[str, ChillerPeriod]
    first_id: Values
    cycles: Values
    hours: Values
    local_s: Values
    trial_day: Values
    trial_hour: Values
    bas_day: Values
    ours: Values
    """1 where chillerd ran the plant."""
    theirs: Values
    """1 where the BAS did."""
    off: Values
    """1 where the plant was not chillerd's to run: with no permit, or shut down with its meter."""
    load: Values
    unmet_load: Values
    condition: Values
    outdoor_c: Values
    condenser_c: Values
    """The entering condenser water. Known only with a condenser reset."""
    condenser_setpoint_c: Values
    fan_speed: Values
    supply_c: Values
    setpoint_c: Values
    warm: Values
    """The share of the time for which the supply was over warm_supply_k above its setpoint."""
    measured_kw: Values
    power_kw: Values
    baseline_kw: Values
    auxiliary_kw: Values
    """By the settings, for the chillers that really ran."""
    starts: Values
    chiller_starts: dict[str, int]

    def under(self, test: Callable[[Setup], bool]) -> Mask:
        """The stretches whose setup passes `test`."""
        return np.array([test(setup) for setup in self.setups])[self.setup]

    def total(self, rate: Values, where: Mask | bool = True) -> float | None:
        """`rate` × hours, where it is known. None if it never is."""
        known = ~np.isnan(rate) & where
        return float(rate[known] @ self.hours[known]) if known.any() else None

    def known_hours(self, values: Values, where: Mask | bool = True) -> float:
        return float(self.hours[~np.isnan(values) & where].sum())

    def mean(self, values: Values, where: Mask | bool = True) -> float | None:
        hours = self.known_hours(values, where)
        return (self.total(values, where) or 0.0) / hours if hours else None

    def within(self, amounts: Values, first_id: Values, last_id: Values) -> Values:
        """How much of the period's `hours`, or `cycles`, lies in each of these runs of cycles."""
        ends = np.cumsum(amounts)
        ids = np.column_stack([self.first_id - 1, self.first_id - 1 + self.cycles]).ravel()
        so_far = np.column_stack([np.r_[0, ends[:-1]], ends]).ravel()
        return np.asarray(np.interp(last_id, ids, so_far) - np.interp(first_id - 1, ids, so_far))


def read_period(history: History, span: Span, recorded_s: float, unit: Unit) -> Period:
    """`span` holds at least one cycle."""
    width_s = next((w for w in _WIDTHS_S if recorded_s >= w * _FEWEST_STRETCHES), _WIDTHS_S[-1])
    parts = [_condensed(_derived(believed(c, unit)), width_s) for c in history.cycles(span)]
    setups = list(dict.fromkeys(part.setup for part in parts))
    plant = {key: np.concatenate([part.plant[key] for part in parts]) for key in parts[0].plant}
    first_id = plant.pop("id")

    names = dict.fromkeys(c.name for setup in reversed(setups) for c in setup.chillers)
    starts, chiller_starts = np.zeros(len(first_id)), dict.fromkeys(names, 0)
    for cycle, name in history.starts(span):
        starts[np.searchsorted(first_id, cycle, side="right") - 1] += 1
        chiller_starts[name] += 1
    return Period(
        unit,
        setups,
        setup=np.concatenate([np.full(len(p.mode), setups.index(p.setup)) for p in parts]),
        mode=np.concatenate([part.mode for part in parts]),
        chillers={name: _chiller(name, parts) for name in names},
        first_id=first_id,
        starts=starts,
        chiller_starts=chiller_starts,
        **plant,
    )


def load_factor(setup: Setup, unit: Unit) -> float:
    return convert(1.0, parse_unit(setup.unit, Quantity.LOAD), unit)


def believed(cycles: Cycles, unit: Unit) -> Cycles:
    """With loads in `unit`, and unknown in place of any power that no plant could draw."""
    setup, plant, each = cycles.setup, dict(cycles.plant), dict(cycles.chillers)
    capacity = np.array([c.capacity for c in setup.chillers])
    each["plr"] = each["load"] / capacity
    working, most_kw = each["plr"] > _WORKING_PLR, capacity * load_factor(setup, KW)
    each["measured_kw"] = _power(each["measured_kw"], working, most_kw)
    plant_kw = _power(plant["measured_kw"], np.asarray(working.any(axis=1)), most_kw.sum())
    if not setup.plant_meter:  # their sum is only as good as each of them
        doubted = np.isnan(each["measured_kw"]) & ~np.isnan(cycles.chillers["measured_kw"])
        plant_kw[doubted.any(axis=1)] = np.nan
    factor = load_factor(setup, unit)
    plant |= {"measured_kw": plant_kw} | {key: plant[key] * factor for key in _LOADS}
    each["load"] = each["load"] * factor
    return replace(cycles, plant=plant, chillers=each)


def _power(kw: Values, working: Mask, most_kw: Values) -> Values:
    """A chiller draws less than it cools. At rest, its meter may read a little below zero."""
    least_kw = np.where(working, _LEAST_KW_SHARE, -_LEAST_KW_SHARE) * most_kw
    return np.where((least_kw <= kw) & (kw <= most_kw), np.maximum(kw, 0), np.nan)


def mode_labels(cycles: Cycles) -> NDArray[np.str_]:
    """The mode, with its reason where it is `released`. Advisory mode has one label."""
    if cycles.setup.advisory:
        return np.full(len(cycles.mode), "advisory")
    released = np.char.add(f"{Mode.RELEASED}: ", cycles.reason)
    return np.where(cycles.mode == Mode.RELEASED, released, cycles.mode)


def _derived(cycles: Cycles) -> Cycles:
    """The columns of a Period."""
    setup, given = cycles.setup, cycles.plant
    released = cycles.mode == Mode.RELEASED
    driving = ~released & (cycles.mode != Mode.STARTING) | np.isin(cycles.reason, _OWN_RELEASES)
    at_rest = (cycles.chillers["running"] == 0).all(axis=1)
    off = (cycles.reason == Reason.PERMIT_WITHDRAWN) | at_rest & np.isnan(given["load"])
    # The water of a plant that is switched off warms up, and that is no loss of comfort.
    supply_c = np.where(off & at_rest, np.nan, given["supply_c"])
    excess_k = supply_c - given["setpoint_c"]
    plant = {key: given[key] for key in _AS_RECORDED} | {
        "cycles": np.ones(len(released)),
        "hours": given["span_s"] / HOUR_S,
        "local_s": given["at"] + given["utc_offset_s"],
        "ours": 1.0 * (driving & (not setup.advisory)),
        "theirs": 1.0 * (released | setup.advisory),
        "off": 1.0 * off,
        "supply_c": supply_c,
        "condenser_c": _condenser_c(cycles),
        "warm": np.where(np.isnan(excess_k), np.nan, excess_k > setup.warm_supply_k),
        # Load that went unmet is no saving.
        "baseline_kw": np.where(given["unmet_load"] > 0, given["power_kw"], given["baseline_kw"]),
        "auxiliary_kw": cycles.chillers["running"] @ [c.auxiliary_kw for c in setup.chillers],
    }
    each = {
        key: cycles.chillers[key] for key in ("running", "load", "measured_kw", "curve_kw", "plr")
    }
    return replace(cycles, mode=mode_labels(cycles), plant=plant, chillers=each)


def _condenser_c(cycles: Cycles) -> Values:
    setup, condition = cycles.setup, cycles.plant["condition"]
    if not (setup.condenser_reset and setup.condition_unit):
        return np.full(len(condition), np.nan)
    unit = parse_unit(setup.condition_unit, Quantity.TEMPERATURE)
    return condition * unit.scale + unit.offset


def _condensed(cycles: Cycles, width_s: float) -> Cycles:
    plant, each = cycles.plant, cycles.chillers
    alike = np.column_stack(
        [
            plant["local_s"] // width_s,
            plant["id"] - np.arange(len(cycles.mode)),
            np.nan_to_num([plant[key] for key in _STATES]).T,
            each["running"] == 1,
            *map(np.isnan, (*plant.values(), *each.values())),
        ]
    )
    differs = (alike[1:] != alike[:-1]).any(axis=1) | (cycles.mode[1:] != cycles.mode[:-1])
    firsts = np.flatnonzero([True, *differs])
    # A process's first cycle stands for no time, and its readings must still show.
    weights = np.maximum(plant["hours"], 1e-12)
    totals = np.add.reduceat(weights, firsts)

    def mean(values: Values) -> Values:
        return np.asarray(np.add.reduceat(values.T * weights, firsts, axis=-1) / totals).T

    def merged(key: str, values: Values) -> Values:
        if key in _ADDED:
            return np.add.reduceat(values, firsts)
        return values[firsts] if key in _FIRSTS else mean(values)

    return Cycles(
        cycles.setup,
        cycles.mode[firsts],
        cycles.reason[firsts],
        {key: merged(key, values) for key, values in plant.items()},
        {key: merged(key, values) for key, values in each.items()},
    )


def _chiller(name: str, parts: Sequence[Cycles]) -> ChillerPeriod:
    """It is unknown wherever the plant had no chiller of that name."""
    columns: dict[str, list[Values]] = {key: [] for key in parts[0].chillers}
    load_is_read = True
    for part in parts:
        place = next((i for i, c in enumerate(part.setup.chillers) if c.name == name), None)
        load_is_read &= place is None or part.setup.chillers[place].load_is_read
        for key, values in part.chillers.items():
            columns[key].append(np.full(len(values), np.nan) if place is None else values[:, place])
    joined = {key: np.concatenate(pieces) for key, pieces in columns.items()}
    return ChillerPeriod(**joined, load_is_read=load_is_read)
