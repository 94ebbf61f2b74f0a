"""A chiller that pauses for want of load. To the wire, that is a stall that mends itself."""

import pytest

from chillerd.simulator.physics import SETPOINT_C
from tests.support.instruments import INSTRUMENTED
from tests.support.plants import HANDSHAKE


@pytest.fixture
def recycles(plant):
    def build(*, load=280, excess_k=-1.5, **changes):
        rig = plant(load=load, control={"setpoint": "limit"}, **INSTRUMENTED | changes)
        (rig.name,) = rig.running
        rig.inject(f"stall:{rig.name}")
        hold_water(rig, excess_k, minutes=2)
        return rig

    return build


def hold_water(rig, excess_k, *, minutes):
    for _ in range(minutes):
        rig.sim.loop.supply_c = SETPOINT_C + excess_k
        rig.run()


def state(rig):
    return rig.cycle.status["chillers"][rig.name]["state"]


@pytest.mark.parametrize(("load", "excess_k"), [(280, -1.5), (280, 0.3), (500, -1.5)])
def test_it_is_left_enabled_and_shown_as_recycling(recycles, load, excess_k):
    rig = recycles(load=load, excess_k=excess_k)
    hours = rig.cycle.status["chillers"][rig.name]["hours"]
    hold_water(rig, excess_k, minutes=30)
    assert (state(rig), rig.enabled) == ("recycling", {rig.name})
    assert rig.cycle.status["chillers"][rig.name]["hours"] == hours
    rig.inject(f"reset:{rig.name}")
    rig.run(minutes=3)
    assert (state(rig), rig.logged("stop"), rig.starts) == ("running", [], [])
    assert not rig.logged("alarm_raised", alarm="chiller_tripped")
    assert rig.cycle.status["chillers"][rig.name]["timer"] == "min_on"


@pytest.mark.parametrize(("load", "excess_k"), [(600, 0), (280, 1.5)])
def test_with_a_load_to_carry_or_warm_water_it_has_tripped(recycles, load, excess_k):
    rig = recycles(load=load, excess_k=excess_k)
    assert rig.logged("stop", reason="stopped_by_itself")


def test_one_that_does_not_come_back_for_warm_water_is_replaced(recycles):
    rig = recycles()
    hold_water(rig, 2, minutes=19)  # min_off_s and prove_s, from its stop
    assert state(rig) == "recycling"
    hold_water(rig, 2, minutes=3)
    assert (state(rig), len(rig.starts)) == ("tripped", 1)


def test_one_that_does_not_come_back_for_the_load_has_only_prove_s(recycles):
    rig = recycles()
    rig.meter = 700
    hold_water(rig, 0.2, minutes=9)
    assert (len(rig.logged("stop", reason="still_resting")), len(rig.starts)) == (1, 1)
    assert not rig.logged("alarm_raised", alarm="chiller_tripped")


def test_with_no_supply_temperature_it_is_given_time_to_rest_and_to_prove(recycles):
    rig = recycles(without=["supply_temp"])
    rig.run(minutes=20)
    assert state(rig) == "recycling"
    rig.run()
    assert state(rig) == "tripped"


def test_a_restart_of_the_service_leaves_it_enabled(recycles):
    rig = recycles(without=HANDSHAKE)
    rig.restart()
    hold_water(rig, -1.5, minutes=4)
    assert (state(rig), rig.enabled) == ("recycling", {rig.name})


def test_one_that_resumes_while_the_service_is_down_counts_as_just_started(recycles):
    rig = recycles()
    rig.inject(f"reset:{rig.name}")
    rig.restart(down_s=60)
    rig.run(cycles=2)
    assert rig.cycle.status["chillers"][rig.name]["wait_s"] == 900


def test_what_the_bas_has_stopped_is_not_recycling(recycles):
    rig = recycles()
    rig.inject("withdraw-permit")
    hold_water(rig, -1.5, minutes=4)
    assert state(rig) == "stopped"


def test_a_first_chiller_may_wait_for_the_water_to_warm_before_it_proves(plant):
    rig = plant(load=0, **INSTRUMENTED, without=HANDSHAKE)
    for name in rig.sim.chillers:
        rig.inject(f"stall:{name}")
    rig.sim.load = 60
    hold_water(rig, 0, minutes=20)
    (rig.name,) = rig.starts
    assert state(rig) == "recycling"


def test_the_chiller_that_cools_is_not_stopped_in_favour_of_one_that_recycles(plant):
    rig = plant(load=1200, control={"setpoint": "none"}, **INSTRUMENTED)
    rig.run(minutes=10, load=560)
    (kept,) = rig.running - set(rig.last["held"]["stops"])
    rig.inject(f"stall:{kept}")
    hold_water(rig, -0.6, minutes=15)
    assert (len(rig.enabled), rig.last["reason"]) == (2, "confirming")


def test_of_two_that_short_cycle_together_one_is_stopped_while_it_rests(plant):
    rig = plant(load=1200, control={"setpoint": "none", "min_on_s": 7200}, **INSTRUMENTED)
    rig.run(minutes=45, load=60)
    assert len(rig.enabled) == 1
    assert [event["reason"] for event in rig.logged("stop")] == ["saving"]
