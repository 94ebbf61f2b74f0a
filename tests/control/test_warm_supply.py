"""The failsafe on warm supply water, and its hysteresis."""

import itertools

import pytest

from chillerd.simulator.physics import SETPOINT_C
from tests.support.bad_samples import misreading
from tests.support.instruments import INSTRUMENTED


@pytest.fixture
def rig(plant):
    return plant(load=1200, control={"setpoint": "limit"}, **INSTRUMENTED)


def supply_reads(rig, excesses_k, *, minutes):
    for excess_k in itertools.islice(itertools.cycle(excesses_k), minutes):
        reading = None if excess_k is None else SETPOINT_C + excess_k
        with misreading(rig, {"points.supply_temp": reading}):
            rig.run()


@pytest.mark.parametrize(
    "readings",
    [
        [2.5],
        [2.5] * 11 + [0.9],
        [2.5] * 11 + [None],
        [2.5] * 11 + [-3],
        [2.5] * 15 + [0],
        [2.5] * 6 + [0.5] * 4,
        [2.5] * 6 + [None] * 3,
    ],
)
def test_it_fires_on_time_through_dips_and_dropouts(rig, readings):
    supply_reads(rig, readings + [2.5] * 4, minutes=15)
    assert not rig.starts
    supply_reads(rig, [readings[-1] if len(readings) == 16 else 2.5], minutes=1)
    assert [event["reason"] for event in rig.logged("start")] == ["warm_supply"]
    assert "warm_supply" in rig.alarms


def test_water_that_has_recovered_begins_the_count_again(rig):
    supply_reads(rig, [2.5] * 10 + [0.1] * 2, minutes=36)
    assert not rig.starts


@pytest.mark.parametrize("then_k", [0.5, None])
def test_water_that_sits_a_little_warm_starts_nothing_and_is_not_warm_for_ever(rig, then_k):
    supply_reads(rig, [1.5], minutes=5)
    supply_reads(rig, [then_k], minutes=14)
    assert rig.last["reason"] == "warm_supply"
    supply_reads(rig, [then_k], minutes=3)
    assert (rig.last["reason"], rig.starts) == ("optimal", [])


def test_no_further_chiller_is_added_once_the_water_is_easing(plant):
    rig = plant(load=600, control={"setpoint": "limit"}, **INSTRUMENTED)
    supply_reads(rig, [2.5], minutes=26)
    supply_reads(rig, [0.6], minutes=20)
    assert len(rig.starts) == 1
