"""Faults that no single value shows: what must be there, and what must agree."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import cast

from chillerd.plant.curves import Curve, evaluate, landmarks
from chillerd.settings.models import Settings
from chillerd.settings.point_checks import point_problems
from chillerd.settings.problems import Problem, suggest
from chillerd.settings.roles import KeyPath
from chillerd.settings.sections.chillers import ChillerSettings


class Purpose(Enum):
    """What the settings are loaded for, which decides what they must hold."""

    PLANT = auto()
    """Chillers alone, to solve or replay."""
    CONNECT = auto()
    """A gateway too, and whatever points there are."""
    RUN = auto()


def problems_in(settings: Settings, purpose: Purpose) -> Iterator[Problem]:
    yield from _missing(settings, purpose)
    seen: set[str] = set()
    for index, chiller in enumerate(settings.chillers):
        if chiller.name in seen:
            yield Problem(("chillers", index, "name"), "another chiller has this name; rename one")
        seen.add(chiller.name)
        yield from _chiller_problems(chiller, ("chillers", index))
    yield from _release_problems(settings)
    yield from _solver_problems(settings)
    yield from point_problems(settings)


def curves_of(chiller: ChillerSettings) -> Iterator[tuple[KeyPath, Curve]]:
    """Each of a chiller's curves, with its key."""
    yield ("curve",), cast(Curve, chiller.curve)
    for index, entry in enumerate(chiller.curves):
        yield ("curves", index), cast(Curve, entry.curve)


def _missing(settings: Settings, purpose: Purpose) -> Iterator[Problem]:
    if not settings.chillers:
        yield Problem(("chillers",), "there are none; add [[chillers]] with name, capacity, curve")
    if purpose is not Purpose.PLANT and settings.gateway.host is None:
        yield Problem(("gateway", "host"), "it is missing; give the gateway's address")
    if purpose is not Purpose.RUN:
        return
    if settings.control.setpoint is None:
        yield Problem(
            ("control", "setpoint"),
            'it is missing; write "target" if a chiller makes the PLR that it is sent, '
            'or "limit" if it stays below it',
        )
    points = settings.points
    by_water = points.flow and points.return_temp and (points.supply_setpoint or points.supply_temp)
    if not (points.load or by_water):
        yield Problem(
            ("points", "load"), "it is missing; map it, or flow, return_temp and supply_setpoint"
        )
    for index, chiller in enumerate(settings.chillers):
        for key in ("enable", "plr"):
            if getattr(chiller, key) is None:
                yield Problem(("chillers", index, key), "it is missing; map this point")


def _chiller_problems(chiller: ChillerSettings, path: KeyPath) -> Iterator[Problem]:
    low, high = chiller.min_plr, chiller.max_plr
    if low > high:
        yield Problem((*path, "min_plr"), f"{low:g} is above max_plr, {high:g}; lower it")
        return
    for key, curve in curves_of(chiller):
        power_kw, plr = min((evaluate(curve, plr), plr) for plr in landmarks(curve, low, high))
        if power_kw <= 0:
            yield Problem(
                (*path, *key),
                f"it gives {power_kw:.1f} kW at PLR {plr:.2f}; a running chiller draws power, "
                "so check the terms and their order, or narrow min_plr and max_plr",
            )
    if len({entry.at for entry in chiller.curves}) < len(chiller.curves):
        yield Problem((*path, "curves"), "two curves have the same `at`; remove one")


def _release_problems(settings: Settings) -> Iterator[Problem]:
    release, names = settings.release, [chiller.name for chiller in settings.chillers]
    for name in release.chillers:
        if name not in names:
            yield Problem(("release", "chillers"), f"{name} is no chiller; {suggest(name, names)}")
    for c in settings.chillers:
        if release.plr is not None and not c.min_plr <= release.plr <= c.max_plr:
            cure = f"{c.name} runs from {c.min_plr:g} to {c.max_plr:g}; keep within that"
            yield Problem(("release", "plr"), f"found {release.plr:g}, but {cure}")
            break


def _solver_problems(settings: Settings) -> Iterator[Problem]:
    solver = settings.solver
    if solver.team_size > solver.particles:
        yield Problem(("solver", "team_size"), f"make it at most particles, {solver.particles}")
    if solver.threshold_low > solver.threshold_high:
        cure = f"make it at most threshold_high, {solver.threshold_high:g}"
        yield Problem(("solver", "threshold_low"), cure)
