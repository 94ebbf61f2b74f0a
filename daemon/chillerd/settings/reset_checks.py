"""What the resets, and `command_chillers = false`, need of the rest of the configuration."""

import math
from collections.abc import Iterator

from chillerd.plant.points import Role
from chillerd.settings.models import Settings
from chillerd.settings.point_bindings import condition_unit, mapped, setpoint_role
from chillerd.settings.problems import KeyProblem

_FINE_STEP_K = 0.11  # rounding to a step this fine does not matter
_ROUNDING = 1e-6


def reset_problems(settings: Settings) -> Iterator[KeyProblem]:
    """Where the sections contradict themselves, or each other."""
    condenser, supply = settings.condenser_reset, settings.supply_reset
    for section, reset in (("condenser_reset", condenser), ("supply_reset", supply)):
        if reset and reset.warmest_c <= reset.coldest_c:
            yield KeyProblem(
                (section, "warmest_c"), f"make it more than coldest_c, {reset.coldest_c:g}"
            )
            return
    if condenser and not condenser.coldest_c <= condenser.release_c <= condenser.warmest_c:
        cure = "keep it from coldest_c to warmest_c"
        yield KeyProblem(("condenser_reset", "release_c"), f"found {condenser.release_c:g}; {cure}")
    coldest_c = settings.control.coldest_leaving_c
    if supply and setpoint_role(settings) is Role.LEAVING_SETPOINT and supply.coldest_c < coldest_c:
        cure = f"it is below control.coldest_leaving_c, {coldest_c:g}; change one of them"
        yield KeyProblem(("supply_reset", "coldest_c"), cure)
    for index, chiller in enumerate(settings.chillers):
        if (
            condenser
            and supply
            and supply.coldest_c + (chiller.min_lift_k or 0) > condenser.release_c
        ):
            yield KeyProblem(
                ("chillers", index, "min_lift_k"),
                "condenser_reset.release_c is not that far above supply_reset.coldest_c; "
                "check all three, and that this is in kelvin",
            )


def missing_for_resets(settings: Settings) -> Iterator[KeyProblem]:
    points, condenser, supply = settings.points, settings.condenser_reset, settings.supply_reset
    lift = any(chiller.min_lift_k is not None for chiller in settings.chillers)
    needed: dict[str, str] = {}
    if supply:
        needed |= dict.fromkeys(("supply_setpoint", "supply_temp", "valves"), "[supply_reset]")
    if condenser:
        needed |= dict.fromkeys(
            ("condenser_setpoint", "condition", "fan_speed"), "[condenser_reset]"
        )
    if lift and (condenser or supply):
        needed = dict.fromkeys(("supply_setpoint", "condition"), "min_lift_k") | needed
    for key, why in needed.items():
        if not getattr(points, key):
            yield KeyProblem(("points", key), f"it is missing; map it, for {why} needs it")
    if "condition" in needed and points.condition and condition_unit(settings) is None:
        cure = 'map the entering condenser water, with unit = "C" or "F"'
        yield KeyProblem(
            ("points", "condition"), f"{needed['condition']} needs a temperature; {cure}"
        )
    if settings.control.command_chillers:
        return
    if not (condenser or supply):
        cure = "add [condenser_reset] or [supply_reset], or remove this key"
        yield KeyProblem(("control", "command_chillers"), f"it leaves nothing to control; {cure}")
    for index in (i for i, chiller in enumerate(settings.chillers) if not chiller.running):
        cure = "map it, for with command_chillers = false nothing else shows which chillers run"
        yield KeyProblem(("chillers", index, "running"), f"it is missing; {cure}")


def reset_warnings(settings: Settings) -> Iterator[str]:
    points, condenser, supply = settings.points, settings.condenser_reset, settings.supply_reset
    yield from _rounded_release(settings)
    if supply and not points.dehumidify:
        yield (
            "points.dehumidify: without it, the supply is warmed on humid days too; "
            "map it, or keep supply_reset.warmest_c cold enough to dry the air"
        )
    if condenser and not (points.supply_temp and points.supply_setpoint):
        yield (
            "points.supply_temp: without it and supply_setpoint, the condenser water "
            "may be raised while the supply is warm; map both"
        )
    if condenser and (bare := [c.name for c in settings.chillers if c.min_lift_k is None]):
        yield (
            f"chillers.{bare[0]}.min_lift_k: without it, only condenser_reset.coldest_c keeps "
            "the lift up; take it from the maker's manual, for each chiller"
        )


def _rounded_release(settings: Settings) -> Iterator[str]:
    """A setpoint is never rounded out of its band, so 6.7 °C in whole degrees is 45 °F, not 44."""
    point = next((b for b in mapped(settings) if b.role is Role.SUPPLY_SETPOINT), None)
    if not (settings.supply_reset and point and not point.point.exponent):
        return
    step, coldest = (
        point.step or point.point.resolution,
        point.from_plant(settings.supply_reset.coldest_c),
    )
    if step * point.scale > _FINE_STEP_K and _ROUNDING < (over := coldest % step) < step / 2:
        meant_c = math.floor(100 * point.to_plant(coldest - over) + _ROUNDING) / 100
        yield (
            f"supply_reset.coldest_c: the point keeps steps of {step:g}, so a hand-back writes "
            f"{coldest - over + step:g}; for {coldest - over:g}, write coldest_c = {meant_c:g}"
        )
