import math

import pytest

from chillerd.plant.chiller import Chiller
from chillerd.plant.curves import interpolate, landmarks
from chillerd.plant.units import CELSIUS, KW, LITRES_PER_SECOND, RT, Quantity, convert, parse_unit


def test_a_stopped_chiller_draws_nothing_even_where_its_curve_is_negative():
    chiller = Chiller("CH-3", 1280, [-120.505, 1525.99, -502.14])
    assert chiller.power_kw(0) == 0
    assert chiller.power_kw(1) == pytest.approx(903.345)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"capacity": 0}, "capacity"),
        ({"capacity": math.nan}, "capacity"),
        ({"curve": [1, math.inf]}, "curve"),
        ({"curve": [1, 2, 3, 4, 5]}, "curve"),
        ({"min_plr": 0.9, "max_plr": 0.5}, "min_plr"),
    ],
)
def test_an_impossible_chiller_is_refused_by_name(change, named):
    with pytest.raises(ValueError, match=f"CH-1: {named}"):
        Chiller(**{"name": "CH-1", "capacity": 100, "curve": [1, 2]} | change)


def test_landmarks_are_the_ends_and_the_turning_points_between():
    assert landmarks((0, 0.96, -1.8, 1), 0.3, 1) == pytest.approx([0.3, 0.4, 0.8, 1])
    assert landmarks((0, -1, 1, 0), 0.3, 1) == pytest.approx([0.3, 0.5, 1])
    assert landmarks((5, 1, 0, 0), 0.3, 1) == [0.3, 1]


@pytest.mark.parametrize(("condition", "a"), [(0, 100), (27, 150), (30, 200), (99, 200)])
def test_curves_are_interpolated_and_clamped(condition, a):
    curves = [(24, (100, 1, 0, 0)), (30, (200, 1, 0, 0))]
    assert interpolate(curves, condition) == pytest.approx((a, 1, 0, 0))


@pytest.mark.parametrize(
    ("value", "text", "quantity", "target", "expected"),
    [
        (1, "rt", Quantity.LOAD, KW, 3.51685),
        (12, "KBTU/HR", Quantity.LOAD, RT, 1),
        (3.6, "gj/h", Quantity.LOAD, KW, 1000),
        (2, "mw", Quantity.LOAD, KW, 2000),
        (44.6, "°F", Quantity.TEMPERATURE, CELSIUS, 7),
        (44.6, "deg f", Quantity.TEMPERATURE, CELSIUS, 7),
        (36, "m³/h", Quantity.FLOW, LITRES_PER_SECOND, 10),
        (1000, "GPM", Quantity.FLOW, LITRES_PER_SECOND, 63.0902),
    ],
)
def test_units_convert_in_any_spelling(value, text, quantity, target, expected):
    assert convert(value, parse_unit(text, quantity), target) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("text", "choice"), [("MBtu", "MMBtu/h"), ("gpm", "GJ/h")])
def test_an_ambiguous_or_foreign_unit_is_refused_with_the_choices(text, choice):
    with pytest.raises(ValueError, match=choice):
        parse_unit(text, Quantity.LOAD)
