"""Units of load, electric power, temperature and flow, and the heat that water carries."""

import re
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

_KW_PER_BTU_H = 1.05505585262 / 3600
_WATER_KJ_PER_LITRE_K = 4.19  # at chilled-water temperatures, without glycol


class Quantity(StrEnum):
    LOAD = "load"
    POWER = "power"
    TEMPERATURE = "temperature"
    FLOW = "flow"


@dataclass(frozen=True, slots=True)
class Unit:
    """The base units are kW, °C and L/s: base = value × scale + offset."""

    name: str
    scale: float
    offset: float = 0.0
    aliases: tuple[str, ...] = ()
    is_energy: bool = False
    """Then the base unit is kWh."""

    def to_base(self, value: float) -> float:
        return value * self.scale + self.offset

    def from_base(self, value: float) -> float:
        return (value - self.offset) / self.scale


_TONS = ("ton", "tons", "TR", "USRT", "tons refrig", "tons of refrigeration", "tons_refrigeration")
RT = Unit("RT", 12_000 * _KW_PER_BTU_H, aliases=_TONS)
KW = Unit("kW", 1.0, aliases=("kilowatts", "kWe", "kWr", "kWt", "kWth"))
CELSIUS = Unit("C", 1.0, aliases=("celsius",))
LITRES_PER_SECOND = Unit("L/s", 1.0, aliases=("lps",))
_WATTS = (KW, Unit("MW", 1e3, aliases=("MWt", "MWth")), Unit("W", 1e-3, aliases=("watts",)))

UNITS: dict[Quantity, tuple[Unit, ...]] = {
    Quantity.LOAD: (
        RT,
        *_WATTS,
        Unit("Btu/h", _KW_PER_BTU_H, aliases=("Btuh",)),
        Unit("kBtu/h", 1e3 * _KW_PER_BTU_H, aliases=("kBtuh",)),
        Unit("MMBtu/h", 1e6 * _KW_PER_BTU_H),
        Unit("GJ/h", 1e6 / 3600),
    ),
    Quantity.POWER: _WATTS,
    Quantity.TEMPERATURE: (
        CELSIUS,
        Unit("F", 5 / 9, -32 * 5 / 9, aliases=("fahrenheit",)),
        Unit("K", 1.0, -273.15, aliases=("kelvin",)),
    ),
    Quantity.FLOW: (
        LITRES_PER_SECOND,
        Unit("L/min", 1 / 60, aliases=("lpm",)),
        Unit("m3/h", 1e3 / 3600),
        Unit("m3/s", 1e3),
        Unit("gpm", 3.785411784 / 60, aliases=("usgpm", "gal/min")),
    ),
}

_TON_HOURS = tuple(
    f"{tons}{joint}{hours}"
    for tons in ("ton", "tons", "RT", "TR")
    for joint in ("", "-", "_", "·")
    for hours in ("h", "hr", "hrs", "hour", "hours")
)
_WATT_HOURS = (
    Unit("kWh", 1.0, aliases=("kW-h", "kW-hr", "kWhr", "kilowatt-hours"), is_energy=True),
    Unit("MWh", 1e3, is_energy=True),
    Unit("GWh", 1e6, is_energy=True),
    Unit("Wh", 1e-3, is_energy=True),
    Unit("J", 1 / 3.6e6, is_energy=True),
    Unit("kJ", 1 / 3.6e3, is_energy=True),
    Unit("MJ", 1 / 3.6, is_energy=True),
    Unit("GJ", 1e3 / 3.6, is_energy=True),
)
HEAT_UNITS = (
    Unit("RTh", RT.scale, aliases=_TON_HOURS, is_energy=True),
    Unit("Btu", _KW_PER_BTU_H, is_energy=True),
    Unit("kBtu", 1e3 * _KW_PER_BTU_H, is_energy=True),
    Unit("MMBtu", 1e6 * _KW_PER_BTU_H, is_energy=True),
)
"""Units of energy in which no one meters electricity."""
_ENERGIES = {Quantity.LOAD: (*HEAT_UNITS, *_WATT_HOURS), Quantity.POWER: _WATT_HOURS}


def parse_measure(text: str, quantity: Quantity) -> Unit:
    """As `parse_unit`, but a meter of load or power may count energy."""
    return _named(text, _ENERGIES.get(quantity, ())) or parse_unit(text, quantity)


def parse_unit(text: str, quantity: Quantity) -> Unit:
    """The unit that `text` names, in any letter case. The ValueError lists the choices."""
    if unit := _named(text, UNITS[quantity]):
        return unit
    if quantity is Quantity.LOAD and _fold(text).startswith(("mbtu", "mbh")):
        raise ValueError(
            f"{text!r} means a thousand Btu/h to some makers and a million to others; "
            "write kBtu/h for a thousand or MMBtu/h for a million"
        )
    raise ValueError(f"{text!r} is not a unit of {quantity}; use one of {choices(quantity)}")


def choices(quantity: Quantity) -> str:
    return ", ".join(unit.name for unit in UNITS[quantity])


def convert(value: float, source: Unit, target: Unit) -> float:
    return value if source == target else target.from_base(source.to_base(value))


def water_heat_kw(flow_l_s: float, rise_k: float) -> float:
    """The heat that a flow of water takes up in warming by `rise_k`."""
    return flow_l_s * _WATER_KJ_PER_LITRE_K * rise_k


def _named(text: str, units: tuple[Unit, ...]) -> Unit | None:
    return _spellings(units).get(_fold(text))


@cache
def _spellings(units: tuple[Unit, ...]) -> dict[str, Unit]:
    return {_fold(spelling): unit for unit in units for spelling in (unit.name, *unit.aliases)}


def _fold(text: str) -> str:
    folded = re.sub(r"[\s°º^]|deg(rees?)?", "", text.casefold()).replace("³", "3")
    return re.sub(r"/(hr|hour)$", "/h", folded)
