"""A site's own rules: max_running, priority, rotate_after_h, the inhibit, and start_cost_s."""

import pytest
from structlog.testing import capture_logs

from chillerd.solver.problem import SolverError
from tests.support.bad_samples import misreading
from tests.support.plants import tables_of, write_config
from tests.support.real_plant import (
    give_habits,
    moves,
    raised,
    settle_quickly,
    settled,
    watch,
    wired,
)

SLOW = {"interval_s": 300}
TWIN = {"curve": [100, 200, 200]}
SMALL, LARGE = {"capacity": 500, "curve": [60, 240]}, {"capacity": 1000, "curve": [250, 400]}
FIRST, LAST = {"priority": "first"}, {"priority": "last"}


def two_pumps(plant, load, way="none", *, settle=True, **changes):
    rig = plant(load=load, settle=False, **wired(way, max_running=2, **changes))
    rig.sim.pumps = 2
    if settle:
        settle_quickly(rig)
    return rig


def held(rig):
    return rig.last["held"]["reason"]


def test_with_two_pumps_no_third_chiller_is_started(plant):
    rig = two_pumps(plant, 1400, **SLOW)
    watch(rig, 6 * 60, load=1800)
    assert (moves(rig), held(rig)) == ([], "max_running")
    assert rig.alarms == {"unmet_load", "warm_supply"}


def test_nor_does_the_fallback_start_one(plant):
    def broken(problem, warm):
        raise SolverError("broken")

    rig = two_pumps(plant, 400, chillers=(SMALL, SMALL, LARGE))
    rig.cycle.search = broken
    rig.run(minutes=10, load=1400)
    assert (rig.last["mode"], rig.enabled) == ("fallback", {"CH-1", "CH-3"})


def test_a_lost_chiller_is_replaced_within_max_running(plant):
    rig = two_pumps(plant, 1400)
    rig.inject("trip:CH-1")
    watch(rig, 1)
    assert moves(rig) == ["+CH-3 replacement", "-CH-1 fault"]


@pytest.mark.parametrize("way", ["target", "none", "temperature", "limit"])
def test_a_swap_at_max_running_stops_first_if_the_water_can_bear_it(plant, way):
    rig = two_pumps(plant, 1200, way, settle=False, chillers=({"curve": [300, 500]}, {}, {}))
    assert max(watch(rig, 45)) < 1
    assert (moves(rig), raised(rig)) == (["-CH-1 make_room", "+CH-3 saving"], set())


def test_and_is_not_made_if_it_cannot(plant):
    rig = two_pumps(plant, 1450, chillers=({"curve": [300, 500]}, {}, {}))
    watch(rig, 1)
    assert (rig.running, held(rig)) == ({"CH-1", "CH-2"}, "max_running")


@pytest.mark.parametrize(("event", "made"), [("free-demand", 2), ("limit-demand", 0)])
def test_nothing_stops_until_its_relief_is_free_to_start(plant, event, made):
    chillers = ({"curve": [300, 500]}, {}, {})
    rig = two_pumps(plant, 1000, settle=False, chillers=chillers, start_gap_s=1200)
    watch(rig, 18)
    assert (moves(rig), held(rig)) == ([], "start_gap")
    rig.inject(event)
    watch(rig, 8)
    assert len(moves(rig)) == made


def test_the_only_chiller_that_cools_does_not_make_room_while_the_other_is_idle(plant):
    rig = two_pumps(plant, 1000, settle=False, chillers=({}, LAST, {}), min_running=2)
    watch(rig, 10, load=500)
    rig.inject("stall:CH-1")
    watch(rig, 12)
    assert (moves(rig), rig.running) == ([], {"CH-2"})


def test_the_new_chiller_waits_for_the_old_ones_run_flag(plant):
    rig = two_pumps(plant, 1000, settle=False, chillers=({"curve": [300, 500]}, {}, {}))
    give_habits(rig, run_on_s=300)
    watch(rig, 20)
    assert (moves(rig), held(rig)) == (["-CH-1 make_room"], "max_running")
    watch(rig, 5)
    assert rig.running == {"CH-2", "CH-3"}


