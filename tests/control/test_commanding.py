"""Each way of commanding, against a plant that shares the load by flow."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chillerd.control.command_modes import command_mode
from chillerd.control.command_modes.base import LoadRequest
from chillerd.control.policy import SetpointType
from chillerd.control.sensing.fleet import classify
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import ChillerRecord, State
from chillerd.plant.sharing import mixed_c
from chillerd.settings import Role, warnings_for
from chillerd.settings.checks import Purpose, problems_in
from chillerd.settings.to_policy import policy_for
from chillerd.simulator.physics import SETPOINT_C
from tests.support.unlike_plant import CHILLERS, unlike

WAYS = list(SetpointType)
PUMPS = {"auxiliary_kw": 40}


def real_kw(rig):
    return sum(c.power_kw + c.chiller.auxiliary_kw for c in rig.sim.chillers.values() if c.running)


def leaving_c(rig):
    return {name: rig.sim.get(Role.LEAVING_SETPOINT, name) for name in rig.sim.chillers}


def standings(policy):
    names = [machine.name for machine in policy.machines]
    snapshot = Snapshot(dict.fromkeys(names, ChillerReading()))
    return classify(State(dict.fromkeys(names, ChillerRecord())), snapshot, 0, policy).all


@pytest.mark.parametrize("way", WAYS)
def test_the_log_gives_the_power_that_the_plant_really_draws(mixed, way):
    rig = mixed(way, 2800, minutes=90, each=PUMPS)
    assert rig.last["power_kw"] == pytest.approx(real_kw(rig), rel=0.02)
    assert rig.last["auxiliary_kw"] == 80
    assert rig.last["lower_bound_kw"] <= rig.last["power_kw"] <= rig.last["baseline_kw"] + 0.01
    assert 0 <= rig.last["gap"] < 0.001
    assert abs(rig.sim.loop.supply_c - SETPOINT_C) < 0.5
    assert (rig.last["mode"], rig.alarms) == ("optimizing", set())


def test_more_freedom_to_shift_the_load_draws_less(mixed, state_dir):
    drawn = []
    for way in ("none", "limit", "temperature"):
        cycle = mixed(way, 2800, minutes=3).last
        drawn.append(cycle["power_kw"] / cycle["baseline_kw"])
        (state_dir / "state.json").unlink()
    assert pytest.approx(1) == drawn[0] > drawn[1] > drawn[2]


@pytest.mark.parametrize(("reserve", "running"), [(0, 1), (0.05, 2)])
def test_the_baseline_keeps_the_same_reserve_as_the_service(mixed, reserve, running):
    twins = [{"name": name, "capacity": 1000, "curve": [50, 100]} for name in "AB"]
    rig = mixed("target", 980, chillers=twins, control={"reserve": reserve}, minutes=5)
    assert rig.last["baseline_kw"] == pytest.approx(50 * running + 98, abs=1)


@pytest.mark.parametrize(("reserve", "running"), [(0, [1, 2, 1, 1, 1]), (0.05, [1, 2, 2, 1, 1])])
def test_the_baseline_drops_a_chiller_only_with_twice_the_reserve(mixed, reserve, running):
    twins = [{"name": name, "capacity": 1000, "curve": [50, 100]} for name in "AB"]
    rig = mixed("target", 930, chillers=twins, control={"reserve": reserve}, minutes=0)
    for load, count in zip((930, 1100, 930, 900, 930), running, strict=True):
        rig.run(minutes=10, load=load)
        assert rig.last["baseline_kw"] == pytest.approx(50 * count + load / 10, abs=3)


def test_a_chillers_pumps_count_against_starting_it(mixed, state_dir):
    twins = {"chillers": [CHILLERS[0] | {"name": n} for n in "ABC"], "control": {"min_saving": 0}}
    assert len(mixed("none", 1850, **twins).enabled) == 3
    (state_dir / "state.json").unlink()
    assert len(mixed("none", 1850, **twins, each={"auxiliary_kw": 100}).enabled) == 1


def test_the_enable_alone_is_all_that_is_written_under_none(mixed):
    rig = mixed("none", 1000)
    rig.run(minutes=10, load=3000)
    assert {key for key, _ in rig.wire.writes} == {"chillers.VANES.enable"}
    assert rig.last["plr"] == pytest.approx({"VSD": 0.781, "VANES": 0.719, "OLD": 0}, abs=0.001)


def test_a_limit_on_power_goes_through_the_curve(mixed):
    rig = mixed("power_limit", 2800, each={"rated_kw": 400})
    held_back = rig.cycle.status["chillers"]["VSD"]["expected_plr"]
    assert held_back < 0.7
    assert rig.plr["VSD"] == pytest.approx((30 + 60 * held_back + 260 * held_back**2) / 400)
    assert rig.sim.chillers["VSD"].plr == pytest.approx(held_back, abs=0.001)


def test_a_limit_that_the_device_will_not_take_is_not_counted_on(mixed):
    chillers = [
        c | {"plr": {"register": 40901 + i, "scale": 0.001, "min": 0.6}, "stopped_plr": "keep"}
        for i, c in enumerate(CHILLERS)
    ]
    rig = mixed("power_limit", 2800, chillers=chillers)
    assert rig.plr["VSD"] == pytest.approx(0.6)
    assert rig.last["power_kw"] == pytest.approx(real_kw(rig), rel=0.002)


def test_a_rated_power_below_the_curves_top_caps_the_capacity(mixed):
    rig = mixed("power_limit", 1700, each={"rated_kw": 250})  # VSD then reaches PLR 0.81
    assert len(rig.enabled) == 2


def test_a_limit_on_power_clears_the_hump_in_a_curve():
    humped = CHILLERS[0] | {"curve": [0, 1500, -3000, 1900], "min_plr": 0.3}
    policy = policy_for(unlike("power_limit", chillers=[humped]))
    group = standings(policy)
    sent = command_mode(policy).commands(group, {"VSD": 0.7}, LoadRequest(1400, 0))
    assert sent["VSD"].plr * 400 == pytest.approx(241.5, abs=0.5)  # at PLR 0.41; 232 kW at 0.7
    assert command_mode(policy).loading(group, sent, 1400) == {"VSD": pytest.approx(0.7)}


@pytest.mark.parametrize("way", ["limit", "power_limit"])
def test_a_starting_chiller_is_not_held_back(mixed, way):
    rig = mixed(way, 1500)
    warmest_c = SETPOINT_C
    while not rig.starts:
        rig.run(load=rig.sim.load + 20)
    assert [rig.plr[name] for name in rig.enabled] == [1, 1]
    for _ in range(20):
        rig.run()
        warmest_c = max(warmest_c, rig.sim.loop.supply_c)
    assert warmest_c - SETPOINT_C < 0.6


@pytest.mark.parametrize(("control", "plr"), [({}, 0.467), ({"confirm_s": 300}, 0.2)])
def test_under_target_a_starting_chiller_gets_its_share_unless_proof_is_slow(mixed, control, plr):
    rig = mixed("target", 1500, control=control)
    while not rig.starts:
        rig.run(load=1950)
    assert rig.plr["VANES"] == pytest.approx(plr, abs=0.03)


@settings(max_examples=200)
@given(
    plrs=st.lists(st.floats(0.3, 1), min_size=1, max_size=3),
    setpoint_c=st.floats(2, 12),
    span_k=st.floats(0, 4),
)
def test_leaving_setpoints_mix_to_the_plants_and_keep_their_bounds(plrs, setpoint_c, span_k):
    policy = policy_for(unlike("temperature", control={"leaving_span_k": span_k}))
    group, call = standings(policy)[: len(plrs)], LoadRequest(0, 0, setpoint_c=setpoint_c)
    sent = command_mode(policy).commands(
        group, {s.name: p for s, p in zip(group, plrs, strict=True)}, call
    )
    streams = [(s.flow, sent[s.name].leaving_c) for s in group]
    assert mixed_c(streams) == pytest.approx(max(setpoint_c, 4))
    assert all(command_mode(policy).accepts(s, sent[s.name], call) for s in group)


def test_no_leaving_setpoint_is_made_up_where_the_plants_was_never_known():
    policy = policy_for(unlike("temperature"))
    sent = command_mode(policy).commands(
        standings(policy)[:1], {"VSD": 0.5}, LoadRequest(1000, 1000)
    )
    assert sent["VSD"].leaving_c is None


@pytest.mark.parametrize("error", [0.7, 1.3])
def test_under_temperature_a_wrong_meter_cannot_move_the_water(mixed, error):
    rig = mixed("temperature", 2800)
    rig.meter = 2800 * error
    rig.run(minutes=14)
    assert rig.sim.loop.supply_c == pytest.approx(SETPOINT_C, abs=0.1)


@pytest.mark.parametrize("way", ["limit", "power_limit", "temperature"])
def test_load_is_no_longer_shifted_to_a_chiller_that_cannot_take_it(mixed, way):
    rig = mixed(way, 3000)
    weak = rig.sim.chillers["VANES"]
    weak.machine = replace(weak.machine, chiller=weak.chiller.between(0, 0.7))
    rig.run(minutes=120)
    assert rig.sim.loop.supply_c - SETPOINT_C < 0.9
    assert not rig.logged("alarm_raised")


@pytest.mark.parametrize(
    ("way", "changes", "held"),
    [
        ("limit", {}, 1),
        ("limit", {"release": {"plr": 0.8}}, 0.8),
        ("power_limit", {"each": {"rated_kw": 500}}, 1),
        ("power_limit", {"release": {"plr": 0.5}}, 125 / 350),
        ("power_limit", {"each": {"max_plr": 0.9}}, 294.6 / 350),
        ("temperature", {}, SETPOINT_C),
    ],
)
def test_a_hand_back_leaves_no_chiller_held_back(mixed, way, changes, held):
    rig = mixed(way, 2800, minutes=5, **changes)
    assert rig.cycle.hand_back()
    assert (leaving_c(rig) if way == "temperature" else rig.plr)["VSD"] == pytest.approx(held)


@pytest.mark.parametrize("restarted", [False, True])
def test_without_the_plants_setpoint_it_holds_and_then_hands_back_to_the_last(mixed, restarted):
    rig = mixed("temperature", 2800, minutes=5)
    assert leaving_c(rig)["VSD"] > SETPOINT_C + 0.5
    rig.wire.dead = {"supply_setpoint"}
    if restarted:
        rig.restart()
    rig.run(minutes=3)
    assert rig.last["reason"] == "setpoint_missing"
    rig.run(minutes=5)
    assert rig.last["mode"] == "released"
    assert leaving_c(rig) == pytest.approx(dict.fromkeys(rig.sim.chillers, SETPOINT_C), abs=0.01)


@pytest.mark.parametrize("way", WAYS)
def test_a_blind_release_starts_its_chillers_in_every_way(mixed, way):
    rig = mixed(way, 1000, minutes=3, release={"chillers": ["OLD"]})
    rig.inject("fail-sensor")
    rig.run(minutes=10)
    assert rig.running == {"VSD", "OLD"}


@pytest.mark.parametrize("way", ["power_limit", "temperature"])
def test_a_chiller_that_refuses_its_setpoint_is_counted_as_it_stands(mixed, way):
    rig = mixed(way, 2800)
    rig.wire.refused = {"VSD.plr", "VSD.leaving"}
    rig.run(minutes=40, load=2400)
    assert "write_failed" in rig.alarms
    assert rig.last["mode"] == "optimizing"
    assert abs(rig.sim.loop.supply_c - SETPOINT_C) < 1


@pytest.mark.parametrize("way", WAYS)
def test_advisory_mode_advises_in_the_same_terms_and_writes_nothing(mixed, way):
    rig = mixed(way, 2800, minutes=5, control={"advisory": True})
    assert not rig.wire.writes
    assert rig.last["power_kw"] <= rig.last["baseline_kw"] + 0.01
    assert (rig.last["leaving_setpoint_c"] is not None) == (way == "temperature")


@pytest.mark.parametrize("way", [way for way in WAYS if way != "none"])
def test_fine_tuning_waits_for_the_write_gap_but_a_need_does_not(mixed, way):
    rig = mixed(way, 2600, minutes=50, control={"min_write_gap_s": 1200, "plr_deadband": 0})
    rig.forget()
    for minute in range(40):
        rig.run(load=2600 - 4 * (minute % 5))
    assert len(rig.wire.writes) <= 4
    rig.run(minutes=15, load=3300)
    assert sum(c.output for c in rig.sim.chillers.values()) > 3200
    assert rig.sim.loop.supply_c - SETPOINT_C < 1


def test_a_rising_load_is_led_so_that_targets_last_out_the_write_gap(mixed):
    rig = mixed("target", 2400, control={"min_write_gap_s": 1200})
    for minute in range(180):
        if minute == 60:
            rig.forget()
        rig.run(load=2400 + 6 * minute)
    assert sum("VANES" in key for key, _ in rig.wire.writes) <= 7


@pytest.mark.parametrize(
    ("way", "changes", "key"),
    [
        ("temperature", {"points": ["load"]}, "supply_setpoint"),
        ("temperature", {"each": {"design_flow": None}}, "design_flow"),
        ("temperature", {"each": {"leaving_setpoint": None}}, "leaving_setpoint"),
        ("power_limit", {"each": {"plr": None}}, "plr"),
        ("power_limit", {"each": {"rated_kw": 5}}, "rated_kw"),
        ("none", {"chillers": [CHILLERS[0], CHILLERS[1] | {"design_flow": None}]}, "design_flow"),
        ("none", {"each": {"unit": "RT"}}, "unit"),
        ("none", {"each": {"curves": [{"at": 30, "curve": [99], "max_plr": 0.1}]}}, "min_plr"),
    ],
)
def test_check_names_what_a_way_needs(way, changes, key):
    assert {p.path[-1] for p in problems_in(unlike(way, **changes), Purpose.RUN)} == {key}


@pytest.mark.parametrize(
    ("way", "changes", "words"),
    [
        ("target", {"points": ["load"]}, "points.supply_temp: under target"),
        ("none", {"each": {"plr": {"register": 40901, "scale": 0.01}}}, "never written"),
        ("none", {"each": {"design_flow": 1300}}, "plant.flow_unit"),
    ],
)
def test_check_warns_of_what_will_disappoint(way, changes, words):
    assert any(words in warning for warning in warnings_for(unlike(way, **changes)))


@pytest.mark.parametrize(
    ("gateway", "released"), [({"timeout_s": 1}, False), ({"port": 503}, True)]
)
def test_a_reload_that_names_another_gateway_hands_this_one_back(mixed, gateway, released):
    rig = mixed("limit", 2800, minutes=5)
    moved = rig.settings.gateway.model_copy(update=gateway)
    rig.cycle.reconfigure(rig.settings.model_copy(update={"gateway": moved}))
    assert (rig.plr["VSD"] == 1) is released


def test_a_reload_to_another_way_does_not_take_the_last_ones_trim_for_its_own(mixed):
    rig = mixed("limit", 2800, minutes=5)
    rig.sim.loop.supply_c += 2
    rig.run(minutes=5)
    rig.sim.loop.supply_c = SETPOINT_C
    rig.run(minutes=3)
    assert rig.cycle.state.water.shift_backoff > 0.5
    rig.cycle.reconfigure(unlike("target"))
    rig.control()
    assert rig.commanded_output == pytest.approx(rig.last["load"], rel=0.05)


@pytest.mark.parametrize("way", ["limit", "power_limit", "target"])
def test_a_chiller_held_at_its_minimum_is_not_sent_a_rounding_less(mixed, way):
    limits = {"min_plr": 0.42, "max_plr": 1.1}
    rig = mixed(way, 3000, chillers=CHILLERS[:2], each=limits, control={"min_running": 2})
    rig.run(minutes=30, load=1750)
    assert (len(rig.enabled), rig.logged("cycle", mode="fallback")) == (2, [])
