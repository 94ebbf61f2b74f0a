"""Which trend is which. Names give the candidates, and the readings choose among them."""

from collections.abc import Sequence

import numpy as np

from chillerd.analysis.survey.guessed_point import (
    Guess,
    Guesses,
)
from chillerd.analysis.survey.point_choice import Choice, mean_of
from chillerd.analysis.survey.point_groups import TrendRole, group
from chillerd.trends.name_hints import without_unit
from chillerd.trends.point import Series, TrendPoint
from chillerd.trends.quantities import add_up
from chillerd.trends.timeline import join

# A table that states each chiller's capacity, as `report --csv` does, also states its exact name.
_STATED = {
    "capacity": "capacity",
    "auxiliary": "auxiliary_kw",
    "min PLR": "min_plr",
    "max PLR": "max_plr",
    "design flow": "design_flow",
    "load": "load",
    "power": "power",
}
CONSTANTS = ("capacity", "min_plr", "max_plr", "auxiliary_kw", "design_flow")

_SUM_TOLERANCE = 0.025  # a plant's total agrees this well with the sum of its chillers


def guess(points: Sequence[TrendPoint]) -> Guesses:
    return _as_stated(points) or _by_names(points)


def _as_stated(points: Sequence[TrendPoint]) -> Guesses | None:
    named = {without_unit(point.name): point for point in points} | {p.name: p for p in points}
    names = (name.removesuffix(" capacity") for name in named if name.endswith(" capacity"))
    chillers = {
        name: {
            key: Guess((p,)) for word, key in _STATED.items() if (p := named.get(f"{name} {word}"))
        }
        for name in names
    }
    if not any("power" in roles for roles in chillers.values()):
        return None
    plant = {"load": named.get("Plant load"), "condition": named.get("Condition")}
    return Guesses({key: Guess((point,)) for key, point in plant.items() if point}, chillers)


def _by_names(points: Sequence[TrendPoint]) -> Guesses:
    groups = group(points)
    plant = Choice(groups.plant)
    chillers = {name: Choice(members) for name, members in groups.chillers.items()}
    for own in chillers.values():
        own.choose_power()
    chillers = _without_totals(
        {n: c for n, c in chillers.items() if c.of(TrendRole.POWER) or c.of(TrendRole.LOAD)}
    )
    for own in chillers.values():
        own.choose_load(plant)
    lacking = [own for own in chillers.values() if not own.roles.keys() & {"load", "flow"}]
    plant.choose_plant_load(list(chillers.values()), is_needed=bool(lacking))
    for own in lacking:
        own.choose_percent_load(is_needed=not plant.roles.keys() & {"load", "flow"})
    _choose_conditions(plant, list(chillers.values()))
    if not chillers:
        plant.doubt("power", plant.of(TrendRole.POWER), "no name shows that it is a chiller's")
    return Guesses(
        plant.roles,
        {name: own.roles for name, own in chillers.items()},
        {None: plant.unsure} | {name: own.unsure for name, own in chillers.items()},
    )


def _without_totals(chillers: dict[str, Choice]) -> dict[str, Choice]:
    """One whose power is the sum of all the others' is the plant, whatever its name."""
    powers = {name: own.power_kw for name, own in chillers.items() if own.power_kw}
    if len(powers) < 3:
        return chillers
    largest = max(powers, key=lambda name: mean_of(powers[name]))
    if _is_sum(powers.pop(largest), list(powers.values())):
        return {name: own for name, own in chillers.items() if name != largest}
    return chillers


def _is_sum(whole: Series, parts: Sequence[Series]) -> bool:
    table = join({"whole": whole, "parts": add_up(parts)})
    ours, theirs = table.values.values()
    return bool(np.nansum(abs(ours - theirs)) < _SUM_TOLERANCE * np.nansum(theirs))


def _choose_conditions(plant: Choice, chillers: Sequence[Choice]) -> None:
    """Each chiller's own condenser water if all have one; or the plant's; or the weather."""
    if chillers and all(own.of(TrendRole.CONDITION) for own in chillers):
        for own in chillers:
            own.roles["condition"] = Guess((own.of(TrendRole.CONDITION)[0].point,))
        return
    anywhere = Choice([each for own in (plant, *chillers) for each in own.candidates])
    if (
        found := plant.of(TrendRole.CONDITION)
        + anywhere.of(TrendRole.WET_BULB)
        + anywhere.of(TrendRole.OUTDOOR)
    ):
        plant.roles["condition"] = Guess((found[0].point,))
    else:
        plant.doubt("condition", anywhere.of(TrendRole.CONDITION), "it is one chiller's own")