@pytest.mark.parametrize("way", ["target", "limit"])
def test_two_small_chillers_that_are_outgrown_make_room_for_a_large_one(plant, way):
    rig = two_pumps(plant, 900, way, chillers=(SMALL, SMALL, LARGE))
    watch(rig, 5, load=965)  # only the reserve is short
    assert (rig.running, held(rig)) == ({"CH-1", "CH-2"}, "max_running")
    assert max(watch(rig, 30, load=1350)) < 1.5
    assert [move.split()[1] for move in moves(rig)] == ["make_room", "capacity"]
    assert rig.last["unmet_load"] == 0


def test_so_do_two_that_let_the_water_warm(plant):
    rig = two_pumps(plant, 800, chillers=(SMALL, SMALL, LARGE))
    rig.meter = 800
    rig.run(minutes=60, load=1300)
    assert "CH-3" in rig.running


def test_a_paused_chiller_stops_first_when_its_relief_needs_its_pump(plant):
    rig = two_pumps(plant, 1400)
    with capture_logs():
        rig.cycle.set_paused(True, "CH-1")
    watch(rig, 6, paused={"CH-1"})
    assert moves(rig) == ["-CH-1 out_of_service", "+CH-3 capacity"]


def test_so_does_one_that_does_not_cool(plant):
    rig = two_pumps(plant, 1400)
    rig.inject("no-cooling:CH-1")
    watch(rig, 25)
    assert moves(rig) == ["-CH-1 not_cooling", "+CH-3 capacity"]


def test_a_local_chiller_takes_one_of_the_places(plant):
    rig = two_pumps(plant, 600)
    rig.sim.chillers["CH-2"].local = True
    watch(rig, 5)
    watch(rig, 20, load=1800)
    assert (moves(rig), held(rig)) == ([], "max_running")


def test_so_does_one_that_cannot_be_read_while_the_water_is_cold(plant):
    rig = two_pumps(plant, 1400)
    rig.wire.dead = {"CH-1"}
    watch(rig, 20)
    assert (moves(rig), held(rig)) == ([], "max_running")


def test_one_too_many_that_is_found_running_stops_once_the_load_allows(plant):
    rig = settled(plant, load=2000, **wired("none"))
    limited = rig.settings.control.model_copy(update={"max_running": 2})
    rig.settings = rig.settings.model_copy(update={"control": limited})
    rig.restart()
    watch(rig, 30)
    assert moves(rig) == []
    watch(rig, 30, load=1450)
    assert moves(rig) == ["-CH-1 max_running"]


def test_a_heat_recovery_chiller_runs_whenever_any_does(plant):
    rig = settled(plant, load=1200, **wired(chillers=({"curve": [300, 500]} | FIRST, {}, {})))
    watch(rig, 60, load=600)
    assert (rig.running, held(rig)) == ({"CH-1"}, "priority")


def test_it_comes_back_as_soon_as_its_timers_allow(plant):
    rig = settled(plant, load=600, **wired(chillers=({"curve": [300, 500]} | FIRST, {}, {})))
    rig.inject("trip:CH-1")
    watch(rig, 5)
    rig.inject("reset:CH-1")
    watch(rig, 5)
    assert rig.last["held"]["starts"] == ["CH-1"]
    watch(rig, 15)
    assert (moves(rig)[2], rig.running) == ("+CH-1 priority", {"CH-1"})


def test_it_does_not_run_alone_for_no_load(plant):
    rig = settled(
        plant, load=600, **wired("none", min_running=0, min_saving=0, chillers=(FIRST, {}, {}))
    )
    watch(rig, 40, load=0)
    assert not rig.enabled
    watch(rig, 5, load=300)
    assert rig.enabled == {"CH-1"}


def test_a_last_chiller_runs_only_while_the_rest_cannot_carry_the_load(plant):
    rig = settled(plant, load=600, **wired(chillers=({}, {}, LAST)))
    watch(rig, 60, load=1400)
    assert (rig.running, held(rig)) == ({"CH-1", "CH-2"}, "priority")
    rig.forget()
    watch(rig, 30, load=1540)
    watch(rig, 60, load=1500)
    assert (moves(rig), held(rig)) == (["+CH-3 capacity"], "hovering")
    watch(rig, 30, load=1300)
    assert moves(rig)[1:] == ["-CH-3 priority"]


