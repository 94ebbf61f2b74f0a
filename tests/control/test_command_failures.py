"""When the chillers do not do as they are told, the BAS gets its turn."""

import pytest
from structlog.testing import capture_logs

from chillerd.settings import Role
from tests.support.instruments import INSTRUMENTED
from tests.support.plants import HANDSHAKE


def minutes_until(rig, mode, most=300):
    for minutes in range(1, most):
        rig.run()
        if rig.last["mode"] == mode:
            return minutes
    return None


def stall(rig, names, what="stall"):
    for name in names:
        rig.inject(f"{what}:{name}")


def assert_handed_back(rig):
    assert (rig.last["reason"], rig.sim.get(Role.IN_CONTROL)) == ("not_obeyed", 0)
    assert "not_obeyed" in rig.alarms


@pytest.mark.parametrize(("what", "minutes"), [("stall", 9), ("trip", 3)])
def test_with_no_chiller_running_and_none_that_will_start_it_hands_back(plant, what, minutes):
    rig = plant(**INSTRUMENTED)
    stall(rig, rig.sim.chillers, what)
    assert minutes_until(rig, "released") <= minutes
    assert_handed_back(rig)
    assert not rig.enabled


def test_three_failed_starts_are_enough_on_a_large_plant(plant):
    rig = plant(1, load=1000)
    stall(rig, rig.sim.chillers.keys() - rig.running)
    rig.sim.load = 2000
    assert minutes_until(rig, "released") <= 19
    assert_handed_back(rig)
    assert len(rig.running) == 1


def test_one_broken_chiller_is_tried_twice_before_the_plant_is_given_up(plant):
    rig = plant(**INSTRUMENTED)
    stall(rig, ["CH-1"])
    rig.sim.load = 2000
    assert minutes_until(rig, "released")
    assert rig.starts == ["CH-1", "CH-1"]


def test_failed_starts_that_leave_no_load_unmet_hand_nothing_back(plant):
    rig = plant(**INSTRUMENTED)
    stall(rig, ["CH-1"])
    rig.sim.load = 1540
    assert minutes_until(rig, "released", most=70) is None


@pytest.mark.parametrize("how", ["refused", "ignored"])
@pytest.mark.parametrize(
    ("where", "load", "then"),
    [(".plr", 1440, 1100), (".plr", 600, 1400), (".enable", 600, 1400), ("chillers.", 1440, 2000)],
)
def test_when_no_chiller_takes_its_commands_it_hands_back(plant, how, where, load, then):
    rig = plant(load=load, **INSTRUMENTED)
    getattr(rig.wire, how).add(where)
    rig.sim.load = then
    assert minutes_until(rig, "released") <= 12
    assert_handed_back(rig)


def test_a_lone_chiller_that_overcools_and_will_not_unload_is_handed_back(plant):
    rig = plant(load=700, **INSTRUMENTED)
    rig.wire.refused = {".plr"}
    rig.sim.load = 300
    assert minutes_until(rig, "released") <= 20
    assert_handed_back(rig)


def test_the_way_back_is_tried_after_longer_and_longer_and_at_least_every_four_hours(plant):
    rig = plant(**INSTRUMENTED, control={"interval_s": 300})
    stall(rig, rig.sim.chillers)
    waits = []
    for _ in range(5):
        assert minutes_until(rig, "released")
        waits.append(5 * minutes_until(rig, "optimizing"))
    assert waits == [30, 60, 120, 240, 240]


def test_once_the_chillers_obey_again_the_plant_is_taken_back_and_kept(plant):
    rig = plant(**INSTRUMENTED)
    rig.wire.refused = {"chillers."}
    rig.sim.load = 1200
    minutes_until(rig, "released")
    rig.wire.refused = set()
    assert minutes_until(rig, "optimizing") == 30
    assert minutes_until(rig, "released", most=30) is None
    assert (rig.sim.following, rig.alarms) == (True, set())


def test_a_pause_and_a_resume_try_again_at_once(plant):
    rig = plant(**INSTRUMENTED)
    stall(rig, rig.sim.chillers)
    minutes_until(rig, "released")
    for paused in (True, False):
        with capture_logs():
            rig.cycle.set_paused(paused, None)
        rig.run()
    assert rig.last["mode"] == "optimizing"


def test_with_no_bas_it_goes_on_trying(plant):
    rig = plant(**INSTRUMENTED, without=HANDSHAKE)
    stall(rig, rig.sim.chillers)
    assert minutes_until(rig, "released", most=40) is None
    assert len(rig.starts) > 3
