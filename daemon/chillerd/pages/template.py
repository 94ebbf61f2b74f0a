"""Rendering a page. Every value is escaped, so a name stays text."""

from datetime import date
from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from chillerd.settings.sections.plant import PlantSettings


def render_page(template: str, **context: Any) -> str:
    """`template` extends base.html, and is named by its path in the chillerd package."""
    return _ENVIRONMENT.get_template(template).render(context)


def money(energy_kwh: float, plant: PlantSettings) -> str:
    """Empty where the plant gives no price."""
    if plant.price_per_kwh is None:
        return ""
    return f"{number(energy_kwh * plant.price_per_kwh)} {plant.currency or ''}".strip()


def co2(energy_kwh: float, plant: PlantSettings) -> str:
    """Empty where the plant gives no rate."""
    if plant.co2_kg_per_kwh is None:
        return ""
    kg = energy_kwh * plant.co2_kg_per_kwh
    return f"{number(kg)} kg" if abs(kg) < 1000 else f"{number(kg / 1000, 1)} t"


def number(value: float | None, places: int = 0) -> str:
    return "n/a" if value is None or value != value else f"{value:z,.{places}f}"


def percent(fraction: float | None, places: int = 1) -> str:
    return "n/a" if fraction is None or fraction != fraction else f"{fraction:z,.{places}%}"


def day(when: date) -> str:
    return f"{when.day} {when:%B %Y}"


_ENVIRONMENT = Environment(
    loader=ChoiceLoader([PackageLoader(__package__, "."), PackageLoader("chillerd", ".")]),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_ENVIRONMENT.filters |= {each.__name__: each for each in (money, co2, number, percent, day)}
_ENVIRONMENT.globals |= {"money": money, "co2": co2}
