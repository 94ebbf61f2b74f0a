"""The two water resets, on the shipped example with its towers and coils."""

import random
from itertools import pairwise

import pytest

from chillerd.control.reasons import Reason
from chillerd.control.resets.base import Proposal
from chillerd.control.resets.condenser import CondenserReset
from chillerd.plant.points import Role
from chillerd.settings import Settings
from tests.support.bad_samples import misreading
from tests.support.reset_plant import example
from tests.support.rig import Rig

CONDENSER, SUPPLY = "points.condenser_setpoint", "points.supply_setpoint"
RELEASED = {CONDENSER: 24, SUPPLY: 6.7}


@pytest.fixture
def towers(state_dir):
    def build(load=1000, *, minutes=90, wet_bulb_c=15, **changes):
        rig = Rig(Settings(**example(**changes)), state_dir, load)
        if rig.sim.towers:
            rig.sim.towers.wet_bulb_c = wet_bulb_c
        rig.run(minutes=minutes)
        return rig

    return build


def held(rig, key):
    return rig.sim.get(Role(key.partition(".")[2]))


def written(rig, key):
    return [value for name, value in rig.wire.writes if name == key]


def raised(rig):
    return [(str(event["alarm"]), event["point"]) for event in rig.logged("alarm_raised")]


def altered(rig, role, change, place=None):
    """From now on, a point reads `change(its true value)`."""
    publish = rig.sim.publish
    rig.sim.publish = lambda: (
        publish(),
        rig.sim.set(role, place, change(rig.sim.get(role, place))),
    )


def plant_kw(rig):
    return rig.sim.get(Role.PLANT_POWER)


@pytest.mark.parametrize("dedicated", [False, True])
@pytest.mark.parametrize("without", [[], ["curves"]])
def test_the_condenser_water_settles_near_the_least_power(towers, dedicated, without):
    rules = {"dedicated_towers": dedicated}
    rig = towers(minutes=180, without=["supply_reset", *without], condenser_reset=rules)
    ours_kw, fixed_kw = plant_kw(rig), []
    assert (rig.last["resets"], raised(rig)) == ({"condenser": "fans_at_best"}, [])
    rig.sim.wired_directly = True
    for setpoint_c in range(18, 25):
        rig.sim.set(Role.CONDENSER_SETPOINT, None, setpoint_c)
        for _ in range(4):
            rig.sim.advance(600)
        fixed_kw.append(plant_kw(rig))
    assert ours_kw < 1.005 * min(fixed_kw) < 0.97 * fixed_kw[-1]
    assert max(abs(b - a) for a, b in pairwise([24, *written(rig, CONDENSER)])) <= 0.23


def test_with_command_chillers_off_nothing_is_written_to_a_chiller(towers):
    rig = towers(without=["enable", "leaving_setpoint"])
    rig.run(minutes=30, load=1800)
    assert (len(rig.running), rig.last["reason"], rig.starts) == (3, "bas_stages", [])
    assert not [key for key, _ in rig.wire.writes if key.startswith("chillers")]


@pytest.mark.parametrize("error_k", [-1, 1])
def test_a_condenser_sensor_that_is_off_winds_nothing_up(towers, error_k):
    rig = towers(minutes=180, without=["supply_reset"])
    before_c = held(rig, CONDENSER)
    altered(rig, Role.CONDITION, lambda true_c: true_c + error_k)
    rig.run(minutes=240)
    assert (held(rig, CONDENSER), raised(rig)) == (pytest.approx(before_c, abs=0.3), [])


@pytest.mark.parametrize(
    ("wet_bulb_c", "load", "reason"), [(-5, 400, "at_coldest"), (28, 1000, None)]
)
def test_fans_at_their_limits_raise_no_alarm_and_recover(towers, wet_bulb_c, load, reason):
    rig = towers(load, minutes=300, wet_bulb_c=wet_bulb_c, without=["supply_reset"])
    assert (raised(rig), rig.last["resets"]["condenser"]) == ([], reason or "surge_ceiling")
    rig.sim.towers.wet_bulb_c = 16
    rig.run(minutes=150, load=1000)
    assert (raised(rig), rig.last["resets"]["condenser"]) == ([], "fans_at_best")


