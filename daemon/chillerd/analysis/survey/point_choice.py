"""Which of a chiller's candidate points to use, going by their readings."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from chillerd.analysis.load_checks import LoadAndPower
from chillerd.analysis.load_history import spikes
from chillerd.analysis.survey.guessed_point import (
    Guess,
    Roles,
    Unsure,
    is_fahrenheit,
    load_of,
    power_guess,
    power_of,
    temperature_guess,
)
from chillerd.analysis.survey.point_groups import Candidate, TrendRole
from chillerd.analysis.survey.point_vocabulary import Word
from chillerd.errors import InputError
from chillerd.plant.units import RT
from chillerd.trends.point import Kind, Series, TrendPoint
from chillerd.trends.quantities import PERCENT, add_up, as_written

_SMALL_SHARE = 0.25  # of a chiller's power: a meter below this is a pump's or a fan's
_SAME_SIZE = 0.05  # two power meters of one thing agree this well
_SAME_LOAD = 0.15  # and two heat meters this well
_TYPICAL_KW_PER_RT = 0.7  # of several units that fit, the one nearest this is taken
_PERCENT_TOP = (2, 150)  # a percentage's highest reading; a fraction's is lower
_MOST_RIVALS = 8  # each costs a pass over the readings


@dataclass
class Choice:
    """Of one chiller's points, or the plant's."""

    candidates: Sequence[Candidate]
    roles: dict[str, Guess] = field(default_factory=dict)
    unsure: list[Unsure] = field(default_factory=list)
    power_kw: Series | None = None

    def of(self, role: TrendRole) -> list[Candidate]:
        """The best first: a stated unit, a rate before an energy, and then the most readings."""
        return sorted((each for each in self.candidates if each.role is role), key=_rank)

    def doubt(self, key: str, candidates: Sequence[Candidate], why: str) -> None:
        self.unsure += [Unsure(key, each.point, why) for each in candidates]

    def choose_power(self) -> None:
        rivals = self.of(TrendRole.POWER)[: 4 * _MOST_RIVALS]
        sizes = [_mean_kw(power_guess(each.point)) for each in rivals]
        if chosen := _one_or_sections(rivals, sizes):
            self.roles["power"] = power_guess(*chosen)
            with suppress(InputError):  # the survey will say what is wrong, if the guess stands
                self.power_kw = power_of(self.roles["power"])
        else:
            self.doubt("power", rivals, "one of several")

    def choose_load(self, plant: "Choice") -> None:
        if not self._choose_metered_load(zero_when_off=True):
            self._choose_water("leaving_temp", plant)

    def choose_plant_load(self, chillers: Sequence["Choice"], *, is_needed: bool) -> None:
        if chillers and all(own.power_kw for own in chillers):
            self.power_kw = add_up([own.power_kw for own in chillers if own.power_kw])
        if not self._choose_metered_load(zero_when_off=False) and is_needed:
            self._choose_water("supply_temp", self)

    def choose_percent_load(self, *, is_needed: bool) -> None:
        for each in self.of(TrendRole.PERCENT_LOAD)[:_MOST_RIVALS]:
            why = "a share of the capacity, if it is not motor current"
            if is_needed and self.power_kw and "load" not in self.roles and not each.point.problem:
                pair = LoadAndPower.of(as_written(each.point), RT, self.power_kw)
                is_current = pair.only_follows_power()
                why = pair.wrong_behaviour() or ("it looks like motor current" * is_current)
                if not why and _PERCENT_TOP[0] < np.nanmax(each.point.values) < _PERCENT_TOP[1]:
                    self.roles["load"] = Guess((each.point,), PERCENT.name)
                    continue
            self.doubt("load", [each], why or "its values are not percentages")

    def _choose_metered_load(self, *, zero_when_off: bool) -> bool:
        rivals = self.of(TrendRole.LOAD)
        rivals = ([each for each in rivals if Word.TOTAL in each.says] or rivals)[:_MOST_RIVALS]
        sections = [each for each in rivals if Word.SECTION in each.says]
        wholes = [[each] for each in rivals if len(sections) < 2 or Word.SECTION not in each.says]
        passed: list[tuple[list[Candidate], Roles]] = []
        for members in wholes + [sections] * (len(sections) > 1):
            points = tuple(each.point for each in members)
            options = [{"load": Guess(points, unit)} for unit in _load_units(points[0])]
            if isinstance(best := self._best(options, zero_when_off=zero_when_off), str):
                self.doubt("load", members, best)
            else:
                passed.append((members, best))
        sizes = [_mean_rt(roles) for _, roles in passed]
        if passed and max(sizes) <= (1 + _SAME_LOAD) * min(sizes):
            self.roles |= passed[0][1]
            return True
        self.doubt("load", [each for members, _ in passed for each in members], "one of several")
        return False

    def _choose_water(self, cold_key: str, plant: "Choice") -> None:
        flows, colds = self.of(TrendRole.FLOW), self.of(TrendRole.LEAVING_TEMP)
        warms = self.of(TrendRole.RETURN_TEMP) or plant.of(TrendRole.RETURN_TEMP)
        found = {"flow": flows, "return_temp": warms, cold_key: colds}
        if missing := [key for key, candidates in found.items() if not candidates]:
            self.doubt("flow", flows, f"it needs a {missing[0]} too")
            return
        results = [
            self._best(list(_water(*points, cold_key)), zero_when_off=plant is not self)
            for points in list(product(flows, warms, colds))[:_MOST_RIVALS]
        ]
        passed = [each for each in results if not isinstance(each, str)]
        sizes = [_mean_rt(roles) for roles in passed]
        if passed and max(sizes) <= (1 + _SAME_LOAD) * min(sizes):
            self.roles |= passed[0]
            if not self.of(TrendRole.RETURN_TEMP):
                plant.roles["return_temp"] = self.roles.pop("return_temp")
            return
        for key, candidates in found.items():
            self.doubt(key, candidates, "one of several" if passed else f"as a load, {results[0]}")

    def _best(self, options: Sequence[Roles], *, zero_when_off: bool) -> Roles | str:
        """Of one load in several units, the one that is most like a chiller's; or why none fits."""
        if not self.power_kw:
            return options[0]
        judged = []
        for roles in options:
            try:
                pair = LoadAndPower.of(load_of(roles, {}), RT, self.power_kw)
            except InputError:  # the survey will say what is wrong, if the guess stands
                return roles
            if pair.shows_no_cooling():
                return "it shows no cooling while the chiller runs"
            judged.append((roles, pair, pair.fault(zero_when_off=zero_when_off)))
        if not (fitting := [(roles, pair) for roles, pair, fault in judged if not fault]):
            return judged[0][2] or ""
        return min(fitting, key=lambda each: _oddness(each[1]))[0]


