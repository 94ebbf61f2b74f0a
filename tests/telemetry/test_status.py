"""What `status`, the metrics and the alert rules make of a cycle."""

import json
import shutil
import subprocess
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pytest
from structlog.testing import capture_logs

from chillerd.cli import status as command
from chillerd.control.reasons import Reason
from chillerd.plant.points import RECORDED
from chillerd.telemetry.metrics import StatusCollector
from chillerd.telemetry.terminal import width_of
from tests.support.view_plants import HOSTILE, numbered, rig_of, water

RULE_TESTS = Path(__file__).with_name("alerts-test.yml")

needs_promtool = pytest.mark.skipif(
    not shutil.which("promtool"), reason="promtool is not installed"
)


def samples(status, name):
    """By their labels, apart from the plant's."""
    found = (s for family in StatusCollector(lambda: status).collect() for s in family.samples)
    return {tuple(s.labels.values())[1:]: s.value for s in found if s.name == f"chillerd_{name}"}


def status_of(plant, case=3, **changes):
    rig = plant(case, settle=False, **changes)
    rig.run(cycles=3)
    return rig.cycle.status


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ((), ["supply 7.0 °C, setpoint 7.0 °C", "return 12.5 °C", "flow 98 L/s"]),
        (("F", "gpm"), ["supply 44.6 °F, setpoint 44.6 °F", "return 54.5 °F", "flow 1,548 gpm"]),
    ],
)
def test_it_leads_with_the_reason_and_the_water_in_the_sites_units(
    state_dir, show, units, expected
):
    status = rig_of(["CH-1"], state_dir, share=0.5, points=water(*units)).cycle.status
    assert show(status)[1:9] == [
        status["message"],
        "",
        *expected,
        f"load {status['load']:.0f} RT, 50% of capacity",
        "efficiency 0.83 kW/RT",  # the curve gives 531 kW
        f"power {status['measured_kw']:.0f} kW, measured, chillers only",
    ]


def test_a_plant_meter_that_fails_is_not_replaced_by_the_chillers_meters(state_dir, show):
    meter = {"table": "input", "address": 8, "type": "float32"}
    rig = rig_of(["CH-1"], state_dir, points={"plant_power": meter}, plant={"unit": "kW"})
    assert "power 603 kW, measured, whole plant" in show(rig.cycle.status)
    assert "efficiency 2.76 kW/RT, COP 1.3" in show(rig.cycle.status)
    rig.wire.dead |= {"plant_power", "supply_temp"}
    rig.run()
    assert "power 603 kW, modelled" in show(rig.cycle.status)
    assert "supply unknown, setpoint 7.0 °C" in show(rig.cycle.status)


def test_a_dead_load_meter_gives_no_efficiency(state_dir, show):
    rig = rig_of(["CH-1"], state_dir)
    rig.inject("fail-sensor")
    rig.run()
    assert "kW/RT" not in " ".join(show(rig.cycle.status))


def test_in_advisory_mode_the_chillers_are_shown_as_they_are_read(state_dir, show):
    rig = rig_of(numbered(6), state_dir, cycles=25, control={"advisory": True})
    advised = {name for name, plr in rig.last["plr"].items() if plr}
    assert advised != rig.running
    for line in (line for line in show(rig.cycle.status) if line.startswith("CH-")):
        name, state, plr, *_ = line.split()
        assert (state, plr) == (("running", "~89%") if name in rig.running else ("stopped", "-"))
        assert ("advice: run at" in line) == (name in advised)


def test_times_are_local_and_old_figures_are_called_old(plant, show, monkeypatch):
    rig = plant(1, settle=False)
    rig.inject("trip:CH-1")
    rig.run(cycles=2)
    status = rig.cycle.status
    assert "OLD" not in " ".join(show(status))
    status["time"] -= 600
    status["alarms"][0]["since"] = "2025-07-01T20:45:44Z"
    with monkeypatch.context() as local:
        local.setenv("TZ", "TST-8")
        time.tzset()
        text = " ".join(show(status))
    time.tzset()
    assert "since 2 Jul 04:45:44" in text
    assert "THESE FIGURES ARE OLD" in text
    assert "no cycle for 10 min" in text


def test_what_is_held_back_is_said_in_words(plant, show):
    status = status_of(plant)
    change = {"starts": ["CH-3"], "stops": ["CH-1"], "saving_kw": 63.2}
    status["held"] = change | {"reason": "min_off", "chiller": "CH-3", "wait_s": 240}
    words = f"Start CH-3, and stop CH-1, to save 63 kW. {Reason.MIN_OFF.sentence}"
    assert f"held back {words} (CH-3: 4 min left)" in show(status)
    status["held"] = change | {"reason": "of_a_later_release", "chiller": None, "wait_s": None}
    assert any(line.endswith("63 kW. of_a_later_release") for line in show(status))


@pytest.mark.parametrize("names", [numbered(6), HOSTILE], ids=["plain", "long"])
def test_it_fits_80_columns_and_loses_nothing(state_dir, show, monkeypatch, names):
    rig = rig_of(names, state_dir, control={"setpoint": "power_limit"}, points=water("F"))
    with capture_logs():
        rig.cycle.set_paused(True, names[0])
    rig.inject(f"trip:{names[3]}")
    rig.run(cycles=2)
    monkeypatch.setattr(command, "time", SimpleNamespace(time=lambda: rig.cycle.status["time"]))
    wide = set(" ".join(show(rig.cycle.status)).replace(",", "").split()) - {"-", "state"}
    monkeypatch.setenv("COLUMNS", "80")
    narrow = show(rig.cycle.status, raw=True)
    assert max(map(width_of, narrow)) <= 80
    assert [word for word in wide if word not in "".join(narrow).replace(",", "")] == []


def test_alarms_of_one_kind_are_shown_once(state_dir, show):
    rig = rig_of(numbered(9), state_dir)
    rig.wire.dead.add(".power")
    rig.run(cycles=3)
    lines = show(rig.cycle.status)
    (alarm,) = (line for line in lines if line.startswith("ALARM"))
    assert all(name in alarm for name in numbered(9))
    assert "... and 3 more, which are in the log." in lines


def test_writes_are_counted_by_point(plant, show):
    status = status_of(plant, 1, load=5334)
    status["writes"] = {"points.heartbeat": 1500, "chillers.CH-2.plr": 7, "chillers.CH-3.plr": 2}
    public = json.loads(show(status, "--json")[0])
    assert (public["writes"], status.keys() - public.keys()) == (status["writes"], {"display"})
    assert samples(status, "writes_total")["chillers.CH-2.plr",] == 7


def test_a_limit_is_shown_apart_from_what_the_chiller_should_make(plant, show):
    status = status_of(plant, control={"setpoint": "limit"}, load=1200)
    assert "chiller state limit PLR modelled hours" in show(status)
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
    assert "chiller state setpoint PLR modelled hours" in show(status)
    assert any(line.startswith("CH-2 recycling 6.2 °C ") for line in show(status))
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
    assert "ALARM gateway_unreachable on gateway north, since " in " ".join(show(status))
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
    for key in ("setpoint", "writes", "trial", "auxiliary_kw", "display", *RECORDED):
        del status[key]
    for chiller in status["chillers"].values():
        del chiller["expected_plr"], chiller["leaving_setpoint_c"]
    assert "chiller state PLR modelled hours" in show(status)


@needs_promtool
def test_the_alerts_fire_when_they_should():
    assert subprocess.run(["promtool", "test", "rules", RULE_TESTS]).returncode == 0
