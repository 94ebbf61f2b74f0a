"""What has gone wrong with written setpoints, on chillers that are wired with no BAS between."""

import contextlib
import json
import math
import random
from collections import deque
from dataclasses import replace

import pytest

from chillerd.plant.points import Role
from chillerd.settings import Purpose, Settings, bindings, load_settings, warnings_for
from chillerd.settings.stored_copy import remember
from chillerd_drivers import Reading
from tests.support.bad_samples import misreading
from tests.support.instruments import CONDITION, POINTS, WATER, commanded_by
from tests.support.plants import tables_of, write_config
from tests.support.processes import full_disk
from tests.support.reset_plant import example
from tests.support.rig import KilledError, Rig

NAMES = ("CH-1", "CH-2", "CH-3")
SETPOINT = "points.supply_setpoint"
ROLES = {"temperature": Role.LEAVING_SETPOINT, "limit": Role.PLR, "power_limit": Role.PLR}
RELEASED = {"temperature": 7, "limit": 1, "power_limit": 1}


def tables(way, *, without=(), point=None, **control):
    found = commanded_by(way, tables_of(3, points=POINTS, without=without, control=control))
    for chiller in found["chillers"]:
        chiller[ROLES.get(way, Role.PLR)] |= point or {}
    return found


@pytest.fixture
def settled(state_dir):
    def build(way="temperature", load=1200, minutes=35, **changes):
        rig = Rig(Settings(**tables(way, **changes)), state_dir, load)
        rig.run(minutes=minutes)
        rig.forget()
        return rig

    return build


def setpoints(rig):
    role = ROLES[rig.settings.control.setpoint]
    return [rig.sim.get(role, name) for name in NAMES]


def restored(rig):
    return setpoints(rig) == pytest.approx([RELEASED[rig.settings.control.setpoint]] * 3, abs=0.011)


def raised(rig):
    return [(str(e["alarm"]), e["point"]) for e in rig.logged("alarm_raised")]


def coldest(rig):
    return min(rig.running, key=lambda name: rig.sim.get(Role.LEAVING_SETPOINT, name))


def each_cycle(rig, act):
    """`act` runs after the simulator has published, and before the service reads."""
    publish = rig.sim.publish
    rig.sim.publish = lambda: (publish(), act())


@pytest.mark.parametrize("way", ROLES)
@pytest.mark.parametrize("point", [None, {"readback": False}])
@pytest.mark.parametrize("crashed", [False, True])
def test_the_permit_is_withdrawn_and_every_setpoint_is_restored(settled, way, point, crashed):
    rig = settled(way, minutes=3, point=point)
    assert not restored(rig)
    rig.inject("withdraw-permit")
    if crashed:
        rig.restart()
        assert rig.cycle.hand_back()
    rig.run(cycles=3)
    assert restored(rig)
    rig.forget()
    rig.run(cycles=3)
    assert not rig.wire.writes


def test_without_the_permit_a_setpoint_that_the_bas_has_written_is_left_alone(settled):
    rig = settled("limit", minutes=3)
    rig.inject("withdraw-permit")
    rig.sim.set(Role.PLR, "CH-2", 0.5)
    rig.run(cycles=5)
    assert (setpoints(rig), rig.cycle.state.handed_back) == ([1, 0.5, 1], True)


def test_one_bad_reading_at_the_hand_back_leaves_no_setpoint_behind(settled):
    rig = settled("limit", minutes=3)
    rig.inject("withdraw-permit")
    rig.run()
    with misreading(rig, {"chillers.CH-2.plr": 0.5}):
        rig.run()
    rig.run()
    assert restored(rig)


@pytest.mark.parametrize("permit", ["give-permit", "withdraw-permit"])
def test_a_device_that_is_down_at_the_hand_back_is_tried_until_it_answers(settled, permit):
    rig = settled("limit", minutes=3)
    rig.inject(permit)
    rig.wire.dead.add("CH-2")
    assert not rig.cycle.hand_back()
    rig.cycle.set_paused(True, None)
    rig.run(cycles=20)
    assert not restored(rig)
    rig.wire.dead.clear()
    rig.run(cycles=2)
    assert restored(rig)


