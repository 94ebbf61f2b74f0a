"""The trends that a map names, as each chiller's load, power and condition."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from chillerd.analysis.load_checks import LOOKS_LIKE_CURRENT, LoadAndPower
from chillerd.analysis.survey.trend_map import TrendMap, Trends
from chillerd.errors import InputError
from chillerd.plant.units import CELSIUS, KW, LITRES_PER_SECOND, Quantity, Unit
from chillerd.settings.point_bindings import KeyPath
from chillerd.trends.point import Series, TrendPoint
from chillerd.trends.quantities import (
    PERCENT,
    add_up,
    as_written,
    is_percent,
    measure,
    parse_trend_unit,
    share_of,
    water_load,
)
from chillerd.trends.reader import Catalog, SeveralPointsError
from chillerd.trends.timeline import ALWAYS, Period


@dataclass(frozen=True)
class ChillerMeters:
    power_kw: Series
    load: Series | None
    """None where it can only be had as a share of the plant's."""
    condition: Series | None


@dataclass(frozen=True)
class Meters:
    load: Series | None
    chillers: Sequence[ChillerMeters]
    doubts: Sequence[str] = ()
    """Reasons to distrust a load, each as a sentence."""

    def notes(self) -> Iterator[str]:
        every = [self.load, *(each for meters in self.chillers for each in vars(meters).values())]
        yield from dict.fromkeys(note for series in every if series for note in series.notes)
        yield from self.doubts


def read_meters(catalog: Catalog, trend_map: TrendMap, period: Period = ALWAYS) -> Meters:
    """A load that does not behave as one within the period is refused."""
    reader = _Reader(catalog, trend_map)
    chillers = [reader.chiller(index) for index in range(len(trend_map.chillers))]
    meters = Meters(reader.plant_load(), chillers)
    return replace(meters, doubts=list(reader.check_loads(meters, period)))


