"""The real process: what records, and what does not."""

import json
from datetime import UTC, datetime, timedelta

from chillerd.history.trial_calendar import Calendar
from chillerd.settings import Settings
from chillerd.simulator.plant import SimulatedPlant
from chillerd_drivers import RegisterServer
from tests.support.plants import tables_of, write_config
from tests.support.processes import Process, eventually


def trial_with_the_bas_today():
    now = datetime.now(UTC).astimezone()
    switch = now - timedelta(hours=6)
    for days_ago in range(100):
        start = switch.date() - timedelta(days_ago)
        trial = {"start": str(start), "days": 100, "switch_at": f"{switch:%H:%M}"}
        if Calendar(Settings(trial=trial).trial).is_bas_day(now.timestamp()):
            return trial
    raise AssertionError("the BAS never has a day")


def test_the_service_records_and_is_reported_while_it_runs(chillerd, tmp_path):
    tables = tables_of(1, service={"state_dir": "state"}, trial=trial_with_the_bas_today())
    tables["control"]["interval_s"] = 0.2
    with RegisterServer(SimulatedPlant(Settings(**tables), 4000).memory) as server:
        tables["gateway"]["port"] = server.port
        config = write_config(tmp_path / "plant.toml", tables)
        assert chillerd("release", config)[0] == 0
        assert not list(tmp_path.rglob("history*"))

        with Process("run", config) as service:
            service.until("cycle", cycle=3, mode="released", reason="trial")
            assert "the plant is the BAS's until" in chillerd("status", config)[1]
            eventually(lambda: "not yet shown" in chillerd("report", config)[1])
            service.popen.terminate()
            cycles = service.until("stopped")["cycles"]
            assert service.wait() == 0

    summary = json.loads(chillerd("report", config, "--json")[1])
    assert (summary["cycles"], summary["trial"]["days"]) == (cycles, 0)
    assert summary["measured_kwh"] > 0
    assert [file.name for file in tmp_path.rglob("history*")] == ["history.sqlite"]
