"""What goes on the wire, and what happens when it does not land."""

import pytest

from chillerd.settings import Role


def test_a_day_at_steady_load_writes_nothing_but_the_heartbeat(plant):
    rig = plant(1, load=5334)
    rig.run(minutes=24 * 60)
    assert [key for key, _ in rig.wire.writes] == ["points.heartbeat"] * 1440


def test_a_change_within_the_deadband_is_not_written(plant):
    rig = plant(control={"load_average_s": 0})
    rig.run(cycles=2, load=1445)
    assert not rig.wire.writes
    rig.run(cycles=2, load=1460)
    assert rig.commanded_output == pytest.approx(1460, abs=1)


def test_a_coil_heartbeat_toggles_and_a_register_wraps(plant):
    rig = plant(1, settle=False, points={"heartbeat": {"table": "coil", "address": 200}})
    rig.run(cycles=3)
    assert [value for key, value in rig.wire.writes if "heartbeat" in key] == [1, 0, 1]
    rig = plant(1, settle=False, control={"confirm_s": 0})
    rig.sim.set(Role.HEARTBEAT, None, 32766)
    rig.run(cycles=3)
    assert [value for key, value in rig.wire.writes if "heartbeat" in key] == [32767, 0, 1]


@pytest.mark.parametrize("writes", range(4))
def test_a_swap_that_breaks_halfway_leaves_no_less_cooling(plant, writes):
    rig = plant(settle=False)
    while not rig.starts:
        rig.run()
    rig.forget()
    rig.wire.breaks_after = writes
    rig.run()
    assert rig.commanded_output >= 1439
    assert all(rig.plr[name] >= 0.3 for name in rig.enabled)
    assert bool(rig.logged("stop")) == ("CH-1" not in rig.enabled)


def test_nothing_is_taken_away_when_a_raise_is_acknowledged_but_not_kept(plant):
    rig = plant(settle=False)
    while not rig.starts:
        rig.run()
    rig.wire.ignored = {"CH-3.plr"}
    rig.run(cycles=2)
    assert len(rig.enabled) == 3
    assert rig.commanded_output >= 1439


def test_a_gateway_that_is_slow_to_read_back_is_still_staged_without_alarm(plant):
    rig = plant(settle=False)
    rig.wire.slow = True
    for load in range(1200, 1440, 8):
        rig.run(load=load)
    rig.run(minutes=10)
    assert rig.enabled == {"CH-2", "CH-3"}
    assert rig.commanded_output == pytest.approx(1432, abs=8)
    assert not rig.logged("alarm_raised")


def test_a_start_that_cannot_be_written_passes_to_another_chiller(plant):
    rig = plant(load=600)
    rig.wire.refused = {"CH-2"}
    rig.run(cycles=3, load=1400)
    assert rig.starts == ["CH-1"]
    assert rig.logged("alarm_raised", alarm="write_failed", chiller="CH-2")


def test_a_start_that_went_unacknowledged_is_taken_to_have_happened(plant):
    rig = plant()
    rig.wire.unacknowledged = {"CH-1.enable"}
    rig.run(cycles=3, load=2000)
    assert rig.starts == ["CH-1"]
    assert rig.cycle.status["chillers"]["CH-1"]["timer"] == "min_on"


@pytest.mark.parametrize("how", ["refused", "ignored"])
@pytest.mark.parametrize("load", [1000, 1400])
def test_the_others_make_up_for_a_chiller_that_will_not_take_its_plr(plant, how, load):
    rig = plant(load=1200, control={"load_average_s": 0})
    getattr(rig.wire, how).add("CH-3.plr")
    rig.run(minutes=6, load=load)
    assert rig.commanded_output == pytest.approx(load, abs=1)
    assert len(rig.logged("alarm_raised", alarm="write_failed")) == 1
    getattr(rig.wire, how).clear()
    rig.run(minutes=3)
    assert not rig.alarms
    assert rig.commanded_output == pytest.approx(load, abs=1)


def test_a_plr_that_is_out_of_reach_delays_the_takeover_and_is_not_counted_on(plant):
    rig = plant(1, load=2300, settle=False)
    rig.wire.dead = {"CH-2.plr"}
    rig.run(cycles=3)
    assert not rig.sim.following
    rig.run(minutes=15)
    assert rig.sim.following
    assert sum(c.chiller.capacity * c.plr for c in rig.sim.chillers.values()) == pytest.approx(
        2300, abs=2
    )


def test_a_stop_that_is_not_kept_raises_an_alarm(plant):
    rig = plant(load=2000)
    rig.wire.ignored = {"CH-1.enable"}
    rig.run(minutes=25, load=1200)
    assert rig.alarms == {"write_failed"}
    assert rig.plr["CH-1"] >= 0.3


def test_lasting_drift_from_the_curve_raises_an_alarm_until_it_ends(plant):
    rig = plant(1, load=2300)
    rig.sim.chillers["CH-4"].fouling = 1.25
    rig.run(minutes=55)
    assert not rig.alarms
    rig.run(minutes=10)
    assert rig.logged("alarm_raised", alarm="curve_drift", chiller="CH-4")
    assert rig.last["measured_kw"] > 1.1 * rig.last["power_kw"]
    rig.sim.chillers["CH-4"].fouling = 1
    rig.run()
    assert not rig.alarms
