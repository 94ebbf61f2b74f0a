"""Devices as they are, each behind a socket: what they refuse, round or are slow about."""

import itertools
import random
import time

import pytest

from tests.support.plants import tables_of
from tests.support.site import with_each

AT_ONCE = {"confirm_s": 0}
PLRS = range(100, 103)
ILLEGAL_VALUE, BUSY = 3, 6


def refusing_below_40(request, words):
    return ILLEGAL_VALUE if words and request[2] in PLRS and words[0] < 400 else None


def clamping_to_40(address, words):
    return [max(words[0], 400)]


FORTY_TO_100 = [{"objects": refusing_below_40}, {"keeps": clamping_to_40}]


@pytest.mark.parametrize("quirk", FORTY_TO_100, ids=["refuses", "clamps"])
@pytest.mark.parametrize("stopped_plr", ["keep", 0.4])
def test_a_limit_of_40_to_100_percent_is_never_sent_0(site, quirk, stopped_plr):
    tables = tables_of(3, each={"min_plr": 0.4, "stopped_plr": stopped_plr})
    rig = site(tables, settle=0, **quirk)
    rig.run(cycles=8)
    assert (rig.enabled, rig.raised) == ({"CH-2", "CH-3"}, [])
    assert rig.plr["CH-1"] >= 0.4
    assert stopped_plr == "keep" or rig.plr["CH-1"] == stopped_plr
    assert (rig.last["plr"]["CH-1"], rig.logged("settings_warning")) == (0, [])
    rig.forget()
    rig.run(cycles=3)
    assert not rig.device.writes


@pytest.mark.parametrize("quirk", FORTY_TO_100, ids=["refuses", "clamps"])
def test_without_stopped_plr_the_key_is_named_once_and_the_trying_stops(site, quirk):
    rig = site(tables_of(3, each={"min_plr": 0.4}), settle=0, **quirk)
    rig.run(cycles=8)
    named = [event["message"] for event in rig.logged("settings_warning")]
    assert (len(named), rig.raised) == (1, [])
    assert named[0].startswith("chillers.CH-1.stopped_plr: it does not take 0")
    rig.forget()
    rig.run(cycles=3)
    assert not rig.device.writes
    rig.run(cycles=4, load=2200)
    assert rig.commanded_output == pytest.approx(2200, abs=2)


def test_a_setpoint_stays_within_its_points_min_and_max(site):
    tables = with_each(tables_of(3, each={"stopped_plr": "keep"}), "plr", min=0.4)
    rig = site(tables, load=260, objects=refusing_below_40)
    rig.run()
    assert {rig.plr[name] for name in rig.enabled} == {0.4}
    assert (max(rig.last["plr"].values()), rig.alarms) == (0.4, {"surplus_load"})


