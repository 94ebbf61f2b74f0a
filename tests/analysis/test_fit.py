import json
import tomllib

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from chillerd.plant.curves import interpolate
from tests.support.exports import write_export
from tests.support.optimum import PAPER_CHILLERS

ROWS = 1500
PLR = np.linspace(0.3, 1, 15)
CURVE = (110, 160, 230)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def fit(chillerd, tmp_path):
    def fit(columns, *flags, raw=False, step_s=300):
        write_export(tmp_path / "trend.csv", columns, step_s)
        words = ["fit", tmp_path / "trend.csv", "--capacity", 800, "--power", "kW", *flags]
        return chillerd(*words) if raw else json.loads(chillerd(*words, "--json")[1])

    return fit


@pytest.mark.parametrize("curve", [CURVE, *(PAPER_CHILLERS[i].curve for i in (0, 2, 7, 10))])
def test_a_known_curve_is_recovered_through_noise_outliers_and_starts(fit, rng, curve):
    plr = rng.uniform(0.3, 1, ROWS)
    power = (
        polyval(plr, curve) * rng.normal(1, 0.03, ROWS) * np.where(rng.random(ROWS) < 0.05, 1.8, 1)
    )
    phase = np.arange(ROWS) % 100
    power = np.select([phase < 10, phase < 12], [2, 2 * power], power)
    result = fit({"kW": power, "RT": 800 * plr * (phase >= 10)})
    assert polyval(PLR, result["chiller"]["curve"]) == pytest.approx(polyval(PLR, curve), rel=0.02)
    assert result["skipped_by_cause"] == {"stopped": 150, "starting or stopping": 59}


def test_data_that_bends_over_still_gives_a_rising_curve_and_a_warning(fit, rng):
    plr = rng.uniform(0.2, 0.6, ROWS)
    columns = {
        "kW": polyval(plr, [120, -500, 2200, -1900]) + rng.normal(0, 5, ROWS),
        "RT": 800 * plr,
    }
    status, out, error = fit(columns, raw=True)
    power = polyval(PLR, tomllib.loads(out)["chillers"][0]["curve"])
    assert (np.diff(power) > 0).all()
    assert power[-1] > 1.3 * power[5]
    assert (status, "the data ends at PLR 0.60" in error) == (0, True)


@pytest.mark.parametrize("trended", [False, True])
@pytest.mark.parametrize(
    ("seen", "curve"),
    [((0.72, 0.95), (70, 200)), ((0.72, 0.95), (20, 40, 220)), ((0.33, 0.45), (70, 200))],
)
def test_nothing_is_gained_by_a_start_or_a_stop_that_leaves_the_data(
    fit, rng, seen, curve, trended
):
    heat = np.sin(np.arange(ROWS) / 46)
    plr = np.interp(heat, (-1, 1), seen)
    weather = 1 + (0.15 if seen[0] > 0.5 else 0.02) * heat
    power = polyval(plr, curve) * weather * rng.normal(1, 0.01, ROWS)
    columns = {"kW": power, "RT": 800 * plr, "Water": 24 + 5 * heat}
    result = fit(columns, "--load", "RT", *["--condition", "Water"] * trended)
    block, within = result["chiller"], np.linspace(*seen, 9)[1:-1]
    beyond = within / 2 if seen[0] > 0.5 else 2 * within
    for entry in (block, *block.get("curves", [])):
        guessed, known = (polyval(at, entry["curve"]) / at for at in (beyond, within))
        assert (known < guessed).all()
        assert (guessed < 1.6 * known).all()
    assert result["cv_rmse"] < (0.03 if trended else 0.07)


def test_a_cautious_curve_does_not_lower_the_power_limits(fit):
    """They are shares of rated_kw, which is otherwise the curve at full load."""
    plr = 0.39 + 0.06 * np.sin(np.arange(ROWS) / 46)
    block = fit({"kW": polyval(plr, CURVE), "RT": 800 * plr})["chiller"]
    assert sum(block["curve"]) > 1.1 * sum(CURVE)
    assert block["rated_kw"] == pytest.approx(sum(CURVE), rel=0.05)


def test_a_slope_that_may_be_the_weathers_is_queried(fit):
    plr = np.linspace(0.5, 0.95, 50)
    assert "due to the weather" in fit({"kW": 500 * plr**1.5, "RT": 800 * plr}, raw=True)[2]
    assert "weather" not in fit({"kW": polyval(plr, CURVE), "RT": 800 * plr}, raw=True)[2]


