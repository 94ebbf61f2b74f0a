import json
import tomllib

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from chillerd.analysis.pages.survey import render
from chillerd.analysis.survey import summary
from chillerd.analysis.survey.comparison import survey
from chillerd.analysis.survey.mapped_trends import read_meters
from chillerd.analysis.survey.plant_file import plant_toml
from chillerd.analysis.survey.trend_map import load_map
from chillerd.analysis.toml_writing import toml_lines
from chillerd.control.policy import SetpointType
from chillerd.trends.reader import read_points
from chillerd.trends.timeline import ALWAYS
from tests.support.exports import write_export
from tests.support.surveys import (
    BOWL,
    FIRST_DAY,
    GOOD,
    PLR,
    POOR,
    PUMPS,
    ROWS,
    chiller,
    taking_turns,
)


def test_two_commands_give_curves_a_plant_file_and_the_true_saving(chillerd, site, tmp_path):
    folder, path = site(taking_turns(), plant='name = "<b>"\nprice_per_kwh = 0.1\ncurrency = "EUR"')
    out = tmp_path / "out"
    assert chillerd("survey", folder, "--out", out)[0] == 0
    status, text, _ = chillerd("survey", folder, "--out", out, "--map", path, "--json")
    result = json.loads(text)

    metered_kwh = (polyval(PLR[:96], GOOD) + polyval(PLR[96:], POOR)).sum() / 4
    best_kwh = polyval(PLR, GOOD).sum() / 4
    assert (status, result["hours"]) == (0, 48)
    assert [result["metered_kwh"], result["actual_kwh"]] == pytest.approx([metered_kwh] * 2, 1e-4)
    assert result["energy_kwh"] == pytest.approx(best_kwh, rel=0.002)
    assert result["saving"] == pytest.approx(1 - best_kwh / metered_kwh, abs=0.002)
    assert 0 < result["saving_low"] < result["saving"] < result["saving_high"]
    assert set(result["ways"]) == set(SetpointType)

    blocks = tomllib.loads((out / "plant.toml").read_text())["chillers"]
    assert blocks == [each["chiller"] for each in result["chillers"]]
    assert polyval(PLR, blocks[1]["curve"]) == pytest.approx(polyval(PLR, POOR), rel=2e-4)
    assert chillerd("check", out / "plant.toml")[0] == 0
    page = (out / "report.html").read_text()
    for text in ("&lt;b&gt;", "Jun 2024", "Jul 2024", " EUR", "card gain", "fans are not counted"):
        assert text in page
    assert "CO₂" not in page


def test_a_plant_that_is_run_well_shows_no_saving(surveyed):
    result = surveyed(taking_turns(GOOD, GOOD))
    saving, page = result.savings[result.way], render(result, [])
    assert saving.low < 0 < saving.high
    assert ("No saving is shown" in page, "would settle it" in page) == (True, True)
    assert "card gain" not in page


def test_a_loss_is_shown_as_one(surveyed):
    """The good chiller is allowed less load than it really carried."""
    plr = np.where(ROWS < 160, PLR / 4 + 0.65, 0)
    columns = chiller("A", GOOD, plr) | chiller("B", POOR, PLR * (plr == 0) / 2 + 0.3 * (plr == 0))
    result = surveyed(columns, a='load = "A Tons"\nmax_plr = 0.35')
    assert result.savings[result.way].high < 0
    page = render(result, [])
    assert ("card loss" in page, "more energy" in page, "card gain" in page) == (True, True, False)


def test_pumps_count_on_both_sides(surveyed):
    both = chiller("A", GOOD, 0.3 + PLR / 8) | chiller("B", GOOD, 0.3 + PLR / 8)
    result = surveyed(both, **PUMPS)
    assert result.actual.energy_kwh - result.metered_kwh == pytest.approx(2 * 50 * 48, rel=1e-3)
    assert sum(usage.auxiliary_kwh.sum() for usage in result.outcomes[result.way].usages) == 50 * 48
    assert list(summary.cautions(result)) == []
    assert tomllib.loads(plant_toml(result))["chillers"][0]["auxiliary_kw"] == 50


