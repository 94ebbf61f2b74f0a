"""What `check` and `points` make of a site's wiring."""

import json

import pytest

from chillerd.settings import Role, Settings
from tests.support.plants import tables_of, write_config
from tests.support.site import a_card_each, with_each

NORTH = {"north": {"host": "192.0.2.11"}}
LEAVING = {"register": 40111, "scale": 0.1, "unit": "C"}
SHOWN, SHOWN_BY = {"register": 30011, "scale": 0.001}, {"register": 30012}
BROADCAST = 'device_id: under framing = "rtu", device_id 0 is a broadcast'


def first(**keys):
    """Case 3, with these keys on its first chiller."""
    tables = tables_of(3)
    tables["chillers"][0] |= keys
    return tables


def plr(**keys):
    return first(plr={"register": 40101, "scale": 0.001} | keys)


def unlock(**keys):
    return tables_of(3, gateway={"unlock": {"register": 40900, "value": 1} | keys})


def serial(tables):
    return tables | {"gateway": tables["gateway"] | {"framing": "rtu"}}


def one_word(**second):
    """The first chiller's enable is bit 0 of 40301, and the second's is in that register too."""
    tables = first(enable={"register": 40301, "bit": 0})
    tables["chillers"][1]["enable"] = {"register": 40301} | second
    return tables


