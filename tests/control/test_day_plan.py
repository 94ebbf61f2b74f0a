"""A start costs something, so chillers are chosen for the day's load."""

import math

import pytest

from chillerd.control.sensing.forecast import SLOT_S, next_day, update_forecast
from chillerd.control.state import Forecast

SLOW = {"interval_s": 300, "load_average_s": 0}
SMALL = {"name": "SMALL", "capacity": 1000, "curve": [30, 150]}
LARGE = {"name": "LARGE", "capacity": 2000, "curve": [70, 300]}


def outlook_after(loads):
    forecast = Forecast()
    for slot, load in enumerate(loads):
        forecast = update_forecast(forecast, load, slot * SLOT_S)
    return forecast


def test_the_forecast_scales_the_shape_of_earlier_days_to_the_present():
    day = [100] * 40 + [200] * 20 + [100] * 36
    forecast = outlook_after(day * 2 + [50] * 39)
    assert next_day(forecast)[1:5].tolist() == [50, 50, 100, 100]


@pytest.mark.parametrize(
    ("loads", "heading"),
    [([100, 110, 120, 130], 1), ([130, 120, 110, 100], -1), ([100, 100, 200, 200], 0), ([9], 0)],
)
def test_on_the_first_day_a_trend_is_followed_and_a_single_step_is_not(loads, heading):
    later = float(next_day(outlook_after(loads))[4])
    assert (later > loads[-1]) - (later < loads[-1]) == heading


def test_a_load_that_moves_within_a_slot_as_it_did_on_earlier_days_changes_no_forecast():
    day = [100] * 40 + [150] + [200] * 55
    forecast = update_forecast(outlook_after(day * 2 + day[:41]), 125, (2 * 96 + 40.5) * SLOT_S)
    assert next_day(forecast)[:4].tolist() == pytest.approx([125, 150, 200, 200])


def test_the_first_day_is_expected_to_come_round_to_where_it_began():
    loads = next_day(outlook_after([100] * 24 + [300] * 48))
    assert loads[1] == pytest.approx(300, abs=1)
    assert loads[[26, 40, 60]].tolist() == [100, 100, 300]


def test_a_plant_that_rested_at_this_time_yesterday_is_not_expected_to_stop():
    assert set(next_day(outlook_after([0] * 96 + [200] * 8))) == {200}


def test_a_trend_counts_as_soon_as_the_present_load_bears_it_out():
    forecast = update_forecast(outlook_after([100, 100, 100, 110]), 120, 3.5 * SLOT_S)
    assert next_day(forecast)[4] == pytest.approx(120, abs=1)
    assert (
        next_day(update_forecast(update_forecast(forecast, 120, 4 * SLOT_S), 130, 4.5 * SLOT_S))[4]
        > 130
    )


def test_a_stop_that_a_rising_load_would_undo_is_not_made(mixed):
    rig = mixed("none", 700, chillers=[SMALL, LARGE], control=SLOW)
    for load in range(700, 2600, 100):
        rig.run(load=load)
    assert rig.logged("cycle", reason="start_cost")
    assert (rig.starts, rig.logged("stop")) == (["LARGE"], [])


def test_nor_is_one_whose_place_another_chiller_would_soon_have_to_take(mixed):
    rig = mixed("none", 700, chillers=[SMALL, LARGE, LARGE | {"name": "SPARE"}], control=SLOW)
    for load in range(700, 2800, 100):
        rig.run(load=load)
    assert (rig.starts, rig.logged("stop")) == (["LARGE"], [])


def test_a_falling_load_is_not_met_by_a_stop_that_half_the_fall_would_undo(mixed):
    best, other = (LARGE | {"name": n, "curve": [kw, 300]} for n, kw in (("BEST", 40), ("OLD", 70)))
    small = SMALL | {"capacity": 1300, "curve": [20, 195]}
    rig = mixed("none", 4900, chillers=[best, other, small], control=SLOW)
    for load in range(4900, 1500, -100):
        rig.run(load=load)
    assert (rig.starts, rig.logged("stop")[0]["chiller"]) == ([], "OLD")


@pytest.mark.parametrize(("noise", "starts"), [(0, ["SMALL"]), (0.02, [])])
def test_a_swap_to_a_chiller_with_no_room_is_made_only_for_a_load_at_rest(mixed, noise, starts):
    rig = mixed("none", 960, chillers=[LARGE, SMALL], control=SLOW, minutes=0)
    for slot in range(20):
        rig.run(minutes=15, load=(1100 if slot < 8 else 930) * (1 + noise * (slot % 2)))
    assert rig.starts == starts


