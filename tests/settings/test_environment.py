"""`CHILLERD_` variables."""

import pytest

from chillerd.errors import InputError
from chillerd.settings import warnings_for
from chillerd.shipped_files import shipped

CLEAN = shipped("config/case-3.toml").read_text()


def test_the_environment_overrides_the_file(load, monkeypatch):
    monkeypatch.setenv("CHILLERD_CONTROL__INTERVAL_S", "30")
    monkeypatch.setenv("chillerd_points__load__register", "30001")
    monkeypatch.setenv("CHILLERD_RELEASE", '{"hold_s": 90}')
    monkeypatch.setenv("CHILLERD_TRIAL__SWITCH_AT", "03:00")
    settings = load(CLEAN.replace('table = "input", address = 0', "register = 30009"), "PLANT")
    assert (settings.control.interval_s, settings.control.advisory) == (30, False)
    assert (settings.points.load.register_number, settings.release.hold_s) == (30001, 90)
    assert not any("$" in warning for warning in warnings_for(settings))


def test_a_variable_reaches_a_gateway_whatever_its_names_spelling(load, monkeypatch):
    text = (
        CLEAN.replace("capacity", 'gateway = "CH-1"\ncapacity', 1) + '[gateways.CH-1]\nhost = "a"\n'
    )
    monkeypatch.setenv("CHILLERD_GATEWAYS__CH_1__PORT", "503")
    assert {name: (g.host, g.port) for name, g in load(text).gateways.items()} == {
        "CH-1": ("a", 503)
    }
    monkeypatch.setenv("CHILLERD_GATEWAYS__CH_1__PORT", "0")
    with pytest.raises(InputError, match=r"^\$CHILLERD_GATEWAYS__CH_1__PORT: gateways.CH-1.port"):
        load(text)


def test_a_bad_value_is_traced_to_its_variable(load, monkeypatch):
    monkeypatch.setenv("CHILLERD_CONTROL__INTERVAL_S", "soon")
    with pytest.raises(InputError, match=r"^\$CHILLERD_CONTROL__INTERVAL_S: .*write a number"):
        load(CLEAN)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("CONTROL_ADVISORY", "CONTROL__ADVISORY"),
        ("CONTROL___ADVISORY", "CONTROL__ADVISORY"),
        ("CONTROL_ADVISERY", "CONTROL__ADVISORY"),
        ("ADVISORY", "CONTROL__ADVISORY"),
        ("CONTROL__INTERVAL", "CONTROL__INTERVAL_S"),
        ("CONTRL__RESERVE", "CONTROL__RESERVE"),
        ("SERVICE_STATE_DIR", "SERVICE__STATE_DIR"),
        ("POINTS__LOAD_REGISTER", "POINTS__LOAD__REGISTER"),
        ("GATEWAYS_NORTH_HOST", "GATEWAYS__NORTH__HOST"),
        ("GATEWAYS__NORTH__HOTS", "GATEWAYS__NORTH__HOST"),
        ("HISTORY_KEEP_DAYS", "HISTORY__KEEP_DAYS"),
    ],
)
def test_a_misspelt_variable_is_refused_with_the_one_meant(load, monkeypatch, typed, meant):
    monkeypatch.setenv(f"CHILLERD_{typed}", "1")
    with pytest.raises(InputError, match=rf"^\$CHILLERD_{typed}: .*mean CHILLERD_{meant}\?$"):
        load(CLEAN)


@pytest.mark.parametrize("name", ["CHILLERD_CONFIG", "CHILLERD_PORT", "CHILLERD_SERVICE_HOST"])
def test_a_variable_that_a_site_may_have_for_itself_only_warns(load, monkeypatch, name):
    clean = load(CLEAN)
    monkeypatch.setenv(name, "1")
    assert load(CLEAN) == clean
    assert warnings_for(clean)[0].startswith(f"${name}: unknown variable; did you mean CHILLERD_")