def test_noise_on_the_fan_speed_hardly_moves_the_setpoint(towers):
    rig, rng = towers(minutes=180, without=["supply_reset"]), random.Random(1)
    altered(rig, Role.FAN_SPEED, lambda speed: speed + rng.gauss(0, 0.01))
    rig.forget()
    rig.run(minutes=240)
    assert len(written(rig, CONDENSER)) <= 3


def test_a_start_brings_the_ceiling_down_in_its_own_cycle(towers):
    control = {"command_chillers": True, "min_saving": 1}
    rig = towers(660, minutes=150, wet_bulb_c=26, without=["supply_reset"], control=control)
    assert held(rig, CONDENSER) > 28
    while not rig.starts:
        rig.run(load=790)
    capacity = sum(rig.sim.chillers[name].chiller.capacity for name in rig.enabled)
    assert held(rig, CONDENSER) <= 24 + 5.4 * (790 / capacity - 0.3) / 0.4 < 28.3


def test_a_chiller_has_its_lift_before_it_is_enabled(towers):
    tables = example(without=["supply_reset"], control={"command_chillers": True, "min_saving": 1})
    for chiller in tables["chillers"][1:]:
        chiller["min_lift_k"] = 15
    rig = Rig(Settings(**tables), towers(minutes=0).state_dir, 600)
    rig.sim.towers.wet_bulb_c = 10
    rig.run(minutes=120)
    assert held(rig, CONDENSER) == 18
    rig.forget()
    while not rig.starts:
        rig.run(load=1100)
    order = [write for write in rig.wire.writes if write[0] == CONDENSER or "enable" in write[0]]
    assert (order[0], rig.last["resets"]) == ((CONDENSER, 22), {"condenser": "min_lift"})


@pytest.mark.parametrize(("load", "cooling"), [(2000, True), (1300, False)])
def test_condenser_water_is_not_raised_when_capacity_is_short(towers, load, cooling):
    rig = towers(1200, minutes=40, wet_bulb_c=26, without=["supply_reset"])
    before_c, rig.sim.load = held(rig, CONDENSER), load
    if not cooling:
        altered(rig, Role.SUPPLY_TEMP, lambda _: 9)
    rig.run(cycles=3)
    rig.run(minutes=40)
    assert rig.last["resets"]["condenser"] == "capacity_first"
    assert before_c > 24
    assert held(rig, CONDENSER) <= (before_c + 0.7 if cooling else 24.01)


def test_the_supply_warms_until_a_valve_needs_it_and_cools_faster(towers):
    rig = towers(minutes=180, without=["condenser_reset", "flow", "min_lift_k"])
    assert (held(rig, SUPPLY), rig.last["resets"]) == (9.5, {"supply": "at_warmest"})
    assert max(b - a for a, b in pairwise(written(rig, SUPPLY))) <= 0.13
    rig.run(minutes=14, load=1650)
    assert (held(rig, SUPPLY) < 8.9, rig.last["resets"]) == (True, {"supply": "valve_wide_open"})
    rig.run(minutes=120)
    assert (0.85 <= rig.sim.get(Role.VALVES, "0") <= 0.95, raised(rig)) == (True, [])


@pytest.mark.parametrize("way", ["temperature", "none"])
def test_the_supply_is_never_warmed_into_a_start(towers, way):
    rig = towers(
        600, minutes=200, control={"command_chillers": True, "setpoint": way, "min_saving": 1}
    )
    assert (rig.starts, rig.last["resets"]["supply"], raised(rig)) == ([], "flow_first", [])
    assert rig.sim.loop.supply_c == pytest.approx(held(rig, SUPPLY), abs=0.1)
    assert held(rig, SUPPLY) > 7.5
    rig.run(minutes=20, load=650)
    assert rig.starts == []


@pytest.mark.parametrize("without", [[], ["condenser_reset"]])
def test_the_supply_keeps_min_lift_too(towers, without):
    rig = towers(minutes=180, wet_bulb_c=10, without=["flow", *without], each={"min_lift_k": 16})
    assert (7.5 < held(rig, SUPPLY) <= 8, rig.last["resets"]["supply"]) == (True, "min_lift")
    assert rig.sim.condition >= held(rig, SUPPLY) + 15.9


