"""Chillers that are slow, unreliable, or off at night."""

import pytest
from structlog.testing import capture_logs

from chillerd.settings import Role
from tests.support.bad_samples import misreading
from tests.support.real_plant import give_habits, moves, raised, settled, watch, wired

SLOW = {"interval_s": 180}


def state(rig, name):
    return rig.cycle.status["chillers"][name]["state"]


def test_a_chiller_that_trips_in_each_run_is_tried_less_and_less(plant):
    rig = settled(plant, load=1200, **wired(**SLOW))
    rig.inject("trip-each-run:CH-3")
    excesses_k = watch(rig, 12 * 60)
    assert len(rig.logged("stop", chiller="CH-3", reason="fault")) == 4
    assert (rig.alarms, rig.last["held"]["reason"]) == ({"repeated_trips"}, "backed_off")
    assert max(excesses_k) < 1.5


@pytest.fixture
def backed_off(plant):
    rig = settled(plant, load=1200, **wired())
    rig.inject("trip-each-run:CH-3")
    while "repeated_trips" not in rig.alarms:
        watch(rig, 1)
    rig.inject("reset:CH-3")
    watch(rig, 20)
    rig.forget()
    return rig


def test_a_backed_off_chiller_runs_while_nothing_else_can_carry_the_load(backed_off):
    rig = backed_off
    rig.restart()
    watch(rig, 10, load=2000)
    assert (moves(rig), rig.alarms) == (["+CH-3 capacity"], {"repeated_trips"})
    watch(rig, 25, load=1200)
    assert moves(rig)[1:] == ["-CH-3 backed_off"]


def test_a_pause_and_resume_ends_a_back_off(backed_off):
    rig = backed_off
    for paused in (True, False):
        with capture_logs():
            rig.cycle.set_paused(paused, "CH-3")
        watch(rig, 1)
    watch(rig, 20)
    assert ("CH-3" in rig.running, rig.alarms) == (True, set())


def test_trips_with_a_long_clean_run_between_them_are_not_repeated_trips(plant):
    rig = settled(plant, load=2000, **wired(interval_s=300))
    give_habits(rig, "CH-3", trips_after_s=5 * 3600)
    watch(rig, 11 * 60)
    assert len(rig.logged("stop", reason="fault")) == 2
    assert "repeated_trips" not in raised(rig)


def test_a_chiller_that_never_starts_is_backed_off_too(plant):
    chillers = ({}, {"curve": [900]}, {})
    rig = plant(load=700, settle=False, **wired(without=["supply_temp"], chillers=chillers, **SLOW))
    rig.inject("stall:CH-3")
    watch(rig, 90)
    assert len(rig.logged("stop", chiller="CH-3", reason="failed_to_prove")) == 2
    assert "repeated_trips" in raised(rig)


def swap_at_700(plant, way, **changes):
    """CH-1 runs, and CH-3 has just been started to replace it."""
    rig = plant(load=700, settle=False, **wired(way, **changes))
    while not rig.starts:
        watch(rig, 1)
    return rig


@pytest.mark.parametrize("way", ["target", "none", "temperature", "power_limit"])
def test_the_old_chiller_stays_until_a_soft_loading_one_can_carry_the_load(plant, way):
    rig = swap_at_700(plant, way)
    rig.inject("soft-load:CH-3")
    excesses_k = watch(rig, 12)
    assert (rig.running, rig.last["reason"]) == ({"CH-1", "CH-3"}, "proving")
    excesses_k += watch(rig, 30)
    assert moves(rig) == ["+CH-3 saving", "-CH-1 saving"]
    assert max(map(abs, excesses_k)) < 0.6


def test_a_chiller_that_loads_at_once_is_not_waited_for(plant):
    rig = swap_at_700(plant, "none")
    watch(rig, 3)
    assert rig.running == {"CH-3"}


def test_with_no_meter_on_the_new_chiller_the_water_shows_whether_it_has_loaded(plant):
    rig = swap_at_700(plant, "none", without=["power"])
    for excess_k in [0.7] * 5 + [1.5] * 5:
        rig.sim.loop.supply_c = rig.sim.setpoint_c + excess_k
        watch(rig, 1)
    assert len(rig.running) == 2
    rig.sim.loop.supply_c = rig.sim.setpoint_c
    watch(rig, 8)
    assert moves(rig) == ["+CH-3 saving", "-CH-1 saving"]


def test_one_high_reading_of_power_does_not_show_that_a_chiller_has_loaded(plant):
    rig = swap_at_700(plant, "none")
    rig.inject("soft-load:CH-3")
    watch(rig, 1)
    with misreading(rig, {"chillers.CH-3.power": 500}):
        watch(rig, 1)
    watch(rig, 8)
    assert len(rig.running) == 2


@pytest.mark.parametrize("way", ["target", "none"])
def test_a_chiller_that_reports_running_and_draws_nothing_is_named_and_replaced(plant, way):
    rig = settled(plant, load=1200, **wired(way))
    rig.inject("no-cooling:CH-3")
    excesses_k = watch(rig, 35)
    assert moves(rig) == ["+CH-1 replacement", "-CH-3 not_cooling"]
    assert rig.logged("alarm_raised", alarm="chiller_tripped", chiller="CH-3")
    assert max(excesses_k) < 2.5


