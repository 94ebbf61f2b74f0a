"""The trial's calendar, and the service that keeps to it."""

from datetime import date, datetime, timedelta

import pytest

from chillerd.history.trial_calendar import Calendar
from chillerd.settings import Role
from chillerd.settings.sections.history import TrialSettings

# Its first day is the BAS's.
TRIAL = {"start": "2027-06-01", "days": 2}


def calendar(start="2027-06-01", **keys):
    return Calendar(TrialSettings(start=start, **keys))


def wall(text):
    return datetime.fromisoformat(text).timestamp()


def test_the_draw_never_changes_and_an_extension_keeps_it():
    drawn = "".join("B" if bas else "c" for bas in calendar(days=20).bas_days)

    assert drawn == "BccBcBcBcBcBcBBccBBc"
    assert calendar(days=56).bas_days[:20] == calendar(days=20).bas_days


def test_each_pair_has_a_day_for_each_side_in_either_order():
    starts = (date(2027, 1, 1) + timedelta(n) for n in range(20))
    days = [bas for start in starts for bas in calendar(start).bas_days]

    assert all(first != second for first, second in zip(days[::2], days[1::2], strict=True))
    assert 0.45 < sum(days[::2]) / len(days[::2]) < 0.55


@pytest.mark.parametrize(
    ("start", "switch_at"),
    [("2027-03-12", "02:30"), ("2027-11-05", "01:30"), ("2027-11-05", "3:00")],
)
def test_daylight_saving_makes_no_day_begin_twice_or_never(new_york, start, switch_at):
    trial = calendar(start, days=4, switch_at=switch_at)
    moments = (trial.at(wall(start) + 900 * step) for step in range(5 * 96))
    days = [moment.day for moment in moments if moment]

    assert days == sorted(days)
    assert all(23 <= days.count(day) / 4 <= 25 for day in range(4))


def test_the_plant_is_handed_back_for_the_bas_day_and_taken_again_across_a_restart(recording):
    plant = recording(at="2027-06-01 02:57", trial=TRIAL)
    plant.run(cycles=3)
    assert plant.sim.get(Role.IN_CONTROL)
    assert plant.cycle.status["trial"]["message"] == "2 days, from 2027-06-01 03:00"

    plant.run()
    assert (plant.last["mode"], plant.last["reason"]) == ("released", "trial")
    assert not plant.sim.following
    assert plant.cycle.status["trial"] == {
        "day": 1,
        "days": 2,
        "side": "bas",
        "message": "day 1 of 2: the plant is the BAS's until 2027-06-02 03:00",
    }

    plant.forget()
    plant.restart(down_s=24 * 3600 - 180)
    plant.run(cycles=2)
    assert (plant.last["reason"], plant.wire.writes, plant.alarms) == ("trial", [], set())

    plant.run()
    assert (plant.last["mode"], plant.cycle.status["trial"]["side"]) == ("optimizing", "chillerd")
    assert plant.sim.following


def test_a_trial_that_ends_on_a_bas_day_ends_by_itself(recording):
    days = 2 + calendar().bas_days[1::2].index(True) * 2
    end = datetime(2027, 6, 1, 3) + timedelta(days)  # noqa: DTZ001 (local time)
    plant = recording(at=str(end - timedelta(minutes=1)), trial=TRIAL | {"days": days})
    plant.run()
    assert plant.last["reason"] == "trial"

    plant.run()

    assert plant.last["mode"] == "optimizing"
    assert plant.cycle.status["trial"]["message"].startswith(f"ended {end:%Y-%m-%d %H:%M}")


def test_a_plant_that_runs_from_six_to_ten_has_days_that_count(recording):
    plant = recording(
        at="2027-06-01 03:00", trial=TRIAL, control={"interval_s": 1200, "confirm_s": 0}
    )
    for step in range(2 * 72):
        plant.sim.bas.scheduled_on = running = 6 <= (3 + step / 3) % 24 < 22
        plant.run(load=(3000 + 10 * step) * running)

    trial = plant.report().trial

    assert trial.days_counted == 2
    for side in (trial.ours, trial.theirs):
        assert side.hours_a_day == pytest.approx(16, abs=0.7)


def test_a_pause_outlasts_the_bas_day(recording):
    plant = recording(at="2027-06-02 02:59", trial=TRIAL)
    plant.cycle.set_paused(True, None)
    plant.run(cycles=3)

    assert plant.last["reason"] == "paused"
