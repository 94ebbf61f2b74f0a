"""The trial's result: its statistics, and what a history's faults do to it."""

from dataclasses import replace

import numpy as np
import pytest

from chillerd.analysis.report import trial_summary
from chillerd.analysis.trial_estimate import Estimate, estimate
from chillerd.history.row_builder import setup_of
from tests.support.plants import settings_of
from tests.support.recording import entry, read_report, write_entries
from tests.support.trials import made_up_trial

SETTINGS = settings_of(1, trial={"start": "2027-06-01", "days": 28})
SETUP = setup_of(SETTINGS)


@pytest.fixture
def reported(tmp_path):
    """The report on a made-up trial. `spoil` gives the fields to change in an hour, or None."""

    def report(saving=0.05, spoil=lambda *_: {}, days=28, setup=SETUP):
        data, entries = made_up_trial(3, saving, days=days), []
        for n, ours in enumerate(data.ours):
            day, hour = divmod(n, 24)
            fields = {"load": data.load[n], "measured_kw": data.power_kw[n]}
            fields |= {"condition": data.weather[n], "supply_c": 6.7, "setpoint_c": 6.7}
            fields |= {"trial_day": day, "trial_hour": hour, "bas_day": not ours}
            fields |= {} if ours else {"mode": "released", "reason": "trial"}
            if (changes := spoil(day, hour, ours)) is not None:
                entries.append(entry(setup, 1.8e9 + 3600 * n, span_s=3600, **fields | changes))
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.sqlite"
        return read_report(write_entries(path, entries), SETTINGS)

    return report


def words(report):
    trial = report.trial
    said = (
        trial_summary.verdict(trial, report.plant),
        *trial_summary.method(trial),
        *trial_summary.cautions(trial),
    )
    return " ".join(said)


def test_the_interval_holds_the_truth_about_nine_times_in_ten():
    found = [estimate(made_up_trial(seed, 0.03, days=20)) for seed in range(100)]

    assert 83 <= sum(e.low <= 0.03 <= e.high for e in found) <= 97
    assert np.mean([e.saving for e in found]) == pytest.approx(0.03, abs=0.004)


def test_milder_weather_on_chillerds_days_is_no_saving():
    data = made_up_trial(1, 0)
    load, condition = data.load * np.where(data.ours, 0.9, 1), data.weather - 2 * data.ours
    power_kw = 50 + load * (0.3 + 0.012 * condition)

    found = estimate(replace(data, load=load, weather=condition, power_kw=power_kw))

    assert power_kw[data.ours].mean() < 0.9 * power_kw[~data.ours].mean()
    assert found.saving == pytest.approx(0, abs=1e-6)


def test_a_plant_that_rests_at_night_or_never_varies_is_estimated_and_one_that_never_ran_is_not():
    data = made_up_trial(1, 0, days=8)
    for load in (data.load * (np.arange(8 * 24) % 24 > 8), np.full(8 * 24, 900.0)):
        power_kw = 0.6 * load * np.where(data.ours, 0.97, 1)
        found = estimate(replace(data, load=load, weather=0 * load, power_kw=power_kw))
        assert found.saving == pytest.approx(0.03)

    assert estimate(replace(data, load=0 * data.load)) is None


def test_a_saving_is_reported_with_its_interval(reported):
    report = reported()

    trial = report.summary()["trial"]
    assert trial["days"] == 28
    assert 0 < trial["saving_low"] < 0.05 < trial["saving_high"]
    assert f"used {trial['saving']:.1%} less energy than the BAS over 28 days" in words(report)
    assert "adjusted for load and points.condition" in words(report)
    assert "Every day counts" in words(report)
    assert "not over" not in words(report)


def test_a_loss_is_called_a_loss(reported):
    assert "more energy than the BAS" in words(reported(-0.05))


