"""The resets, in `status`, the page, the console and the metrics."""

from markupsafe import escape
from prometheus_client import generate_latest

from chillerd.settings import Settings
from chillerd.telemetry.console import Console
from chillerd.telemetry.metrics import StatusCollector
from chillerd.telemetry.status_page import StatusPage
from tests.support.reset_plant import example
from tests.support.rig import Rig


def rig_of(state_dir, tables):
    rig = Rig(Settings(**tables), state_dir, 900)
    rig.run(minutes=40)
    return rig


def page_of(status):
    page = StatusPage()
    page.update(status)
    return page.html().decode()


def test_each_setpoint_is_shown_with_its_reason(state_dir, show):
    rig = rig_of(state_dir, example())
    status = rig.cycle.status
    lines, page = show(status), page_of(status)
    console = " ".join(Console(colour=False, width=lambda: 80).render(rig.last).split())
    metrics = generate_latest(StatusCollector(lambda: status)).decode()
    assert status["resets"].keys() == {"supply", "condenser"}
    for name, reason in status["resets"].items():
        setpoint = f"{status[f'{name}_setpoint_c']:.1f}"
        (at,) = (at for at, line in enumerate(lines) if line.startswith(name))
        assert f"setpoint {setpoint} °C" in lines[at]
        assert lines[at + 1] == reason.sentence
        assert f"setpoint {setpoint} °C" in page
        assert escape(reason.sentence) in page
        assert setpoint in console
        assert f"{name} {reason.sentence}" in console
        assert f'chillerd_reset{{plant="resets",reason="{reason}",reset="{name}"}} 1' in metrics


def test_where_the_bas_stages_the_chillers_are_as_read_and_no_saving_is_claimed(state_dir, show):
    rig = rig_of(state_dir, example())
    lines = show(rig.cycle.status)
    for name, chiller in rig.sim.chillers.items():
        state = "running ~" if chiller.running else "stopped -"
        assert any(line.startswith(f"{name} {state}") for line in lines)
    assert rig.last["plr"] == {"CH-1": 900 / 1600, "CH-2": 900 / 1600, "CH-3": 0}
    assert "modelled" not in " ".join(lines) + page_of(rig.cycle.status)


def test_an_advised_setpoint_is_not_shown_as_the_plants(state_dir, show):
    status = rig_of(state_dir, example(control={"advisory": True})).cycle.status
    assert abs(status["condenser_setpoint_c"] - 24) > 0.05
    text = " ".join(show(status))
    assert "setpoint 24.0 °C" in text
    assert f"Advice: {status['condenser_setpoint_c']:.1f} °C." in text


def test_condenser_water_in_fahrenheit_is_not_converted_twice(state_dir, show):
    tables = example()
    for key in ("condition", "supply_temp"):
        tables["points"][key]["unit"] = "F"
    for curve in (curve for chiller in tables["chillers"] for curve in chiller["curves"]):
        curve["at"] = 32 + 1.8 * curve["at"]
    status = rig_of(state_dir, tables).cycle.status
    assert 60 < status["condition"] < 90
    assert f"condenser {status['condition']:.1f} °F, setpoint" in " ".join(show(status))