def _oddness(pair: LoadAndPower) -> float:
    return abs(math.log((pair.kw_per_rt or _TYPICAL_KW_PER_RT) / _TYPICAL_KW_PER_RT))


def _rank(each: Candidate) -> tuple[bool, bool, int]:
    point = each.point
    is_energy = point.kind in (Kind.TOTAL, Kind.INTERVAL)
    return not point.unit, is_energy, -int(np.isfinite(point.values).sum())


def _one_or_sections(rivals: Sequence[Candidate], sizes: Sequence[float]) -> list[TrendPoint]:
    """The meter of the whole chiller, or one for each compressor. Empty if that is unclear."""
    most = max(sizes, default=0)
    sections = [each.point for each in rivals if Word.SECTION in each.says]
    large = [
        (c, size) for c, size in zip(rivals, sizes, strict=True) if size >= _SMALL_SHARE * most
    ]
    if len(sections) > 1:
        large = [(each, size) for each, size in large if Word.SECTION not in each.says]
        if not large:
            return [p for p in sections if (p.unit, p.kind) == (sections[0].unit, sections[0].kind)]
    tops = [each for each, size in large if size >= (1 - _SAME_SIZE) * most]
    if len({each.labels for each in tops if each.point.unit == tops[0].point.unit}) > 1 and most:
        return []  # two meters of one size may each have half of the chiller
    others_kw = sum(size for _, size in large if size < (1 - _SAME_SIZE) * most)
    is_whole = not others_kw or abs(others_kw / most - 1) < _SAME_SIZE
    return [each.point for each in tops[:1] if is_whole]


def _load_units(point: TrendPoint) -> Sequence[str | None]:
    """Those to try, for a point that states none."""
    if point.unit:
        return [None]
    return ["RTh", "kWh"] if point.kind is Kind.TOTAL else ["RT", "kW"]


def _water(flow: Candidate, warm: Candidate, cold: Candidate, cold_key: str) -> Iterator[Roles]:
    """The three points, with each unit that the flow may have."""
    temperatures = {
        "return_temp": temperature_guess(warm.point, cold.point),
        cold_key: temperature_guess(cold.point, cold.point),
    }
    units = ["gpm"] if is_fahrenheit(cold.point) else ["L/s", "m3/h", "L/min"]
    for unit in units[:1] if flow.point.unit else units:
        yield {"flow": Guess((flow.point,), unit), **temperatures}


def mean_of(series: Series) -> float:
    """A spike does not count, and nor does a time with no readings."""
    known = np.isfinite(series.values) & (series.hold_s > 0)
    if not known.any():
        return 0.0
    values = np.where(spikes(series.values, np.inf), 0, series.values)[known]
    return max(float(np.average(values, weights=series.hold_s[known])), 0.0)


def _mean_kw(power: Guess) -> float:
    try:
        return mean_of(power_of(power))
    except InputError:
        return 0.0


def _mean_rt(roles: Roles) -> float:
    try:
        return mean_of(load_of(roles, {}))
    except InputError:
        return 0.0
