"""The trends that a map names, as each chiller's load, power and condition."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from chillerd.analysis.survey.trend_map import Trend, TrendMap
from chillerd.errors import InputError
from chillerd.plant.units import CELSIUS, KW, LITRES_PER_SECOND, Quantity, Unit, parse_measure
from chillerd.settings.point_bindings import KeyPath
from chillerd.trends.point import Series, TrendPoint
from chillerd.trends.quantities import as_written, measure, water_load
from chillerd.trends.reader import Catalog, SeveralPointsError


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

    def notes(self) -> Iterator[str]:
        every = [self.load, *(each for meters in self.chillers for each in vars(meters).values())]
        return iter(dict.fromkeys(note for series in every if series for note in series.notes))


def read_meters(catalog: Catalog, trend_map: TrendMap) -> Meters:
    reader = _Reader(catalog, trend_map)
    chillers = [reader.chiller(index) for index in range(len(trend_map.chillers))]
    return Meters(reader.plant_load(), chillers)


class _Reader:
    def __init__(self, catalog: Catalog, trend_map: TrendMap) -> None:
        self._catalog, self._map = catalog, trend_map
        self._unit = trend_map.settings.plant.load_unit
        self._taken: dict[object, KeyPath] = {}
        self._conditions: dict[object, Series] = {}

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
            point = self._point(path)
        except SeveralPointsError as error:  # each chiller's file may have its own
            files = set(self._point(("chillers", index, "power")).origins)
            if len(own := [p for p in error.points if files & set(p.origins)]) != 1:
                raise
            point = own[0]
        if (series := self._conditions.get(_identity(point))) is None:
            series = self._conditions[_identity(point)] = as_written(point)
        return series

    def _own(self, index: int, key: str) -> KeyPath:
        """A meter that is one chiller's alone. Named twice, its energy would count twice."""
        path = ("chillers", index, key)
        if (first := self._taken.setdefault(_identity(self._point(path)), path)) != path:
            other = f"{self._map.settings.chillers[int(first[1])].name}'s {first[2]}"
            raise InputError(f"{self._map.where(*path)}: this trend is {other}; name another")
        return path

    def _own_or_plants(self, index: int, key: str) -> KeyPath:
        return ("chillers", index, key) if key in self._map.chillers[index] else ("points", key)

    def _trend(self, path: KeyPath) -> Trend:
        trends = self._map.plant if path[0] == "points" else self._map.chillers[int(path[1])]
        return trends[str(path[-1])]

    def _point(self, path: KeyPath) -> TrendPoint:
        trend = self._trend(path)
        return self._catalog.find(trend.trend, self._map.where(*path), trend.file)

    def _celsius(self, path: KeyPath) -> Series:
        return self._measure(path, Quantity.TEMPERATURE, CELSIUS)

    def _measure(self, path: KeyPath, quantity: Quantity, to: Unit) -> Series:
        where, text = self._map.where(*path), self._trend(path).unit
        try:
            given = None if text is None else parse_measure(text, quantity)
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None
        assume = to if quantity in (Quantity.LOAD, Quantity.POWER) else None
        point = self._point(path)
        try:
            return measure(point, quantity, to, given, assume, cure="the map's `unit`")
        except InputError as error:
            raise InputError(f"{where}: {error}") from None


def _identity(point: TrendPoint) -> object:
    return point.name, point.column, point.origins
