import json
import tomllib

import numpy as np
import pytest

from tests.support.exports import write_export

WAVE = 1 + np.sin(np.arange(48) / 4) / 4


@pytest.fixture
def drafted(chillerd, tmp_path):
    def drafted(files):
        for name, sizes in files.items():
            columns = {
                key: size * WAVE if np.isscalar(size) else size for key, size in sizes.items()
            }
            write_export(tmp_path / "trends" / name, columns)
        status, out, _ = chillerd("survey", tmp_path / "trends", "--out", tmp_path, "--json")
        assert (status, len(json.loads(out)["points"])) == (0, sum(map(len, files.values())))
        return tomllib.loads((tmp_path / "map.toml").read_text())

    return drafted


@pytest.mark.parametrize(
    ("load", "power", "condition"),
    [
        ("CH{}.TONS", "CH{}.KW", "CWS Temp"),
        ("Chiller {} Load (kW)", "Chiller {} Power (kW)", "Condenser Entering Temp (C)"),
        ("CHLR_0{}_CoolingLoad", "CHLR_0{}_ElecPower", "ECWT"),
        (
            "CH{}:Chiller Evaporator Cooling Rate [W]",
            "CH{}:Chiller Electricity Rate [W]",
            "OA Wet Bulb",
        ),
        ("CH-{} (RT)", "CH-{} Energy (kWh)", "Condition"),
    ],
)
def test_chillers_are_told_apart_by_their_numbers(drafted, load, power, condition):
    columns = {condition: 24, "CHWS Temp": 7, "CWR Temp": 30, "Plant Power (kW)": 900}
    for n in (1, 2):
        columns |= {load.format(n): 300 + n, power.format(n): 200 + n}
        columns |= {f"CH{n} Pump Power (kW)": 500, f"CH{n} % Load": 60, f"CH{n} kW/Ton": 0.6}
    found = drafted({"all.csv": columns})
    assert found["points"] == {"condition": condition}
    assert [(c["name"], c["load"], c["power"]) for c in found["chillers"]] == [
        (f"CH-{n}", load.format(n), power.format(n)) for n in (1, 2)
    ]


def test_or_by_their_files_or_names(drafted):
    files = {"north.csv": {"Tons": 300, "kW": 200}, "south.csv": {"Tons": 400, "kW": 250}}
    found = drafted(files | {"more.csv": {"York Tons": 100, "York kW": 70, "Plant Tons": 800}})
    assert found["points"] == {"load": "Plant Tons"}
    assert {c["name"]: (c["load"], c["capacity"]) for c in found["chillers"]} == {
        "North": ({"trend": "Tons", "file": "north.csv"}, 380),
        "South": ({"trend": "Tons", "file": "south.csv"}, 500),
        "York": ("York Tons", 130),
    }


def test_water_stands_in_for_a_load_and_is_given_units(drafted):
    columns = {"CH1 Flow": 1200, "CH1 Evap Entering Temp": 54, "CH1 Evap Leaving Temp": 44}
    (chiller,) = drafted({"a.csv": columns | {"CH1 kW": 300}})["chillers"]
    assert chiller["flow"] == {"trend": "CH1 Flow", "unit": "gpm"}
    assert chiller["leaving_temp"] == {"trend": "CH1 Evap Leaving Temp", "unit": "F"}


def test_stated_capacities_and_names_are_taken_as_they_are(drafted):
    columns = {"Plant load (kW)": 900, "Condition": 24, "Plant power (kW)": 400}
    for name in ('North "pump" (old)', "'=1+1"):
        columns |= {f"{name} load (kW)": 400 + len(name), f"{name} power (kW)": 90 + len(name)}
        columns |= {f"{name} capacity (kW)": 1758 + 0 * WAVE, f"{name} min PLR": 0.2 + 0 * WAVE}
    found = drafted({"history.csv": columns})
    assert found["plant"]["unit"] == "kW"
    assert [(c["name"], c["capacity"], c["min_plr"]) for c in found["chillers"]] == [
        ('North "pump" (old)', 1758, 0.2),
        ("=1+1", 1758, 0.2),
    ]