def test_until_the_interval_excludes_zero_it_says_how_many_more_days_are_needed(reported):
    report = reported(0.01, days=12)
    found = report.trial.estimate

    assert found.low < 0 < found.high
    assert "not yet shown" in words(report)
    assert f"about {found.days_needed} more days" in words(report)
    narrowing = np.sqrt(12 / (12 + found.days_needed))
    assert (found.high - found.saving) * narrowing == pytest.approx(abs(found.sought), rel=0.1)


def test_an_early_estimate_near_zero_does_not_call_the_trial_hopeless():
    early = Estimate(0.0, -0.04, 0.04, 1000, by_day=dict.fromkeys(range(8), 0.0))

    assert (early.sought, early.days_needed) == (0.02, 24)


def test_the_first_days_give_no_estimate(reported):
    report = reported(spoil=lambda day, hour, _: {} if (day, hour) < (4, 10) else None)

    assert report.summary()["trial"] == {
        "days": 4,
        "saving": None,
        "saving_low": None,
        "saving_high": None,
    }
    assert "not yet shown" in words(report)
    assert "at least 4 more days" in words(report)
    assert "1 because it is not over" in words(report)


def test_the_settling_hour_is_left_out(reported):
    surge = reported(spoil=lambda _, hour, ours: {"measured_kw": 3000} if ours and not hour else {})

    assert surge.summary()["trial"] == reported().summary()["trial"]


@pytest.mark.parametrize(
    ("fields", "hours", "why"),
    [
        (None, 24, "too little of it was recorded"),
        (None, 8, "too little of it was recorded"),
        ({"mode": "starting"}, 8, "the plant was not run by the side whose day it was"),
        ({"load": None}, 8, "readings were missing"),
        ({"measured_kw": 0, "load": 2400}, 8, "readings were missing"),
        ({"measured_kw": 6.5e6}, 8, "readings were missing"),
        ({"measured_kw": 700}, 24, "the power meter was frozen"),
    ],
)
def test_a_spoiled_day_is_left_out_with_its_pair_and_told_of(reported, fields, hours, why):
    report = reported(spoil=lambda day, hour, _: fields if day == 5 and hour < hours else {})

    assert [day.number for day in report.trial.days if day.spoiled] == [4, 5]
    assert f"1 because {why}" in words(report)
    assert report.trial.estimate.low < 0.05 < report.trial.estimate.high


def test_days_on_which_chillerd_was_paused_do_not_pass_for_its_own(reported):
    paused = {"mode": "released", "reason": "paused"}
    report = reported(spoil=lambda day, _, ours: paused if ours and day < 6 else {})

    assert (report.trial.days_counted, report.trial.ours.hours) == (22, 11 * 24)


NIGHT = {"load": 0, "measured_kw": 15, "supply_c": 14, "running": False}
NO_PERMIT = {"mode": "released", "reason": "permit_withdrawn"}


def by_day_only(night):
    """The plant runs from 06:00 to 22:00, and a trial's day begins at 03:00."""
    return lambda _, hour, __: {} if 3 <= hour < 19 else night


@pytest.mark.parametrize(
    "night",
    [
        NIGHT | NO_PERMIT,
        NO_PERMIT,  # the BAS runs the plant at night
        NIGHT | {"load": None, "mode": "released", "reason": "load_missing"},
    ],
)
def test_days_count_by_the_hours_in_which_the_plant_was_permitted(reported, night):
    report = reported(spoil=by_day_only(night))

    trial, rows = report.trial, trial_summary.sides(report.trial, report.period)
    assert trial.days_counted == 28
    assert 0 < trial.estimate.low < 0.05 < trial.estimate.high
    assert trial.estimate.bas_kwh_a_day == pytest.approx(16 * trial.theirs.measured_kw, rel=0.1)
    assert ["permitted hours a day", "16.0", "16.0"] in rows
    assert ["hours a day over 1 K above setpoint", "0.00", "0.00"] in rows
    assert "above its setpoint for 0 hours" in report.water()


