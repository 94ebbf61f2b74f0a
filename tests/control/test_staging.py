"""Starts and stops for capacity and for economy. Case 3 has three 800 RT chillers."""

import math

import pytest

from tests.support.plants import NO_TIMERS, tables_of


def twins(count=3):
    chillers = tables_of(3)["chillers"][:count]
    return [chiller | {"curve": [130, 300, 100]} for chiller in chillers]


def test_a_settled_plant_runs_the_papers_dispatch(plant):
    rig = plant(load=1440)
    rig.run()
    assert rig.plr == pytest.approx({"CH-1": 0, "CH-2": 0.885, "CH-3": 0.915}, abs=0.001)
    assert rig.last["reason"] == "optimal"
    assert rig.last["lower_bound_kw"] <= rig.last["power_kw"] < rig.last["baseline_kw"]
    assert rig.last["warm_start"]


def test_a_start_that_the_load_needs_waits_for_neither_the_delay_nor_the_average(plant):
    rig = plant()
    rig.run(cycles=2, load=2000)
    assert rig.enabled == {"CH-1", "CH-2", "CH-3"}
    assert rig.last["load"] == 2000
    assert rig.logged("start")[0]["reason"] == "capacity"


def test_the_reserve_starts_a_chiller_before_the_others_are_full(plant):
    rig = plant()
    rig.run(cycles=2, load=1540)
    assert rig.starts == ["CH-1"]


def test_a_small_change_of_load_is_averaged(plant):
    rig = plant(load=1200)
    rig.run(cycles=2, load=1300)
    assert (rig.last["load"], rig.last["load_raw"]) == (1220, 1300)


def test_a_stop_to_save_power_waits_out_the_stage_delay_and_says_so(plant):
    rig = plant(load=2000, control={"load_average_s": 0})
    rig.run(minutes=16, load=1200)
    assert len(rig.enabled) == 3
    assert rig.last["held"] | {"saving_kw": 0} == {
        "reason": "stage_delay",
        "wait_s": 60,
        "chiller": None,
        "saving_kw": 0,
        "starts": [],
        "stops": ["CH-1"],
    }
    rig.run()
    assert rig.enabled == {"CH-2", "CH-3"}
    assert rig.logged("stop", reason="saving")[0]["saving_kw"] > 100


def test_a_saving_that_does_not_last_starts_the_delay_again(plant):
    rig = plant(load=2000, control={"load_average_s": 0})
    for load in (1200, 2000, 1200):
        rig.run(minutes=10, load=load)
    assert not rig.logged("stop")


def test_a_saving_below_min_saving_is_never_taken(plant):
    rig = plant(load=1440, control={"min_saving": 0.2})
    rig.run()
    assert rig.enabled == {"CH-1", "CH-2"}
    assert rig.last["reason"] == "min_saving"


def test_a_swap_makes_before_it_breaks(plant):
    rig = plant(settle=False)
    rig.sim.chillers["CH-3"].start_delay_s = 170
    while not rig.starts:
        rig.run()
    rig.run(cycles=3)
    assert rig.last["reason"] == "proving"
    assert 800 * (rig.plr["CH-1"] + rig.plr["CH-2"]) == pytest.approx(1440, abs=1)
    rig.forget()
    rig.run()
    assert [key.removeprefix("chillers.") for key, _ in rig.wire.writes] == [
        "CH-3.plr",
        "CH-2.plr",
        "CH-1.enable",
        "CH-1.plr",
    ]


def test_with_no_running_point_time_proves_a_start(plant):
    rig = plant(settle=False, without=["running"])
    while not rig.starts:
        rig.run()
    rig.run(minutes=4)
    assert len(rig.enabled) == 3
    rig.run()
    assert rig.enabled == {"CH-2", "CH-3"}


def test_a_swap_is_called_off_when_the_load_comes_to_need_both(plant):
    rig = plant(settle=False, without=["running"])
    while not rig.starts:
        rig.run()
    rig.run(minutes=30, load=2000)
    assert not rig.logged("stop")


def test_a_swap_is_called_off_when_a_chiller_that_it_counted_on_is_lost(plant):
    rig = plant(1, load=2000, settle=False, control={"min_running": 2, "min_saving": 0})
    rig.inject("local:CH-1")
    rig.run(minutes=3)
    while not rig.logged("start", reason="saving"):
        rig.run(load=1100)
    rig.inject("trip:CH-1")
    rig.run(minutes=5)
    assert not rig.logged("alarm_raised", alarm="fallback")
    assert len(rig.enabled) == 2


def test_min_on_holds_a_stop_and_is_named(plant):
    rig = plant(control={"min_on_s": 3000, "load_average_s": 0})
    rig.run(minutes=45)
    rig.run(minutes=2, load=2000)
    rig.run(minutes=30, load=1200)
    assert "CH-1" in rig.enabled
    assert (rig.last["held"]["reason"], rig.last["held"]["chiller"]) == ("min_on", "CH-1")