@pytest.fixture
def check(chillerd, tmp_path):
    return lambda tables: chillerd("check", write_config(tmp_path / "plant.toml", tables))


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            first(gateway="nroth") | {"gateways": NORTH},
            "CH-1.gateway: there is no [gateways.nroth]",
        ),
        (plr(gateway="north"), "CH-1.plr.gateway: there is no [gateways.north]; add it"),
        (
            first(gateway="north") | {"gateways": {"north": {}}},
            "gateways.north.host: it is missing",
        ),
        (tables_of(3, gateways={"north": {"host": "[::1]"}}), "north.host: found '[::1]'"),
        (tables_of(3, gateways={"north": {"host": "a", "prot": 1}}), "did you mean port?"),
        (tables_of(3, gateways={"host": "a"}), "gateways.host: "),
        (a_card_each(3, {"host": "a", "framing": "rtu"}), "two sockets to one serial line"),
        (a_card_each(3, {"host": "a"}), "CH-2.enable: it overlaps chillers.CH-1.enable"),
        (first(stopped_plr=40), 'stopped_plr: found 40; write "keep", or a fraction'),
        (first(stopped_plr=False), 'stopped_plr: found False; write "keep"'),
        (plr(offset=0.4), "it cannot hold a PLR of 0"),
        (plr(step=1), "write step = 0.01 for whole percents"),
        (plr(step=0.0025), "counts in 0.001; make step a multiple of that"),
        (plr(readback="no"), "readback: found 'no'; write false, or a point"),
        (plr(readback={"register": 30011}), "plr.readback: steps of 1 are too coarse"),
        (plr(readback={"register": 30011, "scael": 1}), "did you mean scale?"),
        (plr(readback={"register": 40102, "scale": 0.01}), "and one of them is written"),
        (plr(exponent={"register": 5}), "an exponent is a number"),
        (plr(exponent={"register": 40102}), "plr.exponent: it overlaps chillers.CH-2.plr"),
        (first(enable={"register": 1, "step": 1}), "a flag takes no step"),
        (first(enable={"register": 1, "readback": {"register": 10001}}), "lost its enable"),
        (first(fault={"register": 10011, "readback": False}), "only read takes no readback"),
        (first(leaving_setpoint=LEAVING | {"scale": 0.0001}), "it cannot hold 20 C"),
        (first(leaving_setpoint=LEAVING | {"step": 5}), "steps of 5 C are too coarse"),
        (unlock(register=30001), "gateway.unlock: the input table is read-only"),
        (unlock(value=70000), "does not fit uint16"),
        (unlock(register=40101), "gateway.unlock: it overlaps chillers.CH-1.plr"),
        (one_word(bit=16, type="uint32"), "CH-2.enable: it overlaps chillers.CH-1.enable"),
        (one_word(bit=16), "a uint16 has no bit 16"),
        (serial(tables_of(3, gateway={"device_id": 0})), f"gateway.{BROADCAST}"),
        (serial(plr(device_id=0)), f"CH-1.plr.{BROADCAST}"),
        (serial(plr(readback=SHOWN | {"device_id": 0})), f"plr.readback.{BROADCAST}"),
        (serial(plr(exponent=SHOWN_BY | {"device_id": 0})), f"plr.exponent.{BROADCAST}"),
        (serial(unlock(device_id=0)), f"gateway.unlock.{BROADCAST}"),
        (
            first(gateway="north")
            | {"gateways": {"north": {"host": "a", "framing": "rtu", "device_id": 0}}},
            f"gateways.north.{BROADCAST}",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_in_the_wiring_is_refused_by_name(check, tables, words):
    status, _, err = check(tables)
    assert (status, words in err) == (2, True), err


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (tables_of(3, gateways=NORTH), "gateways.north: no point uses it"),
        (plr(min=0.4), 'CH-1.stopped_plr: it is below the min of plr; write "keep"'),
        (plr(exponent=SHOWN_BY, readback=False), "plr.exponent: the point cannot be read"),
        (
            with_each(tables_of(3, without=["running"]), "enable", readback=False),
            "nothing shows whether it runs",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_doubtful_wiring_gets_a_warning(check, tables, words):
    status, _, err = check(tables)
    assert (status, words in err) == (0, True), err


def test_the_default_gateway_may_be_left_out_where_no_point_needs_it(check):
    tables = a_card_each(3)
    tables["gateways"] = {name: {"host": f"{name}.plant"} for name in tables["gateways"]}
    del tables["gateway"]
    assert "name one of [gateways] for points.load" in check(tables)[2]
    tables["points"]["load"]["gateway"] = "ch-1"
    assert check(tables)[0] == 0


def test_every_key_of_the_wiring_survives_the_copy_of_the_settings():
    shown = {"register": 30011, "exponent": {"register": 30012}}
    tables = plr(readback=shown, step=0.01, gateway="north") | unlock() | {"gateways": NORTH}
    tables["chillers"][0] |= {"plr": {"register": 40101, "readback": shown}, "stopped_plr": "Keep"}
    settings = Settings(**with_each(tables, "enable", readback=False))
    assert (
        Settings(**settings.model_dump(mode="json", by_alias=True, exclude_none=True)) == settings
    )


def test_check_says_how_the_chillers_are_commanded(check):
    out = check(tables_of(3, control={"setpoint": "none"}))[1]
    assert "none: each chiller is sent only an enable" in out
    assert "each plr point is left alone" in out


@pytest.mark.parametrize(
    ("role", "chiller", "point", "fair", "odd"),
    [
        (Role.LEAVING_SETPOINT, "CH-1", LEAVING, 6.5, 44),
        (Role.LEAVING_TEMP, "CH-1", LEAVING, 6.5, 44),
        (Role.LOAD, "CH-1", {"register": 40111}, 820, 3000),
        (Role.FLOW, "CH-1", {"register": 40111, "unit": "L/s"}, 120, 1900),
        (Role.PLANT_POWER, None, {"register": 40111}, 4000, 40000),
        (Role.PLR, "CH-1", {"register": 40111, "scale": 0.001}, 1, 1.2),
    ],
    ids=lambda value: value if isinstance(value, Role) else "",
)
def test_points_judges_each_role_by_its_own_size(
    site, chillerd, tmp_path, role, chiller, point, fair, odd
):
    tables = tables_of(3, each={"max_plr": 1.25}, control={"setpoint": "power_limit"})
    (tables["chillers"][0] if chiller else tables["points"])[role.value] = point
    rig = site(tables, settle=0)
    config, verdicts = write_config(tmp_path / "plant.toml", rig.tables), []
    for value in (fair, odd):
        rig.sim.set(role, chiller, value)
        rows = json.loads(chillerd("points", config, "--json")[1])
        verdicts += [row["verdict"] for row in rows if row["register"] == "40111"]
    assert verdicts == ["ok", "doubtful"]
