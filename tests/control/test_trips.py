"""Chillers that fault, stall, vanish, or are somebody else's."""

import pytest
from structlog.testing import capture_logs

from tests.support.plants import HANDSHAKE, NO_TIMERS


def pause(rig, name, paused=True):
    with capture_logs():
        rig.cycle.set_paused(paused, name)


@pytest.mark.parametrize("changes", [{}, {"without": ["running"]}, {"control": {"confirm_s": 0}}])
def test_a_tripped_chiller_is_replaced_without_waiting_for_the_stage_delay(plant, changes):
    rig = plant(**changes)
    rig.inject("trip:CH-3")
    rig.run()
    assert rig.enabled == {"CH-1", "CH-2"}
    assert 1439 <= rig.commanded_output <= 1520  # the new one takes its share by flow
    assert rig.logged("stop", chiller="CH-3", reason="fault")
    assert rig.logged("start", chiller="CH-1", reason="replacement")


def test_a_fault_clears_the_enable_whatever_min_on_says(plant):
    rig = plant(settle=False, without=["running"])
    rig.run()
    rig.inject("trip:CH-1")
    rig.run()
    rig.inject("reset:CH-1")
    rig.run(minutes=14)
    assert "CH-1" not in rig.running


def test_a_faulted_chiller_comes_back_only_once_it_has_cleared(plant):
    rig = plant(load=2000)
    rig.inject("trip:CH-3")
    rig.run(minutes=60)
    assert rig.alarms == {"chiller_fault", "unmet_load"}
    rig.inject("reset:CH-3")
    rig.run(cycles=2)
    assert rig.starts == ["CH-3"]


def test_a_trip_that_the_rest_can_cover_starts_nothing(plant):
    rig = plant(load=2000)
    rig.run(minutes=6, load=700)
    rig.inject("trip:CH-1")
    rig.run()
    assert not rig.starts


@pytest.mark.parametrize("control", [{}, NO_TIMERS])
def test_a_chiller_that_stops_by_itself_is_replaced_and_not_retried_at_once(plant, control):
    rig = plant(control=control)
    rig.inject("stall:CH-3")
    rig.run(cycles=1 if control else 2)
    assert rig.enabled == {"CH-1", "CH-2"}
    assert rig.logged("stop", reason="stopped_by_itself")
    assert rig.alarms == {"chiller_tripped"}


def test_a_failed_start_is_given_up_after_prove_s_and_another_is_tried(plant):
    rig = plant(load=600)
    rig.inject("stall:CH-2")
    rig.run(minutes=6, load=1400)
    assert rig.enabled == {"CH-2", "CH-3"}
    rig.run()
    assert rig.enabled == {"CH-1", "CH-3"}
    assert rig.logged("stop", chiller="CH-2", reason="failed_to_prove")


@pytest.mark.parametrize("without", [[], ["running"]])
def test_a_gateway_reboot_never_starts_every_compressor_at_once(plant, without):
    rig = plant(without=without)
    rig.inject("reboot")
    rig.run(minutes=14)
    assert rig.starts == ["CH-1"]
    assert len(rig.logged("stop", reason="enable_lost")) == 2


def test_a_gateway_reboot_under_a_bas_stops_nothing_and_is_logged(plant):
    rig = plant(1, load=5334)
    running = rig.running
    rig.inject("reboot")
    rig.run(cycles=2)
    assert (rig.running, rig.enabled, rig.sim.following) == (running, running, True)
    assert [e["alarm"] for e in rig.logged("alarm_raised")] == ["control_lost"]
    assert not rig.alarms


def test_unmet_load_is_never_counted_as_a_saving(plant):
    rig = plant(load=2000)
    rig.inject("trip:CH-1")
    rig.run()
    rig.inject("reset:CH-1")  # it must rest, but the baseline would run it
    before = rig.cycle.status
    rig.run(minutes=5)
    after = rig.cycle.status
    assert after["power_kw"] < after["baseline_kw"]
    used, baseline = (after[key] - before[key] for key in ("energy_kwh", "baseline_kwh"))
    assert used == pytest.approx(baseline, abs=0.01)