@pytest.mark.parametrize("wrong_c", [44.6, 70, 0, -13.9, 29])
def test_a_plant_setpoint_in_the_wrong_unit_is_not_believed(settled, wrong_c):
    rig = settled(minutes=3)
    with misreading(rig, {SETPOINT: wrong_c}):
        rig.run(minutes=8)
    assert all(5 <= value <= 9 for key, value in rig.wire.writes if "leaving" in key)
    assert restored(rig)
    assert (("blind", None) if wrong_c == 29 else ("point_unreadable", SETPOINT)) in raised(rig)


def test_release_after_a_crash_goes_by_the_stored_setpoint(settled):
    rig = settled(minutes=3)
    rig.sim.set(Role.LEAVING_SETPOINT, coldest(rig), 5.5)  # they no longer mix to 7
    rig.wire.dead.add(SETPOINT)
    rig.restart()
    assert rig.cycle.hand_back()
    assert restored(rig)


@pytest.mark.parametrize("exponent", [0, -3, 1])
@pytest.mark.parametrize("polls", [1, 4])
def test_a_wrong_exponent_puts_nothing_outside_the_band(site, exponent, polls):
    point = {"scale": 1, "exponent": {"table": "input", "address": 200}}
    rig = site(tables("temperature", point=point), load=1200)
    wrong = [exponent & 0xFFFF]
    rig.device.shows = lambda request, words: wrong if request[1:3] == (4, 200) else words
    for load in range(1250, 1250 + 50 * polls, 50):
        rig.run(load=load)
        assert all(5 <= value <= 9 for value in setpoints(rig))


@pytest.mark.parametrize("k_per_min", [math.inf, 0.1])
@pytest.mark.parametrize("name", ["CH-1", "CH-2"])
def test_a_plant_setpoint_that_is_a_chillers_own_does_not_make_the_header_drift(
    settled, name, k_per_min
):
    rig, active = settled(minutes=0, load=1300, min_saving=1), [7.0]

    def follow():
        apart_k = rig.sim.get(Role.LEAVING_SETPOINT, name) - active[0]
        active[0] += min(max(apart_k, -k_per_min), k_per_min)
        rig.sim.set(Role.SUPPLY_SETPOINT, None, active[0])

    rig.sim.publish, publish = lambda: None, rig.sim.publish
    rig.control, control = lambda: (publish(), follow(), control()), rig.control
    rig.run(minutes=120)
    assert raised(rig) == [("setpoint_follows_us", SETPOINT)]
    assert rig.sim.loop.supply_c == pytest.approx(7, abs=0.12)


@pytest.mark.parametrize("minutes", [2, 35])
def test_a_plant_setpoint_that_the_bas_moves_to_a_chillers_is_believed(settled, minutes):
    rig = settled(minutes=minutes)
    new_c = max(setpoints(rig))
    each_cycle(rig, lambda: rig.sim.set(Role.SUPPLY_SETPOINT, None, new_c))
    rig.run(minutes=14 if minutes == 2 else 2)
    assert (rig.cycle.state.water.setpoint_c, raised(rig)) == (pytest.approx(new_c, abs=0.06), [])


def test_check_and_points_name_a_plant_setpoint_that_may_be_a_chillers(site, chillerd, tmp_path):
    found = tables("temperature")
    for unit, chiller in enumerate(found["chillers"], 1):
        chiller["leaving_setpoint"]["device_id"] = unit
    assert any("device of CH-1" in warning for warning in warnings_for(Settings(**found)))
    rig = site(tables("temperature"), load=1200)
    rig.sim.set(Role.SUPPLY_SETPOINT, None, rig.sim.get(Role.LEAVING_SETPOINT, "CH-3"))
    rows = json.loads(
        chillerd("points", write_config(tmp_path / "p.toml", rig.tables), "--json")[1]
    )
    assert "CH-3 alone" in next(row["detail"] for row in rows if row["point"] == SETPOINT)


