"""`chillerd fit`."""

import argparse
import json
from pathlib import Path

from chillerd.analysis.fit.chart import draw
from chillerd.analysis.fit.result import Nameplate, fit
from chillerd.analysis.fit.samples import steady_running
from chillerd.analysis.load_history import Values
from chillerd.analysis.plotting import INSTALL_HINT, can_plot
from chillerd.cli.arguments import add_json, check_output, number, warn, write_output
from chillerd.cli.trend_flags import add_trend_flags, dialect, load_unit, unit_of
from chillerd.errors import InputError
from chillerd.plant.units import KW, RT, Quantity, Unit, choices, convert, water_heat_kw
from chillerd.settings.fields import plain_name
from chillerd.trends.reader import Trend, read_trend

EXAMPLE = (
    "chillerd fit trial/chiller.csv --capacity 800 --power Power --load Load --condition Condenser"
)

_WATER = ("--flow", "--return-temp", "--supply-temp")
_PICTURES = (".png", ".svg", ".pdf")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="a CSV, TSV or xlsx trend export of one chiller")
    add(
        "--capacity",
        type=number(0.001, 1e7),
        required=True,
        metavar="X",
        help="in the plant's unit",
    )
    add(
        "--plant-unit",
        type=unit_of(Quantity.LOAD),
        default=RT,
        metavar="U",
        help="RT (default) or kW",
    )
    add("--name", default="CH-1", help="for the block (default: %(default)s)")
    add("--min-plr", type=number(0.01, 2), default=0.3, metavar="X", help="(default: %(default)s)")
    add("--max-plr", type=number(0.01, 2), metavar="X", help="(default: 1, or more if seen)")
    add("--plot", type=Path, metavar="F.png", help="draw the curves over the data")
    add_json(parser)
    add = add_trend_flags(parser).add_argument
    add("--power", required=True, metavar="COL", help="electric power; kW unless the file says")
    add("--flow", metavar="COL", help="with the next two, in place of --load")
    add("--return-temp", metavar="COL", help="water entering the evaporator")
    add("--supply-temp", metavar="COL", help="water leaving it")
    add("--flow-unit", type=unit_of(Quantity.FLOW), metavar="U", help=choices(Quantity.FLOW))
    add("--temp-unit", type=unit_of(Quantity.TEMPERATURE), metavar="U", help="C or F")


def run(args: argparse.Namespace) -> int:
    name = _check(args)
    trend = read_trend(args.file, _columns(args), dialect(args))
    power_unit = trend.unit("--power", Quantity.POWER, None, "an export in kW") or KW
    power_kw = trend.columns["--power"].values * power_unit.scale
    samples, skipped = steady_running(trend, _load(trend, args) / args.capacity, power_kw)
    nameplate = Nameplate(name, args.capacity, args.plant_unit, args.min_plr, args.max_plr)
    result = fit(nameplate, samples, skipped)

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
        check_output(args.plot, [args.file])
    try:
        return plain_name(args.name)
    except ValueError as error:
        raise InputError(f"--name: {error}") from None


def _columns(args: argparse.Namespace) -> dict[str, str | None]:
    water = dict(zip(_WATER, (args.flow, args.return_temp, args.supply_temp), strict=True))
    if any(water.values()) and (args.load or not all(water.values())):
        raise InputError(f"give either --load, or all of {', '.join(_WATER)}")
    load = water if args.flow else {"--load": args.load}
    return (
        {"--power": args.power} | load | ({"--condition": args.condition} if args.condition else {})
    )


def _load(trend: Trend, args: argparse.Namespace) -> Values:
    """In the plant's unit."""
    if not args.flow:
        unit = load_unit(trend, args, args.plant_unit)
        return trend.columns["--load"].values * convert(args.scale, unit, args.plant_unit)
    flow = _in_base_unit(trend, "--flow", Quantity.FLOW, args.flow_unit, "--flow-unit")
    entering, leaving = (
        _in_base_unit(trend, flag, Quantity.TEMPERATURE, args.temp_unit, "--temp-unit")
        for flag in _WATER[1:]
    )
    return flow * (entering - leaving) * convert(water_heat_kw(args.scale, 1), KW, args.plant_unit)


def _in_base_unit(
    trend: Trend, flag: str, quantity: Quantity, given: Unit | None, unit_flag: str
) -> Values:
    if (unit := trend.unit(flag, quantity, given, unit_flag)) is None:
        raise InputError(f"{trend.path}: {flag} has no unit. Add {unit_flag}: {choices(quantity)}")
    return trend.columns[flag].values * unit.scale + unit.offset
