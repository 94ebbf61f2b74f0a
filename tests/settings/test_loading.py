"""Settings files as people save and mistype them."""

import re
import shutil
from pathlib import Path

import pytest

from chillerd.errors import InputError
from chillerd.service.discovery import locate
from chillerd.settings import Purpose, Role, bindings, load_settings, state_directory, warnings_for
from chillerd.settings.stored_copy import kept_in, remember
from chillerd.shipped_files import shipped
from tests.support.plants import tables_of

CLEAN = shipped("config/case-3.toml").read_text().replace('"case-3"', '"Kältezentrale"')
NORTH = '[gateways.north]\nhost = "127.0.0.1"\n'
STORED = Path(__file__).parents[1] / "stored"


def point(table="holding", address=500, **keys):
    return {"table": table, "address": address, **keys}


def first_chiller(**keys):
    tables = tables_of(3)
    tables["chillers"][0] |= keys
    return tables


@pytest.mark.parametrize("name", ["case-1", "case-2", "case-3", "template"])
def test_the_shipped_plants_are_fit_to_run(name):
    settings = load_settings(shipped(f"config/{name}.toml"), Purpose.RUN)
    of_the_papers = ("it falls", "under target")  # its curves, and its plants with no thermometer
    expected = of_the_papers if name != "template" else ()
    assert [w for w in warnings_for(settings) if not any(part in w for part in expected)] == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_as_notepad_saves_it_gives_the_clean_result(load, encoding):
    assert load(CLEAN.replace("\n", "\r\n").encode(encoding)) == load(CLEAN)


def test_wide_spaces_and_letters_give_the_clean_result(load):
    assert load(CLEAN.replace(" = ", "\u3000= ").replace('"RT"', '"\uff32\uff34"')) == load(CLEAN)