@pytest.mark.parametrize(("noise", "running"), [(0, 1), (0.02, 2)])
def test_a_stop_leaves_room_for_the_noise_that_the_load_has_shown(mixed, noise, running):
    rig = mixed("none", 2400, chillers=[LARGE, LARGE | {"name": "SPARE"}], control=SLOW)
    for slot in range(8):
        rig.run(minutes=15, load=2400 * (1 + noise * (slot % 2)))
    rig.run(minutes=60, load=1890)
    assert len(rig.enabled) == running


def test_where_two_stops_would_leave_no_room_one_is_still_made(mixed):
    rig = mixed("none", 4400, chillers=[LARGE | {"name": name} for name in "ABC"], control=SLOW)
    for slot in range(8):
        rig.run(minutes=15, load=4400 * (1 + 0.02 * (slot % 2)))
    rig.run(minutes=60, load=1890)
    assert len(rig.enabled) == 2


def test_a_fall_that_is_only_foreseen_does_not_take_a_stop_to_the_edge(mixed):
    twins = [LARGE, LARGE | {"name": "SPARE"}]
    rig = mixed("none", 2400, chillers=twins, control=SLOW, minutes=0)
    for evening in ([1895 * 0.96**slot for slot in range(8)], [1895] * 4):
        for slot in range(88):
            rig.run(minutes=15, load=2400 * (1 + 0.02 * (slot % 2)))
        rig.forget()
        for load in evening:
            rig.run(minutes=15, load=load)
    assert rig.logged("stop") == []


def test_a_stop_is_not_made_for_a_lull_that_will_end_where_the_water_warmed(mixed):
    twins = [LARGE, LARGE | {"name": "SPARE"}]
    rig = mixed("none", 1000, chillers=twins, each={"design_flow": None}, control=SLOW, minutes=0)
    rig.sim.loop.rise_k = 3.5
    stops = []
    for _ in range(2):
        rig.run(minutes=180, load=1700)
        rig.forget()
        rig.run(minutes=35, load=1000)
        stops.append(len(rig.logged("stop")))
        rig.run(minutes=20 * 60 + 25, load=1700)
    assert stops == [1, 0]


def second_evening(mixed, chillers, first_evening):
    """A plant at the end of its second day's peak. The first fell by these loads, a slot each."""
    rig = mixed("none", 4700, chillers=chillers, control=SLOW, minutes=360)
    for load in first_evening:
        rig.run(minutes=15, load=load)
    rig.run(minutes=18 * 60 - 15 * len(first_evening))
    rig.run(minutes=360, load=4700)
    rig.forget()
    return rig


def test_of_two_stops_the_one_that_suits_the_night_is_made(mixed):
    curves = {"LEAD": [10, 250], "DAY": [120, 250], "NIGHT": [60, 325]}
    chillers = [LARGE | {"name": name, "curve": curve} for name, curve in curves.items()]
    rig = second_evening(mixed, chillers, [3700] * 8 + [2200])
    rig.run(minutes=120, load=3700)
    rig.run(minutes=240, load=2200)
    assert ([stop["chiller"] for stop in rig.logged("stop")], rig.starts) == (["DAY"], [])


def test_a_stop_waits_for_a_better_one_only_while_earlier_days_promise_it(mixed):
    lead, old = LARGE | {"curve": [10, 250]}, LARGE | {"name": "OLD", "curve": [150, 300]}
    chillers = [lead, old, SMALL | {"curve": [120, 100]}]
    rig = second_evening(mixed, chillers, [3300 * 0.9**slot for slot in range(12)])
    rig.run(minutes=40, load=3300)
    assert (rig.last["reason"], len(rig.enabled)) == ("start_cost", 3)
    rig.run(minutes=150)
    assert rig.enabled == {"LARGE", "OLD"}


def test_a_swap_must_pay_for_the_swap_back_too(mixed):
    rig = mixed("none", 1500, chillers=[LARGE, SMALL], control=SLOW, minutes=0)
    for _ in range(2):
        rig.forget()
        rig.run(minutes=120, load=1500)
        rig.run(minutes=150, load=800)
        rig.run(minutes=19 * 60 + 30, load=1500)
    assert rig.starts == []


def test_the_same_stop_is_made_once_the_load_levels_off(mixed):
    rig = mixed("none", 700, chillers=[SMALL, LARGE], control=SLOW)
    for load in range(700, 1400, 100):
        rig.run(load=load)
    rig.run(minutes=60)
    assert rig.enabled == {"LARGE"}


