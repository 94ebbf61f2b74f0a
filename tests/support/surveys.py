"""Two chillers' trends, and a map of them."""

import numpy as np
from numpy.polynomial.polynomial import polyval

GOOD, POOR = (60, 120, 120), (90, 160, 130)
STRAIGHT, BOWL = (70, 200), (20, 40, 220)
PUMPS = {key: f'load = "{key.upper()} Tons"\nauxiliary_kw = 50' for key in "ab"}
ROWS = np.arange(192)
PLR = 0.6 + 0.25 * np.sin(2 * np.pi * ROWS / 48)
FIRST_DAY = ROWS < 96
MAP = """
[plant]
{plant}
[points]
{points}
[[chillers]]
name = "A"
capacity = 500
power = "A kW"
{a}
[[chillers]]
name = "B"
capacity = 500
power = "B kW"
{b}
"""


def chiller(name, curve, plr):
    return {f"{name} kW": polyval(plr, curve) * (plr > 0), f"{name} Tons": 500 * plr}


def taking_turns(a=GOOD, b=POOR):
    return chiller("A", a, PLR * FIRST_DAY) | chiller("B", b, PLR * ~FIRST_DAY)