def test_a_condition_cuts_the_error_and_the_block_passes_check(fit, rng, chillerd, tmp_path):
    plr, water = rng.uniform(0.3, 1, ROWS), rng.uniform(18, 30, ROWS)
    power = polyval(plr, CURVE) * (1 + 0.03 * (water - 24)) * rng.normal(1, 0.01, ROWS)
    columns, flags = {"kW": power, "RT": 800 * plr, "Water": water}, ["--load", "RT"]
    assert fit(columns, *flags)["cv_rmse"] > 0.08
    assert fit(columns, *flags, "--condition", "Water")["cv_rmse"] < 0.015

    picture, config = tmp_path / "fit.png", tmp_path / "plant.toml"
    flags += ["--condition", "Water", "--name", 'Nord "$1$"', "--plot", picture]
    config.write_text(fit(columns, *flags, raw=True)[1])
    assert chillerd("check", config)[::2] == (0, "")
    assert picture.read_bytes().startswith(b"\x89PNG")
    solved = json.loads(chillerd("solve", config, "--load", 400, "--condition", 28, "--json")[1])
    assert solved["power_kw"] == pytest.approx(1.12 * polyval(0.5, CURVE), rel=0.01)


def power_at(block, plr, condition):
    curves = [(entry["at"], entry["curve"]) for entry in block["curves"]]
    return polyval(plr, interpolate(curves, condition))


def following_the_weather(rng, factor):
    """Cold water comes only with low load, and warm only with high."""
    water = rng.uniform(65, 85, ROWS)
    plr = 0.22 + 0.03 * (water - 64) + rng.uniform(-0.08, 0.08, ROWS)
    power = polyval(plr, CURVE) * factor(water) * rng.normal(1, 0.02, ROWS)
    return {"kW": power, "RT": 800 * plr, "Water": water}, "--load", "RT", "--condition", "Water"


@pytest.mark.parametrize(
    "factor",
    [
        lambda water: 1 + 0.012 * (water - 75),
        lambda water: 1 + 0.012 * (water - 75) + 0.012 * np.maximum(water - 78, 0),
        lambda water: 1 - 0.012 * (water - 75),
    ],
    ids=["straight", "with a knee", "falling"],
)
def test_curves_hold_where_one_weather_has_no_data(fit, rng, factor):
    block = fit(*following_the_weather(rng, factor))["chiller"]
    for water in (66, 75, 84):
        right = polyval(0.7, CURVE) * factor(water)
        assert power_at(block, 0.7, water) == pytest.approx(right, rel=0.03)
    gaps = np.diff([polyval(PLR, entry["curve"]) for entry in block["curves"]], axis=0)
    assert (np.sign(gaps) == np.sign(factor(85) - factor(65))).all()


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("wander_rows", [70, 110, 170])
def test_exact_meters_do_not_let_hot_hours_bend_their_curve(fit, rng, noise, wander_rows):
    """The towers mostly hold 18. In the heat, load is high, and something unmetered moves power."""

    def wave(rows):
        return np.sin(2 * np.pi * np.arange(ROWS) / rows)

    heat = np.maximum(wave(288) - 0.3, 0) / 0.7
    plr, water = 0.6 + 0.2 * wave(288) + 0.08 * (1 - heat / 2) * wave(97), 18 + 6 * heat
    unmetered = (1 + 0.01 * heat * wave(wander_rows)) * rng.normal(1, noise, ROWS)
    power = polyval(plr, CURVE) * (1 + 0.03 * (water - 18)) * unmetered
    columns = {"kW": power, "RT": 800 * plr, "Water": water}
    block = fit(columns, "--load", "RT", "--condition", "Water")["chiller"]
    found, right = power_at(block, PLR, 24), 1.18 * polyval(PLR, CURVE)
    assert found[9:12] == pytest.approx(right[9:12], rel=0.015)  # the loads of the hot hours
    assert found == pytest.approx(right, rel=0.08)


def test_curves_do_not_cross_even_where_the_data_does(fit, rng):
    plr, water = rng.uniform(0.3, 1, ROWS), rng.uniform(18, 30, ROWS)
    power = polyval(plr, CURVE) * (1 + 0.05 * (water - 24) * (plr - 0.5))
    columns = {"kW": power, "RT": 800 * plr, "Water": water}
    curves = fit(columns, "--load", "RT", "--condition", "Water")["chiller"]["curves"]
    assert (np.diff([polyval(PLR, entry["curve"]) for entry in curves], axis=0) > 0).all()


def test_each_condition_states_the_loads_that_it_has_seen(fit, rng):
    result = fit(*following_the_weather(rng, lambda water: 1 + 0.012 * (water - 75)))
    cold, *_, warm = result["coverage"]
    assert cold["plr_range"][1] < 0.5 < warm["plr_range"][0]
    assert sum(part["rows"] for part in result["coverage"]) == result["rows"]


