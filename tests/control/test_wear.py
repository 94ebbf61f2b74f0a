"""Starts grow dearer while more are made than a fixed order would need."""

import pytest

SLOW = {"interval_s": 900, "load_average_s": 0}
LEAD = {"name": "LEAD", "capacity": 2000, "curve": [70, 250]}
LAG = LEAD | {"name": "LAG", "curve": [70, 260]}


def with_a_night_chiller(mixed):
    """A fixed order starts LAG once a day. A night on SMALL takes two starts more."""
    small = {"name": "SMALL", "capacity": 1000, "curve": [25, 150]}
    return mixed("none", 1500, chillers=[LEAD, LAG, small], control=SLOW, minutes=0)


def starts_in_a_day(rig):
    rig.forget()
    for hours, load in ((2, 1500), (8, 3600), (2, 1500), (12, 600)):
        rig.run(minutes=60 * hours, load=load)
    return rig.starts


def test_a_swap_that_pays_every_night_is_rationed(mixed):
    rig = with_a_night_chiller(mixed)
    days = [starts_in_a_day(rig) for _ in range(8)]
    assert "SMALL" in days[0]
    assert any("SMALL" in day for day in days[2:])
    assert sum(map(len, days)) <= 1.5 * len(days)


def test_a_start_that_the_load_needs_is_never_put_off(mixed):
    rig = with_a_night_chiller(mixed)
    starts_in_a_day(rig)
    rig.run(minutes=120, load=1500)
    rig.run(minutes=45, load=4600)
    assert (len(rig.enabled), rig.last["unmet_load"]) == (3, 0)


def test_a_chiller_that_is_not_needed_still_stops_for_the_night(mixed):
    rig = with_a_night_chiller(mixed)
    starts_in_a_day(rig)
    starts_in_a_day(rig)
    assert rig.enabled == {"LEAD"}


@pytest.mark.parametrize(("quiet_days", "swapped"), [(0, False), (12, True)])
def test_extra_starts_are_forgotten_in_time(mixed, quiet_days, swapped):
    rig = with_a_night_chiller(mixed)
    starts_in_a_day(rig)
    rig.run(minutes=120 + quiet_days * 24 * 60, load=1500)
    rig.run(minutes=4 * 60, load=600)
    assert (rig.enabled == {"SMALL"}) is swapped