def test_of_two_last_chillers_only_as_many_run_as_are_needed(plant):
    rig = settled(plant, load=600, **wired(chillers=({"curve": [300, 500]}, LAST, LAST)))
    watch(rig, 90, load=1200)
    assert ("CH-1" in rig.running, len(rig.running)) == (True, 2)


def hours(rig):
    return [chiller["hours"] for chiller in rig.cycle.status["chillers"].values()]


@pytest.mark.parametrize("second", [TWIN, {"curve": [106, 212, 212]}])
def test_twins_take_turns(plant, second):
    control = {"rotate_after_h": 4, "interval_s": 600, "start_cost_s": 60}
    rig = settled(plant, load=500, **wired("none", chillers=(TWIN, second), **control))
    watch(rig, 24 * 60)
    assert moves(rig)[:2] == ["+CH-2 rotation", "-CH-1 rotation"]
    assert abs(hours(rig)[0] - hours(rig)[1]) < 5.5
    assert len(rig.starts) <= 6


def test_a_rotation_waits_for_a_quiet_load(plant):
    rig = settled(plant, load=400, **wired("none", chillers=(TWIN, TWIN), rotate_after_h=3, **SLOW))
    watch(rig, 60)
    watch(rig, 4 * 60, load=700)
    assert not moves(rig)
    watch(rig, 45, load=400)
    assert moves(rig) == ["+CH-2 rotation", "-CH-1 rotation"]


def test_twins_on_one_pump_rotate_only_at_a_load_that_the_water_can_bear(plant):
    rules = {"rotate_after_h": 1, "max_running": 1}
    rig = settled(plant, load=500, **wired("none", chillers=(TWIN, TWIN), **rules))
    watch(rig, 1)
    assert held(rig) == "max_running"
    assert max(watch(rig, 40, load=260)) < 0.7
    assert (moves(rig), raised(rig)) == (["-CH-1 make_room", "+CH-2 rotation"], set())


def test_unlike_chillers_do_not_rotate(plant):
    rig = settled(
        plant, load=400, **wired("none", chillers=(SMALL, LARGE), rotate_after_h=1, **SLOW)
    )
    watch(rig, 120)
    assert not moves(rig)


def test_a_rotation_is_skipped_if_a_saving_will_stop_the_old_chiller_anyway(plant):
    chillers = (TWIN, TWIN, SMALL | {"curve": [30, 150]})
    rig = settled(plant, load=700, **wired("none", chillers=chillers, rotate_after_h=1.5))
    watch(rig, 15)
    watch(rig, 40, load=300)
    assert moves(rig) == ["-CH-1 saving"]


@pytest.fixture
def demand_event(plant):
    rig = settled(plant, load=1400, **wired("none"))
    rig.inject("limit-demand")
    watch(rig, 45)
    return rig


def test_no_chiller_is_added_while_the_bas_caps_them(demand_event):
    rig = demand_event
    assert (moves(rig), held(rig)) == ([], "stage_up_inhibit")
    rig.inject("free-demand")
    watch(rig, 120)
    assert [move.split()[1] for move in moves(rig)] == ["warm_supply", "saving"]


def test_a_lost_one_is_still_replaced_even_across_a_restart(demand_event):
    rig = demand_event
    rig.inject("trip:CH-3")
    rig.restart(down_s=30)
    watch(rig, 5)
    rig.inject("reset:CH-3")
    watch(rig, 40, load=2000)
    assert (rig.starts, held(rig)) == (["CH-1"], "stage_up_inhibit")


def test_one_that_was_stopped_for_a_saving_is_not_lost(plant):
    rig = settled(plant, load=1200, **wired("none"))
    rig.inject("limit-demand")
    watch(rig, 30, load=400)
    watch(rig, 30, load=1200)
    assert (len(rig.running), rig.starts) == (1, [])


def test_no_stop_is_made_that_capped_chillers_might_regret(plant):
    rig = settled(plant, load=1200, **wired("none"))
    rig.inject("limit-demand")
    assert max(watch(rig, 30, load=700)) < 0.2
    assert (moves(rig), held(rig)) == ([], "stage_up_inhibit")


