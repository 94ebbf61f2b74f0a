"""The file, and all that can befall it."""

import os
import shutil
import signal
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest

from chillerd.errors import ChillerdError
from chillerd.history import recorder
from chillerd.history.database import Database
from chillerd.history.row_builder import setup_of
from chillerd.history.rows import AlarmRow, ChangeRow
from tests.benchmarks.history_kills import kill_once, kill_while_adding_columns
from tests.support.plants import settings_of
from tests.support.processes import as_user, eventually
from tests.support.recording import entry, no_file_may_grow, read_report, write_entries

SETTINGS = settings_of(1)
SETUP = setup_of(SETTINGS)
STORED = Path(__file__).parents[1] / "stored"
ADVISORY = {"advisory": True}
NOBODY = 65534


def cycles_in(path):
    report = read_report(path, SETTINGS)
    return report.summary()["cycles"] if report else 0


def minutes(count):
    return (entry(SETUP, 1.8e9 + 60 * n) for n in range(count))


def run_until_alarm(plant, standing=True):
    """The alarm's detail. It is raised in the cycle after the writer finds the trouble."""
    plant.run()
    eventually(lambda: bool(plant.recorder.alarm) == standing)
    plant.run()
    raised = [
        a["detail"] for a in plant.cycle.status["alarms"] if a["alarm"] == "history_not_saved"
    ]
    assert bool(raised) == standing
    return "".join(raised)