def test_an_enable_lost_under_a_running_chiller_returns_only_once_it_has_kept_running(plant):
    rig = plant()
    rig.sim.chillers["CH-3"].local = True  # it latches, and there is no point to say so
    rig.sim.memory.set("chillers.CH-3.enable", 0)
    rig.run(minutes=22)  # a run flag can outlast a stop by 20 minutes
    assert rig.enabled == {"CH-2"}
    rig.run()
    assert rig.enabled == {"CH-2", "CH-3"}
    assert not rig.logged("stop")
    assert not rig.logged("start")


def test_a_chiller_under_local_control_counts_and_is_left_alone(plant):
    rig = plant(1, load=2300)
    rig.sim.chillers["CH-1"].local = True
    rig.run(minutes=60)
    assert not [key for key, _ in rig.wire.writes if "CH-1" in key]
    assert rig.commanded_output < 2300 - 384
    assert rig.cycle.status["chillers"]["CH-1"]["state"] == "local"
    rig.inject("reset:CH-1")
    rig.run(minutes=2)
    assert rig.logged("stop", chiller="CH-1", reason="found")
    assert rig.commanded_output == pytest.approx(2300, abs=1)


def test_a_chiller_that_runs_on_after_its_stop_is_taken_for_local(plant):
    rig = plant(load=2000)
    rig.sim.chillers["CH-1"].local = True
    while not rig.logged("stop"):
        rig.run(load=1200)
    rig.run(cycles=2, load=2000)
    assert (rig.cycle.status["chillers"]["CH-1"]["state"], rig.starts) == ("stopping", [])
    rig.run(minutes=20)
    assert rig.cycle.status["chillers"]["CH-1"]["state"] == "local"


def test_an_enable_that_somebody_else_sets_counts_as_a_start(plant):
    rig = plant()
    rig.sim.memory.set("chillers.CH-1.enable", 1)
    rig.run(minutes=14)
    assert rig.logged("start", chiller="CH-1", reason="found")
    assert "CH-1" in rig.enabled


def test_a_chiller_that_becomes_unavailable_is_replaced_as_soon_as_that_is_believed(plant):
    rig = plant(1, load=2300, without=HANDSHAKE)
    rig.inject("isolate:CH-4")
    rig.run(cycles=2)
    assert rig.logged("stop", chiller="CH-4", reason="out_of_service")
    assert len(rig.starts) == 1


def test_a_paused_chiller_stops_once_its_replacement_has_proven(plant):
    rig = plant()
    pause(rig, "CH-3")
    rig.run()
    assert rig.enabled == {"CH-1", "CH-2", "CH-3"}
    rig.run(minutes=60)
    assert rig.enabled == {"CH-1", "CH-2"}
    pause(rig, "CH-3", paused=False)
    rig.run(minutes=20)
    assert rig.enabled == {"CH-2", "CH-3"}


def test_a_paused_chiller_with_no_relief_stops_after_min_on(plant):
    rig = plant(load=2000, settle=False)
    pause(rig, "CH-3")
    rig.run(minutes=15)
    assert "CH-3" in rig.enabled
    rig.run()
    assert "CH-3" not in rig.enabled
    assert rig.alarms == {"unmet_load"}


def test_an_unreadable_chiller_is_counted_on_for_a_while_and_then_replaced(plant):
    rig = plant()
    rig.wire.dead = {"CH-3"}
    rig.run(minutes=5)
    assert (rig.last["mode"], rig.last["reason"], rig.starts) == (
        "optimizing",
        "chiller_unknown",
        [],
    )
    assert rig.last["plr"]["CH-3"] is None
    rig.run()
    assert rig.starts == ["CH-1"]


def test_a_fault_is_acted_on_though_the_chillers_other_points_are_dead(plant):
    rig = plant()
    rig.wire.dead = {"CH-3.running"}
    rig.inject("trip:CH-3")
    rig.run()
    assert rig.enabled == {"CH-1", "CH-2"}


def test_a_paused_chiller_that_must_run_on_is_named_as_held_back(plant):
    rig = plant(load=900, settle=False, control={"min_saving": 1})
    rig.run(cycles=2)
    rig.run(cycles=7, load=500)
    pause(rig, "CH-1")
    rig.run()
    assert (rig.last["reason"], rig.last["held"]["stops"]) == ("min_on", ["CH-1"])
