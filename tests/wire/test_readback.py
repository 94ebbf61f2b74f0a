"""Commands that cannot be read, read as 0 or show elsewhere, each behind a socket."""

import json

import pytest

from chillerd.settings import Role
from tests.support.plants import tables_of, write_config
from tests.support.site import with_each

ILLEGAL_ADDRESS = 2


def hiding_commands(request, words):
    return ILLEGAL_ADDRESS if request[1] in (1, 3) else None


def zeroing_commands(request, words):
    return [0] * len(words) if request[1] in (1, 3) else words


def unreadable(**changes):
    tables = with_each(tables_of(3, **changes), "enable", readback=False)
    return with_each(tables, "plr", readback=False)


@pytest.mark.parametrize("quirk", [{"objects": hiding_commands}, {"shows": zeroing_commands}])
@pytest.mark.parametrize("without", [[], ["running"]])
def test_commands_that_cannot_be_read_are_remembered_across_restarts(site, quirk, without):
    rig = site(unreadable(without=without, control={"prove_s": 60}), load=2200, **quirk)
    assert (len(rig.enabled), rig.alarms) == (3, set())
    rig.restart()
    rig.run(cycles=3)
    assert (len(rig.enabled), rig.logged("start"), rig.logged("stop")) == (3, [], [])
    rig.forget()
    rig.run(cycles=2)
    assert {function for _, function, *_ in rig.device.requests} == {2, 4}
    rig.restart()
    rig.run(cycles=6, load=1440)
    assert (rig.running, rig.plr["CH-1"], rig.raised) == ({"CH-2", "CH-3"}, 0, [])
    assert [event["chiller"] for event in rig.logged("stop")] == ["CH-1"]


def test_a_stop_that_was_saved_but_not_sent_goes_out_after_a_restart(site):
    rig = site(unreadable(), load=2200, objects=hiding_commands)
    while not rig.logged("stop"):
        rig.run(load=1440)
    rig.sim.set(Role.ENABLE, "CH-1", True)
    rig.restart()
    rig.run(cycles=2)
    assert rig.enabled == {"CH-2", "CH-3"}


def test_commands_that_cannot_be_read_are_sent_again_after_an_outage(site):
    rig = site(unreadable(), objects=hiding_commands)
    rig.device.stop()
    rig.control()
    rig.sim.set(Role.PLR, "CH-2", 0)
    rig.device.start()
    rig.run(cycles=3)
    assert rig.commanded_output == pytest.approx(1440, abs=1)


def test_a_command_may_be_shown_by_another_point_on_another_gateway(site):
    tables = tables_of(3) | {"gateways": {"bas": {}}}
    for i, chiller in enumerate(tables["chillers"]):
        chiller["enable"]["readback"] = {"register": 30050, "bit": i}
        chiller["plr"]["readback"] = {"register": 30001 + i, "scale": 0.01, "gateway": "bas"}
    rig = site(tables, objects=hiding_commands)
    assert (rig.enabled, rig.alarms) == ({"CH-2", "CH-3"}, set())
    rig.run(cycles=2)
    assert not rig.device.writes
    rig.device.ignores_writes = True
    rig.run(cycles=3, load=1500)
    assert ("write_failed", "chillers.CH-2.plr") in rig.raised


@pytest.mark.parametrize("restarts", [False, True])
def test_an_enable_that_always_reads_0_is_still_sent_the_stop_that_is_logged(site, restarts):
    rig = site(tables_of(3), load=2200, settle=0)
    rig.device.shows = lambda request, words: [0] * len(words) if request[1] == 1 else words
    rig.run(cycles=4)
    assert "give it a readback" in rig.logged("alarm_raised", alarm="write_failed")[0]["detail"]
    for load in (1440, 1440, 1440, 1440, 600, 600, 600, 600):
        rig.forget()
        rig.run(load=load)
        assert not {event["chiller"] for event in rig.logged("stop")} & rig.enabled
        assert {name: rig.last["plr"][name] for name in rig.enabled} == pytest.approx(
            {name: rig.plr[name] for name in rig.enabled}, abs=0.001
        )
    assert len(rig.enabled) == 1
    if restarts:
        rig.restart()
    (last,) = rig.enabled
    rig.sim.chillers[last].faulted = True
    rig.control()
    assert last not in rig.enabled


def test_the_log_gives_the_plr_that_stands_when_a_write_is_refused(site):
    rig = site(tables_of(3))
    rig.device.objects = lambda request, words: 4 if words and request[2] == 102 else None
    rig.run(cycles=2, load=1500)
    assert rig.last["plr"] == pytest.approx(rig.plr, abs=0.001)


@pytest.mark.parametrize(
    ("quirk", "verdict"),
    [({"objects": hiding_commands}, "no reading"), ({"shows": zeroing_commands}, "doubtful")],
)
def test_points_doubts_commands_that_do_not_show(site, chillerd, tmp_path, quirk, verdict):
    def verdicts(tables):
        config = write_config(tmp_path / "plant.toml", tables | {"gateway": rig.tables["gateway"]})
        status, out, _ = chillerd("points", config, "--json")
        rows = [row for row in json.loads(out) if row["table"] in ("coil", "holding")][:2]
        details.extend(row["detail"] for row in rows)
        return status, [row["verdict"] for row in rows]

    rig, details = site(tables_of(3), settle=0, **quirk), []
    assert verdicts(tables_of(3))[1] == [verdict] * 2
    assert all("readback = false" in detail for detail in details)
    assert verdicts(unreadable()) == (0, ["not read"] * 2)
    assert verdicts(unreadable(without=["running"])) == (0, ["doubtful", "not read"])


def test_a_lagging_read_back_holds_a_stop_for_one_cycle_however_the_load_climbs(plant):
    rig = plant(load=1200, settle=False, control={"load_average_s": 0})
    while not rig.starts:
        rig.run()
    rig.wire.slow = True
    for load in range(1220, 1320, 20):
        rig.run(load=load)
    assert rig.enabled == {"CH-2", "CH-3"}