def test_a_chiller_seen_over_its_nameplate_in_cool_weather_is_allowed_it_only_then(fit, rng):
    water = rng.uniform(18, 30, ROWS)
    plr = np.minimum(rng.uniform(0.4, 1.5, ROWS), 1.15 - 0.02 * (water - 18))
    power = polyval(plr, CURVE) * (1 + 0.02 * (water - 24))
    columns = {"kW": power, "RT": 800 * plr, "Water": water}
    flags = ["--load", "RT", "--condition", "Water"]
    cool, *_, warm = fit(columns, *flags)["chiller"]["curves"]
    assert (1.03 < cool["max_plr"] <= 1.15, "max_plr" in warm) == (True, False)
    assert "max_plr" not in fit(columns, *flags, "--max-plr", 1)["chiller"]["curves"][0]


def test_the_load_can_come_from_flow_and_two_temperatures(fit, rng):
    plr = rng.uniform(0.3, 1, ROWS)
    columns = {
        "kW": polyval(plr, CURVE),
        "Flow (gpm)": np.full(ROWS, 1920),
        "In": 44 + 10 * plr,
        "Out": np.full(ROWS, 44),
    }
    flags = ["--flow", "Flow (gpm)", "--return-temp", "In", "--supply-temp", "Out"]
    assert "--temp-unit" in fit(columns, *flags, raw=True)[2]
    curve = fit(columns, *flags, "--temp-unit", "F")["chiller"]["curve"]
    assert polyval(PLR, curve) == pytest.approx(polyval(PLR, CURVE), rel=0.01)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"kW": [200] * 5, "RT": [400] * 5}, "only 5 rows"),
        ({"kW": [0] * 50, "RT": [400] * 50}, "50 stopped"),
        ({"kW": [200] * 50, "RT": [40000] * 50}, "--capacity"),
        ({"kW": [200] * 50, "RT": [-400] * 50}, "the load is negative"),
    ],
)
def test_data_that_cannot_give_a_curve_says_why(fit, columns, message):
    status, _, error = fit(columns, raw=True)
    assert (status, message in error) == (2, True)


def test_a_power_that_no_chiller_draws_is_queried(fit):
    load = np.linspace(240, 800, 50)
    assert "kW/RT is unlikely" in fit({"kW": 6 * load, "RT": load}, raw=True)[2]


def test_a_jittery_load_meter_does_not_flatten_the_curve(fit, rng):
    plr = 0.65 + 0.15 * np.sin(np.arange(ROWS) / 30)
    columns = {"kW": polyval(plr, CURVE), "RT": 800 * plr * rng.normal(1, 0.06, ROWS)}
    fitted, right = (polyval([0.52, 0.78], c) for c in (fit(columns)["chiller"]["curve"], CURVE))
    assert np.diff(fitted) == pytest.approx(np.diff(right), rel=0.04)


def is_the_curve(result):
    return polyval(PLR, result["chiller"]["curve"]) == pytest.approx(polyval(PLR, CURVE), rel=0.002)


@pytest.mark.parametrize("total", [False, True], ids=["each interval", "running total"])
def test_power_can_come_from_energy(fit, rng, total):
    plr = rng.uniform(0.3, 1, 200)
    kwh = polyval(plr, CURVE) / 2
    columns = {"kW": np.r_[0, kwh.cumsum()[:-1]] if total else kwh, "RT": 800 * plr}
    assert is_the_curve(fit(columns, "--power-unit", "kWh", step_s=1800))


def test_points_that_are_stamped_seconds_apart_are_paired(chillerd, rng, tmp_path):
    rows = ["Time,Power (kW),Load (RT)"]
    for hour, plr in enumerate(rng.uniform(0.3, 1, 96)):
        when = f"2024-07-{15 + hour // 24} {hour % 24:02}:00"
        rows += [f"{when}:00,{polyval(plr, CURVE):.2f},", f"{when}:04,,{800 * plr:.2f}"]
    (path := tmp_path / "trend.csv").write_text("\n".join(rows))
    out = chillerd("fit", path, "--capacity", 800, "--power", 2, "--load", 3, "--json")[1]
    assert is_the_curve(json.loads(out))


def test_from_and_to_choose_the_days(fit, rng):
    plr, day = rng.uniform(0.3, 1, 3 * 288), np.repeat([0, 1, 2], 288)
    columns = {"kW": polyval(plr, CURVE) * np.where(day == 1, 1, 1.3), "RT": 800 * plr}
    result = fit(columns, "--from", "2024-07-01", "--to", "2024-07-01")
    assert (result["rows"], is_the_curve(result)) == (288, True)


def test_a_block_in_kw_is_refused_by_a_plant_in_tons(fit, chillerd, tmp_path):
    columns = {"kW": polyval(PLR.repeat(2), CURVE) / 3, "Load (kW)": 800 * PLR.repeat(2)}
    block, config = fit(columns, "--plant-unit", "kW", raw=True)[1], tmp_path / "plant.toml"
    config.write_text(block)
    status, _, error = chillerd("check", config)
    assert (status, "is in kW" in error) == (2, True)
    config.write_text(f'[plant]\nunit = "kW"\n{block}')
    assert chillerd("check", config)[0] == 0
