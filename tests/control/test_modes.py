"""Starting, holding, falling back and releasing; and the handshake with the BAS."""

import math
from dataclasses import replace

import pytest
from structlog.testing import capture_logs

from chillerd.control.decide import decide
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import State
from chillerd.settings import Role
from tests.support.plants import HANDSHAKE


def modes(rig):
    return [event["mode"] for event in rig.logged("cycle")]


def test_taking_over_from_the_bas_starts_and_stops_nothing(plant):
    rig = plant(1, load=3000, settle=False)
    before = rig.running
    rig.run(minutes=10)
    assert rig.sim.following
    assert rig.running == rig.enabled == before
    keys = [key for key, _ in rig.wire.writes]
    assert keys.index("points.in_control") > max(keys.index(f"chillers.{n}.enable") for n in before)


def test_the_bas_is_not_told_to_follow_until_its_chillers_are_adopted(plant):
    rig = plant(1, load=3000, settle=False)
    before = rig.running
    rig.wire.refused = {"CH-2.enable"}
    rig.run(minutes=5)
    assert (rig.sim.following, rig.running) == (False, before)


def test_enables_left_over_from_before_a_release_start_nothing(plant):
    rig = plant(1, load=6000)
    rig.inject("withdraw-permit")
    rig.run(minutes=60, load=2000)
    before = rig.running
    assert rig.enabled > before
    rig.inject("give-permit")
    rig.run(minutes=5)
    assert rig.running == rig.enabled == before


def test_a_gateway_reboot_under_a_bas_stops_nothing(plant):
    rig = plant(1, load=3000)
    before = rig.running
    rig.inject("reboot")
    rig.run(minutes=5)
    assert (rig.sim.following, rig.running) == (True, before)


def test_the_bas_takes_over_when_this_pc_dies(plant):
    rig = plant(1, load=2000)
    rig.sim.load = 5000
    for _ in range(20):
        rig.sim.advance(60)
    assert not rig.sim.following
    assert len(rig.running) >= 4


def test_until_its_first_good_reading_it_writes_nothing_and_then_releases(plant):
    rig = plant(1, settle=False, control={"setpoint": "limit"})
    rig.inject("fail-sensor")
    rig.run(minutes=5)
    assert (set(modes(rig)), rig.wire.writes) == ({"starting"}, [])
    rig.run()
    assert rig.last["mode"] == "released"


@pytest.mark.parametrize(
    ("reading", "reason"),
    [(math.nan, "load_missing"), (-500, "load_not_credible"), (1e7, "load_not_credible")],
)
def test_a_load_that_is_no_reading_holds_the_last_commands(plant, reading, reason):
    rig = plant()
    rig.meter = reading
    rig.run(minutes=4)
    assert (rig.last["mode"], rig.last["reason"], rig.last["load"]) == ("holding", reason, 1440)
    assert not rig.wire.writes


def test_a_meter_just_below_zero_is_a_load_of_zero(plant):
    rig = plant(control={"load_average_s": 0})
    rig.meter = -5
    rig.run(cycles=2)
    assert (rig.last["mode"], rig.last["load"]) == ("optimizing", 0)


def test_a_trip_is_still_replaced_while_holding(plant):
    rig = plant()
    rig.inject("fail-sensor")
    rig.run()
    rig.inject("trip:CH-3")
    rig.run()
    assert (rig.last["mode"], rig.enabled) == ("holding", {"CH-1", "CH-2"})


def test_blindness_hands_back_once_then_is_silent_until_readings_have_lasted(plant):
    rig = plant(1, load=3000, control={"setpoint": "limit"})
    enabled = rig.enabled
    rig.inject("fail-sensor")
    rig.run(minutes=6)
    assert modes(rig) == ["holding"] * 5 + ["released"]
    assert (set(rig.plr.values()), rig.sim.get(Role.IN_CONTROL), rig.enabled) == ({1}, 0, enabled)
    rig.forget()
    for event in ("mend-sensor", "fail-sensor", "mend-sensor"):
        rig.inject(event)
        rig.run(cycles=2)
    assert (set(modes(rig)), rig.wire.writes) == ({"released"}, [])
    rig.run()
    assert rig.last["mode"] == "optimizing"


