"""The first step's output: the points that were found, and a map to edit."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from chillerd.analysis.load_history import spikes
from chillerd.analysis.survey.guessed_point import Guess, Guesses, Roles, Unsure, load_of
from chillerd.analysis.survey.point_matching import CONSTANTS
from chillerd.analysis.toml_writing import toml_comment, toml_lines, toml_value
from chillerd.errors import InputError
from chillerd.plant.units import KW, LITRES_PER_SECOND, RT, Quantity, Unit, parse_measure
from chillerd.trends.point import TrendPoint
from chillerd.trends.quantities import PERCENT, is_percent
from chillerd.trends.timestamps import to_datetime

_ORDER = ("load", "flow", "return_temp", "leaving_temp", "supply_temp", "power", "condition")
_MOST_CANDIDATES = 30  # for one chiller; the rest are among the other trends

_HEAD = """\
# This map says which trend belongs to which chiller. Check each line that is marked "guess".
# A point is a trend's name, or { trend = "...", unit = "kWh", file = "..." }.
# A list adds up several: power = ["Compressor A kW", "Compressor B kW"].
"""
_PLANT = """\
# name = "Main plant"
# price_per_kwh = 0.12
# currency = "USD"
# co2_kg_per_kwh = 0.4

[control]
# What your chillers can be sent: "temperature" (a leaving water setpoint),
# "power_limit" (a demand or current limit), or "none" (only start and stop).
setpoint = "power_limit"  # guess
"""
_BLANK_CHILLER = """\
# No chiller was found. Write one of these for each chiller:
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
    every = (guesses.plant, *guesses.chillers.values())
    lines = [_HEAD, "[plant]", f'unit = "{unit.name}"  # guess: of the capacities', _PLANT]
    lines += ["[points]", *_point_lines(guesses.plant, unit)]
    if not any("condition" in roles for roles in every):
        lines.append('# condition = "..."  # entering condenser water: curves are poor without it')
    unsure = guesses.unsure.get(None, [])
    lines += _candidate_lines([each for each in unsure if each.key != "power"], guesses.plant)
    for name, roles in guesses.chillers.items():
        lines += ["", "[[chillers]]", f"name = {toml_value(name)}"]
        lines += [*_constant_lines(roles, guesses.plant, unit), *_point_lines(roles, unit)]
        lines += _missing_lines(roles, guesses.plant)
        lines += _candidate_lines(guesses.unsure.get(name, []), roles)
    if not guesses.chillers:
        powers = [each for each in unsure if each.key == "power"]
        lines += ["", _BLANK_CHILLER, *_candidate_lines(powers, {})]
    used = {id(p) for roles in every for guess in roles.values() for p in guess.points}
    if others := [point for point in points if id(point) not in used]:
        lines += ["", "# The other trends:"]
        lines += [toml_comment(f"  {toml_value(_reference(point))}") for point in others]
    return "\n".join(lines) + "\n"


def _point_lines(roles: Roles, plant_unit: Unit) -> Iterator[str]:
    for key in sorted(roles.keys() & _ORDER, key=_ORDER.index):
        guess = roles[key]
        unit = None if guess.unit == plant_unit.name == RT.name else guess.unit
        named = [
            _reference(p, None if p.unit and not is_percent(p) else unit) for p in guess.points
        ]
        yield f"{key} = {toml_value(named if len(named) > 1 else named[0])}  # guess"


def _missing_lines(roles: Roles, plant: Roles) -> Iterator[str]:
    if "power" not in roles:
        yield '# power = "..."  # name its trend'
    if roles.keys() & {"load", "flow"}:
        return
    if plant.keys() & {"load", "flow"}:
        yield '# load = "..."  # without it, the chiller gets a share of the plant\'s load'
    else:
        yield '# load = "..."  # name its trend; or give flow, return_temp and leaving_temp'


def _candidate_lines(unsure: Sequence[Unsure], roles: Roles) -> Iterator[str]:
    """For the keys that were left out. Each can be used by removing its `#`."""
    has_load = roles.keys() & {"load", "flow"}
    wanted = [each for each in unsure if each.key in ("power", "condition") or not has_load]
    for each in wanted[:_MOST_CANDIDATES]:
        yield toml_comment(
            f"{each.key} = {toml_value(_reference(each.point))}  # candidate: {each.why}"
        )


def _reference(point: TrendPoint, unit: str | None = None) -> str | dict[str, str]:
    more = {key: value for key, value in (("unit", unit), ("file", point.file)) if value}
    return {"trend": point.name, **more} if more else point.name


def _constant_lines(roles: Roles, plant: Roles, unit: Unit) -> Iterator[str]:
    stated = {key: _latest(roles[key].points[0], key, unit) for key in CONSTANTS if key in roles}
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
    if not roles.keys() & {"load", "flow"} or roles.get("load", Guess(())).unit == PERCENT.name:
        return None
    try:
        load = load_of(roles, plant, unit).values
    except InputError:  # the second step will say what is wrong, if the guess stands
        return None
    load = load[~spikes(load, np.inf)]
    if not (load > 0).any():
        return None
    most = float(np.quantile(load[load > 0], 0.995))
    step = 10.0 ** (math.floor(math.log10(most)) - 1)
    return math.ceil(most / step) * step


def _plant_unit(guesses: Guesses) -> Unit:
    """kW where the chillers' loads are metric."""
    every = (*guesses.chillers.values(), guesses.plant)
    loads = [roles[key] for roles in every for key in ("capacity", "load") if key in roles]
    stated = (
        parse_measure(text, Quantity.LOAD)
        for guess in loads
        if (text := guess.points[0].unit if guess.points[0].measures(Quantity.LOAD) else guess.unit)
        and text != PERCENT.name
    )
    name = next(stated, RT).name
    return RT if name.startswith(RT.name) or "Btu" in name else KW