def test_names_that_say_nothing_are_listed_and_cannot_break_the_map(drafted, tmp_path):
    assert "chillers" not in drafted({"a.csv": {"AI_7": 5, 'x\n[[chillers]] "\\': 6}})
    assert '"AI_7"' in (tmp_path / "map.toml").read_text()


def test_the_samples_draft_runs_unedited(chillerd, tmp_path):
    assert chillerd("sample", tmp_path)[0] == 0
    words = ["survey", tmp_path / "trends", "--out", tmp_path / "survey"]
    assert chillerd(*words)[0] == 0
    half_a_day = ["--from", "2025-06-24 09:00", "--to", "2025-06-24 20:55"]
    status, out, _ = chillerd(*words, "--map", tmp_path / "survey/map.toml", *half_a_day)
    assert (status, "12.0 hours" in out) == (0, True)


def test_the_draft_names_a_way_of_commanding_that_real_chillers_take(drafted):
    assert drafted({"a.csv": {"CH1 kW": 200}})["control"] == {"setpoint": "power_limit"}


@pytest.mark.parametrize("name", ["CH1 Evap Suction Press", "KWperTon", "CH1 Load Forecast (RT)"])
def test_what_is_named_as_something_else_is_no_load(drafted, name):
    found = drafted({"a.csv": {"CH1 kW": 200, name: 300}})
    assert (found["points"], "load" in found["chillers"][0]) == ({}, False)


@pytest.mark.parametrize(
    ("values", "why"),
    [
        (600 - 200 * WAVE, "it falls when the power rises"),
        (500 + 0 * WAVE, "it never changes"),
        (0 * WAVE, "it shows no cooling"),
        (5 * WAVE, "it gives 40.00 kW/RT"),
    ],
)
def test_a_load_that_does_not_behave_as_one_is_only_a_candidate(drafted, tmp_path, values, why):
    (chiller,) = drafted({"a.csv": {"CH1 kW": 200, "CH1 Tons": values}})["chillers"]
    assert "load" not in chiller
    assert f'# load = "CH1 Tons"  # candidate: {why}' in (tmp_path / "map.toml").read_text()


@pytest.mark.parametrize("kw", [120, 200])
def test_of_two_powers_that_could_each_be_the_chillers_neither_is_chosen(drafted, tmp_path, kw):
    (chiller,) = drafted({"a.csv": {"CH1 X kW": 200, "CH1 Y kW": kw, "CH1 Tons": 400}})["chillers"]
    assert (chiller["load"], "power" in chiller) == ("CH1 Tons", False)
    assert (tmp_path / "map.toml").read_text().count("# candidate: one of several") == 2


def test_the_plants_load_may_be_in_a_chillers_file(drafted):
    found = drafted({"ch1.csv": {"kW": 200, "Plant Tons": 700}, "ch2.csv": {"kW": 210}})
    assert (found["points"], len(found["chillers"])) == ({"load": "Plant Tons"}, 2)


def test_a_sum_of_the_others_is_no_chiller_whatever_its_name(drafted):
    sizes = {"Anna": 100, "Berta": 150, "Werk": 250}
    columns = {
        f"{name} {u}": k * size for name, size in sizes.items() for u, k in (("kW", 1), ("RT", 2))
    }
    assert [c["name"] for c in drafted({"a.csv": columns})["chillers"]] == ["Anna", "Berta"]


def test_the_file_may_name_the_quantity_and_the_column_the_chiller(drafted):
    found = drafted({"power.csv": {"CH1": 200, "CH2": 210}, "tons.csv": {"CH1": 300, "CH2": 310}})
    assert [(c["load"], c["power"]) for c in found["chillers"]] == [
        ({"trend": name, "file": "tons.csv"}, {"trend": name, "file": "power.csv"})
        for name in ("CH1", "CH2")
    ]


def test_the_plants_water_stands_in_where_no_chiller_has_a_load(drafted):
    water = {"CHW Flow (gpm)": 1500, "CHWR Temp": 54 + 0 * WAVE, "CHWS Temp": 44 + 0 * WAVE}
    found = drafted({"a.csv": {"CH1 kW": 200, "CH2 kW": 210} | water})
    assert found["points"] == {
        "flow": "CHW Flow (gpm)",
        "return_temp": {"trend": "CHWR Temp", "unit": "F"},
        "supply_temp": {"trend": "CHWS Temp", "unit": "F"},
    }
