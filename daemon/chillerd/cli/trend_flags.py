"""The flags that say how to read trend exports, for `replay`, `fit`, `survey` and `sim`."""

import argparse
import math
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from chillerd.analysis.load_history import LoadHistory, load_history
from chillerd.cli.arguments import number, warn
from chillerd.errors import InputError
from chillerd.plant.units import (
    CELSIUS,
    LITRES_PER_SECOND,
    Quantity,
    Unit,
    choices,
    parse_unit,
)
from chillerd.settings import Settings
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
from chillerd.trends.read_options import ReadOptions
from chillerd.trends.reader import Catalog, SeveralPointsError, read_points
from chillerd.trends.timeline import Period
from chillerd.trends.timestamps import DAY_S, ORDERS

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_FULL_ROWS = 50  # a summary sheet has fewer
_GROUP = "reading the trends (COL is a point's name, FILE:NAME, or a column's number)"


class Progress:
    """A bar on the terminal, if there is one."""

    def __init__(self, doing: str) -> None:
        self._doing, self._terminal, self._shown = doing, sys.stderr.isatty(), -1

    def __call__(self, fraction: float) -> None:
        if self._terminal and (percent := int(100 * fraction)) != self._shown:
            self._shown = percent
            line = f"{self._doing} [{'#' * (percent // 4):<25}] {percent}%" if fraction < 1 else ""
            print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)


