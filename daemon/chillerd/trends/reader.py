"""Chosen columns of one export, in time order."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from chillerd.errors import InputError
from chillerd.plant.units import Quantity, Unit, parse_unit
from chillerd.trends.catalog import read_points
from chillerd.trends.cells import Values
from chillerd.trends.dialect import Dialect
from chillerd.trends.quantities import as_written
from chillerd.trends.stamps import Seconds
from chillerd.trends.timeline import Skips, join


@dataclass(frozen=True)
class Column:
    values: Values
    skips: Skips
    units: frozenset[str]


@dataclass(frozen=True)
class Trend:
    path: Path
    seconds: Seconds
    local: Seconds
    columns: Mapping[str, Column]
    skipped: Counter[str]

    def unit(
        self, flag: str, quantity: Quantity, given: Unit | None, unit_flag: str
    ) -> Unit | None:
        try:
            return given or next((parse_unit(u, quantity) for u in self.columns[flag].units), None)
        except ValueError as error:
            raise InputError(f"{self.path}: {flag}: {error}. Settle it with {unit_flag}") from None


def read_trend(path: Path, wanted: Mapping[str, str | None], dialect: Dialect) -> Trend:
    catalog = read_points([path], dialect)
    points = {flag: catalog.find(name, flag) for flag, name in wanted.items() if name}
    for flag in wanted.keys() - points.keys():
        points[flag] = catalog.only(flag, list(points.values()))
    table = join({flag: as_written(point) for flag, point in points.items()}, slowest=True)
    columns = {f: Column(table.values[f], table.skips, p.units) for f, p in points.items()}
    return Trend(path, table.seconds, table.local, columns, table.unplaced)
