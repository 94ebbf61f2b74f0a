"""The building's load, made up from office hours and the weather."""

from functools import cache
from pathlib import Path

import numpy as np
from pyenergyplus.dataset import weatherdir

from tests.benchmarks.energyplus.cases import DAYS, MONTHS

_PEAK = 0.86  # of the plant's capacity, in the July days
_NOISE, _NOISE_MINUTES = 0.016, 20
_DAY = 1440


def weather_file(plant):
    return Path(weatherdir, plant.weather)


def load_kw(case):
    """For each minute. A date has the same load in every run that holds it."""
    july = _shape(case.plant, MONTHS["july"], DAYS).max()
    share = _PEAK * np.minimum(_shape(case.plant, case.start, case.days) / july, 1)
    return (case.plant.capacity_kw * share).tolist()


def first_condenser_c(case):
    """The towers' setpoint when a case begins, from the wet bulb of Stull (2011)."""
    dry_c, _, humidity = _outdoors(case.plant, _minutes(case.start, 1)[0])
    wet_bulb_c = (
        dry_c * np.arctan(0.151977 * np.sqrt(humidity + 8.313659))
        + np.arctan(dry_c + humidity)
        - np.arctan(humidity - 1.676331)
        + 0.00391838 * humidity**1.5 * np.arctan(0.023101 * humidity)
        - 4.686035
    )
    return case.towers.setpoint_c(float(wet_bulb_c))


def _shape(plant, start, days):
    minutes = _minutes(start, days)
    dry_c, dew_c, _ = _outdoors(plant, minutes)
    weekend = (start.weekday() + (minutes - minutes[0]) // _DAY) % 7 >= 5
    occupied = np.interp(minutes % _DAY / 60, (5.5, 8.5, 17, 20.5), (0, 1, 1, 0))
    occupied *= np.where(weekend, 0.4, 1)
    outdoors = 0.016 * np.maximum(dry_c - 10, 0) + 0.01 * np.maximum(dew_c - 12, 0)
    knots = np.random.default_rng(0).normal(size=366 * _DAY // _NOISE_MINUTES)
    noise = np.interp(minutes / _NOISE_MINUTES, np.arange(len(knots)), knots) / np.sqrt(2 / 3)
    return (0.17 + 0.25 * occupied + outdoors * (0.5 + 0.5 * occupied)) * (1 + _NOISE * noise)


def _minutes(start, days):
    return (start.timetuple().tm_yday - 1) * _DAY + np.arange(days * _DAY)


def _outdoors(plant, minutes):
    return [np.interp(minutes / 60, np.arange(1, 8761), c) for c in _weather(weather_file(plant))]


@cache
def _weather(file):
    """Dry bulb, dew point and relative humidity, at the end of each hour."""
    columns = {"skiprows": 8, "usecols": (6, 7, 8), "delimiter": ",", "encoding": "latin-1"}
    return np.loadtxt(file, **columns).T
