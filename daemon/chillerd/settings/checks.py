"""Faults that no single value shows: what must be there, and what must agree."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import cast

from chillerd.control.command_modes import COMMAND_MODES
from chillerd.control.policy import SetpointType
from chillerd.plant.curves import Curve, evaluate, landmarks
from chillerd.settings.gateway_checks import default_host_missing
from chillerd.settings.models import Settings
from chillerd.settings.point_bindings import KeyPath
from chillerd.settings.point_checks import point_problems
from chillerd.settings.problems import KeyProblem, suggest
from chillerd.settings.reset_checks import missing_for_resets, reset_problems
from chillerd.settings.rule_checks import rule_problems
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd.settings.trial_checks import trial_problems


class Purpose(Enum):
    """What the settings are loaded for, which decides what they must hold."""

    PLANT = auto()
    """Chillers alone, to solve or replay."""
    CONNECT = auto()
    """A gateway too, and whatever points there are."""
    RUN = auto()


def problems_in(settings: Settings, purpose: Purpose) -> Iterator[KeyProblem]:
    yield from _missing(settings, purpose)
    seen: set[str] = set()
    for index, chiller in enumerate(settings.chillers):
        if chiller.name in seen:
            yield KeyProblem(
                ("chillers", index, "name"), "another chiller has this name; rename one"
            )
        seen.add(chiller.name)
        yield from _chiller_problems(chiller, ("chillers", index))
        yield from _plant_problems(chiller, ("chillers", index), settings)
    yield from _release_problems(settings)
    yield from rule_problems(settings)
    yield from _solver_problems(settings)
    yield from point_problems(settings)
    yield from reset_problems(settings)
    if purpose is Purpose.RUN:
        yield from trial_problems(settings)


def curves_of(chiller: ChillerSettings) -> Iterator[tuple[KeyPath, Curve]]:
    """Each of a chiller's curves, with its key."""
    yield ("curve",), cast(Curve, chiller.curve)
    for index, entry in enumerate(chiller.curves):
        yield ("curves", index), cast(Curve, entry.curve)


def _missing(settings: Settings, purpose: Purpose) -> Iterator[KeyProblem]:
    if not settings.chillers:
        yield KeyProblem(
            ("chillers",), "there are none; add [[chillers]] with name, capacity, curve"
        )
    if purpose is not Purpose.PLANT:
        yield from default_host_missing(settings)
    if purpose is not Purpose.RUN:
        return
    yield from missing_for_resets(settings)
    points = settings.points
    by_water = points.flow and points.return_temp and (points.supply_setpoint or points.supply_temp)
    if not (points.load or by_water):
        yield KeyProblem(
            ("points", "load"), "it is missing; map it, or flow, return_temp and supply_setpoint"
        )
    if settings.control.command_chillers:
        yield from _missing_to_command(settings)


def _missing_to_command(settings: Settings) -> Iterator[KeyProblem]:
    if (setpoint := settings.control.setpoint) is None:
        yield KeyProblem(
            ("control", "setpoint"),
            'it is missing; write what each chiller takes: "temperature" for a leaving setpoint, '
            '"power_limit" for a demand or current limit, "limit" for a limit on its cooling, '
            '"target" for a PLR that it makes, or "none" for the enable alone',
        )
    command_mode = COMMAND_MODES[setpoint or SetpointType.NONE]
    named = f'control.setpoint = "{setpoint}" needs it'
    if command_mode.needs_setpoint and not settings.points.supply_setpoint:
        yield KeyProblem(("points", "supply_setpoint"), f"it is missing; map it, for {named}")
    for index, chiller in enumerate(settings.chillers):
        for key in ("enable", command_mode.point):
            if key and getattr(chiller, key) is None:
                yield KeyProblem(("chillers", index, key), "it is missing; map this point")
        if command_mode.needs_design_flow and not any(c.design_flow for c in settings.chillers):
            yield KeyProblem(
                ("chillers", index, "design_flow"), f"it is missing; give it, for {named}"
            )


def _plant_problems(
    chiller: ChillerSettings, path: KeyPath, settings: Settings
) -> Iterator[KeyProblem]:
    """Where a chiller does not agree with the rest of the plant."""
    unit = settings.plant.unit
    if chiller.unit not in (None, unit):
        yield KeyProblem(
            (*path, "unit"),
            f"its capacity is in {chiller.unit}, but the plant is in {unit}; write "
            f'unit = "{chiller.unit}" under [plant], or fit it again with --plant-unit {unit}',
        )
    if chiller.design_flow is None and any(c.design_flow for c in settings.chillers):
        yield KeyProblem(
            (*path, "design_flow"), "it is missing; give it for every chiller, or none"
        )


def _chiller_problems(chiller: ChillerSettings, path: KeyPath) -> Iterator[KeyProblem]:
    low = chiller.min_plr
    ceilings = [chiller.max_plr, *(entry.max_plr or chiller.max_plr for entry in chiller.curves)]
    if low > min(ceilings):
        yield KeyProblem(
            (*path, "min_plr"), f"{low:g} is above max_plr, {min(ceilings):g}; lower it"
        )
        return
    for (key, curve), high in zip(curves_of(chiller), ceilings, strict=True):
        power_kw, plr = min((evaluate(curve, plr), plr) for plr in landmarks(curve, low, high))
        if power_kw <= 0:
            yield KeyProblem(
                (*path, *key),
                f"it gives {power_kw:.1f} kW at PLR {plr:.2f}; a running chiller draws power, "
                "so check the terms and their order, or narrow min_plr and max_plr",
            )
        elif chiller.rated_kw is not None and chiller.rated_kw < evaluate(curve, low):
            cure = "give its electric power at full load, in kW"
            yield KeyProblem(
                (*path, "rated_kw"), f"it is less than the chiller draws at min_plr; {cure}"
            )
            return
    if len({entry.at for entry in chiller.curves}) < len(chiller.curves):
        yield KeyProblem((*path, "curves"), "two curves have the same `at`; remove one")


def _release_problems(settings: Settings) -> Iterator[KeyProblem]:
    release, names = settings.release, [chiller.name for chiller in settings.chillers]
    for name in release.chillers:
        if name not in names:
            yield KeyProblem(
                ("release", "chillers"), f"{name} is no chiller; {suggest(name, names)}"
            )
    for c in settings.chillers:
        if release.plr is not None and not c.min_plr <= release.plr <= c.max_plr:
            cure = f"{c.name} runs from {c.min_plr:g} to {c.max_plr:g}; keep within that"
            yield KeyProblem(("release", "plr"), f"found {release.plr:g}, but {cure}")
            break


def _solver_problems(settings: Settings) -> Iterator[KeyProblem]:
    solver = settings.solver
    if solver.team_size > solver.particles:
        yield KeyProblem(("solver", "team_size"), f"make it at most particles, {solver.particles}")
    if solver.threshold_low > solver.threshold_high:
        cure = f"make it at most threshold_high, {solver.threshold_high:g}"
        yield KeyProblem(("solver", "threshold_low"), cure)
