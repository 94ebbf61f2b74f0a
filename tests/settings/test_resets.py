import pytest

from tests.support.plants import write_config
from tests.support.reset_plant import example

READ_ONLY = {"table": "input", "address": 70, "scale": 0.1, "unit": "C"}
WRITABLE = READ_ONLY | {"table": "holding"}


@pytest.fixture
def check(chillerd, tmp_path):
    return lambda **changes: chillerd(
        "check", write_config(tmp_path / "p.toml", example(**changes))
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"condenser_reset": {"release_c": 75}},
            "condenser_reset.release_c: found 75; write it in °C",
        ),
        ({"condenser_reset": {"release_c": 17}}, "keep it from coldest_c to warmest_c"),
        ({"condenser_reset": {"fan_kW": 1}}, "did you mean fan_kw?"),
        ({"supply_reset": {"warmest_c": 6}}, "supply_reset.warmest_c: make it more than coldest_c"),
        (
            {"supply_reset": {"coldest_c": 3}, "control": {"command_chillers": True}},
            "coldest_leaving_c",
        ),
        (
            {"each": {"min_lift_k": 20}},
            "CH-1.min_lift_k: condenser_reset.release_c is not that far",
        ),
        ({"without": ["valves"]}, "points.valves: it is missing; map it, for [supply_reset]"),
        ({"without": ["fan_speed"]}, "points.fan_speed: it is missing"),
        ({"without": ["running"]}, "CH-1.running: it is missing"),
        ({"without": ["supply_reset", "condenser_reset"]}, "it leaves nothing to control"),
        ({"points": {"condition": {"register": 30071}}}, "[condenser_reset] needs a temperature"),
        ({"points": {"supply_setpoint": READ_ONLY}}, "the input table is read-only"),
        ({"points": {"supply_setpoint": WRITABLE | {"max": 9}}}, "narrow [supply_reset]"),
        ({"points": {"valves": [READ_ONLY]}}, "points.valves[0]: a valve position is a fraction"),
        ({"points": {"valves": {"register": 30071, "scael": 1}}}, "did you mean scale?"),
    ],
)
def test_check_names_the_key_and_the_cure(check, changes, words):
    status, _, err = check(**changes)
    assert (status, words in err) == (2, True), err


def test_the_smallest_first_step_needs_no_chiller_command(check):
    status, _, err = check(without=["enable", "leaving_setpoint", "supply_reset", "min_lift_k"])
    assert (status, "min_lift_k: without it" in err) == (0, True)


def test_one_valve_needs_no_list(check):
    assert check(points={"valves": {"register": 30071, "scale": 0.01}})[::2] == (0, "")


@pytest.mark.parametrize(("coldest_c", "warns"), [(6.7, True), (6.66, False)])
def test_a_release_value_that_whole_degrees_would_move_is_warned_of(check, coldest_c, warns):
    points = {"supply_setpoint": WRITABLE | {"scale": 1, "unit": "F"}}
    err = check(points=points, supply_reset={"coldest_c": coldest_c})[2]
    assert ("writes 45; for 44, write coldest_c = 6.66" in err) is warns