def test_with_no_relief_it_is_named_and_left_enabled_until_it_cools_again(plant):
    rig = settled(plant, load=2000, **wired("none"))
    rig.inject("no-cooling:CH-3")
    watch(rig, 30)
    assert (moves(rig), state(rig, "CH-3"), "unmet_load" in rig.alarms) == ([], "tripped", True)
    rig.inject("reset:CH-3")
    watch(rig, 3)
    assert state(rig, "CH-3") == "running"


def test_a_power_meter_that_reads_nothing_stops_no_chiller_while_the_water_is_cold(plant):
    rig = settled(plant, load=1200, **wired("none"))
    with misreading(rig, {"chillers.CH-3.power": 0}):
        watch(rig, 40)
    assert (moves(rig), raised(rig)) == ([], set())


def test_a_local_chiller_that_does_not_cool_is_named_and_not_counted_on(plant):
    rig = settled(plant, load=600, **wired("none"))
    rig.sim.chillers["CH-1"].local = True
    rig.inject("no-cooling:CH-1")
    watch(rig, 5)
    watch(rig, 20, load=1200)
    assert (moves(rig), state(rig, "CH-1")) == (["+CH-2 capacity"], "tripped")


@pytest.mark.parametrize("without", [[], ["power"]])
def test_a_run_flag_that_outlasts_our_stop_is_not_capacity(plant, without):
    rig = settled(plant, load=1200, **wired(without=without))
    give_habits(rig, run_on_s=900)
    while not moves(rig):
        watch(rig, 1, load=600)
    (stopped,) = (event["chiller"] for event in rig.logged("stop"))
    watch(rig, 8)
    watch(rig, 2, load=1200)
    assert (moves(rig)[1:], state(rig, stopped)) == (["+CH-1 capacity"], "stopping")


def test_a_restart_by_the_bas_under_a_lingering_run_flag_counts_as_a_start(plant):
    rig = settled(plant, load=1200, **wired())
    give_habits(rig, run_on_s=900)
    while not rig.logged("stop"):
        rig.run(load=600)
    stopped = rig.logged("stop")[0]["chiller"]
    with capture_logs():
        rig.cycle.set_paused(True, None)
    rig.run(cycles=3)
    before = rig.cycle.state.chillers[stopped]
    rig.sim.set(Role.ENABLE, stopped, 1)
    rig.run(cycles=3)
    after = rig.cycle.state.chillers[stopped]
    assert (before.phase, after.phase) == ("stopping", "running")
    assert after.starts[-1] > before.since


def test_a_takeover_does_not_stop_a_chiller_whose_start_by_the_bas_is_unconfirmed(plant):
    rig = settled(plant, load=600, **wired())
    rig.sim.chillers["CH-1"].faulted = True
    rig.wire.ignored = {".enable"}
    while not rig.starts:
        rig.run(load=1400)
    rig.wire.ignored, rig.sim.load = set(), 600
    rig.restart(down_s=180)
    rig.run(load=1400)
    for _ in range(5):
        assert rig.running == {"CH-2", "CH-3"}
        rig.run()
    assert rig.sim.following


def test_a_chiller_whose_meter_shows_it_running_on_after_our_stop_is_local(plant):
    rig = settled(plant, load=2000, **wired())
    rig.sim.chillers["CH-1"].local = True
    while not moves(rig):
        rig.run(load=1200)
    rig.run(minutes=6)
    assert state(rig, "CH-1") == "local"


def test_a_compressor_that_waits_for_warmer_water_has_not_failed(plant):
    rig = plant(load=700, settle=False, **wired(**SLOW))
    give_habits(rig, starts_above_k=2.8)
    watch(rig, 6 * 60)
    assert (raised(rig), rig.running) == (set(), {"CH-1"})
    assert not rig.logged("stop", reason="failed_to_prove")
    assert len(rig.starts) == len(rig.logged("stop", reason="start_withdrawn")) <= 2


def test_one_that_was_started_for_the_reserve_stays_enabled_until_it_is_needed(plant):
    rig = settled(plant, load=600, **wired("none", **SLOW))
    give_habits(rig, starts_above_k=0.8)
    watch(rig, 60, load=780)
    assert (len(rig.enabled), len(rig.running)) == (2, 1)
    watch(rig, 60, load=1000)
    assert (len(rig.starts), len(rig.running), raised(rig)) == (1, 2, set())


def test_one_that_does_not_start_for_a_load_that_warms_the_water_has_failed(plant):
    rig = settled(plant, load=600, **wired("none"))
    rig.inject("stall:CH-2")
    assert max(watch(rig, 12, load=1400)) < 1.2
    assert moves(rig) == ["+CH-2 capacity", "-CH-2 failed_to_prove", "+CH-1 replacement"]