@pytest.mark.parametrize(("way", "per_min"), [("temperature", 0.1), ("limit", 0.03)])
@pytest.mark.parametrize("interval_s", [20, 60])
def test_a_read_back_that_ramps_is_no_failure(settled, way, per_min, interval_s):
    rig = settled(way, minutes=0, interval_s=interval_s)
    keys = {f"chillers.{name}.{ROLES[way]}": name for name in NAMES}
    shown, read = {k: rig.sim.get(ROLES[way], n) for k, n in keys.items()}, rig.wire.read
    rig.wire.read = lambda names: {
        key: replace(reading, value=shown.get(key, reading.value))
        for key, reading in read(names).items()
    }

    def ramp():
        most = per_min * interval_s / 60
        for key, name in keys.items():
            shown[key] += min(max(rig.sim.get(ROLES[way], name) - shown[key], -most), most)

    rig.control, control = lambda: (ramp(), control()), rig.control
    for load in (1200, 1400, 1000):
        rig.run(minutes=15, load=load)
    assert (raised(rig), rig.last["mode"]) == ([], "optimizing")


@pytest.mark.parametrize(("way", "theirs"), [("temperature", 7), ("limit", 0.95)])
def test_another_master_gets_one_alarm_and_no_fight(settled, way, theirs):
    rig = settled(way)
    name = max(rig.running, key=lambda n: abs(rig.sim.get(ROLES[way], n) - theirs))
    key = f"chillers.{name}.{ROLES[way]}"
    rig.sim.advance, advance = (
        lambda s: (rig.sim.set(ROLES[way], name, theirs), advance(s)),
        rig.sim.advance,
    )
    rig.run(minutes=120)
    assert raised(rig) == [("setpoint_overwritten", key)]
    assert sum(written == key for written, _ in rig.wire.writes) <= 6
    assert rig.sim.loop.supply_c == pytest.approx(7, abs=0.1 if way == "temperature" else 0.6)
    rig.sim.advance = advance
    rig.run(minutes=95)
    assert not rig.alarms


@pytest.mark.parametrize("declared", [False, True])
def test_a_chiller_that_clamps_is_made_up_for(settled, declared):
    rig = settled(minutes=0, load=1300, min_saving=1, point={"min": 6.7} if declared else None)
    write = rig.wire.write
    rig.wire.write = lambda key, value: write(key, max(value, 6.7) if "leaving" in key else value)
    rig.run(minutes=90)
    assert rig.sim.loop.supply_c == pytest.approx(7, abs=0.03)
    assert min(setpoints(rig)) == pytest.approx(6.7)
    if declared:
        assert raised(rig) == []
    else:
        assert {alarm for alarm, _ in raised(rig)} == {"setpoint_clamped"}
        assert len(set(raised(rig))) == len(raised(rig))
        assert "write min = 6.7" in rig.logged("alarm_raised")[0]["detail"]


def test_a_demand_limit_that_clamps_is_taken_as_less_capacity(settled):
    rig = settled("limit", minutes=0, load=1000)
    write = rig.wire.write
    rig.wire.write = lambda key, value: write(key, min(value, 0.83) if "plr" in key else value)
    rig.run(minutes=30)
    rig.run(minutes=60, load=1450)
    assert (len(rig.running), rig.sim.loop.supply_c) == (3, pytest.approx(7, abs=0.7))
    assert "write max = 0.83" in rig.logged("alarm_raised", alarm="setpoint_clamped")[0]["detail"]


@pytest.mark.parametrize("way", ["target", "power_limit", "temperature"])
def test_no_reading_can_fail_a_cycle(state_dir, way):
    found = tables_of(3, points=POINTS | WATER | CONDITION)
    for number, chiller in enumerate(found["chillers"]):
        for place, key in enumerate(("power", "load")):
            chiller[key] = {"table": "input", "address": 60 + 2 * number + place}
    rig, rng = Rig(Settings(**commanded_by(way, found)), state_dir, 1200), random.Random(1)
    keys, read = [binding.key for binding in bindings(rig.settings)], rig.wire.read
    odd = (-1, 0, -1e-300, 1e-300, 65535, 1e11, -1e11, 3e38, 1e308, math.inf, -math.inf, math.nan)
    for turn in range(60):
        wrong = {key: Reading(rng.choice(odd), (1,)) for key in rng.sample(keys, 3)}
        rig.wire.read = lambda names, w=wrong: {k: w.get(k, r) for k, r in read(names).items()}
        rig.sim.bas.permit = turn % 5 > 0
        rig.run(cycles=4)
        assert not {"state_not_saved", "fallback"} & rig.alarms, wrong
        json.dumps(rig.last, allow_nan=False)