def test_a_hand_back_is_retried_until_it_lands(plant):
    rig = plant(1, load=3000, release={"plr": 0.8})
    rig.wire.dead = {"."}
    rig.run(minutes=10)
    assert (rig.last["reason"], rig.alarms) == (
        "plant_unreadable",
        {"blind", "gateway_unreachable"},
    )
    rig.wire.dead = set()
    rig.run()
    assert (set(rig.plr.values()), rig.sim.get(Role.IN_CONTROL)) == ({0.8}, 0)


def test_a_retried_hand_back_does_not_fight_the_bas_for_what_has_landed(plant):
    rig = plant(release={"plr": 0.8})
    rig.wire.refused = {"CH-1"}
    rig.inject("fail-sensor")
    rig.run(minutes=8)
    rig.sim.set(Role.PLR, "CH-2", 0.5)
    rig.run(minutes=2)
    assert rig.plr["CH-2"] == 0.5


def test_with_the_permit_withdrawn_limits_open_and_no_enable_is_written(plant):
    rig = plant(1, load=3000, control={"setpoint": "limit"})
    rig.inject("withdraw-permit")
    rig.inject("trip:CH-4")
    rig.run(minutes=10)
    opened = [(f"chillers.{name}.plr", 1) for name in rig.plr]
    assert rig.wire.writes == [*opened, ("points.in_control", 0)]


def test_with_the_permit_unreadable_nothing_is_written_but_the_hand_back(plant):
    rig = plant(1, load=3000, control={"setpoint": "limit"})
    rig.wire.dead = {"permit"}
    rig.run(minutes=10, load=5000)
    opened = [(f"chillers.{name}.plr", 1) for name in rig.plr]
    assert rig.wire.writes == [*opened, ("points.in_control", 0)]


@pytest.mark.parametrize(("gap_s", "at_first"), [(60, 1), (0, 2)])
def test_release_chillers_start_once_within_their_timers(plant, gap_s, at_first):
    rig = plant(load=600, release={"chillers": ["CH-1", "CH-2"]}, control={"start_gap_s": gap_s})
    rig.inject("fail-sensor")
    rig.run(minutes=6)
    assert len(rig.starts) == at_first
    rig.run(minutes=2)
    assert rig.plr == {"CH-1": 0.3, "CH-2": 0.3, "CH-3": 0.75}
    rig.sim.set(Role.ENABLE, "CH-1", 0)
    rig.run(minutes=60)
    assert rig.starts == ["CH-1", "CH-2"]


@pytest.mark.parametrize("without", [(), HANDSHAKE])
def test_release_chillers_stay_off_with_a_bas_or_when_merely_paused(plant, without):
    rig = plant(1, load=2000, release={"chillers": ["CH-1"]}, without=without)
    if without:
        with capture_logs():
            rig.cycle.set_paused(True, None)
    rig.inject("fail-sensor")
    rig.run(minutes=20)
    assert (rig.last["mode"], rig.starts) == ("released", [])


def test_a_lasting_surplus_hands_back_to_a_bas_until_the_load_returns(plant):
    rig = plant(1, load=600)
    rig.run(minutes=30, load=100)
    assert (rig.last["mode"], rig.last["reason"]) == ("released", "surplus")
    assert "surplus_load" in rig.alarms
    rig.run(minutes=10, load=390)
    assert rig.last["mode"] == "released"
    rig.run(minutes=10, load=600)
    assert rig.last["mode"] == "optimizing"


def test_with_no_bas_a_surplus_only_raises_an_alarm(plant):
    rig = plant(load=600)
    rig.run(minutes=30, load=100)
    assert (rig.last["mode"], rig.alarms) == ("optimizing", {"surplus_load"})


def test_a_stop_that_ends_a_surplus_need_not_save_power(plant):
    rig = plant(load=1200, control={"min_saving": 1})
    rig.run(minutes=30, load=300)
    assert rig.logged("stop", reason="surplus")


def test_the_bas_has_the_plant_on_its_day_of_a_trial(plant):
    cycle = plant(settle=False).cycle
    snapshot = Snapshot({m.name: ChillerReading() for m in cycle.policy.machines}, load=1440)
    decision, _ = decide(State(bas_day=True), snapshot, 0, cycle.policy, cycle.search)
    assert (decision.reason, decision.approved.orders.in_control) == ("trial", False)