class _Reader:
    def __init__(self, catalog: Catalog, trend_map: TrendMap) -> None:
        self._catalog, self._map = catalog, trend_map
        self._unit = trend_map.settings.plant.load_unit
        self._taken: dict[object, KeyPath] = {}
        self._conditions: dict[object, Series] = {}
        self._percentages: set[KeyPath] = set()

    def plant_load(self) -> Series | None:
        if "load" in self._map.plant:
            return self._measure(("points", "load"), Quantity.LOAD, self._unit)
        if not {"flow", "return_temp", "supply_temp"} <= set(self._map.plant):
            return None
        flow = self._measure(("points", "flow"), Quantity.FLOW, LITRES_PER_SECOND)
        warm, cold = (self._celsius(("points", key)) for key in ("return_temp", "supply_temp"))
        return water_load(flow, warm, cold, self._unit)

    def chiller(self, index: int) -> ChillerMeters:
        power_kw = self._measure(self._own(index, "power"), Quantity.POWER, KW)
        return ChillerMeters(power_kw, self._load(index), self._condition(index))

    def check_loads(self, meters: Meters, period: Period) -> Iterator[str]:
        """Raises for a load that is none, and yields the doubts about the others."""
        for index, own in enumerate(meters.chillers):
            if own.load:
                pair = LoadAndPower.of(own.load, self._unit, own.power_kw, period)
                name = self._map.settings.chillers[index].name
                yield from self._check(pair, ("chillers", index, "load"), name, own.load)
        if meters.load and not all(own.load for own in meters.chillers):
            power_kw = add_up([own.power_kw for own in meters.chillers])
            pair = LoadAndPower.of(meters.load, self._unit, power_kw, period)
            yield from self._check(pair, ("points", "load"), "the plant", meters.load)

    def _check(self, pair: LoadAndPower, path: KeyPath, whose: str, load: Series) -> Iterator[str]:
        # A plant may cool from a tank or a tower, and a design flow goes on when the pump stops.
        is_metered = path[0] == "chillers" and bool(self._table(path).keys() & {"load", "flow"})
        if fault := pair.fault(zero_when_off=is_metered):
            raise InputError(
                f"{self._map.where(*path)}: {load.name!r} cannot be the cooling load of {whose}: "
                f"{fault}. Check its capacity, and the trends and units of its load and power"
            )
        if path in self._percentages and pair.only_follows_power():
            yield f"the load of {whose} {LOOKS_LIKE_CURRENT}"

    def _load(self, index: int) -> Series | None:
        trends, settings = self._map.chillers[index], self._map.settings
        if "load" in trends:
            return self._measure(self._own(index, "load"), Quantity.LOAD, self._unit)
        if "leaving_temp" not in trends:
            return None
        cold = self._celsius(("chillers", index, "leaving_temp"))
        if "flow" in trends:
            flow = self._measure(("chillers", index, "flow"), Quantity.FLOW, LITRES_PER_SECOND)
        else:
            flow_l_s = settings.plant.flow_l_s(settings.chillers[index].design_flow or 0)
            flow = replace(cold, values=np.full(len(cold.values), flow_l_s))
        warm = self._celsius(self._own_or_plants(index, "return_temp"))
        return water_load(flow, warm, cold, self._unit)

    def _condition(self, index: int) -> Series | None:
        path = self._own_or_plants(index, "condition")
        if "condition" not in {*self._map.plant, *self._map.chillers[index]}:
            if any("condition" in trends for trends in self._map.chillers):
                where = self._map.where("chillers", index, "condition")
                raise InputError(f"{where}: it is missing; give one for every chiller, or none")
            return None
        try:
            (point,) = self._points(path)
        except SeveralPointsError as error:  # each chiller's file may have its own
            files = {o for p in self._points(("chillers", index, "power")) for o in p.origins}
            if len(own := [p for p in error.points if files & set(p.origins)]) != 1:
                raise
            point = own[0]
        if (series := self._conditions.get(point.identity)) is None:
            series = self._conditions[point.identity] = as_written(point)
        return series

    def _own(self, index: int, key: str) -> KeyPath:
        """A meter that is one chiller's alone. Named twice, its energy would count twice."""
        path = ("chillers", index, key)
        for point in self._points(path):
            if (first := self._taken.setdefault(point.identity, path)) != path:
                other = f"{self._map.settings.chillers[int(first[1])].name}'s {first[2]}"
                raise InputError(f"{self._map.where(*path)}: this trend is {other}; name another")
        return path

    def _own_or_plants(self, index: int, key: str) -> KeyPath:
        return ("chillers", index, key) if key in self._map.chillers[index] else ("points", key)

    def _table(self, path: KeyPath) -> Trends:
        return self._map.plant if path[0] == "points" else self._map.chillers[int(path[1])]

    def _points(self, path: KeyPath) -> list[TrendPoint]:
        where, trends = self._map.where(*path), self._table(path)[str(path[-1])].parts
        points = [self._catalog.find(trend.trend, where, trend.file) for trend in trends]
        if len({point.identity for point in points}) < len(points):
            raise InputError(f"{where}: one trend is listed twice, and would count twice")
        return points

    def _celsius(self, path: KeyPath) -> Series:
        return self._measure(path, Quantity.TEMPERATURE, CELSIUS)

    def _measure(self, path: KeyPath, quantity: Quantity, to: Unit) -> Series:
        assume = to if quantity in (Quantity.LOAD, Quantity.POWER) else None
        trends, parts = self._table(path)[str(path[-1])].parts, []
        for trend, point in zip(trends, self._points(path), strict=True):
            try:
                given = None if trend.unit is None else parse_trend_unit(trend.unit, quantity)
                is_own_load = path[0] == "chillers" and quantity is Quantity.LOAD
                if given is PERCENT or (given is None and is_own_load and is_percent(point)):
                    given = self._percent(path, len(trends))
                parts.append(measure(point, quantity, to, given, assume, cure="the map's `unit`"))
            except (InputError, ValueError) as error:
                raise InputError(f"{self._map.where(*path)}: {error}") from None
        return add_up(parts)

    def _percent(self, path: KeyPath, count: int) -> Unit:
        """Of the chiller's capacity, or of the whole plant's."""
        if count > 1:
            raise InputError("percentages cannot be added up. Name one trend")
        self._percentages.add(path)
        settings = self._map.settings
        chillers = settings.chillers if path[0] == "points" else [settings.chillers[int(path[1])]]
        return share_of(sum(chiller.capacity for chiller in chillers), self._unit)