@pytest.mark.parametrize(("min_on_s", "running"), [(3000, 3), (9000, 2)])
def test_another_change_is_made_meanwhile_if_a_timer_has_long_to_run(plant, min_on_s, running):
    rig = plant(control={"min_on_s": min_on_s, "load_average_s": 0})
    rig.run(minutes=min_on_s // 60 * 2)
    rig.run(minutes=2, load=2000)
    rig.run(minutes=20, load=900)
    assert (len(rig.enabled), "CH-1" in rig.enabled) == (running, True)


def test_need_never_overrides_min_off_and_what_is_unmet_raises_an_alarm(plant):
    rig = plant(load=2000)
    while not rig.logged("stop"):
        rig.run(load=1200)
    rig.run(minutes=14, load=2000)
    assert (rig.last["reason"], rig.last["unmet_load"]) == ("min_off", 400)
    assert rig.alarms == {"unmet_load"}
    rig.run(minutes=3)
    assert len(rig.enabled) == 3
    assert not rig.alarms


def test_a_chiller_keeps_to_its_starts_per_hour(plant):
    rig = plant(control=NO_TIMERS, each={"max_starts_per_hour": 2})
    for _ in range(5):
        rig.run(minutes=3, load=2300)
        rig.run(minutes=3, load=1440)
    rig.run(load=2300)
    assert rig.starts == ["CH-1", "CH-1"]
    assert rig.last["reason"] == "max_starts"


def test_starts_keep_their_gap(plant):
    rig = plant(load=500, control={"start_gap_s": 180})
    rig.run(cycles=4, load=2300)
    assert (len(rig.starts), rig.last["reason"]) == (1, "start_gap")
    rig.run()
    assert len(rig.starts) == 2


def test_a_load_above_capacity_gets_everything(plant):
    rig = plant(load=2600)
    rig.run()
    assert set(rig.plr.values()) == {1}
    assert (rig.last["reason"], rig.last["unmet_load"]) == ("no_spare", 200)


def test_among_equals_the_fewest_hours_lead_and_the_most_stop(plant):
    rig = plant(load=600, chillers=twins())
    rig.run(minutes=30, load=1400)
    rig.run(minutes=60, load=600)
    assert rig.enabled == {"CH-2"}
    rig.run(cycles=2, load=1400)
    assert rig.enabled == {"CH-2", "CH-3"}


def test_twins_are_never_swapped_for_one_another(plant):
    rig = plant(load=600, chillers=twins(), control=NO_TIMERS)
    rig.run(minutes=60)
    assert not rig.wire.writes


@pytest.mark.parametrize("min_running", [1, 2])
def test_a_reading_of_zero_never_stops_the_last_chillers(plant, min_running):
    rig = plant(load=2000, control={"min_running": min_running})
    rig.run(minutes=90, load=0)
    assert len(rig.enabled) == min_running


def test_min_running_is_no_reason_to_start(plant):
    rig = plant(load=500, control={"min_running": 2})
    assert len(rig.enabled) == 1


def test_a_meters_noise_starts_nothing_on_a_plant_at_rest(plant):
    rig = plant(load=0)
    rig.run(minutes=20, load=3)
    assert (rig.enabled, rig.alarms) == (set(), set())


@pytest.mark.parametrize("period_min", [14, 180])
def test_a_load_wobbling_at_a_boundary_for_a_day_causes_at_most_two_starts(plant, period_min):
    boundary = 1600 / 1.05
    rig = plant(load=boundary * 0.97, control={"interval_s": 120})
    for minute in range(0, 1440, 2):
        rig.run(load=boundary * (1 + 0.03 * math.sin(math.tau * minute / period_min)))
    assert 1 <= len(rig.starts) <= 2


def test_a_change_is_not_undone_while_the_load_hovers_where_it_was_made(plant):
    rig = plant(2, load=1800, control={"reserve": 0, "min_saving": 0.0001})
    while not rig.logged("stop"):
        rig.run(load=rig.sim.load - 2)
    rig.forget()
    rig.run(minutes=60, load=rig.sim.load * 1.06)
    assert (rig.starts, rig.last["reason"]) == ([], "hovering")
    rig.run(minutes=30, load=rig.sim.load * 1.06)
    assert rig.starts


def test_a_rising_load_gets_the_chiller_that_will_suit_it_later(plant):
    rig = plant(1, load=2300, control={"reserve": 0})
    rig.run(minutes=30, load=2800)  # CH-3 would be a shade better here, and much worse at 3300
    rig.run(minutes=60, load=3300)
    assert rig.starts == ["CH-6"]


def test_a_noisy_load_does_not_swing_chillers_between_their_limits(plant):
    rig = plant(1, load=4400, control={"load_average_s": 0})
    rig.run(minutes=5, load=4150)
    for load in (4105, 4125) * 5:
        before = rig.plr
        rig.run(load=load)
        assert max(abs(rig.plr[name] - before[name]) for name in before) < 0.25


def test_curves_follow_the_condition_and_fall_back_without_it(plant):
    chillers = twins(2)
    chillers[1]["curves"] = [
        {"at": 20, "curve": [65, 150, 50]},
        {"at": 30, "curve": [260, 600, 200]},
    ]
    point = {"table": "input", "address": 50, "type": "float32"}
    rig = plant(load=600, chillers=chillers, points={"condition": point}, settle=False)
    for condition, running, power_kw in [
        (10, "CH-2", 205.625),
        (None, "CH-2", 411.25),
        (30, "CH-1", 411.25),
    ]:
        rig.sim.condition = condition or 0
        rig.wire.dead = set() if condition else {"condition"}
        rig.run(minutes=40)
        assert (rig.enabled, rig.last["power_kw"]) == ({running}, power_kw)
