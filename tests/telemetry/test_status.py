"""What `status`, the metrics and the alert rules make of a cycle."""

import json
import shutil
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from chillerd.cli import status as command
from chillerd.telemetry.metrics import StatusCollector

RULE_TESTS = Path(__file__).with_name("alerts-test.yml")

needs_promtool = pytest.mark.skipif(
    not shutil.which("promtool"), reason="promtool is not installed"
)


@pytest.fixture
def show(chillerd, monkeypatch):
    def show(status):
        reply = json.loads(json.dumps({"status": status}))
        monkeypatch.setattr(command, "ask_service", lambda *_: reply)
        return [" ".join(line.split()) for line in chillerd("status", "-")[1].splitlines()]

    return show


def samples(status, name):
    """By their labels, apart from the plant's."""
    found = (s for family in StatusCollector(lambda: status).collect() for s in family.samples)
    return {tuple(s.labels.values())[1:]: s.value for s in found if s.name == f"chillerd_{name}"}


def status_of(plant, case=3, **changes):
    rig = plant(case, settle=False, **changes)
    rig.run(cycles=3)
    return rig.cycle.status


def test_writes_are_counted_by_point(plant, show):
    status = status_of(plant, 1, load=5334)
    status["writes"] = {"points.heartbeat": 1500, "chillers.CH-2.plr": 7, "chillers.CH-3.plr": 2}
    assert "writes 1,509 this run; most, heartbeat apart, to chillers.CH-2.plr: 7" in show(status)
    assert samples(status, "writes_total")["chillers.CH-2.plr",] == 7


def test_a_limit_is_shown_apart_from_what_the_chiller_should_make(plant, show):
    status = status_of(plant, control={"setpoint": "limit"}, load=1200)
    assert "chiller state limit PLR kW hours timer" in show(status)
    sent, made = (
        samples(status, name)["CH-2",] for name in ("chiller_plr", "chiller_expected_plr")
    )
    assert any(line.startswith(f"CH-2 running {sent:.0%} {made:.0%}") for line in show(status))
    assert sent > made
    assert [way for (way,), on in samples(status, "setpoint").items() if on] == ["limit"]


def test_leaving_setpoints_and_recycling_are_shown(plant, show):
    status = status_of(plant)
    status["setpoint"] = "temperature"
    status["chillers"]["CH-2"] |= {"leaving_setpoint_c": 6.24, "state": "recycling"}
    assert "chiller state leaving °C PLR kW hours timer" in show(status)
    assert any(line.startswith("CH-2 recycling 6.2 ") for line in show(status))
    assert samples(status, "chiller_leaving_setpoint_celsius") == {("CH-2",): 6.24}
    assert samples(status, "chiller_recycling") == {("CH-1",): 0, ("CH-2",): 1, ("CH-3",): 0}


def test_an_alarm_names_its_gateway_and_still_counts_in_the_total(plant, show):
    rig = plant(settle=False)
    rig.wire.dead.add(".")
    rig.run(cycles=2)
    status = rig.cycle.status
    (alarm,) = (a for a in status["alarms"] if a["alarm"] == "gateway_unreachable")
    assert samples(status, "gateway_alarms") == {}
    status["alarms"].append(alarm | {"gateway": "north"})
    assert f"ALARM gateway_unreachable on gateway north, since {alarm['since']}" in show(status)
    assert samples(status, "gateway_alarms") == {("north", "gateway_unreachable"): 1}
    assert samples(status, "alarms")["gateway_unreachable",] == 2


def test_a_trial_is_shown(plant, show):
    assert samples(status_of(plant), "trial_bas") == {}
    start = (datetime.now(UTC) + timedelta(days=9)).date()
    status = status_of(plant, 1, trial={"start": start})
    assert f"trial 56 days, from {start} 03:00" in show(status)
    assert samples(status, "trial_bas") == {(): 0}
    status["trial"]["side"] = "bas"
    assert samples(status, "trial_bas") == {(): 1}


def test_the_status_of_a_service_of_the_first_release_is_shown(plant, show):
    status = status_of(plant)
    for key in ("setpoint", "writes", "trial", "auxiliary_kw"):
        del status[key]
    for chiller in status["chillers"].values():
        del chiller["expected_plr"], chiller["leaving_setpoint_c"]
    assert "chiller state PLR kW hours timer" in show(status)


@needs_promtool
def test_the_alerts_fire_when_they_should():
    assert subprocess.run(["promtool", "test", "rules", RULE_TESTS]).returncode == 0