def test_dehumidify_wins_at_once_and_one_bad_poll_of_it_moves_nothing(towers):
    rig = towers(minutes=120, control={"min_write_gap_s": 1200})
    before_c = held(rig, SUPPLY)
    with misreading(rig, {"points.dehumidify": True}, polls=1):
        rig.run()
    assert held(rig, SUPPLY) >= before_c > 8
    rig.sim.dehumidify = True
    rig.run()
    assert (held(rig, SUPPLY), rig.last["resets"]["supply"]) == (pytest.approx(6.7), "dehumidify")


def test_min_write_gap_s_is_honoured(towers):
    rig = towers(minutes=120, control={"min_write_gap_s": 1200}, without=["min_lift_k"])
    assert (2 <= len(written(rig, CONDENSER)) <= 6, 2 <= len(written(rig, SUPPLY)) <= 6) == (
        True,
        True,
    )
    assert raised(rig) == []


INPUTS = [
    ("points.fan_speed", 55, CONDENSER),
    ("points.condition", 75, CONDENSER),
    ("points.valves[0]", 50, SUPPLY),
    ("points.supply_temp", 44, SUPPLY),
    ("points.dehumidify", None, SUPPLY),
]


@pytest.mark.parametrize(("key", "implausible", "own"), INPUTS)
def test_a_bad_input_releases_its_own_reset_alone(towers, key, implausible, own):
    rig = towers(without=["min_lift_k"], control={"command_chillers": True, "setpoint": "none"})
    before = {name: held(rig, name) for name in RELEASED}
    for wrong in (None, implausible, 0.97):
        with misreading(rig, {key: None if key.endswith("dehumidify") else wrong}):
            rig.run()
        rig.run(cycles=2)
        assert held(rig, CONDENSER) <= before[CONDENSER] + 0.3
        assert held(rig, SUPPLY) >= before[SUPPLY]
    rig.forget()
    with misreading(rig, {key: implausible}):
        rig.run(minutes=40)
    assert [name for name in RELEASED if held(rig, name) == pytest.approx(RELEASED[name])] == [own]
    assert (raised(rig), rig.last["mode"]) == ([("point_unreadable", key)], "optimizing")
    rig.run(minutes=30)
    assert held(rig, own) != pytest.approx(RELEASED[own])


def frozen(role, value, place=None):
    return lambda rig: altered(rig, role, lambda _: value, place)


@pytest.mark.parametrize(
    ("fault", "own"),
    [
        (frozen(Role.FAN_SPEED, 0.55), CONDENSER),
        (frozen(Role.CONDITION, 24), CONDENSER),
        (frozen(Role.VALVES, 0.5, "1"), SUPPLY),
        (lambda rig: setattr(rig.sim, "takes_resets", False), CONDENSER),
        (lambda rig: setattr(rig.sim, "takes_resets", False), SUPPLY),
        (lambda rig: rig.wire.ignored.add(CONDENSER), CONDENSER),
        (lambda rig: rig.wire.ignored.add(SUPPLY), SUPPLY),
        (lambda rig: rig.wire.refused.add(SUPPLY), SUPPLY),
        (frozen(Role.SUPPLY_SETPOINT, 6.7), SUPPLY),
    ],
)
def test_a_frozen_input_or_an_ignored_setpoint_is_one_alarm(towers, fault, own):
    other = "supply_reset" if own == CONDENSER else "condenser_reset"
    rig = towers(minutes=0, without=[other, "flow"], control={"interval_s": 300})
    fault(rig)
    rig.run()
    while not rig.alarms and rig.sim.now < 4 * 3600:
        rig.run()
    rig.run()
    assert held(rig, own) == pytest.approx(RELEASED[own])
    rig.run(minutes=600)
    assert (raised(rig), rig.last["mode"]) == ([("reset_suspended", own)], "optimizing")