@pytest.mark.parametrize("still_full", [False, True])
def test_limits_open_after_a_clean_stop_a_full_disk_and_a_kill(
    site, chillerd, tmp_path, still_full
):
    rig = site(tables("limit", without=["in_control"]), load=1200)
    config = write_config(
        tmp_path / "p.toml", rig.tables | {"service": {"state_dir": str(rig.state_dir)}}
    )
    assert rig.cycle.hand_back()
    with full_disk():
        rig.restart()
        rig.run(cycles=3)
    assert not restored(rig)
    rig.cycle.close()
    if still_full:  # and no file at all could be made
        (rig.state_dir / "state.stale").unlink()
    with full_disk() if still_full else contextlib.nullcontext():
        assert chillerd("release", config)[0] == 0
    assert restored(rig)


def test_a_kill_between_the_save_and_the_write_leaves_nothing_behind(settled):
    rig = settled("limit", minutes=3)
    rig.wire.kills_after = 1
    with contextlib.suppress(KilledError):
        rig.run(cycles=3, load=1450)
    rig.wire.kills_after = None
    rig.inject("withdraw-permit")
    rig.restart()
    assert rig.cycle.hand_back()
    assert restored(rig)


def test_a_hand_back_ends_a_test_of_the_plant_setpoint(settled):
    rig = settled(minutes=2, load=1300)
    new_c = max(setpoints(rig))
    each_cycle(rig, lambda: rig.sim.set(Role.SUPPLY_SETPOINT, None, new_c))
    rig.run(cycles=2)
    assert rig.cycle.state.setpoint_check.in_doubt
    for paused in (True, False):
        rig.cycle.set_paused(paused, None)
        rig.run(cycles=3)
    assert (rig.cycle.state.water.setpoint_c, raised(rig)) == (pytest.approx(new_c, abs=0.06), [])


def test_release_restores_both_resets_by_the_stored_settings(site, chillerd, tmp_path):
    rig = site(example(control={"command_chillers": True}), load=1000, settle=20)
    config = tmp_path / "p.toml"
    write_config(config, rig.tables | {"service": {"state_dir": str(rig.state_dir)}})
    remember(load_settings(config, Purpose.RUN), config, handed_back=False)
    config.write_text(f'[service]\nstate_dir = "{rig.state_dir}"\nbroken')
    rig.cycle.close()
    roles = Role.CONDENSER_SETPOINT, Role.SUPPLY_SETPOINT
    assert [rig.sim.get(role) for role in roles] != pytest.approx([24, 6.7])
    rig.inject("withdraw-permit")
    assert chillerd("release", config)[0] == 0
    assert [*map(rig.sim.get, roles), *setpoints(rig)] == pytest.approx([24, *[6.7] * 4])


def test_a_chiller_is_not_started_on_a_setpoint_that_it_can_no_longer_show(settled):
    rig = settled("limit", minutes=3, load=500)
    rig.cycle.set_paused(True, None)
    rig.run(cycles=2)
    rig.inject("reboot")
    rig.wire.dead.add(".plr")
    rig.sim.load, rig.sim.loop.supply_c = 1500, 10
    rig.sim.bas.sequence = lambda *_: None
    rig.run(cycles=3)
    rig.cycle.set_paused(False, None)
    rig.run(cycles=3)
    assert (rig.starts, rig.enabled) == ([], {"CH-1"})


def test_a_load_from_the_water_goes_by_the_setpoint_that_is_believed(state_dir):
    found = tables("temperature")
    found["points"] |= WATER
    rig = Rig(Settings(**found), state_dir, 1300)
    rig.run(cycles=2)
    each_cycle(rig, lambda: rig.sim.set(Role.SUPPLY_SETPOINT, None, 7.4))
    rig.run(cycles=3)
    assert rig.last["load_raw"] < 1230
    assert rig.last["load"] == pytest.approx(1300, rel=0.01)


