import json
import re
import tomllib

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from chillerd.analysis.pages.survey import render
from chillerd.analysis.survey import summary
from chillerd.analysis.survey.comparison import survey
from chillerd.analysis.survey.meters import read_meters
from chillerd.analysis.survey.plant_file import plant_toml
from chillerd.analysis.survey.trend_map import load_map
from chillerd.control.policy import SetpointType
from chillerd.trends.reader import read_points
from chillerd.trends.timeline import ALWAYS
from tests.support.exports import write_export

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


@pytest.fixture
def site(tmp_path):
    def site(columns, step_s=900, **parts):
        defaults = {"plant": "", "points": "", "a": 'load = "A Tons"', "b": 'load = "B Tons"'}
        (tmp_path / "map.toml").write_text(MAP.format(**defaults | parts))
        return write_export(
            tmp_path / "trends" / "all.csv", columns, step_s
        ).parent, tmp_path / "map.toml"

    return site


@pytest.fixture
def surveyed(site):
    """Under one way of commanding alone, which is quicker."""

    def surveyed(columns, **parts):
        folder, path = site(columns, **parts)
        trend_map = load_map(path)
        meters = read_meters(read_points([folder]), trend_map)
        return survey(trend_map, meters, ALWAYS, float, [SetpointType.TARGET])

    return surveyed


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


def sharing(curve, count, load, weather=1):
    """Twins. `count` of them share the load, given as one's PLR, and the lead changes daily."""
    a_leads = np.arange(len(load)) // 96 % 2 == 0
    columns = {}
    for name, leads in (("A", a_leads), ("B", ~a_leads)):
        columns |= chiller(name, curve, np.where(leads | (count == 2), load / count, 0))
        columns[f"{name} kW"] *= weather
    return columns


def hot_afternoons(days):
    return np.sin(2 * np.pi * np.arange(96 * days) / 96)


def written_kw(result, plr):
    return np.array(
        [polyval(plr, c["curve"]) for c in tomllib.loads(plant_toml(result))["chillers"]]
    )


@pytest.mark.parametrize("lowest", [0.72, 0.45])
def test_untrended_weather_gives_no_saving_and_starts_no_second_chiller(surveyed, lowest):
    """Running both would use 30% more, though the readings seem to say that it would use less."""
    heat = hot_afternoons(2)
    load = np.interp(heat, (-1, 1), (lowest, 0.95))
    result = surveyed(sharing(STRAIGHT, 1, load, 1 + 0.2 * heat))
    saving = result.savings[result.way]
    assert saving.low < 0 < saving.high
    assert saving.likely == pytest.approx(0, abs=0.003)
    assert result.actual.energy_kwh == pytest.approx(result.metered_kwh, rel=0.002)
    assert written_kw(result, 0.4).sum() > written_kw(result, 0.8).max()


@pytest.mark.parametrize(("curve", "pays"), [(STRAIGHT, False), (BOWL, True)])
def test_a_day_at_the_load_that_it_names_settles_the_matter(surveyed, curve, pays):
    heat = hot_afternoons(3)
    load, weather = 0.83 + 0.11 * heat, 1 + 0.12 * heat
    before = surveyed(sharing(curve, 1, load, weather))
    assert not before.savings[before.way].is_shown
    assert re.search(r"Run B at 3\d% to 4\d% of its capacity \(1.. to 2.. RT\)", render(before, []))

    count = np.repeat([1, 1, 2], 96)
    after = surveyed(sharing(curve, count, load, weather))
    now, alone, both = ((n * polyval(load / n, curve)) @ weather for n in (count, 1, 2))
    assert after.savings[after.way].likely == pytest.approx(1 - min(alone, both) / now, abs=0.01)
    assert (written_kw(after, 0.4).sum() < written_kw(after, 0.8).min()) == pays
    assert list(summary.loads_to_try(after)) == []


def test_chillers_seen_only_at_low_load_are_not_moved_onto_one(surveyed):
    result = surveyed(sharing(GOOD, 2, 0.6 + PLR / 4))
    assert result.savings[result.way].likely == pytest.approx(0, abs=0.002)
    assert "at 69% to 81% of its capacity" in next(summary.what_would_settle_it(result))


@pytest.mark.parametrize("minute", [10, 30, 50])
@pytest.mark.parametrize("off_at_night", [False, True])
def test_means_over_a_start_or_a_stop_give_no_saving(surveyed, minute, off_at_night):
    """Every eight hours, the lead changes or the plant stops. The rows are hourly means."""
    minutes = np.arange(4 * 1440)
    plr = 0.7 + 0.22 * np.sin(2 * np.pi * minutes / 1440)
    turn = (minutes - minute) // 480
    plr *= (turn % 3 > 0) | (not off_at_night)
    columns = chiller("A", STRAIGHT, plr * (turn % 2)) | chiller(
        "B", STRAIGHT, plr * (1 - turn % 2)
    )
    means = {name: values.reshape(-1, 60).mean(axis=1) for name, values in columns.items()}
    result = surveyed(means, step_s=3600, **PUMPS)
    saving = result.savings[result.way]
    assert saving.low < 0 < saving.high
    assert saving.likely == pytest.approx(0, abs=0.004)
    assert result.auxiliary_kwh == pytest.approx(50 * (plr > 0).sum() / 60, rel=0.015)
    assert result.actual.energy_kwh - result.auxiliary_kwh == pytest.approx(
        result.metered_kwh, rel=0.004
    )
    assert written_kw(result, 0.5) == pytest.approx(170, rel=0.005)


def test_a_saving_must_stand_against_the_meters(surveyed):
    """B often draws far less than its curve, which drops those rows as outliers."""
    columns = taking_turns(GOOD, 1.05 * np.array(GOOD))
    columns = {name: np.tile(values, 3) for name, values in columns.items()}
    sound = surveyed(columns)
    columns["B kW"] *= np.where(np.arange(3 * len(ROWS)) % 8 == 0, 0.6, 1)
    result = surveyed(columns)
    assert result.summary()["saving"] == pytest.approx(sound.summary()["saving"], abs=0.002)
    assert result.summary()["energy_kwh"] > result.metered_kwh
    assert result.summary()["saving_low"] < 0 < sound.summary()["saving_low"]


def test_no_saving_is_shown_from_a_curve_too_poor_to_stage_by(surveyed):
    columns = taking_turns(GOOD, 2 * np.array(POOR))
    columns["B kW"] *= np.random.default_rng(0).uniform(0.65, 1.35, len(ROWS))
    result = surveyed(columns)
    assert result.summary()["saving"] > 0.3
    assert result.summary()["saving_low"] == 0
    page = render(result, [])
    assert ("B follow no curve" in page, "card gain" in page) == (True, False)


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
