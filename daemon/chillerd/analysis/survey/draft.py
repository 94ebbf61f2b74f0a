"""The first step's output: the points that were found, and a map to edit."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from chillerd.analysis.survey.point_matching import CONSTANTS, Guesses, Roles
from chillerd.analysis.toml_writing import toml_comment, toml_lines, toml_value
from chillerd.errors import InputError
from chillerd.plant.units import CELSIUS, KW, LITRES_PER_SECOND, RT, Quantity, Unit, parse_measure
from chillerd.trends.point import Kind, Series, TrendPoint
from chillerd.trends.quantities import measure, water_load
from chillerd.trends.timestamps import to_datetime

_WARMEST_CHILLED_C = 30
_QUANTITIES = {
    "load": Quantity.LOAD,
    "power": Quantity.POWER,
    "flow": Quantity.FLOW,
    "return_temp": Quantity.TEMPERATURE,
    "leaving_temp": Quantity.TEMPERATURE,
}

_HEAD = """\
# A map from trends to chillers. Each line marked "guess" is one: check it.
# A point is a trend's name, or { trend = "...", unit = "kWh", file = "..." }.
"""
_PLANT = """\
# name = "Main plant"
# price_per_kwh = 0.12
# currency = "USD"
# co2_kg_per_kwh = 0.4

[control]
# setpoint = "temperature"  # the headline's way of commanding; unset, it is "target"
"""
_BLANK_CHILLER = """\
# No trend looks like a chiller's power. Write one of these for each chiller:
# [[chillers]]
# name = "CH-1"
# capacity = 500
# load = "..."  # or flow, return_temp and leaving_temp
# power = "..."
"""


def listing(point: TrendPoint) -> dict[str, Any]:
    first, last = (to_datetime(s).strftime("%Y-%m-%dT%H:%M:%S") for s in point.local[[0, -1]])
    return {
        "name": point.name,
        "file": point.source,
        "unit": point.unit,
        "kind": str(point.kind),
        "rows": int(np.isfinite(point.values).sum()),
        "first": first,
        "last": last,
        "low": float(np.nanmin(point.values)),
        "high": float(np.nanmax(point.values)),
    }


def draft_map(points: Sequence[TrendPoint], guesses: Guesses) -> str:
    unit = _plant_unit(guesses)
    lines = [_HEAD, "[plant]", f'unit = "{unit.name}"  # guess: of the capacities', _PLANT]
    lines += ["[points]", *_point_lines(guesses.plant)]
    if not any("condition" in roles for roles in (guesses.plant, *guesses.chillers.values())):
        lines.append('# condition = "..."  # entering condenser water: curves are poor without it')
    for name, roles in guesses.chillers.items():
        lines += ["", "[[chillers]]", f"name = {toml_value(name)}"]
        lines += [*_constant_lines(roles, guesses.plant, unit), *_point_lines(roles)]
        if "power" not in roles:
            lines.append('# power = "..."  # no trend looks like it')
        if not roles.keys() & {"load", "flow"}:
            lines.append('# load = "..."  # without it, its share of points.load')
    if not guesses.chillers:
        lines += ["", _BLANK_CHILLER]
    used = {id(p) for roles in (guesses.plant, *guesses.chillers.values()) for p in roles.values()}
    if others := [point for point in points if id(point) not in used]:
        lines += ["", "# The other trends:"]
        lines += [toml_comment(f"  {toml_value(_reference(point, None))}") for point in others]
    return "\n".join(lines) + "\n"


def _point_lines(roles: Roles) -> Iterator[str]:
    for key, point in roles.items():
        if key not in CONSTANTS:
            yield f"{key} = {toml_value(_reference(point, _unit_to_give(key, roles)))}  # guess"


def _reference(point: TrendPoint, unit: str | None) -> str | dict[str, str]:
    more = {key: value for key, value in (("unit", unit), ("file", point.file)) if value}
    return {"trend": point.name, **more} if more else point.name


def _unit_to_give(key: str, roles: Roles) -> str | None:
    """For a trend that states none, and that cannot be read without."""
    point = roles[key]
    if point.unit or key not in _QUANTITIES:
        return None
    if key in ("load", "power"):
        return {"load": "RTh", "power": "kWh"}[key] if point.kind is Kind.TOTAL else None
    water = roles.get("leaving_temp", point)
    in_fahrenheit = np.nanmedian(water.values) > _WARMEST_CHILLED_C
    if key == "flow":
        return "gpm" if in_fahrenheit else "L/s"
    return "F" if in_fahrenheit else "C"


def _constant_lines(roles: Roles, plant: Roles, unit: Unit) -> Iterator[str]:
    stated = {key: _latest(roles[key], key, unit) for key in CONSTANTS if key in roles}
    if "capacity" in stated:
        yield from toml_lines(stated)
        return
    if most := _most_made(roles, plant, unit):
        yield f"capacity = {most:g}  # guess: the most that it made. Write the nameplate's"
    else:
        yield "# capacity = 500  # from the nameplate"
    yield "# min_plr = 0.3"
    yield "# auxiliary_kw = 0  # the pumps and fans that run with it"


def _latest(point: TrendPoint, key: str, unit: Unit) -> float:
    value = float(point.values[np.isfinite(point.values)][-1])
    quantity, to = (Quantity.FLOW, LITRES_PER_SECOND) if "flow" in key else (Quantity.LOAD, unit)
    if key in ("capacity", "design_flow") and point.measures(quantity):
        value *= parse_measure(point.unit or "", quantity).scale / to.scale
    return float(f"{value:.9g}")


def _most_made(roles: Roles, plant: Roles, unit: Unit) -> float | None:
    """Rounded up to two figures."""

    def read(key: str, to: Unit) -> Series:
        within, quantity = roles if key in roles else plant, _QUANTITIES[key]
        text = _unit_to_give(key, within)
        return measure(
            within[key], quantity, to, parse_measure(text, quantity) if text else None, to
        )

    try:
        if "load" in roles:
            load = read("load", unit).values
        elif "flow" in roles:
            warm, cold = read("return_temp", CELSIUS), read("leaving_temp", CELSIUS)
            load = water_load(read("flow", LITRES_PER_SECOND), warm, cold, unit).values
        else:
            return None
    except InputError:  # the second step will say what is wrong, if the guess stands
        return None
    if not (load > 0).any():
        return None
    most = float(np.quantile(load[load > 0], 0.995))
    step = 10.0 ** (math.floor(math.log10(most)) - 1)
    return math.ceil(most / step) * step


def _plant_unit(guesses: Guesses) -> Unit:
    """kW where the chillers' loads are metric."""
    every = (*guesses.chillers.values(), guesses.plant)
    points = [roles[key] for roles in every for key in ("capacity", "load") if key in roles]
    stated = (
        parse_measure(p.unit or "", Quantity.LOAD) for p in points if p.measures(Quantity.LOAD)
    )
    name = next(stated, RT).name
    return RT if name.startswith(RT.name) or "Btu" in name else KW