def test_valves_that_freeze_at_the_warmest_supply_are_noticed_and_a_mended_reset_resumes(towers):
    rig = towers(600, minutes=200, without=["flow"], control={"interval_s": 300})
    publish = rig.sim.publish
    for place in "01":
        frozen(Role.VALVES, 0.4, place)(rig)
    rig.run(minutes=30)
    rig.run(minutes=30, load=1300)
    assert (held(rig, SUPPLY), rig.alarms) == (pytest.approx(6.7), {"reset_suspended"})
    rig.sim.publish = publish
    rig.run(minutes=300)
    assert (held(rig, SUPPLY) > 8, rig.alarms) == (True, set())


def test_a_valve_that_pins_the_reset_for_a_day_is_named(towers):
    rig = towers(minutes=0, without=["condenser_reset"], control={"interval_s": 900})
    frozen(Role.VALVES, 1, "1")(rig)
    rig.run(minutes=25 * 60)
    assert raised(rig) == [("valve_pins_reset", "points.valves[1]")]


@pytest.mark.parametrize("end", ["pause", "permit", "crash", "blind"])
@pytest.mark.parametrize("readback", [True, False])
def test_every_end_of_control_restores_both_and_the_leaving_setpoints(towers, end, readback):
    points = {
        key: example()["points"][key] | {"readback": readback}
        for key in ("supply_setpoint", "condenser_setpoint")
    }
    rig = towers(
        700,
        minutes=200,
        without=["flow"],
        points=points,
        control={"command_chillers": True, "interval_s": 300},
    )
    assert (held(rig, SUPPLY), held(rig, CONDENSER) < 22) == (9.5, True)
    if end == "pause":
        rig.cycle.set_paused(True, None)
    rig.inject({"pause": "give-permit", "blind": "fail-sensor"}.get(end, "withdraw-permit"))
    if end == "crash":
        rig.restart()
        assert rig.cycle.hand_back()
    rig.run(cycles=3)
    leaving = [rig.sim.get(Role.LEAVING_SETPOINT, name) for name in rig.sim.chillers]
    assert [held(rig, CONDENSER), held(rig, SUPPLY), *leaving] == pytest.approx([24, *[6.7] * 4])
    assert set(rig.last["resets"].values()) == {"reset_released"}


def test_a_supply_setpoint_that_the_bas_takes_with_the_permit_is_left_alone(towers):
    rig = towers(control={"command_chillers": True})
    rig.inject("withdraw-permit")
    rig.sim.set(Role.SUPPLY_SETPOINT, None, 7.2)
    rig.run(cycles=4)
    assert {rig.sim.get(Role.LEAVING_SETPOINT, name) for name in rig.sim.chillers} == {7.2}
    rig.inject("give-permit")
    rig.run(cycles=2)
    assert (held(rig, SUPPLY), rig.last["mode"]) == (pytest.approx(7.2, abs=0.11), "optimizing")


def test_advisory_mode_advises_both_and_writes_nothing(towers):
    rig = towers(minutes=240, control={"advisory": True, "command_chillers": True})
    assert (rig.wire.writes, raised(rig)) == ([], [])
    assert 18 <= rig.last["condenser_setpoint_c"] < 22
    assert rig.last["supply_setpoint_c"] > 8


def test_the_setpoints_are_held_while_no_chiller_runs(towers):
    rig = towers()
    rig.inject("isolate:CH-1"), rig.inject("isolate:CH-2"), rig.inject("isolate:CH-3")
    rig.run(cycles=4)
    assert set(rig.last["resets"].values()) == {"reset_waits"}


def test_a_reset_that_the_guard_refuses_is_suspended(towers, monkeypatch):
    rig = towers(minutes=30)
    monkeypatch.setattr(CondenserReset, "propose", lambda *_: Proposal(18, Reason.FANS_TOO_SLOW))
    rig.forget()
    rig.run(cycles=2)
    assert (written(rig, CONDENSER), raised(rig)) == ([24], [("reset_suspended", CONDENSER)])
    assert "moves too fast" in rig.logged("alarm_raised")[0]["detail"]


def test_a_sensor_has_time_to_answer_a_step_of_the_load(towers):
    rig = towers(600, minutes=150)
    publish, speed = rig.sim.publish, rig.sim.get(Role.FAN_SPEED)
    frozen(Role.FAN_SPEED, speed)(rig)
    rig.run(cycles=2)
    rig.run(cycles=5, load=1200)
    rig.sim.publish = publish
    rig.run(minutes=20)
    assert "reset_suspended" not in dict(raised(rig))