def test_enumerated_values_take_any_letter_case(load):
    shouted = re.sub(r'"(target|input|coil|float32|RT)"', lambda m: m[0].swapcase(), CLEAN)
    assert load(shouted) == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("capacity = 800", "capacity = 800,5", r"plant.toml:21: .*comma"),
        ('"target"', "\u201ctarget\u201d", r"plant.toml:14: .*curly quotes"),
        (
            "[100.95, 818.61,",
            "[100,95, 818,61,",
            r"plant.toml:22: chillers.CH-1.curve: .*decimal comma",
        ),
        ("capacity = 800", "capacity \uff1d 800", r"plant.toml:21: .*full-width"),
        ("[plant]", "```toml\n[plant]", "remove this line"),
        ("advisory = false", "advisory = False", r"plant.toml:13: .*lower case"),
        ("advisory", "advisery", r"plant.toml:13: control.advisery: .*did you mean advisory"),
        ("[control]", "[contrl]", "did you mean control"),
        ("port = 5020", "reserve = 0", r"move it under \[control\]"),
        ("[control]", NORTH + "prot = 1\n[control]", r":14: gateways.north.prot: .*mean port"),
        ("[control]", NORTH + "port = 0\n[control]", r"^\S*:14: gateways.north.port: .*1 or more$"),
        ("[control]", NORTH + "unlock.valeu = 1\n[control]", "unlock.valeu: .*mean value"),
        ("[control]", '[gateways]\nhost = "x"\n[control]', r":13: .*as in \[gateways.north\]"),
        ("[control]", "[[gateways]]\n[control]", r":12: .*as in \[gateways.north\]"),
        ("[control]", "[trial]\nday = 1\n[control]", r":13: trial.day: .*mean days"),
        ("[[chillers]]", "[chillers]", r"plant.toml:\d+"),
    ],
)
def test_a_slip_is_reported_with_its_line_and_cure(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(CLEAN.replace(old, new, 1))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (first_chiller(name="CH-2"), "chillers.CH-2.name: another chiller"),
        (first_chiller(name="a\x1b[2J"), "printable"),
        (first_chiller(capacity=True), "capacity: found true; write a number"),
        (first_chiller(curve=[-200, 500]), "curve: it gives -50.0 kW at PLR 0.30"),
        (first_chiller(curves=[{"at": 1, "curve": [1]}] * 2), "same `at`"),
        (first_chiller(min_plr=0.9, max_plr=0.5), "min_plr: 0.9 is above"),
        (first_chiller(min_off_s=-1), "min_off_s: found -1; make it 0 or more"),
        (first_chiller(enable=point("coil", 1)), "overlaps chillers.CH-1.enable"),
        (first_chiller(plr=point(address=100, type="float32")), "overlaps chillers.CH-1.plr"),
        (first_chiller(enable=point("discrete")), "read-only"),
        (first_chiller(enable=point(on=0)), "on and off"),
        (first_chiller(plr=point()), "too coarse"),
        (first_chiller(plr=point(scale=1e-5)), "cannot hold a PLR of 1"),
        (first_chiller(plr=point(scale=0.01, unit="%")), "takes no unit"),
        (first_chiller(fault=point(bit=16)), "no bit 16"),
        (first_chiller(fault=point(scale=2)), "a flag takes no scale"),
        (first_chiller(fault={"register": 40001, "address": 3}), "register alone"),
        (first_chiller(power=point("coil")), "one bit"),
        (first_chiller(enable=point(readback=point(bt=1))), "enable.readback.bt: .*mean bit"),
        (first_chiller(power=point(exponent=point(typ=1))), "power.exponent.typ: .*mean type"),
        (tables_of(3, gateway={"host": "[::1]"}), "without brackets"),
        (first_chiller(power=point(adress=1)), "did you mean address"),
        (tables_of(3, points={"load": point(unit="MBtu")}), "kBtu/h .* MMBtu/h"),
        (tables_of(3, points={"flow": point()}), "needs a unit"),
        (tables_of(3, points={"load": point(address=65535, type="int32")}), "last address"),
        (tables_of(3, without=["load"]), "points.load: it is missing"),
        (tables_of(3, release={"chillers": ["CH3"]}), "did you mean CH-3"),
        (tables_of(3, release={"plr": 0.1}), "release.plr"),
        (tables_of(3, gateway={"host": "10.0.0.1:502"}), "port apart"),
        (tables_of(3, control={"interval_s": 0}), "0.1 or more"),
        (tables_of(3, solver={"team_size": 99}), "at most particles"),
        (tables_of(3, chillers=tables_of(3)["chillers"] * 67), "limit of 200"),
        (CLEAN.replace("capacity = 800", "capacity = nan"), "finite"),
        (CLEAN + "#" * 1_000_000, "limit of 1,000,000 bytes"),
        ("control = 3\nchillers = [1, 2]", "write a table"),
        ("", "there are none"),
        (b"\x81\x8d\xff", "not a text file"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_would_surface_at_night_is_refused(load, tables, message):
    with pytest.raises(InputError, match=message):
        load(tables)


def test_all_problems_come_at_once(load):
    tables = first_chiller(capacty=1, enable=point("input"), curve=[-1])
    tables["control"] = {"reserve": -1}
    with pytest.raises(InputError, match=r"^5 problems"):
        load(tables)


@pytest.mark.parametrize(
    ("tables", "key"),
    [
        (tables_of(3, control={"interval_s": 1}), "gateway.timeout_s"),
        (tables_of(3, control={"min_off_s": 0}), "control.min_off_s"),
        (tables_of(3, control={"setpoint": "limit"}), "points.supply_temp"),
        (tables_of(1, without=["heartbeat"]), "points.heartbeat"),
        (first_chiller(curve=[600, -200]), "chillers.CH-1.curve: it falls"),
        (first_chiller(capacity=80), "chillers.CH-1.curve: 9.18 kW/RT"),
    ],
)
def test_what_fits_badly_is_a_warning(load, tables, key):
    assert any(warning.startswith(key) for warning in warnings_for(load(tables)))


def test_a_points_unit_becomes_the_plants(load):
    settings = load(tables_of(3, points={"load": {"register": 30001, "unit": "kw"}}))
    (binding,) = (b for b in bindings(settings) if b.role is Role.LOAD)
    assert binding.to_plant(3516.853) == pytest.approx(1000)


def test_the_state_directory_is_the_files_then_systemds_then_the_users(load, tmp_path, monkeypatch):
    assert (
        state_directory(load(tables_of(3, plant={"name": "../x"}))).parent
        == tmp_path / "xdg/chillerd"
    )
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/one:/var/lib/two")
    assert state_directory(load(CLEAN)) == Path("/var/lib/one")
    assert state_directory(load(tables_of(3, service={"state_dir": "here"}))) == tmp_path / "here"


@pytest.mark.parametrize("sample", ["config-1.toml", "config-1-resets.toml"])
def test_the_last_good_settings_are_found_through_a_broken_file(load, tmp_path, sample):
    settings, config = load((STORED / sample).read_text()), tmp_path / "plant.toml"
    state_directory(settings).mkdir(parents=True)
    remember(settings, config, handed_back=True)
    config.write_text(config.read_text() + "oops")
    found = locate(config, Purpose.RUN)
    assert found.settings == kept_in(state_directory(settings), settings)
    assert "oops" in found.problem


def test_a_version_1_copy_of_the_settings_opens_whole(load, tmp_path, monkeypatch):
    shutil.copy(STORED / "settings-1.json", tmp_path / "settings.json")
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    recalled = locate(Path("/nonexistent/chillerd.toml"), Purpose.RUN).settings
    original = load((STORED / "config-1.toml").read_text())
    assert recalled.model_dump(exclude={"service"}) == original.model_dump(exclude={"service"})


def test_two_chillers_may_share_an_alarm_but_not_a_running_flag(load):
    tables = tables_of(3)
    first, second, _ = tables["chillers"]
    second["fault"] = first["fault"]
    assert warnings_for(load(tables)) == warnings_for(load(tables_of(3)))
    second["running"] = first["running"]
    with pytest.raises(InputError, match=r"CH-2\.running: it overlaps chillers\.CH-1\.running"):
        load(tables)


def test_a_measurement_inside_another_is_queried(load):
    tables = tables_of(3, points={"supply_temp": point("input", 1, unit="C")})
    assert "points.supply_temp: it overlaps points.load" in "\n".join(warnings_for(load(tables)))


def test_a_plr_in_percent_is_told_to_be_a_fraction(load):
    with pytest.raises(InputError, match="min_plr: found 40; a PLR is a fraction"):
        load(first_chiller(min_plr=40))
