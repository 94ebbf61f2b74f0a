"""The scheduler, the daemon's loop and the log, in this process."""

import json
import logging
import os
import signal
import threading
from datetime import datetime, timedelta

import pytest
from apscheduler.schedulers import base

from chillerd.errors import InputError
from chillerd.service import reloading, scheduler, systemd
from chillerd.service.cycle import Cycle
from chillerd.service.scheduler import Ticker
from chillerd.telemetry.logs import logging_to_stdout
from tests.support.plants import free_port, tables_of, write_config
from tests.support.processes import eventually


@pytest.mark.parametrize("step", [timedelta(hours=-1), timedelta(days=365 * 54)])
def test_a_step_of_the_wall_clock_neither_stalls_nor_floods_the_cycle(monkeypatch, step):
    class Stepped(datetime):
        shift = timedelta()

        @classmethod
        def now(cls, tz=None):
            return super().now(tz) + cls.shift

    monkeypatch.setattr(base, "datetime", Stepped)
    monkeypatch.setattr(scheduler, "datetime", Stepped)
    runs = []
    ticker = Ticker(lambda: runs.append(threading.get_ident()), lambda: 0.1)
    ticker.start()
    eventually(lambda: len(runs) >= 2)
    Stepped.shift = step
    eventually(lambda: ticker.keep_time() or len(runs) >= 6)
    ticker.stop()
    assert len(runs) < 50
    assert len(set(runs)) == 1


def test_a_cycle_that_raises_is_logged_starves_the_watchdog_and_the_next_runs(
    chillerd, tmp_path, monkeypatch
):
    def flaky(self):
        if self.count == 1:
            self.count += 1
            raise RuntimeError("a bug")
        run(self)

    run, notified = Cycle.run, []
    monkeypatch.setattr(Cycle, "run", flaky)
    monkeypatch.setattr(systemd, "notify", lambda *words: notified.append(words[0]))
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    tables = tables_of(3, gateway={"port": free_port()}, control={"interval_s": 0.1})
    status, out, _ = chillerd("run", write_config(tmp_path / "plant.toml", tables), "--cycles", 3)
    events = [event for event in map(json.loads, out.splitlines()) if "cycle" in event]
    assert status == 0
    assert [e["event"] for e in events if e["event"] != "overrun"] == [
        "cycle",
        "cycle_failed",
        "cycle",
    ]
    assert "RuntimeError: a bug" in out
    assert notified == ["READY=1", "WATCHDOG=1", "WATCHDOG=1", "STOPPING=1"]


def test_a_librarys_log_comes_out_in_the_same_format(capfd):
    with logging_to_stdout("json"):
        logging.getLogger("some.library").warning("two\nlines: %s", 1)
    event = json.loads(capfd.readouterr().out)
    assert datetime.fromisoformat(event.pop("timestamp")).utcoffset() == timedelta()
    assert event == {
        "level": "warning",
        "event": "library",
        "logger": "some.library",
        "message": "two\nlines: 1",
    }


@pytest.mark.parametrize(
    ("trouble", "alarm", "clue"),
    [
        (lambda rig: rig.inject("trip:CH-3"), "chiller_fault", "CH-3"),
        (lambda rig: rig.inject("fail-sensor"), "point_unreadable", "points.load"),
        (lambda rig: rig.wire.dead.add("."), "gateway_unreachable", "no reply"),
        (lambda rig: rig.wire.refused.add("CH-2.plr"), "write_failed", "chillers.CH-2.plr"),
    ],
)
def test_an_alarm_is_logged_once_with_what_was_done_and_what_to_check(plant, trouble, alarm, clue):
    rig = plant(load=1200)
    trouble(rig)
    rig.run(minutes=10, load=1400)
    (raised,) = rig.logged("alarm_raised", alarm=alarm)
    assert raised["log_level"] == "warning"
    assert all(raised[key] for key in ("message", "action", "check"))
    assert clue in str(raised)

    rig.wire.dead = rig.wire.refused = set()
    rig.inject("reset:CH-3")
    rig.inject("mend-sensor")
    rig.run(minutes=10)
    assert len(rig.logged("alarm_cleared", alarm=alarm)) == 1


def test_a_reload_gives_up_on_a_file_that_is_never_read(tmp_path, monkeypatch):
    monkeypatch.setattr(reloading, "PATIENCE_S", 0.1)
    os.mkfifo(config := tmp_path / "plant.toml")
    with pytest.raises(InputError, match="not read within"):
        reloading.load_again(config, tmp_path)
    config.write_text("")  # lets the reader go