def whole_percents(address, words):
    return [words[0] // 10 * 10]


def test_a_device_that_keeps_whole_percents_is_sent_whole_percents(site):
    tables = with_each(tables_of(3, each={"min_plr": 0.304}, control=AT_ONCE), "plr", step=0.01)
    rig = site(tables, keeps=whole_percents)
    for load in (1333, 1407, 1469, 1469):
        rig.forget()
        rig.run(load=load)
        assert rig.commanded_output == pytest.approx(load, abs=8)
        assert rig.last["plr"] == pytest.approx(rig.plr)
        assert (len(rig.enabled), rig.alarms) == (2, set())
    assert not rig.device.writes
    rig.run(cycles=5, load=200)
    assert [rig.plr[name] for name in rig.enabled] == [pytest.approx(0.31)]


def test_without_step_the_alarm_names_it(site):
    rig = site(tables_of(3), load=1469, settle=0, keeps=whole_percents)
    rig.run(cycles=8)
    details = [event["detail"] for event in rig.logged("alarm_raised", alarm="write_failed")]
    assert details
    assert all(detail.endswith("write step = 0.01") for detail in details)


def test_a_write_gap_spares_eeprom_and_the_writes_are_counted(site):
    control = {"load_average_s": 300, "min_write_gap_s": 1200}
    rig, noise = site(tables_of(3, control=control), load=1300), random.Random(1)
    before = sum(rig.cycle.status["writes"].values())
    for _ in range(120):
        rig.meter = noise.gauss(1300, 13)
        rig.run()
    worn = max(sum(request[2] == address for request in rig.device.writes) for address in PLRS)
    assert 0 < worn * 365 * 12 < 30_000
    assert sum(rig.cycle.status["writes"].values()) - before == len(rig.device.writes)
    rig.meter = None
    rig.run(cycles=6, load=1500)
    assert rig.commanded_output > 1470


def test_one_busy_reply_in_ten_raises_no_alarm_and_splits_no_block(site):
    chance = random.Random(1)
    rig = site(tables_of(3, gateway={"timeout_s": 1}, control=AT_ONCE))
    rig.device.objects = lambda *_: BUSY if chance.random() < 0.1 else None
    for cycle in range(40):
        rig.run(load=1300 + 20 * (cycle % 5))
        assert rig.commanded_output == pytest.approx(rig.sim.load, abs=1)
    assert rig.raised == []
    assert {count for _, function, _, count in rig.device.requests if function == 2} == {3}


def test_bits_of_one_register_do_not_undo_each_other_when_reads_lag(site):
    tables = tables_of(3, points={"heartbeat": {"register": 40001, "bit": 15}})
    for bit, chiller in enumerate(tables["chillers"]):
        chiller["enable"] = {"register": 40001, "bit": bit}
    rig = site(tables, lag_s=0, settle=10)
    rig.device.lag_s = 5
    rig.sim.chillers["CH-2"].faulted = True
    for _ in range(3):
        rig.run()
        assert rig.enabled == {"CH-1", "CH-3"}


def test_bits_that_cannot_be_read_keep_their_neighbours_across_a_restart(site):
    tables = tables_of(3)
    for bit, chiller in enumerate(tables["chillers"]):
        chiller["enable"] = {"register": 40001, "bit": bit, "readback": False}
    rig, written = site(tables), []
    rig.device.keeps = lambda address, words: written.append((address, *words)) or words
    rig.restart()
    rig.run()
    assert written == [(0, 0b110)] * 3


@pytest.mark.parametrize("echo", [b"\0\0", b"\0\x09"], ids=["zero", "another"])
def test_the_read_back_decides_a_write_that_is_echoed_with_the_wrong_address(site, echo):
    rig = site(tables_of(3, points={"heartbeat": {"register": 40201}}), load=600)
    rig.device.tamper = lambda f: [f[:8] + echo + f[10:] if f[7] > 4 else f]
    rig.run(cycles=4, load=1400)
    assert rig.commanded_output == pytest.approx(1400, abs=1)
    assert not rig.logged("alarm_raised", alarm="write_failed")
    rig.device.ignores_writes = True
    rig.run(cycles=3, load=1500)
    assert "write_failed" in rig.alarms


def test_a_device_that_reads_coils_only_eight_at_a_time_is_controlled(site):
    rig = site(tables_of(3), settle=0)
    fetch, memory = rig.sim.memory.fetch, rig.sim.memory

    def padded(device, table, address, count):
        if table != "coil" or count != 8:
            return fetch(device, table, address, count)
        return fetch(device, table, 0, 3) + (0,) * 5

    memory.fetch = padded
    rig.device.objects = lambda r, _: ILLEGAL_VALUE if r[1] == 1 and r[2:] != (0, 8) else None
    rig.run(cycles=8)
    assert (rig.enabled, rig.raised) == ({"CH-2", "CH-3"}, [])


def test_a_power_of_ten_is_followed_as_it_changes(site):
    load = {"register": 30001, "exponent": {"register": 30002}}
    tables = with_each(tables_of(3, points={"load": load}), "plr", scale=1)
    rig = site(with_each(tables, "plr", exponent={"register": 30010}), load=1440)
    assert rig.sim.memory.words("points.load.exponent") == (0,)
    for exponent, words in [(-1, (14400,)), (1, (144,))]:
        rig.sim.memory.set("points.load.exponent", exponent)
        rig.run()
        assert (rig.sim.memory.words("points.load"), rig.last["load_raw"]) == (words, 1440)
    assert (rig.commanded_output, rig.device.writes) == (pytest.approx(1440, abs=1), [])
    rig.sim.memory.set("points.load.exponent", -32768)
    rig.run()
    assert "points.load.exponent at input 1" in rig.logged("alarm_raised")[0]["detail"]


def test_an_unlock_word_goes_once_before_a_cycles_writes(site):
    rig = site(
        tables_of(3, gateway={"unlock": {"register": 40900, "value": 1234}}, control=AT_ONCE)
    )
    rig.run()
    assert not rig.device.writes
    for load in (1300, 1400):
        rig.forget()
        rig.sim.memory.store(1, "holding", 899, [0])
        rig.run(load=load)
        assert [address for _, _, address, _ in rig.device.writes] == [899, 101, 102]
        assert rig.sim.memory.fetch(1, "holding", 899, 1) == (1234,)
    rig.device.objects = lambda request, _: ILLEGAL_VALUE if request[2] == 899 else None
    rig.run(load=1500)
    assert "the unlock at holding 899" in rig.logged("alarm_raised")[0]["detail"]


def test_a_device_that_always_replies_as_unit_0_is_named_for_what_it_is(site):
    def as_unit_0(frame):
        return [frame[:6] + b"\0" + frame[7:]]

    rig = site(tables_of(3, gateway={"timeout_s": 0.25}), settle=0, tamper=as_unit_0)
    rig.run()
    detail = rig.logged("alarm_raised", alarm="gateway_unreachable")[0]["detail"]
    assert ("unit 0 answered" in detail, "device_id = 0" in detail) == (True, True)
    assert "timeout_s" not in detail
    assert site(tables_of(3, gateway={"device_id": 0}), tamper=as_unit_0).alarms == set()


def test_a_late_reply_through_a_serial_server_stops_no_chiller(site):

    gateway = {"framing": "rtu", "timeout_s": 0.4}
    rig, turn = site(tables_of(3, gateway=gateway), rtu=True, serial=True), itertools.count()
    rig.device.objects = lambda r, _: (
        time.sleep(0.5) if r[1:3] == (2, 0) and not next(turn) else None
    )
    rig.run(cycles=3)
    assert (rig.enabled, rig.logged("stop")) == ({"CH-2", "CH-3"}, [])
    assert not rig.logged("alarm_raised", alarm="chiller_fault")
