"""Loads that are none, loads as percentages, and meters that add up: in a map, and in `fit`."""

import json

import numpy as np
import pytest

from chillerd.analysis.survey.mapped_trends import read_meters
from chillerd.analysis.survey.trend_map import load_map
from chillerd.errors import InputError
from chillerd.trends.reader import read_points
from tests.support.exports import write_export

ROWS = np.arange(192)
ON = ROWS % 96 < 60
PLR = 0.65 + 0.3 * np.sin(ROWS / 9)
KW, TONS = (60 + 240 * PLR) * ON, 500 * PLR * ON


@pytest.fixture
def meters(tmp_path):
    def meters(columns, load='load = "Load"', power='power = "kW"', points=""):
        path = tmp_path / "map.toml"
        path.write_text(
            f'[points]\n{points}\n[[chillers]]\nname = "A"\ncapacity = 500\n{load}\n{power}'
        )
        export = write_export(tmp_path / "trends.csv", {"kW": KW} | columns)
        return read_meters(read_points([export]), load_map(path))

    return meters


@pytest.fixture
def fit(chillerd, tmp_path):
    def fit(columns, *flags):
        export = write_export(tmp_path / "trends.csv", columns)
        status, out, error = chillerd("fit", export, "--capacity", 500, "--json", *flags)
        return None if status else sum(json.loads(out)["chiller"]["curve"]), error

    return fit


@pytest.mark.parametrize(
    ("load", "why"),
    [
        (np.where(ON, 330, 520) - 30 * PLR, "stays high while the chiller uses no power"),
        (500 * PLR, "stays high"),
        ((330 - 30 * PLR) * ON, "falls when the power rises"),
        (500.0 * ON, "never changes"),
        (KW / 20, "it gives 20.00 kW/RT"),
        (KW * 20, "it gives 0.05 kW/RT"),
    ],
    ids=["a pressure", "the plant's", "an efficiency", "a rating", "too small", "too large"],
)
def test_a_load_that_no_chiller_could_have_is_refused(meters, load, why):
    with pytest.raises(InputError, match=rf"map.toml:6: chillers.A.load: 'Load' cannot .*{why}"):
        meters({"Load": load})


def test_so_is_a_plants_load_that_the_chillers_share(meters):
    with pytest.raises(InputError, match=r"points.load: .* of the plant: it gives 20.00 kW/RT"):
        meters({"Load": KW / 20}, load="", points='load = "Load"')


@pytest.mark.parametrize(
    "columns",
    [
        {"Load": TONS + 40 * ~ON},
        {"Load": TONS[np.maximum.accumulate(ROWS * ON)]},
        {"Load": 500 * PLR, "kW": (60 + 240 * PLR) * (ROWS < 170)},
        {"Load": np.where(ROWS == 9, 1e7, TONS)},
        {"Load": 3 + PLR, "kW": 1 + 0 * PLR},
    ],
    ids=["a drifting meter", "a kept value", "a dead power meter", "a spike", "standby"],
)
def test_a_true_load_with_a_flaw_is_believed(meters, columns):
    assert meters(columns).chillers[0].load.values == pytest.approx(columns["Load"], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "load"), [("Load (%)", 'load = "Load"'), ("X", 'load = { trend = "X", unit = "%" }')]
)
def test_a_percentage_is_a_share_of_the_capacity(meters, name, load):
    found = meters({name: TONS / 5}, load)
    assert (found.chillers[0].load.values, found.doubts) == (pytest.approx(TONS, abs=0.01), [])


def test_a_percentage_that_only_follows_the_power_may_be_current(meters, fit):
    columns = {"kW": KW, "Load (%)": (5 + KW / 3.2) * ON}
    assert any("motor current" in note for note in meters(columns).notes())
    assert "motor current" in fit(columns, "--power", "kW")[1]


@pytest.mark.parametrize("power", ['["L", { trend = "R", unit = "kW" }]', '{ trend = ["L", "R"] }'])
def test_a_list_in_a_map_adds_up(meters, power):
    found = meters({"Load": TONS, "L": 0.4 * KW, "R": 0.6 * KW}, power=f"power = {power}")
    assert found.chillers[0].power_kw.values == pytest.approx(KW, abs=0.01)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("power = []", "power: the list is empty"),
        ('power = ["kW", "KW"]', "power: one trend is listed twice"),
        ('power = ["kW", 3]', "found 3; write a trend's name"),
        ('power = ["kW", "Load"]', "load: this trend is A's power"),
        ('power = [{ trend = "kW", unt = "W" }]', "did you mean unit"),
        ('power = "kW"\ncondition = ["kW", "Load"]', "condition: a list is added up"),
    ],
)
def test_a_wrong_list_is_refused(meters, line, message):
    with pytest.raises(InputError, match=message):
        meters({"Load": TONS}, power=line)


def test_fit_adds_up_repeated_powers(fit):
    columns = {"Tons": TONS, "Left kW": KW / 2, "Right kW": KW / 2}
    full_kw, _ = fit(columns, "--power", "Left kW", "--power", "Right kW")
    assert full_kw == pytest.approx(300, rel=0.01)
    assert "named twice" in fit(columns, "--power", "Left kW", "--power", "left kw")[1]


def test_fit_takes_a_percentage_and_refuses_a_pressure(fit):
    assert fit({"kW": KW, "Load (%)": TONS / 5}, "--power", "kW")[0] == pytest.approx(300, rel=0.01)
    full_kw, error = fit({"kW": KW, "P": np.where(ON, 330, 520) - 30 * PLR}, "--power", "kW")
    assert (full_kw, "cannot be the chiller's load" in error) == (None, True)