def test_yesterdays_short_lull_is_not_chased_again(mixed):
    rig = mixed("none", 1500, chillers=[LARGE, SMALL], control=SLOW, minutes=0)
    starts = []
    for _ in range(2):
        rig.forget()
        rig.run(minutes=120, load=1500)
        rig.run(minutes=45, load=800)
        rig.run(minutes=21 * 60 + 15, load=1500)
        starts.append(rig.starts)
    assert starts == [["SMALL", "LARGE"], []]


def test_where_a_swap_would_not_pay_a_stop_alone_is_still_made(mixed):
    chillers = [LARGE, LARGE | {"name": "SPARE"}, SMALL | {"curve": [10, 0, 0, 1500]}]
    rig = mixed("none", 3500, chillers=chillers, each={"min_plr": 0.05}, control=SLOW, minutes=0)
    for _ in range(2):
        rig.run(minutes=120, load=3500)
        rig.forget()
        rig.run(minutes=60, load=400)
        lull = rig.enabled, rig.starts
        rig.run(minutes=240, load=1500)
        rig.run(minutes=17 * 60, load=3500)
    assert (len(lull[0]), lull[1]) == (1, [])


def test_a_load_that_fell_away_on_earlier_days_is_not_taken_to_hover(mixed):
    twins = [LARGE, LARGE | {"name": "SPARE"}]
    rig = mixed("none", 1200, chillers=twins, control=SLOW, minutes=0)
    running = []
    for _ in range(2):
        rig.run(minutes=120, load=1200)
        rig.run(minutes=60, load=1950)
        rig.run(minutes=90, load=1850)
        running.append(len(rig.enabled))
        rig.run(minutes=19 * 60 + 30, load=1200)
    assert running == [2, 1]


def test_a_load_that_wobbles_day_after_day_still_hovers(mixed):
    twins = [LARGE, LARGE | {"name": "SPARE"}]
    rig = mixed("none", 1850, chillers=twins, control=SLOW | {"interval_s": 600}, minutes=0)
    for minute in range(0, 3 * 1440, 10):
        rig.run(load=1905 * (1 + 0.03 * math.sin(math.tau * minute / 250)))
    assert 1 <= len(rig.starts) <= 4


@pytest.mark.parametrize(("peak", "second_day"), [(2400, ["SMALL"]), (3600, ["SPARE"])])
def test_a_needed_start_is_of_the_chiller_that_the_day_will_want(mixed, peak, second_day):
    lead = LARGE | {"curve": [10, 250]}
    chillers = [lead, SMALL, LARGE | {"name": "SPARE"}]
    rig = mixed("none", 1500, chillers=chillers, control=SLOW, minutes=0)
    for _ in range(2):
        rig.forget()
        rig.run(minutes=120, load=1500)
        rig.run(minutes=15, load=2000)
        rig.run(minutes=8 * 60, load=peak)
        rig.run(minutes=13 * 60 + 45, load=1500)
    assert rig.starts == second_day


def test_a_small_saving_that_lasts_is_taken_in_the_end(mixed):
    better = LARGE | {"name": "BETTER", "curve": [58, 300]}
    rig = mixed("none", 1000, chillers=[LARGE, better], control=SLOW, minutes=360)
    assert (rig.enabled, rig.last["reason"]) == ({"LARGE"}, "start_cost")
    rig.run(minutes=12 * 60)
    assert rig.enabled == {"BETTER"}


def test_a_change_of_more_chillers_than_are_weighed_singly_is_still_made(mixed):
    old = [LARGE | {"name": f"OLD-{n}"} for n in range(8)]
    new = [LARGE | {"name": f"NEW-{n}", "curve": [10, 250]} for n in range(8)]
    rig = mixed("none", 14000, chillers=old + new, control=SLOW, minutes=180)
    assert rig.enabled == {chiller["name"] for chiller in new}


def test_a_stop_that_was_held_is_weighed_again_as_soon_as_the_load_has_fallen(mixed):
    twins = [LARGE, LARGE | {"name": "SPARE"}]
    rig = mixed("none", 2400, chillers=twins, control=SLOW | {"interval_s": 60})
    for slot in range(8):
        rig.run(minutes=15, load=2400 * (1 + 0.02 * (slot % 2)))
    rig.run(minutes=47, load=1890)
    assert rig.last["reason"] == "start_cost"
    rig.run(minutes=3, load=1750)
    assert len(rig.enabled) == 1
