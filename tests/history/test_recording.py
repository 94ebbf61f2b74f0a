"""What the history holds of the cycles that really ran."""

import numpy as np
import pytest

from chillerd.analysis.report import tables
from chillerd.settings import Role, Settings
from tests.support.plants import tables_of

TEN_MINUTES = {"interval_s": 600, "confirm_s": 0}


def test_the_totals_are_those_of_the_log(recording):
    plant = recording()
    plant.run(cycles=5)
    plant.run(cycles=16, load=6000)
    cycles, starts = plant.logged("cycle")[1:], len(plant.starts)

    summary = plant.report().summary()

    assert (summary["cycles"], summary["hours"]) == (21, pytest.approx(20 / 60))
    assert summary["starts"] == starts > 0
    for total, rate in (("energy_kwh", "power_kw"), ("measured_kwh", "measured_kw")):
        assert summary[total] == pytest.approx(sum(cycle[rate] for cycle in cycles) / 60, rel=1e-4)
    assert summary["trial"] is None


def test_advisory_mode_records_the_real_plant_and_not_its_shadow(recording):
    plant = recording(load=3000, control={"advisory": True, **TEN_MINUTES})
    plant.run(cycles=12)
    advised = {name for name, plr in plant.last["plr"].items() if plr}
    assert advised != plant.running

    report = plant.report()

    chillers = report.period.chillers
    assert {name for name, c in chillers.items() if c.running.any()} == plant.running
    for name, real in plant.sim.chillers.items():
        assert chillers[name].plr[-1] == pytest.approx(real.plr, abs=0.01)
    assert report.summary()["starts"] == 0
    assert tables.by_mode(report.period)[1] == ["advisory", "1.8", "100.0%"]


def test_under_command_a_chillers_load_is_what_it_was_told_to_make(recording):
    plant = recording(control=TEN_MINUTES)
    plant.run(cycles=10)

    chillers = plant.report().period.chillers

    assert np.ptp([plr for plr in plant.plr.values() if plr]) > 0.1
    for name in plant.running:
        assert chillers[name].plr[-1] == pytest.approx(plant.sim.chillers[name].plr, abs=0.02)
        assert chillers[name].measured_kw[-1] == pytest.approx(
            chillers[name].curve_kw[-1], rel=0.02
        )


def test_a_share_of_the_load_that_no_chiller_could_make_is_unknown(recording):
    plant = recording(control=TEN_MINUTES)
    plant.run(cycles=2)
    plant.run(load=1.9 * plant.settings.capacity)

    chillers = plant.report().period.chillers

    assert all(np.isnan(c.plr[-1]) for c in chillers.values() if c.running[-1])
    assert any(c.running[-1] for c in chillers.values())


def test_a_released_plant_is_recorded_with_the_starts_that_its_bas_makes(recording):
    plant = recording(load=2000)
    plant.cycle.set_paused(True, None)
    plant.run(cycles=2)
    before = len(plant.running)
    plant.run(cycles=20, load=4000)

    report = plant.report()

    assert report.summary()["starts"] == len(plant.running) - before > 0
    assert report.summary()["energy_kwh"] == 0 < report.summary()["measured_kwh"]
    assert tables.by_mode(report.period)[1][0] == "released: paused"


def test_an_alarm_is_recorded_once_for_as_long_as_it_stands(recording):
    plant = recording(control=TEN_MINUTES)
    plant.run(cycles=2)
    for cycles in (6, 3):
        plant.inject("trip:CH-6")
        plant.run(cycles=cycles)
        plant.inject("reset:CH-6")
        plant.run(cycles=2)

    assert ["chiller_fault: CH-6", "2", "1.5", "2027-06-01"] in plant.report().alarms


def test_a_dead_load_meter_is_unknown_and_not_zero(recording):
    plant = recording()
    plant.run(cycles=4)
    plant.meter = 1e9
    plant.run(cycles=3)

    report = plant.report()

    assert report.period.mean(report.period.load) == pytest.approx(4000, rel=0.01)
    assert "the load is unknown for 0.05 hours, so its totals are too low" in report.cautions()


def test_the_plants_own_meter_comes_before_the_sum_of_the_chillers(recording):
    plant = recording(points={"plant_power": {"table": "input", "address": 90}})
    plant.sim.publish = lambda: plant.sim.set(Role.PLANT_POWER, None, 3000)
    plant.run(cycles=3)

    assert plant.report().summary()["measured_kwh"] == pytest.approx(100)


@pytest.mark.parametrize("step_s", [-3600, 3600, 54 * 365 * 86400])
def test_a_step_of_the_clock_neither_adds_an_hour_nor_loses_one(recording, step_s):
    plant = recording(control=TEN_MINUTES, history={"keep_days": 1})
    plant.run(cycles=7)
    plant.wall_offset_s += step_s
    plant.run(cycles=6)
    plant.restart()  # which prunes
    plant.run()

    summary = plant.report().summary()

    assert (summary["cycles"], summary["hours"]) == (14, pytest.approx(2))


@pytest.mark.parametrize("night", ["2027-03-14 00:30", "2027-11-07 00:30"])
def test_daylight_saving_counts_no_hour_twice(new_york, recording, night):
    plant = recording(at=night, control=TEN_MINUTES)
    plant.run(cycles=19)

    report = plant.report()

    assert report.summary()["hours"] == pytest.approx(3)
    assert tables.local_time(report.first_s).strftime("%Y-%m-%d %H:%M") == night
    assert not list(report.cautions())


def test_the_time_that_the_service_was_down_is_a_gap(recording):
    plant = recording(control=TEN_MINUTES)
    plant.run(cycles=4)
    plant.restart(down_s=5 * 3600 - 600)
    plant.run(cycles=4)

    report = plant.report()

    assert report.summary()["hours"] == pytest.approx(1)
    assert next(report.cautions()).startswith("5.0 hours of this period are not in the history")


def test_renaming_and_removing_chillers_and_changing_the_unit_lose_nothing(recording):
    plant = recording(control={"advisory": True, **TEN_MINUTES})
    plant.run(cycles=7)
    before = plant.report().summary()
    changed = tables_of(1, control={"advisory": True, **TEN_MINUTES}, plant={"unit": "kW"})
    changed["chillers"][0]["name"] = "North"
    del changed["chillers"][-1]
    after = type(plant)(Settings(**changed), plant.state_dir, 4000, at="2027-06-02 12:00")
    after.run(cycles=7)

    report = after.report()

    hours_run = {row[0]: row[1] for row in tables.by_chiller(report.period)}
    assert (hours_run["CH-1"], hours_run["North"], hours_run["CH-2"]) == ("1.0", "1.0", "2.0")
    assert "CH-6" in hours_run
    assert report.summary()["cooling"] == pytest.approx(before["cooling"] * 3.517 + 4000, rel=0.01)


def test_with_keep_days_at_zero_nothing_is_written(recording):
    plant = recording(history={"keep_days": 0})
    plant.run(cycles=2)

    assert plant.report() is None
    assert not plant.path.exists()