def test_at_low_load_a_compressor_may_wait_until_the_water_is_nearly_3_k_warm(plant):
    rig = settled(plant, load=120, **wired("none", **SLOW))
    give_habits(rig, starts_above_k=2.8)
    assert max(watch(rig, 6 * 60)) > 2.5
    assert (moves(rig), raised(rig)) == ([], set())


@pytest.mark.parametrize("without", [[], ["supply_temp"]])
def test_a_recycling_chiller_may_rest_for_its_min_off_s(plant, without):
    rig = settled(plant, load=60, **wired("none", min_off_s=1200, without=without))
    (name,) = rig.enabled
    rig.sim.loop.supply_c = rig.sim.setpoint_c + 1.5
    watch(rig, 10)
    rig.sim.loop.supply_c = rig.sim.setpoint_c - 3
    give_habits(rig, anti_recycle_s=1200)
    watch(rig, 3)
    assert state(rig, name) == "recycling"
    rig.sim.loop.supply_c = rig.sim.setpoint_c + 3.5
    watch(rig, 25)
    assert (state(rig, name), moves(rig), raised(rig)) == ("running", [], set())


def test_a_lower_setpoint_warms_the_water_and_teaches_no_weakness(plant):
    rig = plant(load=600, settle=False, **wired("none"))
    rig.sim.setpoint_c = rig.sim.loop.supply_c = 9
    watch(rig, 45)
    rig.sim.setpoint_c, rig.sim.load = 7, 680
    watch(rig, 80)
    assert rig.logged("start", reason="warm_supply")
    assert (len(rig.running), rig.cycle.state.capacity_limit) == (1, None)


def test_a_weakness_that_has_passed_is_found_out_the_next_day(plant):
    rig = settled(plant, load=600, **wired("none", interval_s=600))
    rig.sim.loop.rise_k = 2.5
    watch(rig, 180)
    rig.sim.loop.rise_k = 5.5
    watch(rig, 20 * 60)
    assert (len(rig.running), rig.last["held"]["reason"]) == (2, "warmed_before")
    watch(rig, 4 * 60)
    assert len(rig.running) == 1


@pytest.mark.parametrize("dead", ["CH-2", "CH-3", "points.load", "."])
def test_a_point_that_drops_out_now_and_then_only_suspends_the_stage_delay(plant, dead):
    rig = settled(plant, load=1200, **wired("none"))
    for _ in range(3):
        watch(rig, 10, load=600)
        rig.wire.dead = {dead}
        watch(rig, 2)
        rig.wire.dead = set()
    assert len(rig.running) == 1


def test_the_same_holds_for_the_card_of_the_chiller_that_is_to_start(plant):
    rig = plant(load=700, settle=False, **wired("none", chillers=({}, {"curve": [900]}, {})))
    for _ in range(3):
        watch(rig, 10)
        rig.wire.dead = {"CH-3"}
        watch(rig, 2)
        rig.wire.dead = set()
    assert rig.starts == ["CH-3"]


def test_a_long_upset_restarts_the_stage_delay(plant):
    rig = plant(load=700, settle=False, release={"hold_s": 1800}, **wired("none"))
    watch(rig, 12)
    rig.wire.dead = {"CH-1"}
    watch(rig, 20)
    rig.wire.dead = set()
    watch(rig, 4)
    assert rig.last["held"]["wait_s"] > 600


def a_night_off(rig):
    rig.inject("schedule-off")
    rig.run(minutes=6 * 60, load=100)
    assert rig.sim.loop.supply_c > 10
    rig.inject("schedule-on")


@pytest.mark.parametrize("advisory", [False, True])
def test_a_night_off_and_the_mornings_pull_down_raise_no_alarm(plant, advisory):
    rig = settled(plant, load=900, **wired("none", advisory=advisory, **SLOW))
    a_night_off(rig)
    rig.run(minutes=150, load=900)
    assert rig.sim.loop.supply_c < rig.sim.setpoint_c + 0.5
    assert ("warm_supply" in raised(rig), rig.cycle.state.capacity_limit) == (False, None)


def test_a_morning_on_which_the_water_does_not_come_down_does(plant):
    rig = settled(plant, load=900, **wired("none", without=["power"], **SLOW))
    a_night_off(rig)
    give_habits(rig, cools=False)
    rig.run(minutes=90, load=900)
    assert "warm_supply" in rig.alarms


def test_after_a_takeover_the_relief_for_a_trip_waits_for_start_gap_s(plant):
    """Nobody knows when the chillers that were found running started."""
    rig = plant(load=1200, settle=False, **wired(interval_s=22))
    rig.run()
    rig.inject("trip:CH-1")
    rig.run()
    assert (moves(rig), rig.last["reason"]) == (["-CH-1 fault"], "start_gap")
    rig.run(cycles=2)
    assert moves(rig)[1:] == ["+CH-3 capacity"]


def test_a_start_that_never_proves_counts_from_its_stop(plant):
    rig = settled(plant, load=600, **wired())
    rig.inject("stall:CH-2")
    while not rig.logged("stop", chiller="CH-2"):
        rig.run(load=1200)
    record = rig.cycle.state.chillers["CH-2"]
    assert record.starts[-1] == record.since > record.called_at