def raises(problem, warm):
    raise RuntimeError("no answer")


def test_a_failing_solver_falls_back_to_equal_plr_and_still_stages_up(plant):
    rig = plant()
    working, rig.cycle.search = rig.cycle.search, raises
    rig.run()
    assert (rig.last["mode"], rig.last["reason"]) == ("fallback", "solver_failed")
    assert rig.plr == {"CH-1": 0, "CH-2": 0.9, "CH-3": 0.9}
    rig.run(cycles=4, load=2160)
    assert set(rig.plr.values()) == {0.9}
    rig.cycle.search = working
    rig.run()
    assert (rig.last["mode"], rig.alarms) == ("optimizing", set())


def test_a_failing_solver_does_not_end_a_hold(plant):
    rig = plant()
    rig.cycle.search = raises
    rig.inject("fail-sensor")
    rig.run()
    assert rig.last["mode"] == "holding"
    assert "fallback" in rig.alarms


@pytest.mark.parametrize(
    ("factor", "reason"),
    [(1.2, "guard_refused"), (0.5, "solver_failed"), (math.nan, "solver_failed")],
)
def test_a_wrong_answer_never_reaches_the_plant(plant, factor, reason):
    rig = plant(control={"min_saving": 0})
    working = rig.cycle.search

    def wrong(problem, warm):
        answer = working(problem, warm)
        return replace(answer, plr={name: plr * factor for name, plr in answer.plr.items()})

    rig.cycle.search = wrong
    rig.run()
    assert (rig.last["mode"], rig.last["reason"]) == ("fallback", reason)
    assert rig.plr == {"CH-1": 0, "CH-2": 0.9, "CH-3": 0.9}


def test_advisory_mode_decides_as_if_obeyed_and_writes_nothing_ever(plant):
    rig = plant(1, load=5334, settle=False, control={"advisory": True})
    rig.inject("withdraw-permit")
    rig.run(minutes=40)
    assert rig.last["advisory"]
    assert rig.last["power_kw"] == pytest.approx(3546.437, abs=0.01)
    rig.inject("trip:CH-3")
    rig.inject("isolate:CH-4")
    rig.inject("fail-sensor")
    rig.run(minutes=10)
    with capture_logs():
        rig.cycle.hand_back()
    assert not rig.wire.writes


def test_advice_leaves_no_imagined_start_in_the_stored_timers(plant):
    rig = plant(settle=False, control={"advisory": True})
    rig.run(minutes=20)
    assert rig.starts == ["CH-3"]
    rig.restart()
    assert rig.cycle.state.chillers["CH-3"].starts == ()


def test_a_stopping_service_hands_back_once_and_stops_no_chiller(plant):
    rig = plant(1, load=3000, control={"setpoint": "limit"})
    enabled = rig.enabled
    with capture_logs():
        assert rig.cycle.hand_back()
        assert (set(rig.plr.values()), rig.sim.get(Role.IN_CONTROL)) == ({1}, 0)
        rig.sim.set(Role.PLR, "CH-4", 0.5)
        rig.restart()
        assert rig.cycle.hand_back()
    assert (rig.plr["CH-4"], rig.enabled) == (0.5, enabled)


def test_a_release_chiller_that_does_not_start_keeps_its_place_under_max_running(plant):
    control, release = {"max_running": 2, "min_saving": 1}, {"chillers": ["CH-2", "CH-3"]}
    rig = plant(load=600, control=control, release=release)
    rig.inject("stall:CH-2")
    rig.inject("fail-sensor")
    rig.run(minutes=30)
    assert rig.enabled == {"CH-1", "CH-2"}


def test_a_release_chiller_that_may_not_start_still_gets_its_release_value(plant):
    control, release = {"max_running": 1, "min_saving": 1}, {"chillers": ["CH-2"], "plr": 0.9}
    rig = plant(load=600, control=control, release=release)
    rig.inject("fail-sensor")
    rig.run(minutes=10)
    assert (rig.starts, rig.plr["CH-2"]) == ([], 0.9)


def test_a_load_that_has_gone_is_forgotten_in_time_even_while_capacity_is_short(plant):
    rig = plant(load=600, control={"max_running": 1})
    rig.run(minutes=10, load=2300)
    rig.run(minutes=7, load=300)
    assert rig.last["load"] == pytest.approx(300)