def hours_run(result):
    return [usage.hours for usage in result.outcomes[result.way].usages]


@pytest.mark.parametrize(
    ("curves", "control", "of_a", "hours"),
    [
        ((GOOD, POOR), {}, {"priority": "last"}, [0, 48]),
        ((POOR, GOOD), {}, {"priority": "first"}, [48, 0]),
        ((GOOD, GOOD), {"rotate_after_h": 6}, {}, [24, 24]),
    ],
)
def test_a_sites_rules_are_followed_and_written(surveyed, curves, control, of_a, hours):
    lines = "\n".join(["[control]", *toml_lines(control)]), "\n".join(toml_lines(of_a))
    result = surveyed(taking_turns(*curves), plant=lines[0], a=f'load = "A Tons"\n{lines[1]}')
    assert hours_run(result) == pytest.approx(hours, abs=6)
    written = tomllib.loads(plant_toml(result))
    assert written.get("control", {}) == control
    assert of_a.items() <= written["chillers"][0].items()


@pytest.mark.parametrize("rule", [{"max_running": 1}, {"start_cost_s": 86400}])
def test_a_rule_can_forbid_a_second_chiller_that_would_pay(surveyed, rule):
    plr = np.where(ROWS % 96 < 48, 0.35, 0.9)
    count = np.where(FIRST_DAY | (plr < 0.5), 1, 2)
    columns = chiller("A", BOWL, plr / count) | chiller("B", BOWL, plr / count * (count - 1))
    free, ruled = surveyed(columns), surveyed(columns, plant=f"[control]\n{toml_lines(rule)[0]}")
    assert (sum(hours_run(free)) > 60, sum(hours_run(ruled))) == (True, pytest.approx(48, abs=1))
    assert tomllib.loads(plant_toml(ruled))["control"] == rule


def test_days_that_are_not_replayed_take_the_choices_of_like_loads(surveyed, monkeypatch):
    monkeypatch.setattr("chillerd.analysis.survey.dispatch._MOST_DAYS", 2)
    load = np.concatenate([size * PLR[:96] for size in (0.9, 1.0, 1.1, 0.8, 1.05, 0.95)])
    turn = np.arange(len(load)) // 96 % 2
    result = surveyed(chiller("A", GOOD, load * turn) | chiller("B", POOR, load * (1 - turn)))
    assert result.replayed_days == 2
    assert result.summary()["energy_kwh"] == pytest.approx(polyval(load, GOOD).sum() / 4, rel=0.003)


def test_loads_come_from_water_or_from_a_share_of_the_plants(surveyed):
    columns = taking_turns()
    columns |= {
        "Plant Tons": 500 * PLR,
        "Flow": np.full(len(PLR), 1200.0),
        "In (F)": 44 + 10 * PLR,
        "Out (F)": np.where(FIRST_DAY, 44, 44 + 10 * PLR),
    }
    water = 'flow = { trend = "Flow", unit = "gpm" }\nreturn_temp = "In"\nleaving_temp = "Out"'
    result = surveyed(columns, points='load = "Plant Tons"', a=water, b="")
    for fit, curve in zip(result.fits, (GOOD, POOR), strict=True):
        assert polyval(PLR, fit.block()["curve"]) == pytest.approx(polyval(PLR, curve), rel=0.01)
    assert any("B is not metered" in text for text in summary.cautions(result))


def test_hours_with_a_chiller_unaccounted_for_are_left_out_and_stated(surveyed):
    columns = taking_turns()
    columns["A kW"][10:18] = np.nan
    columns["A Tons"][120:] = np.nan  # stopped, as its power shows
    columns["B kW"][150] = 1e6
    columns["Plant Tons"] = 600 * PLR
    result = surveyed(columns, points='load = "Plant Tons"')
    totals = result.summary()
    assert (totals["hours"], totals["left_out_hours"]) == (45.75, 2.25)
    assert totals["metered_kwh"] == pytest.approx(totals["actual_kwh"], rel=1e-3)
    assert any("20% more cooling" in text for text in summary.cautions(result))


