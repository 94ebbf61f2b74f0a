"""What the plant really did: each chiller's load and power, on one time line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from chillerd.analysis.fit.steady_rows import HIGHEST_PLR, STANDBY_SHARE, hard_run_kw
from chillerd.analysis.load_history import Mask, Values, describe_hours, spikes
from chillerd.analysis.survey.mapped_trends import Meters
from chillerd.analysis.survey.run_share import run_share
from chillerd.errors import InputError
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd.trends.numbers import Skip
from chillerd.trends.point import Kind
from chillerd.trends.timeline import Period, Timeline, join
from chillerd.trends.timestamps import DAY_S, HOUR_S

_NO_CONDITION = "no condition"
_CLEARLY_COOLING_PLR = 0.2  # with no power, this much shows a faulty meter


@dataclass(frozen=True)
class MeasuredPlant:
    """The rows in which every chiller is accounted for. A matrix has a column for each chiller."""

    seconds: Values
    local: Values
    hours: Values
    loads: Values
    """0 while it is stopped."""
    run_shares: Values
    """For how much of the row it ran, at a load that was higher in proportion."""
    plant_run_share: Values
    """The same for the plant as a whole."""
    power_kw: Values
    condition: Values | None
    """The running chillers' own, weighed by their loads."""
    left_out_h: dict[str, float]
    unpowered_h: dict[str, float]
    """By chiller: its meters show cooling with no power, and it is taken to be stopped."""

    @cached_property
    def load(self) -> Values:
        total: Values = self.loads.sum(axis=1)
        return total

    @cached_property
    def while_running(self) -> Self:
        """With the loads of the part of each row in which the plant ran."""
        return replace(self, loads=self.loads / self.plant_run_share[:, None])

    @cached_property
    def days(self) -> Values:
        return np.unique(self.local // DAY_S)

    @cached_property
    def day(self) -> np.typing.NDArray[np.intp]:
        """Each row's place in `days`."""
        return np.searchsorted(self.days, self.local // DAY_S)

    def by_day(self, rate: Values) -> Values:
        return np.bincount(self.day, rate * self.hours, len(self.days)).astype(np.float64)

    def of(self, chillers: Sequence[int], cause: str) -> Self:
        """Of just those chillers, leaving out for `cause` the hours in which another ran."""
        kept = ~np.delete(self.loads, chillers, axis=1).any(axis=1)
        lost = {} if kept.all() else {cause: float(self.hours[~kept].sum())}
        return replace(
            self,
            seconds=self.seconds[kept],
            local=self.local[kept],
            hours=self.hours[kept],
            loads=self.loads[kept][:, chillers],
            run_shares=self.run_shares[kept][:, chillers],
            plant_run_share=self.plant_run_share[kept],
            power_kw=self.power_kw[kept][:, chillers],
            condition=None if self.condition is None else self.condition[kept],
            left_out_h=self.left_out_h | lost,
        )


@dataclass(frozen=True)
class Joined:
    """Every row of every meter. A load that is not metered is a share of the plant's."""

    table: Timeline
    loads: Values
    power_kw: Values
    steps_s: Sequence[float]
    """For each chiller, the span of one reading of its load. 0 if it is logged on change."""

    def condition(self, index: int) -> Values | None:
        return self.table.values.get(f"condition {index}")


def join_meters(meters: Meters, chillers: Sequence[ChillerSettings], period: Period) -> Joined:
    named = {
        f"{key} {index}": series
        for index, own in enumerate(meters.chillers)
        for key, series in vars(own).items()
        if series
    } | ({"plant": meters.load} if meters.load else {})
    shared = np.array([own.load is None for own in meters.chillers])
    optional = [key for key in named if "condition" in key or (key == "plant" and not shared.any())]
    table = join(named, period, optional)
    blank = np.zeros(len(table.seconds))
    loads, power_kw = (
        np.column_stack([table.values.get(f"{key} {i}", blank) for i in range(len(chillers))])
        for key in ("load", "power_kw")
    )
    if shared.any():
        drawing = power_kw > STANDBY_SHARE * np.array([_top_kw(own) for own in power_kw.T])
        rest = table.values["plant"] - np.where(drawing | np.isnan(power_kw), loads, 0).sum(axis=1)
        flows = np.array([c.design_flow or c.capacity for c in chillers]) * (drawing & shared)
        flows[np.isnan(power_kw) & shared] = np.nan
        share = flows / np.maximum(flows.sum(axis=1, keepdims=True), 1e-300)
        loads[:, shared] = (share * rest[:, None])[:, shared]
    leading = (own.load or own.power_kw for own in meters.chillers)
    steps_s = [0.0 if series.kind is Kind.CHANGE else series.step_s for series in leading]
    return Joined(table, loads, power_kw, steps_s)


def record_of(joined: Joined, chillers: Sequence[ChillerSettings]) -> MeasuredPlant:
    table, count = joined.table, len(joined.table.seconds)
    loads, power_kw = joined.loads.copy(), joined.power_kw.copy()
    skips, causes = np.full(count, None, dtype=object), table.skips
    weighed, unpowered_h = np.zeros(count), {}

    def skip(rows: Mask, why: object) -> None:
        np.copyto(skips, np.asarray(why, dtype=object), where=rows & ~skips.astype(bool))

    for index, chiller in enumerate(chillers):
        load, power = loads[:, index], power_kw[:, index]
        plr = load / chiller.capacity
        hard_kw = hard_run_kw(plr, power)
        # Either meter shows a stop, and many a BAS then logs nothing for the other.
        stopped = (power <= STANDBY_SHARE * hard_kw) | (abs(plr) <= STANDBY_SHARE)
        unpowered = stopped & (plr > _CLEARLY_COOLING_PLR)
        unpowered_h[chiller.name] = float(table.hold_s[unpowered].sum()) / HOUR_S
        load[stopped], power[stopped & ~(power > 0)] = 0, 0
        skip(np.isnan(load + power), causes)
        skip(load < 0, Skip.NEGATIVE)
        skip(~stopped & (plr > HIGHEST_PLR), Skip.SPIKE)
        skip(spikes(power, hard_kw) & (power > hard_kw), Skip.SPIKE)
        if (condition := joined.condition(index)) is not None:
            skip(~stopped & np.isnan(condition), _NO_CONDITION)
            weighed += np.where(stopped, 0, load * condition)

    used, left_out_h = ~skips.astype(bool), table.left_out_h(skips)
    total = loads[used].sum(axis=1)
    if not total.any():
        raise InputError(
            f"{table.source}: there is no time with a load, and readings of every chiller (left "
            f"out: {describe_hours(left_out_h)}). Check the map, and that the exports overlap"
        )
    condition, seconds = None, table.seconds[used]
    if joined.condition(0) is not None:
        on = total > 0
        condition = np.interp(seconds, seconds[on], weighed[used][on] / total[on])
    hold_s, loads = table.hold_s[used], loads[used]
    shares = [run_share(seconds, hold_s, *own) for own in zip(loads.T, joined.steps_s, strict=True)]
    return MeasuredPlant(
        seconds=seconds,
        local=table.local[used],
        hours=hold_s / HOUR_S,
        loads=loads,
        run_shares=np.column_stack(shares),
        plant_run_share=run_share(seconds, hold_s, total, max(joined.steps_s)),
        power_kw=power_kw[used],
        condition=condition,
        left_out_h=left_out_h,
        unpowered_h=unpowered_h,
    )


def _top_kw(power_kw: Values) -> float:
    """With no load to say when it ran: the power above which it used a tenth of its energy."""
    ranked = np.sort(power_kw[(power_kw > 0) & ~spikes(power_kw, np.inf)])
    return float(ranked[np.searchsorted(ranked.cumsum(), 0.9 * ranked.sum())]) if len(ranked) else 0