def test_a_locked_file_raises_the_alarm_and_loses_no_cycle(recording, monkeypatch):
    monkeypatch.setattr("chillerd.history.database.LOCK_WAIT_S", 0.01)
    plant = recording(control=ADVISORY)
    write_entries(plant.path, [])
    with closing(sqlite3.connect(plant.path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert "locked" in run_until_alarm(plant)
    run_until_alarm(plant, standing=False)

    report = plant.report()

    assert report.summary()["cycles"] == 4
    assert report.alarms[1][:2] == ["history_not_saved", "1"]


def test_a_full_disk_raises_the_alarm_and_the_cycles_are_written_once_there_is_room(recording):
    plant = recording(control=ADVISORY)
    write_entries(plant.path, minutes(10))
    with no_file_may_grow():
        run_until_alarm(plant)
    run_until_alarm(plant, standing=False)

    assert plant.report().summary()["cycles"] == 14
    assert not list(plant.state_dir.glob("*damaged*"))


def test_a_disk_that_hangs_delays_no_cycle_and_takes_only_so_much_memory(recording, monkeypatch):
    answers, append = threading.Event(), Database.append
    monkeypatch.setattr(Database, "append", lambda *given: answers.wait() and append(*given))
    monkeypatch.setattr(recorder, "STALLED_S", 0.05)
    monkeypatch.setattr(recorder, "BACKLOG_CYCLES", 3)
    plant = recording(control=ADVISORY)
    try:
        assert "does not answer" in run_until_alarm(plant)
        plant.run(cycles=8)
    finally:
        answers.set()

    assert plant.report().summary()["cycles"] == 1 + 3


def spoil_the_middle(path):
    with path.open("r+b") as file:
        file.seek(path.stat().st_size // 8192 * 4096)
        file.write(b"\xff" * 4096)


def spoil_the_schema(path):
    path.write_bytes(path.read_bytes().replace(b"TABLE changes (", b"TABLE changes \xff"))


def drop_a_table(path):
    with closing(sqlite3.connect(path)) as other:
        other.execute("DROP TABLE changes")


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.write_bytes(b"not a database" * 1000),
        lambda path: os.truncate(path, path.stat().st_size // 2),
        spoil_the_middle,
        spoil_the_schema,
        drop_a_table,
    ],
)
def test_a_damaged_file_is_kept_aside_and_another_begun(recording, damage):
    plant = recording(control=ADVISORY)
    damage(write_entries(plant.path, minutes(500)))
    damaged = plant.path.read_bytes()
    (plant.state_dir / "history.damaged-1.sqlite").write_text("an earlier one")
    with pytest.raises(ChillerdError, match="It is damaged"):
        cycles_in(plant.path)

    assert "kept as history.damaged-2.sqlite" in run_until_alarm(plant)
    plant.run(cycles=16)

    assert "history_not_saved" not in plant.alarms
    assert plant.report().summary()["cycles"] == 18
    assert (plant.state_dir / "history.damaged-2.sqlite").read_bytes() == damaged


@pytest.mark.parametrize("spoil", ["cycles SET chillers = x'00'", "setups SET json = '{'"])
def test_a_row_that_makes_no_sense_is_reported_as_damage(tmp_path, spoil):
    path = write_entries(tmp_path / "history.sqlite", minutes(5))
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute(f"UPDATE {spoil}")

    with pytest.raises(ChillerdError, match="It is damaged"):
        cycles_in(path)


def test_a_file_of_a_later_release_is_left_as_it_is(recording):
    plant = recording(control=ADVISORY)
    with closing(sqlite3.connect(write_entries(plant.path, minutes(5)))) as later:
        later.execute("PRAGMA user_version = 2")
    before = plant.path.read_bytes()

    assert "a later release" in run_until_alarm(plant)
    with pytest.raises(ChillerdError, match="Report it with that release"):
        plant.report()
    assert plant.path.read_bytes() == before


def test_a_file_that_is_moved_away_takes_its_cycles_and_another_is_begun(recording):
    plant = recording(control=ADVISORY)
    plant.run(cycles=3)
    eventually(lambda: plant.recorder.idle)
    archive = plant.path.rename(plant.state_dir / "archive.sqlite")
    plant.run(cycles=2)

    assert plant.report().summary()["cycles"] == 2
    assert cycles_in(archive) == 3


def test_pruning_keeps_the_latest_days_and_gives_the_room_back(tmp_path):
    told = {"changes": (ChangeRow("CH-1", True, "found"),), "alarms": (AlarmRow("blind", "", ""),)}
    entries = (e if n % 720 else e._replace(**told) for n, e in enumerate(minutes(5 * 1440)))
    path = write_entries(tmp_path / "history.sqlite", entries)
    size = path.stat().st_size

    with closing(Database(path)) as database:
        database.prune(86400)

    report = read_report(path, SETTINGS)
    assert (report.summary()["cycles"], report.summary()["starts"]) == (1440, 2)
    assert (report.first_s, report.alarms[1][1]) == (1.8e9 + 4 * 86400, "2")
    assert path.stat().st_size < size / 4


def test_pruning_keeps_every_trial_with_its_starts_and_alarms(tmp_path):
    setup = setup_of(settings_of(1, trial={"start": "2027-06-01", "days": 8}))
    told = {"changes": (ChangeRow("CH-1", True, "found"),), "alarms": (AlarmRow("blind", "", ""),)}

    def hour(n):
        day, fields = (
            n // 24 - 3,
            {"load": 1000 + 37 * (n % 31), "measured_kw": 700 + 23 * (n % 31)},
        )
        if 0 <= day < 8:
            fields |= {"trial_day": day, "trial_hour": n % 24, "bas_day": day % 2}
            fields |= {"mode": "released"} if day % 2 else {}
        made = entry(setup, 1.8e9 + 3600 * n, span_s=3600, **fields)
        return made if n % 24 else made._replace(**told)

    path = write_entries(tmp_path / "history.sqlite", map(hour, range(30 * 24)))
    before = read_report(path, SETTINGS).trial

    with closing(Database(path)) as database:
        database.prune(8 * 86400)

    report = read_report(path, SETTINGS)
    assert (report.trial, before.estimate.days) == (before, 8)
    assert (report.summary()["hours"], report.summary()["starts"]) == (16 * 24, 16)
    assert report.alarms[1][:2] == ["blind", "16"]


def refuse(*_):
    raise sqlite3.OperationalError("database or disk is full")


def test_a_prune_that_fails_is_tried_again_in_the_next_cycle(recording, monkeypatch):
    plant = recording(control=ADVISORY, history={"keep_days": 1})
    write_entries(plant.path, minutes(2000))
    with monkeypatch.context() as patch:
        patch.setattr(Database, "prune", refuse)
        assert "full" in run_until_alarm(plant)
        eventually(lambda: plant.recorder.idle)
        assert cycles_in(plant.path) == 2002

    run_until_alarm(plant, standing=False)

    eventually(lambda: plant.recorder.idle)
    assert cycles_in(plant.path) == pytest.approx(1440, abs=3)


def test_on_a_full_disk_a_lower_keep_days_makes_room_at_once(recording, monkeypatch):
    plant = recording(control=ADVISORY)
    write_entries(plant.path, minutes(2000))
    monkeypatch.setattr(Database, "append", refuse)
    run_until_alarm(plant)

    plant.cycle.reconfigure(settings_of(1, control=ADVISORY, history={"keep_days": 1}))
    plant.run()

    eventually(lambda: plant.recorder.idle)
    assert cycles_in(plant.path) == 1440


def test_a_service_that_never_restarts_prunes_each_day(recording):
    plant = recording(control={"interval_s": 3600, **ADVISORY}, history={"keep_days": 1})
    plant.cycle.set_paused(True, None)
    for _ in range(50):
        plant.run()
        eventually(lambda: plant.recorder.idle)

    assert 24 <= plant.report().summary()["hours"] <= 26


@pytest.mark.parametrize("seed", range(2))
def test_a_kill_leaves_the_file_whole(tmp_path, seed):
    assert kill_once(tmp_path, seed).whole


def test_a_kill_while_columns_are_added_leaves_a_released_file_whole(tmp_path):
    assert kill_while_adding_columns(tmp_path, statements=1, delay_s=0)[0]


@pytest.mark.skipif(os.geteuid() != 0, reason="it takes root to become another user")
@pytest.mark.parametrize("service", ["running", "stopped", "killed"])
def test_a_member_of_the_group_reads_it_with_no_right_to_write(state_dir, service):
    os.chown(state_dir, 0, NOBODY)
    state_dir.chmod(0o750)
    path, (hear, tell) = state_dir / "history.sqlite", os.pipe()
    read_report(write_entries(state_dir / "warm-up.sqlite", minutes(1)), SETTINGS)
    if not (writer := os.fork()):
        database = Database(path)
        database.append(minutes(7))
        if service == "stopped":
            database.close()
        os.write(tell, b".")
        signal.pause()
    try:
        os.read(hear, 1)
        if service == "killed":
            os.kill(writer, signal.SIGKILL)
            os.waitid(os.P_PID, writer, os.WEXITED | os.WNOWAIT)
        files = sorted(state_dir.iterdir())
        with as_user(NOBODY, group=NOBODY):
            assert cycles_in(path) == 7
        with as_user(NOBODY, group=1), pytest.raises(ChillerdError, match="service's group"):
            cycles_in(path)
        assert cycles_in(path) == 7
        assert sorted(state_dir.iterdir()) == files
    finally:
        os.kill(writer, signal.SIGKILL)
        os.waitpid(writer, 0)
        os.close(hear)
        os.close(tell)


def test_a_history_of_version_1_is_read_and_carried_on(recording):
    plant = recording(control=ADVISORY)
    shutil.copy(STORED / "history-1.sqlite", plant.path)

    report = plant.report()

    summary = report.summary()
    assert summary.pop("trial")["days"] == 8
    energies = {"energy_kwh": 229816.1, "measured_kwh": 463900.3, "baseline_kwh": 265817.1}
    assert summary == pytest.approx(
        {"cycles": 196, "hours": 195.0006, "cooling": 686455.2, "starts": 14, **energies}
    )
    assert ["chiller_fault: CH-6", "1", "3.0", "2027-06-02"] in report.alarms
    plant.run(cycles=2)
    assert plant.report().summary()["cycles"] == 198
