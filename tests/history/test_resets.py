"""The resets in the history, the report and a trial, with the BAS staging the chillers."""

import csv
import json
import shutil
from datetime import date
from pathlib import Path

import pytest

from chillerd.analysis.report import trial_summary
from chillerd.settings import Settings
from tests.benchmarks.trial_resets import run_service, summer
from tests.support.plants import write_config
from tests.support.recording import read_report
from tests.support.reset_plant import example

STORED = Path(__file__).parents[1] / "stored" / "history-1-resets.sqlite"
START, INTERVAL_S = date(2027, 6, 1), 1200


def in_fahrenheit(tables):
    tables["points"]["condition"]["unit"] = "F"
    for chiller in tables["chillers"]:
        chiller["curves"] = [c | {"at": 32 + 1.8 * c["at"]} for c in chiller["curves"]]
    return tables


def two_days_of_trial(directory):
    tables = example(control={"interval_s": INTERVAL_S}, trial={"start": START, "days": 2})
    weather = summer(0, 2, INTERVAL_S)
    return run_service(Settings(**in_fahrenheit(tables)), weather, directory, START)[1]


def test_a_trial_of_the_resets_alone_counts_its_days_and_shows_each_sides_water(state_dir):
    report = two_days_of_trial(state_dir).report()

    trial = report.trial
    ours, theirs = trial.ours, trial.theirs
    assert (trial.days_counted, trial.weather) == (2, "outdoor_temp")
    assert (theirs.condenser_c, theirs.condenser_setpoint_c) == pytest.approx((24, 24), abs=0.1)
    assert ours.condenser_c == pytest.approx(ours.condenser_setpoint_c, abs=0.2)
    assert ours.condenser_c < 23.5
    assert ours.fan_speed > theirs.fan_speed
    assert ours.setpoint_c > theirs.setpoint_c + 1
    assert ours.warm_hours == 0
    assert min(ours.starts, theirs.starts) > 0
    assert "The BAS started and stopped the chillers" in " ".join(trial_summary.method(trial))
    assert report.summary()["baseline_kwh"] == 0


def test_in_advisory_mode_the_report_claims_no_reset(state_dir):
    settings = Settings(**example(control={"interval_s": INTERVAL_S, "advisory": True}))

    report = run_service(settings, summer(0, 1, INTERVAL_S)[:9], state_dir, START)[1].report()

    assert report.period.mean(report.period.condenser_setpoint_c) == pytest.approx(24)
    assert "reset" not in report.water() + report.towers()


def test_a_stored_history_with_resets_is_reported_and_exported(chillerd, tmp_path):
    config = write_config(tmp_path / "plant.toml", example(service={"state_dir": "."}))
    shutil.copy(STORED, tmp_path / "history.sqlite")
    page, table = tmp_path / "page.html", tmp_path / "table.csv"

    status, out, err = chillerd("report", config, "--json", "--out", page, "--csv", table)

    assert (status, json.loads(out)["cycles"], json.loads(out)["trial"]["days"]) == (0, 144, 2)
    assert "the supply setpoint was reset in this period" in err
    assert page.read_text().count("chillerd reset its setpoint for 24.0 hours") == 2
    for chart in ("Supply, °C", "Condenser water, °C", "Tower fans, %"):
        assert f'aria-label="{chart} against time"' in page.read_text()
    with table.open(encoding="utf-8-sig", newline="") as file:
        row = list(csv.DictReader(file))[100]
    columns = ("Supply setpoint (C)", "Condenser water setpoint (C)", "Tower fan speed")
    assert [float(row[column]) for column in columns] == [9.5, 22.31, 0.759]
    ours = read_report(tmp_path / "history.sqlite", Settings()).trial.ours
    assert (ours.condenser_c, ours.outdoor_c) == pytest.approx((21.36, 16.55), abs=0.01)