def test_no_swap_is_made_under_the_inhibit(plant):
    rig = plant(load=550, settle=False, **wired("none", chillers=({"curve": [300, 500]}, {}, {})))
    rig.inject("limit-demand")
    watch(rig, 30)
    assert (moves(rig), held(rig)) == ([], "stage_up_inhibit")


def test_a_start_waits_for_an_inhibit_that_has_been_read_once(plant):
    rig = settled(plant, load=600, **wired("none"))
    watch(rig, 1, load=1200)
    rig.inject("limit-demand")
    watch(rig, 5)
    assert not rig.starts


def test_one_false_reading_does_not_end_the_inhibit_and_a_dead_point_does_after_hold_s(
    demand_event,
):
    rig = demand_event
    with misreading(rig, {"points.stage_up_inhibit": False}):
        rig.run()
    rig.run()
    rig.wire.dead = {"stage_up_inhibit"}
    rig.run(minutes=5)
    assert not rig.starts
    rig.run(minutes=3)
    assert rig.starts == ["CH-1"]


@pytest.mark.parametrize(("start_cost_s", "swapped"), [(720, True), (20_000, False)])
def test_a_dearer_start_keeps_a_small_saving_from_being_taken(plant, start_cost_s, swapped):
    chillers = (TWIN, {"curve": [90, 190, 190]})
    rig = settled(
        plant, load=600, **wired("none", chillers=chillers, start_cost_s=start_cost_s, **SLOW)
    )
    watch(rig, 15 * 60)
    assert (rig.running == {"CH-2"}) is swapped


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"control": {"max_running": 1, "min_running": 2}}, "control.min_running is 2"),
        ({"control": {"max_running": 2}, "each": FIRST}, '3 chillers have priority = "first"'),
        ({"control": {"max_running": 1}, "release": {"chillers": ["CH-1", "CH-2"]}}, "names 2"),
        ({"control": {"max_running": 0}}, "control.max_running"),
        ({"each": LAST}, 'every chiller is "last"'),
        ({"each": {"priority": "high"}}, 'use one of "first", "normal", "last"'),
        (wired(chillers=({}, LAST, LAST), min_running=2), "make it at most 1"),
    ],
)
def test_check_refuses_rules_that_contradict_each_other(chillerd, tmp_path, changes, message):
    status, _, err = chillerd("check", write_config(tmp_path / "p.toml", tables_of(3, **changes)))
    assert (status, message in err) == (2, True), err


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (wired(chillers=(SMALL, LARGE), rotate_after_h=168), "no two chillers are alike"),
        (wired(chillers=(FIRST, {}, {}), max_running=1), "take every place"),
    ],
)
def test_check_warns_of_rules_that_will_surprise(chillerd, tmp_path, changes, message):
    status, out, err = chillerd("check", write_config(tmp_path / "p.toml", tables_of(3, **changes)))
    assert (status, message in out + err) == (0, True)


def test_a_chiller_that_stopped_under_the_bas_is_not_replaced_at_a_takeover_under_the_inhibit(
    plant,
):
    rig = settled(plant, load=1200, **wired())
    rig.inject("limit-demand")
    rig.inject("withdraw-permit")
    rig.run(cycles=3)
    rig.sim.bas.sequence = lambda *_: None
    rig.inject("give-permit")
    rig.sim.chillers[max(rig.running)].enabled = False
    rig.sim.advance(10)
    rig.run(cycles=4)
    assert (rig.starts, rig.logged("alarm_raised", alarm="fallback")) == ([], [])


def test_a_stopped_chiller_whose_enable_will_not_clear_keeps_its_place_under_max_running(plant):
    rig = settled(plant, load=1200, **wired(max_running=2))
    rig.wire.refused = {"CH-2.enable"}
    rig.inject("stall:CH-2")
    rig.run(minutes=10)
    assert (rig.running, rig.starts) == ({"CH-3"}, [])
    rig.wire.refused = set()
    rig.run(minutes=5)
    assert rig.starts == ["CH-1"]


def test_a_chiller_that_is_only_just_seen_to_run_takes_its_place_under_max_running(plant):
    rig = settled(plant, load=600, **wired(max_running=2))
    rig.run(load=1400)
    rig.sim.chillers["CH-1"].local = True
    rig.sim.advance(60)
    rig.run(minutes=5)
    assert (rig.running, rig.starts) == ({"CH-1", "CH-3"}, [])
