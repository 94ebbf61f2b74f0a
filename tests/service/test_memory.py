"""What survives a kill, a reboot, and a disk that fails."""

import json
import shutil
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from chillerd.clock import Clock
from chillerd.control.state import Phase
from chillerd.plant.points import Role
from chillerd.service.state_file import AlreadyRunningError, Store
from tests.support.processes import full_disk
from tests.support.rig import KilledError

STORED = Path(__file__).parents[1] / "stored"


def just_stopped_ch1(plant):
    rig = plant(load=2000)
    while rig.cycle.state.chillers["CH-1"].phase is not Phase.STOPPED:
        rig.run(load=1200)
    rig.forget()
    return rig


@pytest.mark.parametrize("reboot", [False, True])
def test_min_off_survives_a_kill_and_a_reboot(plant, reboot):
    rig = just_stopped_ch1(plant)
    rig.restart(down_s=120, reboot=reboot)
    rig.run(minutes=11, load=2000)
    assert not rig.starts
    rig.run(minutes=4)
    assert rig.starts == ["CH-1"]


def test_hours_pauses_and_the_warm_start_survive_a_restart(plant):
    rig = plant()
    hours = rig.cycle.status["chillers"]["CH-2"]["hours"]
    with capture_logs():
        rig.cycle.set_paused(True, "CH-1")
    rig.restart(down_s=30, reboot=True)
    rig.run()
    assert rig.last["warm_start"]
    assert rig.cycle.status["chillers"]["CH-2"]["hours"] == hours > 1
    assert rig.cycle.status["chillers"]["CH-1"]["out_of_service"]
    assert not rig.wire.writes


def test_a_start_is_saved_before_it_is_written(plant):
    rig = plant()
    rig.wire.kills_after = 0
    with pytest.raises(KilledError):
        rig.run(cycles=2, load=2000)
    rig.restart()
    assert rig.cycle.state.chillers["CH-1"].phase is Phase.STARTING


def test_with_no_file_a_running_chiller_just_started_and_a_stopped_one_is_free(plant):
    rig = plant(settle=False)
    rig.run()
    timers = {name: c["wait_s"] for name, c in rig.cycle.status["chillers"].items()}
    assert timers == {"CH-1": 900, "CH-2": 900, "CH-3": 0}


@pytest.mark.parametrize("damage", [b"", b"\0" * 99, b'{"version": 1', b'{"version": 2}', b"[]"])
def test_a_damaged_file_is_kept_aside_and_every_timer_starts_afresh(plant, state_dir, damage):
    rig = plant(settle=False)
    (state_dir / "state.json").write_bytes(damage)
    rig.restart()
    rig.run(minutes=14, load=2000)
    assert Path(rig.logged("state_damaged")[0]["kept_as"]).read_bytes() == damage
    assert (rig.starts, rig.last["reason"]) == ([], "min_off")


def test_a_full_disk_raises_an_alarm_and_control_goes_on(plant, state_dir):
    rig = plant()
    with full_disk():
        rig.run(cycles=2, load=2000)
    assert (rig.alarms, rig.starts) == ({"state_not_saved"}, ["CH-1"])
    assert json.loads((state_dir / "state.json").read_text())["version"] == 1
    rig.run()
    assert not rig.alarms


def test_a_directory_that_cannot_be_made_is_an_alarm_and_no_crash(tmp_path):
    (tmp_path / "file").touch()
    store = Store(tmp_path / "file" / "state", Clock())
    store.lock()
    assert store.alarm.kind == "state_not_saved"


def test_a_second_daemon_on_the_same_state_is_refused(tmp_path):
    first, second = Store(tmp_path, Clock()), Store(tmp_path, Clock())
    first.lock()
    with pytest.raises(AlreadyRunningError, match="state_dir"):
        second.lock()
    first.unlock()


def test_a_version_1_file_opens_whole(plant, state_dir):
    rig = plant(settle=False)
    shutil.copy(STORED / "state-1.json", state_dir / "state.json")
    rig.restart()
    state = rig.cycle.state
    assert not rig.logged("state_damaged")
    assert (state.paused, state.out_of_service, state.handed_back) == (True, {"CH-1"}, True)
    assert state.best_states == ({"CH-2": 0.885, "CH-3": 0.915},)
    assert (state.chillers["CH-1"].trip, state.chillers["CH-1"].barred_until) == (
        "failed_to_prove",
        4700,
    )
    running = state.chillers["CH-2"]
    assert (running.phase, running.since, running.called_at) == (Phase.RUNNING, 960, 900)
    assert (running.starts, running.run_s, running.plr, running.enable) == (
        (960,),
        2940,
        0.885,
        True,
    )


@pytest.mark.parametrize(("sample", "since"), [("state-1", None), ("state-1-recycling", 3840)])
def test_recycling_survives_a_restart(plant, state_dir, sample, since):
    policy = plant(settle=False).cycle.policy
    shutil.copy(STORED / f"{sample}.json", state_dir / "state.json")
    store = Store(state_dir, Clock())
    store.save(store.load(policy))
    assert store.load(policy).chillers["CH-2"].recycling_since == since


def test_a_back_off_and_the_staged_count_survive_a_restart(plant, state_dir):
    policy = plant(settle=False).cycle.policy
    shutil.copy(STORED / "state-1-back-off.json", state_dir / "state.json")
    store = Store(state_dir, Clock())
    store.save(store.load(policy))
    state = store.load(policy)
    back_off = state.chillers["CH-1"].back_off
    assert (back_off.trips, back_off.until, state.staged) == (2, 7280, 2)
    assert state.chillers["CH-2"].idle_since == 3600


def test_the_setpoints_that_wait_to_be_restored_survive_a_restart(plant, state_dir):
    policy = plant(settle=False).cycle.policy
    shutil.copy(STORED / "state-1-setpoints.json", state_dir / "state.json")
    store = Store(state_dir, Clock())
    store.save(store.load(policy))
    state = store.load(policy)
    assert state.water.setpoint_c == 8.2
    assert state.written == {
        (Role.CONDENSER_SETPOINT, None): (20.5, 20.61),
        (Role.LEAVING_SETPOINT, "CH-2"): (7.9, 7.9),
    }
