"""Made-up trend exports, to try `replay` and `fit` on. They are the same every time."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.polynomial.polynomial import polyval

from chillerd.analysis.load_history import Values

CHILLER_CAPACITY_RT = 800
CHILLER_CURVE = (110.0, 160.0, 230.0, 0.0)
"""At 24 °C condenser water. Each kelvin above that adds 2%."""

_DAYS, _ROWS_A_DAY = 14, 48
_FIRST = datetime(2025, 7, 14, tzinfo=UTC)


def plant_load_csv(capacity_rt: float) -> str:
    rng = np.random.default_rng(1)
    load = capacity_rt * (0.45 + 0.22 * _daily(15) + 0.1 * _weather() + _noise(rng, 0.006))
    return _csv({"Load (RT)": load})


def chiller_csv() -> str:
    """It rests for a few hours each night, and its power meter now and then glitches."""
    rng = np.random.default_rng(2)
    plr = np.clip(0.6 + 0.33 * _daily(15) + 0.08 * _weather() + _noise(rng, 0.04), 0.25, 1)
    condenser_c = 24 + 1.5 * _daily(17) + 4 * np.roll(_weather(), 60) + _noise(rng, 0.3)
    power_kw = polyval(plr, CHILLER_CURVE) * (1 + 0.02 * (condenser_c - 24) + _noise(rng, 0.02))
    power_kw *= np.where(rng.random(len(plr)) < 0.01, 1.4, 1)
    running = _daily(15) > -0.9
    return _csv(
        {
            "Power": power_kw * running,
            "Load": CHILLER_CAPACITY_RT * plr * running,
            "Condenser": condenser_c,
        },
        ["kW", "RT", "C"],
    )


def _daily(peak_hour: float) -> Values:
    return np.cos(2 * np.pi * (np.arange(_DAYS * _ROWS_A_DAY) / _ROWS_A_DAY - peak_hour / 24))


def _weather() -> Values:
    return np.sin(2 * np.pi * np.arange(_DAYS * _ROWS_A_DAY) / (7 * _ROWS_A_DAY))


def _noise(rng: np.random.Generator, deviation: float) -> Values:
    return rng.normal(0, deviation, _DAYS * _ROWS_A_DAY)


def _csv(columns: dict[str, Values], units: Sequence[str] = ()) -> str:
    lines = [",".join(["Time", *columns])]
    if units:
        lines.append(",".join(["", *units]))
    for row, values in enumerate(zip(*columns.values(), strict=True)):
        when = _FIRST + row * timedelta(days=1) / _ROWS_A_DAY
        lines.append(",".join([f"{when:%Y-%m-%d %H:%M}", *(f"{value:.1f}" for value in values)]))
    return "\n".join(lines) + "\n"