def add_period_flags(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add(
        "--from",
        dest="start",
        type=_start,
        default=-math.inf,
        metavar="DATE",
        help="the first day to use, such as 2024-07-01",
    )
    add("--to", dest="end", type=_end, default=math.inf, metavar="DATE", help="the last day to use")


def add_file_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group(_GROUP)
    add_period_flags(group)
    add = group.add_argument
    add("--time", metavar="COL", help="the time stamps, if there are several columns of them")
    add(
        "--date-order", type=str.lower, choices=ORDERS, help="if dates such as 01/02/24 are unclear"
    )
    add(
        "--decimal",
        type=str.lower,
        choices=_DECIMAL_MARKS,
        help="if numbers such as 1.234 are unclear",
    )
    return group


def add_load_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = add_file_flags(parser)
    add = group.add_argument
    add(
        "--load",
        action="append",
        metavar="COL",
        help="the cooling load, if there are several points; repeat it to add up several",
    )
    add(
        "--unit",
        type=unit_of(Quantity.LOAD, parse_trend_unit),
        metavar="U",
        help=f"the load's unit: {choices(Quantity.LOAD)}; an energy, such as RTh or kWh; "
        "or %% of the capacity",
    )
    add("--scale", type=number(1e-12), default=1.0, metavar="X", help="multiply the load by this")
    add(
        "--flow",
        action="append",
        metavar="COL",
        help="chilled water flow; repeat it to add up several. "
        "With the next two flags, it takes the place of --load",
    )
    add("--return-temp", metavar="COL", help="water entering the evaporators")
    add("--supply-temp", metavar="COL", help="water leaving the evaporators")
    add("--flow-unit", type=unit_of(Quantity.FLOW), metavar="U", help=choices(Quantity.FLOW))
    add("--temp-unit", type=unit_of(Quantity.TEMPERATURE), metavar="U", help="C or F")
    add(
        "--condition", metavar="COL", help="what curves follow, such as condenser water temperature"
    )
    return group


def period(args: argparse.Namespace) -> Period:
    return args.start, args.end


def open_trends(paths: Iterable[Path], args: argparse.Namespace) -> Catalog:
    dialect = ReadOptions(args.time, args.date_order, _DECIMAL_MARKS.get(args.decimal))
    progress = Progress("reading")
    try:
        catalog = read_points(paths, dialect, progress)
    finally:
        progress(1.0)
    warn(catalog.notes)
    return catalog


def point_of(
    catalog: Catalog, name: str | None, flag: str, besides: Collection[TrendPoint] = ()
) -> TrendPoint:
    """The point that a flag names, or the only one. Between sheets, the first full one's."""
    try:
        return catalog.only(flag, besides) if name is None else catalog.find(name, flag)
    except SeveralPointsError as error:
        sheets = list(dict.fromkeys(piece.origins[0] for piece in catalog.pieces))
        first = min(
            error.points,
            key=lambda point: (-min(len(point.values), _FULL_ROWS), sheets.index(point.origins[0])),
        )
        rivals = [point for point in error.points if point is not first]
        if len(catalog.files) > 1 or any(first.origins[0] in point.origins for point in rivals):
            raise
        others = ", ".join(repr(f"{p.origins[0].sheet}:{p.name}") for p in rivals[:5])
        warn([f"{flag} is read as {first.name!r} of {first.source}. It could also name {others}"])
        return first


def points_of(
    catalog: Catalog, names: Sequence[str] | None, flag: str, besides: Collection[TrendPoint] = ()
) -> list[TrendPoint]:
    """The points to add up, for a flag that may repeat."""
    wanted: Sequence[str | None] = names or (None,)
    points = [point_of(catalog, name, flag, besides) for name in wanted]
    if len({point.identity for point in points}) < len(points):
        raise InputError(f"{flag}: one point is named twice, and would count twice. Name it once")
    return points


def chiller_load(
    catalog: Catalog, args: argparse.Namespace, besides: Collection[TrendPoint]
) -> tuple[Series, bool]:
    """One chiller's load, and whether it came as a percentage. Other flags took `besides`."""
    if water := _water(catalog, args):
        return _scaled(water_load(**water, to=args.plant_unit), args.scale), False
    points = points_of(catalog, args.load, "--load", besides)
    unit = args.unit or (PERCENT if all(map(is_percent, points)) else None)
    load = _sum_of_loads(points, unit, args.plant_unit, args.capacity)
    return _scaled(load, args.scale), unit is PERCENT


def read_load_history(path: Path, args: argparse.Namespace, settings: Settings) -> LoadHistory:
    return load_history_in(open_trends([path], args), args, settings)


def load_history_in(catalog: Catalog, args: argparse.Namespace, settings: Settings) -> LoadHistory:
    water = _water(catalog, args)
    condition = [point_of(catalog, args.condition, "--condition")] if args.condition else []
    if water:
        load = water_load(**water, to=settings.plant.load_unit)
    else:
        points = points_of(catalog, args.load, "--load", condition)
        load = _sum_of_loads(points, args.unit, settings.plant.load_unit, settings.capacity)
    beside = water | ({"condition": as_written(condition[0])} if condition else {})
    warn(dict.fromkeys(note for series in (load, *beside.values()) for note in series.notes))
    if water:  # --scale stands for a plant of another size, at the same temperatures
        beside["flow_l_s"] = _scaled(water["flow_l_s"], args.scale)
    return load_history(_scaled(load, args.scale), beside, settings.capacity, period(args))


def unit_of(
    quantity: Quantity, parser: Callable[[str, Quantity], Unit] = parse_unit
) -> Callable[[str], Unit]:
    def parse(text: str) -> Unit:
        try:
            return parser(text, quantity)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def _sum_of_loads(
    points: Sequence[TrendPoint], unit: Unit | None, to: Unit, capacity: float
) -> Series:
    if unit is PERCENT:
        if len(points) > 1:
            raise InputError("--load: percentages cannot be added up. Name one point")
        unit = share_of(capacity, to)
    return add_up([measure(point, Quantity.LOAD, to, unit, assume=to) for point in points])


def _water(catalog: Catalog, args: argparse.Namespace) -> dict[str, Series]:
    names = (args.flow, args.return_temp, args.supply_temp)
    if not any(names):
        return {}
    if args.load or not all(names):
        raise InputError("give either --load, or all of --flow, --return-temp, --supply-temp")

    def temperature(name: str, flag: str) -> Series:
        point = point_of(catalog, name, flag)
        return measure(point, Quantity.TEMPERATURE, CELSIUS, args.temp_unit, cure="--temp-unit")

    flows = [
        measure(point, Quantity.FLOW, LITRES_PER_SECOND, args.flow_unit, cure="--flow-unit")
        for point in points_of(catalog, args.flow, "--flow")
    ]
    return {
        "flow_l_s": add_up(flows),
        "return_c": temperature(args.return_temp, "--return-temp"),
        "supply_c": temperature(args.supply_temp, "--supply-temp"),
    }


def _scaled(series: Series, scale: float) -> Series:
    return replace(series, values=series.values * scale)


def _start(text: str) -> float:
    try:
        return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date; write 2024-07-01") from None


def _end(text: str) -> float:
    """Just past the day, or the moment, that is named."""
    return _start(text) + (1 if ":" in text else DAY_S)