@pytest.mark.parametrize(("paused_hours", "days"), [(3, 28), (4, 26)])
def test_a_short_day_may_lose_only_a_fifth_of_its_own_hours(reported, paused_hours, days):
    def spoil(day, hour, ours):
        paused = ours and day < 2 and 3 <= hour < 3 + paused_hours
        return {"mode": "released", "reason": "paused"} if paused else usual(day, hour, ours)

    usual = by_day_only(NIGHT | NO_PERMIT)

    assert reported(spoil=spoil).trial.days_counted == days


def test_a_weekend_with_no_permit_does_not_count(reported):
    report = reported(spoil=lambda day, *_: NIGHT | NO_PERMIT if day % 7 >= 5 else {})

    assert report.trial.days_counted == 16
    assert "8 because the plant was off, or the permit withdrawn, all day" in words(report)


def test_a_permit_that_is_withdrawn_mostly_on_one_side_is_told_of(reported):
    report = reported(spoil=lambda _, hour, ours: NO_PERMIT if ours and 9 <= hour < 15 else {})

    assert "permitted for 18.0 hours on chillerd's days and 24.0 on the BAS's" in words(report)


def test_warm_water_is_shown_beside_the_saving(reported):
    report = reported(spoil=lambda _, hour, ours: {"supply_c": 8.7} if ours and hour < 6 else {})

    rows = trial_summary.sides(report.trial, report.period)
    assert ["mean supply temperature, °C", "7.20", "6.70"] in rows
    assert ["hours a day over 1 K above setpoint", "6.00", "0.00"] in rows
    assert "0.5 K warmer under chillerd" in words(report)


def test_with_no_condition_it_says_that_it_adjusts_for_load_alone(reported):
    report = reported(spoil=lambda *_: {"condition": None})

    assert report.trial.days_counted == 28
    assert "load alone" in words(report)
    assert "not adjusted for the weather" in words(report)


RESETS = SETUP.model_copy(
    update={"condenser_reset": True, "supply_reset": True, "condition_unit": "C"}
)
WEATHER = made_up_trial(3, 0, days=28).weather.reshape(28, 24)


def colder_towers(day, hour, ours):
    """chillerd's condenser water is 2 K colder, which on this plant is worth its 5%."""
    return {"condition": WEATHER[day, hour] - 2 * ours, "outdoor_c": WEATHER[day, hour] - 4}


def test_a_trial_with_resets_adjusts_for_the_outdoor_temperature(reported):
    report = reported(spoil=colder_towers, setup=RESETS)

    assert report.trial.estimate.saving == pytest.approx(reported().trial.estimate.saving)
    assert "adjusted for load and outdoor temperature" in words(report)
    assert "reset of the condenser and the supply water" in words(report)


@pytest.mark.parametrize("dead_from_day", [0, 20])
def test_it_never_adjusts_for_the_water_that_it_moves(reported, dead_from_day):
    def spoil(day, hour, ours):
        dead = {"outdoor_c": None} if day >= dead_from_day else {}
        return colder_towers(day, hour, ours) | dead

    report, misled = reported(spoil=spoil, setup=RESETS), reported(spoil=spoil)

    assert report.trial.estimate.low < 0.05 < report.trial.estimate.high
    assert misled.trial.estimate.high < 0.05
    assert "not adjusted for the weather" in words(report)
    assert "A reset may move points.condition" in words(report)


@pytest.mark.parametrize(("supply_c", "warm_h"), [(9.0, "0.00"), (10.5, "24.00")])
def test_a_reset_supply_is_judged_against_the_setpoint_in_force(reported, supply_c, warm_h):
    reset = {"setpoint_c": 9.0, "supply_c": supply_c}
    report = reported(spoil=lambda _, __, ours: reset if ours else {}, setup=RESETS)

    rows = trial_summary.sides(report.trial, report.period)
    assert ["mean supply setpoint, °C", "9.00", "6.70"] in rows
    assert ["hours a day over 1 K above setpoint", warm_h, "0.00"] in rows
    assert ("warmer under chillerd" in words(report)) == (supply_c > 9)
    assert "chillerd reset its setpoint for 336 hours, between 9.0 and 9.0 °C" in report.water()