def echoing(rig, name, *, lag_cycles=0):
    held = deque([7.0] * lag_cycles)

    def follow():
        held.append(rig.sim.get(Role.LEAVING_SETPOINT, name))
        rig.sim.set(Role.SUPPLY_SETPOINT, None, held.popleft())

    rig.sim.publish, publish = lambda: None, rig.sim.publish
    rig.control, control = lambda: (publish(), follow(), control()), rig.control


@pytest.mark.parametrize(("load", "lag_cycles"), [(1700, 0), (1500, 0), (1300, 5), (1300, 8)])
def test_an_echo_that_is_small_or_late_does_not_make_the_header_drift(settled, load, lag_cycles):
    rig = settled(minutes=0, load=load, min_saving=1)
    echoing(rig, "CH-2", lag_cycles=lag_cycles)
    rig.run(minutes=120)
    assert rig.sim.loop.supply_c == pytest.approx(7, abs=0.12)
    assert rig.cycle.hand_back()
    assert restored(rig)


def test_a_plant_setpoint_that_wobbles_once_is_no_echo(settled):
    rig = settled(minutes=2, load=1300, min_saving=1)
    for rig.sim.setpoint_c, minutes in ((7.2, 3), (7, 30)):
        rig.run(minutes=minutes)
    assert (raised(rig), max(setpoints(rig)) > 7.3) == ([], True)


@pytest.mark.parametrize("still_clamps", [False, True])
def test_a_hand_back_sends_the_whole_release_value_past_a_learned_clamp(settled, still_clamps):
    rig = settled("limit", minutes=0, load=1000)
    write = rig.wire.write
    rig.wire.write = lambda key, value: write(key, min(value, 0.83) if "plr" in key else value)
    rig.run(minutes=20, load=1450)
    clamped = [event["chiller"] for event in rig.logged("alarm_raised", alarm="setpoint_clamped")]
    if not still_clamps:
        rig.wire.write = write
    rig.cycle.set_paused(True, None)
    rig.run(cycles=3)
    assert {round(rig.plr[name], 3) for name in clamped} == {0.83 if still_clamps else 1}


def test_a_panel_that_moves_a_degree_in_five_minutes_is_no_failure(settled):
    rig = settled(minutes=20, load=600)
    (name,) = rig.running
    key, shown, read = f"chillers.{name}.leaving_setpoint", [7.0], rig.wire.read
    rig.wire.read = lambda names: {
        k: replace(r, value=shown[0]) if k == key else r for k, r in read(names).items()
    }
    rig.sim.setpoint_c = 5.5
    for _ in range(5):
        rig.run(minutes=5)
        shown[0] = max(shown[0] - 5 / 9, 5.5)
    assert raised(rig) == []


def test_a_plant_setpoint_that_passes_all_that_we_wrote_is_believed_at_once(settled):
    rig = settled(minutes=2, load=1300, min_saving=1)
    for rig.sim.setpoint_c in (7.2, 9):
        rig.run(cycles=3)
    assert rig.cycle.state.water.setpoint_c == 9


def test_a_reading_of_nonsense_is_never_learned_as_a_clamp(settled):
    rig = settled(minutes=3)
    rig.wire.slow = True
    rig.inject("reboot")
    for wrong_c in (70, *[44.6] * 15):
        with misreading(rig, {"chillers.CH-1.leaving_setpoint": wrong_c}):
            rig.run()
    assert all(5 <= value <= 9 for key, value in rig.wire.writes if "leaving" in key)
    assert not rig.logged("alarm_raised", alarm="setpoint_clamped")


def test_a_limit_that_kept_our_earlier_zero_is_still_ours_without_the_permit(settled):
    rig = settled("limit", minutes=3, load=500)
    rig.wire.ignored.add(".plr")
    while not rig.starts:
        rig.run(load=1200)
    rig.wire.ignored.clear()
    rig.inject("withdraw-permit")
    assert rig.cycle.hand_back()
    assert restored(rig)
