"""Trends that seem to show a saving that is not there."""

import re
import tomllib

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

from chillerd.analysis.pages.survey import render
from chillerd.analysis.survey import summary
from chillerd.analysis.survey.plant_file import plant_toml
from tests.support.surveys import (
    BOWL,
    GOOD,
    PLR,
    POOR,
    PUMPS,
    ROWS,
    STRAIGHT,
    chiller,
    taking_turns,
)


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


def test_no_saving_is_shown_from_a_curve_too_poor_to_stage_by(surveyed, chillerd, tmp_path):
    columns = taking_turns(GOOD, 2 * np.array(POOR))
    columns["B kW"] *= np.random.default_rng(0).uniform(0.65, 1.35, len(ROWS))
    result = surveyed(columns)
    assert result.summary()["saving"] > 0.3
    assert result.summary()["saving_low"] == 0
    page = render(result, [])
    assert ("B follow no curve" in page, "card gain" in page) == (True, False)
    words = [tmp_path / "trends", "--map", tmp_path / "map.toml", "--out", tmp_path / "out"]
    status, text, _ = chillerd("survey", *words)
    assert (status, "too poor to give a figure" in text) == (0, True)
    assert f"{result.summary()['saving']:.1%}" not in text + page


def test_load_that_max_running_would_leave_unmet_is_no_saving(surveyed):
    result = surveyed(sharing(GOOD, 2, 1 + PLR), plant="[control]\nmax_running = 1", **PUMPS)
    assert result.summary()["saving"] == pytest.approx(0, abs=1e-6)
    assert any("for 48 hours, the load needed more" in text for text in summary.cautions(result))
