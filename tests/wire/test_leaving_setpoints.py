"""Under `temperature`, a leaving setpoint is written as a PLR is; and a PLR is not written."""

import pytest

from chillerd.settings import Role
from tests.support.plants import tables_of

LEAVING = range(110, 113)


def by_temperature(point=None, **control):
    water = {"type": "int16", "scale": 0.01, "unit": "C"}
    points = {"supply_setpoint": {"register": 30011} | water}
    control |= {"setpoint": "temperature"}
    tables = tables_of(3, points=points, control=control, each={"design_flow": 120})
    for address, chiller in zip(LEAVING, tables["chillers"], strict=True):
        chiller["leaving_setpoint"] = {"table": "holding", "address": address} | (point or water)
    return tables


def leaving_c(rig):
    return {name: rig.sim.get(Role.LEAVING_SETPOINT, name) for name in rig.sim.chillers}


def written(rig):
    return [address for _, function, address, _ in rig.device.writes if function != 5]


@pytest.mark.parametrize("way", ["temperature", "none"])
def test_a_setpoint_that_the_way_does_not_write_is_left_alone(site, way):
    tables = by_temperature()
    tables["control"]["setpoint"] = way
    rig = site(tables, settle=0)
    for load in (2000, 1200, 500):
        rig.run(cycles=5, load=load)
    rig.cycle.hand_back()
    assert rig.logged("stop")
    touched = {address for _, function, address, _ in rig.device.requests if function in (3, 6)}
    assert touched == (set(LEAVING) if way == "temperature" else set())


def test_colder_setpoints_are_written_and_read_back_before_warmer_ones(site):
    rig = site(by_temperature(min_saving=0), load=1500)
    before = leaving_c(rig)
    rig.run(cycles=2, load=1150)
    colder, warmer = sorted(("CH-2", "CH-3"), key=lambda name: leaving_c(rig)[name] - before[name])
    first, second = (109 + int(name[-1]) for name in (colder, warmer))
    steps = [request[1:3] for request in rig.device.requests[-4:]]
    assert steps == [(6, first), (3, first), (6, second), (3, second)]


def test_a_chiller_is_not_started_on_a_setpoint_that_it_refuses(site):
    rig = site(by_temperature(), load=1300)
    rig.sim.set(Role.LEAVING_SETPOINT, "CH-1", 1)
    rig.device.objects = lambda request, words: 3 if words and request[2] == 110 else None
    rig.run(cycles=3, load=2000)
    assert "CH-1" not in rig.enabled
    assert rig.logged("alarm_raised", alarm="write_failed", point="chillers.CH-1.leaving_setpoint")


@pytest.mark.parametrize("point", [{"scale": 1}, {"scale": 0.1, "step": 1}])
def test_whole_degrees_fahrenheit_are_rounded_within_the_limits(site, point):
    tables = by_temperature(point | {"unit": "F"}, coldest_leaving_c=6.8)  # 44.24 °F
    whole = round(1 / point["scale"])
    rig = site(tables, keeps=lambda _, words: [words[0] // whole * whole])
    for load in (1100, 1300, 1500, 1500):
        rig.forget()
        rig.run(load=load)
        assert min(leaving_c(rig).values()) >= 6.8
        assert not rig.alarms
    assert not rig.device.writes


def test_without_step_the_alarm_suggests_whole_degrees(site):
    tables = by_temperature({"scale": 0.1, "unit": "F"})
    rig = site(tables, settle=0, keeps=lambda _, words: [words[0] // 10 * 10])
    rig.run(cycles=20)
    assert any("write step = " in event["detail"] for event in rig.logged("alarm_raised"))


def test_setpoints_that_cannot_be_read_are_written_once_after_a_restart(site):
    tables = by_temperature({"scale": 0.01, "unit": "C", "readback": False})
    rig = site(tables, objects=lambda request, _: 2 if request[1] == 3 else None)
    before = leaving_c(rig)
    rig.restart()
    rig.run(cycles=4)
    assert (sorted(written(rig)), rig.alarms) == ([*LEAVING], set())
    assert leaving_c(rig) == pytest.approx(before, abs=0.05)


def test_an_idle_chiller_does_not_follow_each_small_reset(site):
    rig = site(by_temperature(), settle=25)
    plant_c, rig.sim.publish = rig.sim.get(Role.SUPPLY_SETPOINT), lambda: None
    for step in range(1, 11):
        rig.sim.set(Role.SUPPLY_SETPOINT, None, plant_c + 0.03 * step)
        rig.run()
    assert written(rig).count(110) == 1
