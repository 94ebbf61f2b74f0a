"""A card in each chiller, and the meter at another address."""

import json
import threading

import pytest

from chillerd.settings import Settings, deadline_s
from tests.support.plants import free_port, tables_of, write_config
from tests.support.processes import Process
from tests.support.site import a_card_each


def test_each_chiller_is_commanded_through_its_own_gateway(site):
    rig = site(a_card_each(3))
    assert (rig.enabled, rig.alarms) == ({"CH-2", "CH-3"}, set())
    rig.run(cycles=2, load=1300)
    assert rig.commanded_output == pytest.approx(1300, abs=1)
    assert {name: len(device.writes) for name, device in rig.devices.items()} == {
        None: 0,
        "ch-1": 0,
        "ch-2": 1,
        "ch-3": 1,
    }
    assert [device.connections for device in rig.devices.values()] == [1] * 4


def test_a_point_may_name_a_gateway_other_than_its_chillers(site):
    tables = a_card_each(3)
    tables["chillers"][0]["fault"] = {"register": 10050, "gateway": "ch-2"}
    rig = site(tables, settle=0)
    rig.run()
    assert (1, 2, 49, 1) in rig.devices["ch-2"].requests


def test_gateways_are_read_and_written_side_by_side(site):
    rig = site(a_card_each(3))
    reads, writes = threading.Barrier(3, timeout=2), threading.Barrier(2, timeout=2)

    def meet(request, words):
        if words or request[1] == 1:
            (writes if words else reads).wait()

    for name in ("ch-1", "ch-2", "ch-3"):
        rig.devices[name].objects = meet
    rig.run(cycles=2, load=1300)
    assert (reads.broken, writes.broken, rig.alarms) == (False, False, set())
    assert rig.commanded_output == pytest.approx(1300, abs=1)


@pytest.mark.parametrize("how", ["refuses", "hangs"])
def test_a_dead_gateway_makes_only_its_own_chiller_unknown(site, how):
    tables = a_card_each(3)
    tables["gateways"]["ch-1"] = {"timeout_s": 0.1}
    rig = site(tables)
    dead = rig.devices["ch-1"]
    dead.stop() if how == "refuses" else dead.silent_devices.add(1)
    rig.run(cycles=3, load=1300)
    assert rig.commanded_output == pytest.approx(1300, abs=1)
    assert {(a["alarm"], a["gateway"], a["chiller"]) for a in rig.cycle.status["alarms"]} == {
        ("gateway_unreachable", "ch-1", None),
        ("chiller_unknown", None, "CH-1"),
    }
    dead.start() if how == "refuses" else dead.silent_devices.clear()
    rig.run(cycles=2)
    assert not rig.alarms


def test_a_hung_gateway_costs_one_timeout_however_many_units_it_has(site):
    tables = tables_of(3) | {"gateways": {"north": {"timeout_s": 0.1}}}
    for unit, key in enumerate(("enable", "plr", "running", "fault"), 1):
        tables["chillers"][0][key] |= {"gateway": "north", "device_id": unit}
    rig = site(tables, settle=0)
    north = rig.devices["north"]
    rig.run(cycles=2)
    north.silent_devices = {1, 2, 3, 4}
    before = north.connections  # each timeout closes the socket; the first is already open
    rig.run(cycles=4)
    assert north.connections - before == 3
    north.silent_devices = {2}
    rig.run(cycles=3)
    assert {alarm["point"] for alarm in rig.cycle.status["alarms"]} == {"chillers.CH-1.plr"}


def test_cooling_is_added_and_read_back_on_one_gateway_before_another_takes_any_away(site):
    rig = site(a_card_each(3), settle=0)
    order = []
    for name, device in rig.devices.items():
        device.objects = lambda request, _, name=name: order.append((name, request[1]))
    while not rig.logged("stop"):
        order.clear()
        rig.run()
    after_the_poll = order[next(i for i, (_, function) in enumerate(order) if function > 4) :]
    stop = after_the_poll.index(("ch-1", 5))
    assert {("ch-3", 6), ("ch-3", 3)} <= set(after_the_poll[:stop])
    assert all(name == "ch-1" or function < 5 for name, function in after_the_poll[stop:])


def test_a_raise_that_fails_on_one_gateway_holds_the_stop_on_another(site):
    rig = site(a_card_each(3), settle=0)
    while not rig.starts:
        rig.run()
    rig.devices["ch-3"].objects = lambda request, words: 4 if words else None
    rig.run(cycles=2)
    assert "CH-1" in rig.enabled
    assert rig.commanded_output >= 1439
    assert rig.logged("alarm_raised", alarm="write_failed", chiller="CH-3", gateway="ch-3")


def test_closing_leaves_no_thread(site):
    rig = site(a_card_each(3), settle=1)
    rig.cycle.close()
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("gateway")]


def test_the_deadline_does_not_grow_with_each_gateway():
    three, six = (Settings(**a_card_each(case, {"host": "127.0.0.1"})) for case in (3, 1))
    assert deadline_s(three) == pytest.approx(2 * (5 * 3 + 8 * 0.15))
    assert deadline_s(six) < 1.1 * deadline_s(three)


def test_points_and_check_name_each_gateway(site, chillerd, tmp_path):
    rig = site(a_card_each(3))
    rig.devices["ch-2"].stop()
    config = write_config(tmp_path / "plant.toml", rig.tables)
    status, out, _ = chillerd("points", config, "--json")
    unread = {row["gateway"] for row in json.loads(out) if row["verdict"] == "no reading"}
    assert (status, unread) == (1, {"ch-2"})
    assert chillerd("points", config)[1].count("on gateway ch-2") == 1
    assert f"ch-3: 127.0.0.1:{rig.devices['ch-3'].port}, 4 points" in chillerd("check", config)[1]


def test_sim_serves_every_gateway(chillerd, tmp_path):
    port, tables = free_port(), a_card_each(3, gateway={"port": free_port()})
    for number, name in enumerate(tables["gateways"], 1):
        tables["gateways"][name] = {"host": f"127.0.0.{number}", "port": port}
    tables["points"]["flow"] = {"register": 30011, "unit": "L/s"}
    config = write_config(tmp_path / "plant.toml", tables)
    with Process("sim", config, "--steady", 600, "--rise", 3) as sim:
        assert f"127.0.0.3:{port} (ch-3)" in sim.next_line()
        status, out, _ = chillerd("points", config, "--json")
        assert "another gateway.port" in chillerd("sim", config)[2]
    running = [row["value"] for row in json.loads(out) if row["point"].endswith("running")]
    assert (status, running) == (0, [True, False, False])
    assert json.loads(out)[1]["value"] == round(600 * 3.517 / 4.19 / 3)
