"""The flags that say how to read a trend export, for `replay`, `fit` and `sim`."""

import argparse
import math
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from chillerd.analysis.load_history import LoadHistory, load_history
from chillerd.cli.arguments import number, warn
from chillerd.plant.units import Quantity, Unit, choices, convert, parse_unit
from chillerd.settings import Settings
from chillerd.trends.reader import Dialect, Trend, read_trend
from chillerd.trends.stamps import DAY_S, ORDERS

_DECIMAL_MARKS = {"point": ".", "comma": ","}


def add_trend_flags(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("reading the file (COL is a column's name or number)")
    add = group.add_argument
    add("--time", metavar="COL", help="the time stamps, if there are several columns of them")
    add("--load", metavar="COL", help="the cooling load, if there are several columns of numbers")
    add(
        "--unit",
        type=unit_of(Quantity.LOAD),
        metavar="U",
        help=f"the load's: {choices(Quantity.LOAD)}",
    )
    add("--scale", type=number(1e-12), default=1.0, metavar="X", help="multiply the load by this")
    add(
        "--condition", metavar="COL", help="what curves follow, such as condenser water temperature"
    )
    add("--date-order", type=str.lower, choices=ORDERS, help="where the file cannot settle it")
    add("--decimal", type=str.lower, choices=_DECIMAL_MARKS, help="where the file cannot settle it")
    return group


def add_load_flags(parser: argparse.ArgumentParser) -> None:
    add = add_trend_flags(parser).add_argument
    add("--from", dest="start", type=_start, default=-math.inf, metavar="DATE", help="2024-07-01")
    add("--to", dest="end", type=_end, default=math.inf, metavar="DATE", help="inclusive")


def dialect(args: argparse.Namespace) -> Dialect:
    return Dialect(args.time, args.date_order, _DECIMAL_MARKS.get(args.decimal))


def read_load_history(path: Path, args: argparse.Namespace, settings: Settings) -> LoadHistory:
    wanted = {"--load": args.load} | ({"--condition": args.condition} if args.condition else {})
    trend = read_trend(path, wanted, dialect(args))
    ours = settings.plant.load_unit
    factor = convert(args.scale, load_unit(trend, args, ours), ours)
    return load_history(trend, factor, settings.capacity, (args.start, args.end))


def load_unit(trend: Trend, args: argparse.Namespace, plants: Unit) -> Unit:
    if stated := trend.unit("--load", Quantity.LOAD, args.unit, "--unit"):
        return stated
    warn([f"the load has no known unit, so it is read as {plants.name}; if it is not, add --unit"])
    return plants


def unit_of(quantity: Quantity) -> Callable[[str], Unit]:
    def parse(text: str) -> Unit:
        try:
            return parse_unit(text, quantity)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def _start(text: str) -> float:
    try:
        return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date; write 2024-07-01") from None


def _end(text: str) -> float:
    """Just past the day, or the moment, that is named."""
    return _start(text) + (1 if ":" in text else DAY_S)
