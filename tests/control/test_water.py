"""The water has the last word: on a wrong meter, a low delta-T, and a weak chiller's curve."""

from dataclasses import replace

import pytest

from chillerd.simulator.physics import SETPOINT_C
from tests.support.unlike_plant import CHILLERS

WITH_FLOW = ("load", "flow", "supply_temp", "supply_setpoint")
FROM_FLOW = ("flow", "return_temp", "supply_temp", "supply_setpoint")
NO_FLOWS = {"design_flow": None}
SLOW = {"interval_s": 120}


def excess_k(rig):
    return rig.sim.loop.supply_c - SETPOINT_C


def reasons(rig, event):
    return [e["reason"] for e in rig.logged(event) if e["reason"] != "found"]


@pytest.mark.parametrize("error", [0.97, 1.03, 1.1])
def test_under_target_the_trim_takes_out_the_meters_error(mixed, error):
    rig = mixed("target", 2800, control=SLOW)
    rig.meter = 2800 * error
    for _ in range(180):
        rig.run()
        assert abs(excess_k(rig)) < 1
    assert abs(excess_k(rig)) < 0.35
    assert rig.last["lower_bound_kw"] <= rig.last["power_kw"] * 1.01
    assert not rig.logged("alarm_raised")


def test_a_meter_too_high_to_trim_out_raises_cold_supply_until_it_is_mended(mixed):
    rig = mixed("target", 2200, control=SLOW)
    rig.meter = 3600
    rig.run(minutes=90)
    assert rig.alarms == {"cold_supply"}
    assert rig.commanded_output == pytest.approx(0.75 * 3600, rel=0.01)
    rig.meter = None
    rig.run(minutes=90)
    assert "cold_supply" not in rig.alarms


def weaken(rig, name, max_plr):
    c = rig.sim.chillers[name]
    c.machine = replace(c.machine, chiller=replace(c.machine.chiller, max_plr=max_plr))


def test_under_target_load_is_moved_off_a_chiller_that_cannot_make_it(mixed):
    cheap = CHILLERS[1] | {"name": "CHEAP", "curve": [90, 100]}
    rig = mixed("target", 2400, chillers=[cheap, CHILLERS[1]])
    assert rig.plr["CHEAP"] == 1
    weaken(rig, "CHEAP", 0.65)
    rig.run(minutes=40)
    for _ in range(120):
        rig.run()
        assert abs(excess_k(rig)) < 0.5
    assert rig.plr["CHEAP"] < 0.8


def test_a_trim_that_full_chillers_could_not_make_is_dropped_when_another_starts(mixed):
    pair = [CHILLERS[1] | {"name": name} for name in "AB"]
    rig = mixed("target", 1500, chillers=pair)
    weaken(rig, "A", 0.65)
    rig.run(minutes=55)
    assert (rig.starts, rig.cycle.state.water.trim.share > 0.05) == ([], True)
    rig.run(minutes=10)
    assert (rig.starts, rig.cycle.state.water.trim.share < 0.01) == (["B"], True)


@pytest.mark.parametrize(("each", "at_first"), [(None, 0.61), (NO_FLOWS, 1)])
def test_under_target_a_stop_hands_over_the_load_as_the_return_warms(mixed, each, at_first):
    pair = [CHILLERS[1] | {"name": name} for name in "AB"]
    rig = mixed("target", 2400, chillers=pair, each=each)
    for _ in range(60):
        rig.run(load=1600)
        if rig.logged("stop"):
            break
    assert rig.commanded_output == pytest.approx(at_first * 1600, rel=0.03)
    for _ in range(20):
        rig.run()
        assert abs(excess_k(rig)) < 0.5
    assert rig.commanded_output == pytest.approx(1600, rel=0.03)


@pytest.mark.parametrize("points", [WITH_FLOW, FROM_FLOW])
def test_flow_is_a_need_like_capacity(mixed, points):
    rig = mixed("none", 1100, points=points, chillers=[CHILLERS[1], CHILLERS[2]])
    rig.sim.loop.rise_k = 3.5
    rig.run(minutes=10)
    assert rig.enabled == {"VANES"}
    rig.run(minutes=90, load=1140)  # 78 L/s, of its 80
    assert (reasons(rig, "start"), reasons(rig, "stop")) == (["flow"], [])
    assert excess_k(rig) < 0.1
    rig.run(minutes=40, load=900)
    assert len(rig.enabled) == 1


@pytest.mark.parametrize("points", [WITH_FLOW[:1] + WITH_FLOW[2:], WITH_FLOW, FROM_FLOW])
def test_a_stop_that_warmed_the_water_waits_for_the_load_to_fall(mixed, points):
    pair = [CHILLERS[1] | {"name": name} for name in "AB"]
    rig = mixed("none", 2400, points=points, chillers=pair, each=NO_FLOWS, control=SLOW)
    rig.sim.loop.rise_k = 3.5
    rig.run(minutes=360, load=1700)
    assert (len(reasons(rig, "stop")), len(rig.starts), len(rig.enabled)) == (1, 1, 2)
    assert rig.last["held"]["reason"] == "warmed_before"
    rig.run(minutes=90, load=1100)
    assert len(rig.enabled) == 1
    assert excess_k(rig) < 0.2


