"""The plants that can be run: two reference plants, and one drawn at random for any number.

`chillers.csv` holds water-cooled centrifugals from `datasets/Chillers.idf` of EnergyPlus (U.S.
Department of Energy; curves by the CoolTools project). A new row would change every drawn plant.
"""

import csv
import random
from pathlib import Path

from tests.benchmarks.energyplus.plants import Plant, Sheet

WEATHER = {
    "Chicago": "USA_IL_Chicago-OHare.Intl.AP.725300_TMY3.epw",
    "Fresno": "USA_CA_Fresno.Air.Terminal.723890_TMY3.epw",
    "Las Vegas": "USA_NV_Las.Vegas-McCarran.Intl.AP.723860_TMY3.epw",
    "Miami": "USA_FL_Miami.Intl.AP.722020_TMY3.epw",
    "Newark": "USA_NJ_Newark.Intl.AP.725020_TMY3.epw",
    "Oklahoma City": "USA_OK_Oklahoma.City-Will.Rogers.World.AP.723530_TMY3.epw",
    "Orlando": "USA_FL_Orlando.Intl.AP.722050_TMY3.epw",
    "Phoenix": "USA_AZ_Phoenix-Sky.Harbor.Intl.AP.722780_TMY3.epw",
    "Tampa": "USA_FL_Tampa.Intl.AP.722110_TMY3.epw",
    "Washington": "USA_VA_Sterling-Washington.Dulles.Intl.AP.724030_TMY3.epw",
}
_GREATEST_SIZE_RATIO = 1.6


def _sheets():
    with Path(__file__).with_name("chillers.csv").open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    for model, kw, cop, *lists in rows:
        yield Sheet(model, float(kw), float(cop), *(tuple(map(float, c.split())) for c in lists))


SHEETS = tuple(_sheets())


def _named(name, *chillers):
    by_label = {f"{sheet.model} {sheet.kw:.0f}": sheet for sheet in SHEETS}
    return Plant(name, WEATHER["Washington"], tuple(by_label[label] for label in chillers))


PLANTS = {
    plant.name: plant
    for plant in (
        _named("mixed", "York YK vanes 2412", "York YK VSD 2771", "Carrier 19XL vanes 1797"),
        _named("twins", *["York YK VSD 2771"] * 3),
    )
}


def drawn(number):
    """Three different chillers of about one size, in any of ten cities."""
    chance = random.Random(number)
    while True:
        sheets = tuple(chance.sample(SHEETS, 3))
        sizes = [sheet.kw for sheet in sheets]
        if max(sizes) <= _GREATEST_SIZE_RATIO * min(sizes):
            return Plant(str(number), chance.choice(list(WEATHER.values())), sheets)


def plant(name):
    return PLANTS[name] if name in PLANTS else drawn(int(name))


def describe(plant):
    city = next(city for city, file in WEATHER.items() if file == plant.weather)
    return f"{', '.join(f'{s.model} {s.kw:,.0f} kW' for s in plant.sheets)}; {city}"
