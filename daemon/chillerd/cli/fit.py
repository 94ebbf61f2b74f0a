"""`chillerd fit`."""

import argparse
import json
from pathlib import Path

from chillerd.analysis.fit.chart import draw
from chillerd.analysis.fit.result import Nameplate, fit
from chillerd.analysis.fit.steady_rows import steady_running
from chillerd.analysis.load_checks import LOOKS_LIKE_CURRENT, LoadAndPower
from chillerd.analysis.plotting import INSTALL_HINT, can_plot
from chillerd.cli.arguments import add_json, check_output, number, warn, write_output
from chillerd.cli.trend_flags import (
    add_load_flags,
    chiller_load,
    open_trends,
    period,
    point_of,
    points_of,
    unit_of,
)
from chillerd.errors import InputError
from chillerd.plant.units import KW, RT, Quantity, Unit, parse_measure
from chillerd.settings.value_types import plain_name
from chillerd.trends.point import Kind, Series, TrendPoint
from chillerd.trends.quantities import add_up, as_written, measure
from chillerd.trends.timeline import Timeline, join

EXAMPLE = (
    "chillerd fit example/chiller.csv --capacity 800 --power Power --load Load "
    "--condition Condenser"
)

_PICTURES = (".png", ".svg", ".pdf")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="a trend export, or a folder of them")
    add(
        "--capacity",
        type=number(0.001, 1e7),
        required=True,
        metavar="X",
        help="from the nameplate, in the unit of --plant-unit",
    )
    add(
        "--plant-unit",
        type=unit_of(Quantity.LOAD),
        default=RT,
        metavar="U",
        help="RT (default) or kW",
    )
    add("--name", default="CH-1", help="the chiller's name (default: %(default)s)")
    add(
        "--min-plr",
        type=number(0.01, 2),
        default=0.3,
        metavar="X",
        help="its least load, as a share of the capacity (default: %(default)s)",
    )
    add(
        "--max-plr",
        type=number(0.01, 2),
        metavar="X",
        help="its greatest load (default: 1, or more if the trend shows more)",
    )
    add("--plot", type=Path, metavar="F.png", help="draw the curves over the data")
    add_json(parser)
    add = add_load_flags(parser).add_argument
    add(
        "--power",
        action="append",
        required=True,
        metavar="COL",
        help="electric power, or energy; repeat it to add up several meters",
    )
    add(
        "--power-unit",
        type=unit_of(Quantity.POWER, parse_measure),
        metavar="U",
        help="such as W or kWh (default: what the file says, or else kW)",
    )


def run(args: argparse.Namespace) -> int:
    name = _check(args)
    table, is_percent = _read(args)
    warn(table.notes)
    plr, power_kw = table.values["load"] / args.capacity, table.values["power"]
    sifted = steady_running(
        table, plr, power_kw, table.values.get("condition"), "Check --capacity, --unit and --scale"
    )
    _check_load(table, args.plant_unit, is_percent=is_percent)
    nameplate = Nameplate(name, args.capacity, args.plant_unit, args.min_plr, args.max_plr)
    result = fit(nameplate, sifted)

    warn(result.warnings())
    print(json.dumps(result.summary()) if args.json else result.as_toml())
    if args.plot:
        write_output(args.plot, draw(result, args.plot.suffix[1:].lower()))
    return 0


def _check(args: argparse.Namespace) -> str:
    """Refuse bad flags before any work. Returns the chiller's name."""
    if args.min_plr >= (args.max_plr or 1):
        raise InputError("--min-plr: make it less than --max-plr")
    if args.plant_unit not in (RT, KW):
        raise InputError("--plant-unit: use RT or kW, as the configuration's plant.unit")
    if args.plot:
        if not can_plot():
            raise InputError(f"--plot: {INSTALL_HINT}")
        if args.plot.suffix.lower() not in _PICTURES:
            raise InputError(f"--plot: end the name with {', '.join(_PICTURES)}")
    try:
        return plain_name(args.name)
    except ValueError as error:
        raise InputError(f"--name: {error}") from None


def _read(args: argparse.Namespace) -> tuple[Timeline, bool]:
    """The load, power and condition, and whether the load came as a percentage."""
    catalog = open_trends([args.file], args)
    if args.plot:
        check_output(args.plot, catalog.files)
    powers = points_of(catalog, args.power, "--power")
    condition = [point_of(catalog, args.condition, "--condition")] if args.condition else []
    power_kw = add_up([_power_kw(point, args.power_unit) for point in powers])
    load, is_percent = chiller_load(catalog, args, besides=[*powers, *condition])
    series = {"power": power_kw, "load": load}
    series |= {"condition": as_written(condition[0])} if condition else {}
    return join(series, period(args), slowest=True), is_percent


def _power_kw(point: TrendPoint, given: Unit | None) -> Series:
    unit = given or (None if point.unit or point.kind is Kind.TOTAL else KW)
    return measure(point, Quantity.POWER, KW, unit, cure="--power-unit")


def _check_load(table: Timeline, unit: Unit, *, is_percent: bool) -> None:
    """An odd kW/RT gets only the fit's warning, since the power may be an absorber's heat."""
    pair = LoadAndPower.from_rows(table.values["load"], unit, table.values["power"])
    if fault := pair.wrong_behaviour():
        raise InputError(
            f"{table.source}: this cannot be the chiller's load: {fault}. Check --load and --power"
        )
    if is_percent and pair.only_follows_power():
        warn([f"the chiller's load {LOOKS_LIKE_CURRENT}"])
