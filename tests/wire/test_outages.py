"""One dead device stops no other: the whole cycle, over sockets."""

import itertools

import pytest

from chillerd.settings import bindings
from tests.support.plants import tables_of
from tests.support.raw_gateway import SILENCE, offline

AT_ONCE = {"confirm_s": 0}
HEARTBEAT = {"heartbeat": {"register": 40201}}


def take_offline(rig, name, how):
    rig.device.objects = offline(
        [b.point for b in bindings(rig.settings) if b.chiller == name], how
    )


def troubled(rig):
    return {alarm["chiller"] for alarm in rig.cycle.status["alarms"]}


@pytest.mark.parametrize("settle", [0, 8], ids=["from the first cycle", "later"])
@pytest.mark.parametrize("how", [SILENCE, 4, 11])
def test_an_offline_chiller_whose_addresses_adjoin_the_others_is_alone_unknown(site, how, settle):
    tables = tables_of(3, gateway={"timeout_s": 0.3}, points=HEARTBEAT, control=AT_ONCE)
    rig = site(tables, load=700, settle=settle)
    name = min(set(rig.sim.chillers) - rig.running)
    take_offline(rig, name, how)
    for beats in (1, 2, 3):
        rig.run(load=700 + 10 * beats)
        assert troubled(rig) == {name}
        assert sum(request[2] == 200 for request in rig.device.writes) == beats
    assert (rig.last["mode"], rig.commanded_output >= 729) == ("optimizing", True)
    assert not rig.logged("settings_warning")
    rig.device.objects = lambda *_: None
    rig.run(cycles=2)
    rig.forget()
    rig.run()
    assert (rig.alarms, len(rig.device.requests) - len(rig.device.writes)) == (set(), 6)


@pytest.mark.parametrize("code", [4, 11])
def test_one_exception_in_ten_raises_no_alarm(site, code):
    rig, turn = site(tables_of(3, points=HEARTBEAT, control=AT_ONCE)), itertools.count()
    failed = []

    def one_in_ten(request, _):
        if next(turn) % 20 in (0, 7):
            failed.append(request[1])
            return code
        return None

    rig.device.objects = one_in_ten
    for cycle in range(40):
        rig.run(load=1300 + 20 * (cycle % 5))
        assert rig.commanded_output == pytest.approx(rig.sim.load, abs=1)
    assert rig.raised == []
    assert {3, 6} <= set(failed)


def test_a_write_that_is_carried_out_and_gets_exception_4_counts(site):
    rig = site(tables_of(3), settle=0, fails_after=lambda _: 4)
    rig.run(cycles=8)
    assert (rig.enabled, rig.raised, rig.logged("settings_warning")) == ({"CH-2", "CH-3"}, [], [])
    assert rig.starts == ["CH-3"]


def test_a_chiller_whose_status_word_reads_all_ones_is_unknown_and_is_replaced(site):
    tables = tables_of(3)
    for number, chiller in enumerate(tables["chillers"]):
        chiller["running"] = {"register": 30101 + number, "bit": 2}
    rig = site(tables)
    rig.device.shows = lambda request, words: [
        0xFFFF if (request[1], address) == (4, 101) else word
        for address, word in enumerate(words, request[2])
    ]
    rig.run()
    assert "reads 0xFFFF" in rig.logged("alarm_raised", point="chillers.CH-2.running")[0]["detail"]
    rig.run(minutes=15)
    assert "CH-1" in rig.enabled
    assert "chiller_unknown" in rig.alarms


def bits_of_a_write_only_word(site, shown_at):
    tables = tables_of(3)
    for bit, chiller in enumerate(tables["chillers"]):
        shown = {"register": shown_at(bit), "bit": bit}
        chiller["enable"] = {"register": 40301, "bit": bit, "readback": shown}
    rig = site(tables, settle=0)
    rig.device.objects = lambda request, _: 2 if request[1:3] == (3, 300) else None
    rig.run(cycles=8)
    return rig


def test_an_enable_bit_is_written_at_40301_and_read_back_at_30301(site):
    rig = bits_of_a_write_only_word(site, lambda _: 30301)
    assert (rig.enabled, rig.raised) == ({"CH-2", "CH-3"}, [])
    rig.restart()
    rig.run(cycles=4, load=2200)
    assert (rig.sim.memory.fetch(1, "holding", 300, 1), rig.alarms) == ((0b111,), set())


def test_after_a_restart_an_enable_bit_whose_readback_is_dead_is_kept(site):
    rig = bits_of_a_write_only_word(site, lambda bit: 30301 + 2 * bit)
    rig.device.objects = lambda request, _: 2 if request[1:3] in [(3, 300), (4, 302)] else None
    rig.restart()
    rig.run(cycles=8, load=2200)
    assert rig.enabled == {"CH-1", "CH-2", "CH-3"}


def test_the_others_are_still_commanded_when_the_unit_that_takes_the_unlock_is_off(site):
    gateway = {"timeout_s": 0.3, "unlock": {"register": 40900, "value": 1234, "device_id": 9}}
    rig = site(tables_of(3, gateway=gateway, points=HEARTBEAT, control=AT_ONCE))
    rig.device.silent_devices = {9}
    rig.run(cycles=2, load=1300)
    assert (rig.commanded_output, rig.raised) == (pytest.approx(1300, abs=1), [])
    assert sum(request[2] == 200 for request in rig.device.writes) == 2
