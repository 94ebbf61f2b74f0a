"""A guess at one key of a map, and its readings in known units."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from chillerd.plant.units import CELSIUS, KW, LITRES_PER_SECOND, RT, Quantity, Unit, parse_measure
from chillerd.trends.point import Kind, Series, TrendPoint
from chillerd.trends.quantities import add_up, measure, water_load

_WARMEST_CHILLED_C = 30


@dataclass(frozen=True)
class Guess:
    """Points to add up; most often one."""

    points: tuple[TrendPoint, ...]
    unit: str | None = None
    """For those that state none."""

    def read(self, quantity: Quantity, to: Unit) -> Series:
        given = parse_measure(self.unit, quantity) if self.unit else None
        return add_up(
            [measure(p, quantity, to, None if p.unit else given, assume=to) for p in self.points]
        )


Roles = Mapping[str, Guess]
"""By the key of a map."""


@dataclass(frozen=True)
class Unsure:
    """A point that may suit a key which was left out."""

    key: str
    point: TrendPoint
    why: str


@dataclass(frozen=True)
class Guesses:
    plant: Roles
    chillers: Mapping[str, Roles]
    unsure: Mapping[str | None, list[Unsure]] = field(default_factory=dict)
    """By the chiller's name, or None for the plant."""


def power_guess(*points: TrendPoint) -> Guess:
    return Guess(points, "kWh" if points[0].kind is Kind.TOTAL else None)


def temperature_guess(point: TrendPoint, leaving: TrendPoint) -> Guess:
    return Guess((point,), leaving.unit or ("F" if is_fahrenheit(leaving) else "C"))


def is_fahrenheit(leaving: TrendPoint) -> bool:
    """Chilled water is cold enough to tell °F from °C."""
    return bool(np.nanmedian(leaving.values) > _WARMEST_CHILLED_C)


def load_of(own: Roles, plant: Roles, to: Unit = RT) -> Series:
    """From the `load`, or else from the water."""
    if "load" in own:
        return own["load"].read(Quantity.LOAD, to)
    warm, cold = (
        guess.read(Quantity.TEMPERATURE, CELSIUS)
        for guess in (
            own.get("return_temp") or plant["return_temp"],
            own.get("leaving_temp") or own["supply_temp"],
        )
    )
    return water_load(own["flow"].read(Quantity.FLOW, LITRES_PER_SECOND), warm, cold, to)


def power_of(guess: Guess) -> Series:
    return guess.read(Quantity.POWER, KW)