def test_a_dead_power_meter_is_pointed_out(surveyed):
    columns = taking_turns()
    columns["B kW"][152:] = 0
    cautions = summary.cautions(surveyed(columns))
    assert any("B shows cooling but no power for 10 hours" in text for text in cautions)


def test_a_standby_chiller_is_left_out_and_named(surveyed):
    result = surveyed(
        chiller("A", GOOD, PLR) | chiller("B", POOR, 0 * PLR), plant='[release]\nchillers = ["B"]'
    )
    assert tomllib.loads(plant_toml(result))["release"] == {"chillers": []}
    assert [c["name"] for c in tomllib.loads(plant_toml(result))["chillers"]] == ["A"]
    assert any("B ran too little" in text for text in summary.cautions(result))


def test_each_chiller_follows_the_condition_in_its_own_file(tmp_path, site):
    water = 24 + 4 * np.sin(ROWS / 5)
    _, path = site({"x": PLR}, points='condition = "Water"')
    for name, on in (("A", FIRST_DAY), ("B", ~FIRST_DAY)):
        columns = chiller(name, GOOD, PLR * on) | {"Water": np.where(on, water, 35 - ROWS / 50)}
        columns[f"{name} kW"] *= 1 + 0.02 * (water - 24)
        write_export(tmp_path / "own" / f"{name}.csv", columns)
    trend_map = load_map(path)
    meters = read_meters(read_points([tmp_path / "own"]), trend_map)
    result = survey(trend_map, meters, ALWAYS, float, [SetpointType.TARGET])
    assert result.record.condition == pytest.approx(water, abs=1e-3)
    assert max(fit.cv_rmse for fit in result.fits) < 0.005


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"a": 'lod = "A Tons"'}, "map.toml:10: chillers.A.lod: unknown key; did you mean load?"),
        ({"a": 'load = "A Tins"'}, "chillers.A.load 'A Tins': no such column"),
        ({"a": "load = 3"}, "write a trend's name"),
        ({"a": ""}, "chillers.A.load: it is missing"),
        ({"a": 'flow = "A Tons"'}, "chillers.A.leaving_temp: it is missing"),
        ({"b": 'load = "A Tons"'}, "chillers.B.load: this trend is A's load"),
        ({"a": 'load = { trend = "A Tons", unit = "hp" }'}, "chillers.A.load: 'hp' is not a unit"),
        ({"a": 'load = { trend = "A Tons", unit = "MW" }'}, "Check its capacity"),
        ({"a": 'load = "A Tons"\ncondition = "A kW"'}, "for every chiller, or none"),
        ({"a": 'load = "A Tons"\nmin_plr = 0.9\nmax_plr = 0.5'}, "above max_plr"),
    ],
)
def test_a_faulty_map_is_refused_by_line_and_key(chillerd, site, tmp_path, parts, message):
    folder, path = site(taking_turns(), **parts)
    status, _, error = chillerd("survey", folder, "--out", tmp_path / "out", "--map", path)
    assert status == 2
    assert message in error


def test_only_its_own_unedited_files_are_overwritten(chillerd, site, tmp_path):
    folder, path = site(taking_turns())
    out, draft = tmp_path / "out", ["survey", folder, "--out", tmp_path / "out"]
    assert [chillerd(*draft)[0], chillerd(*draft)[0]] == [0, 0]
    for name, words in (("map.toml", draft), ("plant.toml", [*draft, "--map", path])):
        with (out / name).open("a") as file:
            file.write("# mine\n")
        status, _, error = chillerd(*words)
        assert (status, "would be lost" in error) == (2, True)
        assert (out / name).read_text().endswith("# mine\n")
    assert not (out / "report.html").exists()


def test_a_map_for_resets_alone_is_told_what_staging_would_save(surveyed):
    sections = "[control]\ncommand_chillers = false\n[supply_reset]\ncoldest_c = 6.7\nwarmest_c = 9"
    result = surveyed(taking_turns(), plant=sections)
    assert hours_run(result) == [48, 0]
    assert any("command_chillers is false" in text for text in summary.cautions(result))
    assert tomllib.loads(plant_toml(result))["supply_reset"]["warmest_c"] == 9