def test_the_second_time_warm_water_is_not_waited_out_and_the_lesson_can_be_unlearnt(mixed):
    pair = [CHILLERS[1] | {"name": name} for name in "AB"]
    rig = mixed("none", 1000, chillers=pair, each=NO_FLOWS, control=SLOW)
    rig.sim.loop.rise_k = 3.5
    warm_cycles = []
    for _ in range(2):
        warm_cycles.append(0)
        while len(rig.enabled) == 1:
            rig.run(load=1700)
            warm_cycles[-1] += excess_k(rig) > 1
        rig.run(minutes=120, load=1000)
    assert warm_cycles[0] > 7 > 3 >= warm_cycles[1]
    rig.sim.loop.rise_k = 5.5
    rig.run(minutes=60, load=1880)
    rig.run(minutes=30, load=2400)
    rig.run(minutes=90, load=1780)
    assert len(rig.enabled) == 1
    rig.run(minutes=30, load=2400)
    rig.run(minutes=60, load=3900)
    assert rig.cycle.state.capacity_limit is None


@pytest.mark.parametrize(("load", "running"), [(1580, 2), (1500, 1)])
def test_a_load_that_weak_chillers_have_borne_is_staged_down_to_with_a_reserve(
    mixed, load, running
):
    pair = [CHILLERS[1] | {"name": name} for name in "AB"]
    rig = mixed("none", 1000, chillers=pair, each=NO_FLOWS, control=SLOW)
    for name in "AB":
        weaken(rig, name, 0.8)
    rig.run(minutes=200, load=1730)
    rig.run(minutes=90, load=3195)
    rig.run(minutes=120, load=load)
    assert (reasons(rig, "start"), len(rig.enabled)) == (["warm_supply"], running)


def test_chillers_that_were_pulling_a_warm_loop_down_are_not_taken_to_be_too_few(mixed):
    pair = [CHILLERS[1] | {"name": name} for name in "AB"]
    rig = mixed("none", 1500, chillers=pair, each=NO_FLOWS, control=SLOW)
    rig.sim.loop.supply_c += 8
    rig.run(minutes=120)
    assert (reasons(rig, "start"), reasons(rig, "stop")) == (["warm_supply"], ["saving"])


def test_capacity_follows_the_condition(mixed):
    curves = [{"at": at, "curve": [90, 260], "max_plr": plr} for at, plr in ((20, 1.2), (30, 0.8))]
    pair = [CHILLERS[1] | {"name": name, "curves": curves} for name in "AB"]
    rig = mixed("limit", 1800, chillers=pair, points=("load", "condition"), minutes=0)
    rig.sim.condition = 20
    rig.run(minutes=30, load=2200)
    assert (rig.enabled, rig.plr["A"] > 1.1, rig.alarms) == ({"A"}, True, set())
    rig.sim.condition = 30
    rig.run(minutes=3, load=1580)
    assert reasons(rig, "start") == ["capacity"]


@pytest.mark.parametrize("reads", [("power",), ("power", "load")])
@pytest.mark.parametrize("way", ["target", "limit", "power_limit", "temperature", "none"])
def test_drift_is_the_chillers_own_in_every_way(mixed, way, reads):
    rig = mixed(way, 2800, reads=reads, each={"auxiliary_kw": 90}, control=SLOW, minutes=20)
    rig.sim.chillers["VANES"].fouling = 1.3 if way != "power_limit" else 0.7
    rig.run(minutes=80)
    assert [e["chiller"] for e in rig.logged("alarm_raised", alarm="curve_drift")] == ["VANES"]


@pytest.mark.parametrize("reads", [("power",), ("power", "load")])
def test_chillers_that_share_otherwise_than_expected_have_not_drifted(mixed, reads):
    pair = [CHILLERS[1] | {"name": "A", "design_flow": 110}, CHILLERS[1] | {"name": "B"}]
    rig = mixed("none", 2600, chillers=pair, reads=reads, control=SLOW, minutes=0)
    a, b = rig.sim.chillers.values()
    a.machine, b.machine = (
        replace(c.machine, design_flow=other.machine.design_flow) for c, other in ((a, b), (b, a))
    )
    rig.run(minutes=90)
    assert b.power_kw > 1.15 * rig.cycle.status["chillers"]["B"]["power_kw"]
    assert not rig.alarms


@pytest.mark.parametrize(
    ("reads", "alarms"), [(("power",), set()), (("power", "load"), {"curve_drift"})]
)
def test_advisory_mode_sees_drift_only_where_it_knows_the_real_plr(mixed, reads, alarms):
    rig = mixed("none", 1500, reads=reads, control=SLOW | {"advisory": True}, minutes=0)
    rig.sim.chillers["VSD"].fouling = 1.3
    rig.run(minutes=70)
    assert rig.alarms == alarms


def test_drift_is_not_judged_on_water_that_the_curves_were_not_made_for(mixed):
    rig = mixed("none", 2800, reads=("power", "load"), control=SLOW, minutes=20)
    rig.sim.loop.rise_k = 1.5
    rig.sim.chillers["VSD"].fouling = 0.7
    rig.run(minutes=90)
    assert rig.alarms == {"warm_supply"}
    rig.sim.loop.rise_k = 5.5
    rig.run(minutes=90)
    assert rig.alarms == {"curve_drift"}


def test_a_chiller_that_cycles_below_its_minimum_is_not_judged(mixed):
    rig = mixed("none", 200, reads=("power",), control=SLOW, minutes=0)
    rig.sim.chillers["VSD"].fouling = 0.5
    rig.run(minutes=70)
    assert "curve_drift" not in rig.alarms
