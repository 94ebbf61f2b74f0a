"""A meter can lie: limits hide load, readings freeze, and the water has the last word."""

import pytest

from chillerd.simulator.physics import SETPOINT_C
from tests.support.instruments import WATER


def test_limits_leave_headroom_above_the_load(plant):
    rig = plant(1, load=3000, control={"setpoint": "limit"}, settle=False)
    rig.run()
    assert rig.commanded_output == pytest.approx(3300, rel=0.01)


@pytest.mark.parametrize("without", [[], ["supply_temp"]])
@pytest.mark.parametrize(("load", "reserve"), [(1800, 0.05), (3300, 0.05), (3300, 0)])
def test_a_load_that_doubles_in_half_an_hour_is_followed_under_limit(plant, load, reserve, without):
    rig = plant(1, load=load, control={"setpoint": "limit", "reserve": reserve}, without=without)
    for minute in range(1, 31):
        rig.run(load=load * (1 + minute / 30))
    rig.run(minutes=20)
    assert rig.sim.loop.supply_c - SETPOINT_C < 1


@pytest.mark.parametrize("setpoint", ["target", "limit"])
def test_warm_water_stages_up_whatever_the_meter_says(plant, setpoint):
    rig = plant(1, load=2000, control={"setpoint": setpoint})
    rig.meter = 2000
    rig.run(minutes=35, load=3300)
    assert [event["reason"] for event in rig.logged("start")] == ["warm_supply"]
    assert rig.logged("alarm_raised", alarm="warm_supply")
    rig.run(minutes=30)
    assert rig.sim.loop.supply_c - SETPOINT_C < 1.5


def test_warm_water_blocks_staging_down(plant):
    rig = plant(1, load=7000)
    rig.meter = 2000
    rig.run(minutes=90, load=9000)
    assert len(rig.enabled) == 6
    assert set(rig.plr.values()) == {1}


def test_warm_water_is_still_acted_on_while_holding(plant):
    rig = plant(1, load=2000, release={"hold_s": 3600})
    rig.inject("fail-sensor")
    rig.run(minutes=35, load=3300)
    assert (rig.last["mode"], len(rig.starts)) == ("holding", 1)


def test_flow_and_temperatures_overrule_the_meter_until_one_fails(plant):
    rig = plant(1, load=3000, points=WATER)
    rig.meter = 1000
    rig.run()
    assert rig.last["load_raw"] == pytest.approx(3000, rel=0.02)
    rig.wire.dead = {"flow"}
    rig.run()
    assert rig.last["load_raw"] == 1000


def test_the_load_from_flow_includes_pulling_warm_water_down(plant):
    rig = plant(1, load=3000, points=WATER, without=["load"], settle=False)
    rig.sim.loop.supply_c += 2
    rig.run()
    assert rig.last["load_raw"] > 3500


@pytest.mark.parametrize(
    ("frozen_s", "load", "reason"),
    [(0, 1440, "optimal"), (600, 1440, "load_frozen"), (600, 0, "optimal")],
)
def test_a_frozen_reading_is_no_reading_if_that_is_asked_for(plant, frozen_s, load, reason):
    rig = plant(load=load, control={"frozen_s": frozen_s})
    rig.run()
    assert rig.last["reason"] == reason