def test_a_reload_retries_a_suspended_reset_and_leaves_the_other_where_it_is(towers):
    rig = towers(minutes=60)
    rig.wire.ignored.add(CONDENSER)
    rig.run(minutes=30)
    assert rig.alarms == {"reset_suspended"}
    rig.wire.ignored.clear()
    supply_c = held(rig, SUPPLY)
    rig.cycle.reconfigure(rig.settings)
    rig.run()
    assert (rig.alarms, held(rig, SUPPLY) >= supply_c > 7) == (set(), True)


def test_a_supply_setpoint_that_a_reboot_has_zeroed_does_not_keep_the_service_out(towers):
    rig = towers(minutes=4, control={"command_chillers": True})
    rig.inject("withdraw-permit")
    rig.run(cycles=3)
    rig.inject("reboot")
    rig.inject("give-permit")
    rig.run(cycles=6)
    assert (rig.last["mode"], rig.alarms) == ("optimizing", set())
    assert 6.7 <= held(rig, SUPPLY) < 7


def test_valves_that_rest_nearly_shut_are_not_frozen(towers):
    rig = towers(minutes=0, without=["design_flow"], control={"interval_s": 300})
    for place in "01":
        frozen(Role.VALVES, 0.05, place)(rig)
    rig.run(minutes=200)
    assert (held(rig, SUPPLY), raised(rig)) == (9.5, [])


def test_one_lost_heartbeat_or_bad_permit_moves_no_setpoint_and_a_lapse_releases_them(towers):
    rig = towers(minutes=120)
    rig.wire.refused.add("heartbeat")
    rig.run()
    rig.wire.refused.clear()
    with misreading(rig, {"points.permit": False}):
        rig.run()
    rig.run(cycles=2)
    assert (held(rig, CONDENSER) < 21, held(rig, SUPPLY) > 8) == (True, True)
    rig.wire.refused.add("heartbeat")
    rig.run(cycles=4)
    assert [held(rig, CONDENSER), held(rig, SUPPLY)] == pytest.approx([24, 6.7], abs=0.25)


def test_a_chiller_does_not_start_while_its_lift_cannot_be_written(towers):
    tables = example(without=["supply_reset"], control={"command_chillers": True, "min_saving": 1})
    for chiller in tables["chillers"][1:]:
        chiller["min_lift_k"] = 15
    rig = Rig(Settings(**tables), towers(minutes=0).state_dir, 600)
    rig.sim.towers.wet_bulb_c = 10
    rig.run(minutes=120)
    rig.wire.refused.add(CONDENSER)
    rig.run(cycles=4, load=1100)
    assert (rig.enabled, "chiller_tripped" in rig.alarms) == ({"CH-1"}, True)


def test_a_noisy_load_does_not_make_the_surge_ceiling_chatter(towers):
    rig, rng = towers(440, minutes=150, wet_bulb_c=27, without=["supply_reset"]), random.Random(1)
    rig.forget()
    for _ in range(120):
        rig.run(load=440 * rng.gauss(1, 0.02))
    assert (len(written(rig, CONDENSER)) <= 4, rig.last["resets"]) == (
        True,
        {"condenser": "surge_ceiling"},
    )


def test_a_supply_that_the_bas_clamps_takes_the_leaving_setpoints_no_further(towers):
    control = {"command_chillers": True, "min_saving": 1}
    rig = towers(600, minutes=0, without=["flow"], control=control)
    write = rig.wire.write
    rig.wire.write = lambda key, value: write(key, min(value, 7.53) if key == SUPPLY else value)
    rig.run(minutes=180)
    assert raised(rig) == [("reset_suspended", SUPPLY)]
    assert max(written(rig, "chillers.CH-1.leaving_setpoint")) < 7.8


def test_a_takeover_straight_after_a_hand_back_begins_from_the_release_value(towers):
    rig = towers(minutes=60)
    for paused in (True, False):
        rig.cycle.set_paused(paused, None)
        rig.run()
    assert (rig.last["mode"], held(rig, CONDENSER)) == ("optimizing", 24)
