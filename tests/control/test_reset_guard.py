"""Each case breaks one of the guard's rules for the plant's setpoints."""

import math

import pytest

from chillerd.control.commands import Command, Orders
from chillerd.control.guard import guard
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import ChillerRecord, Phase, State, Water
from chillerd.plant.points import Role
from chillerd.settings import Settings
from chillerd.settings.to_policy import policy_for
from tests.support.reset_plant import example

NOW, CONDENSER, SUPPLY = 10_000.0, Role.CONDENSER_SETPOINT, Role.SUPPLY_SETPOINT
START = {"CH-2": Command(True, leaving_c=9)}


def judge(role, value, last, *, load=800, without=(), commands=None, in_control=True, **read):
    """CH-1, of 800 RT, runs. Every chiller needs a lift of 12 K, and the supply is at 9 °C."""
    control = {"command_chillers": True}
    policy = policy_for(
        Settings(**example(without=without, each={"min_lift_k": 12}, control=control))
    )
    records = dict.fromkeys(policy.machine, ChillerRecord()) | {
        "CH-1": ChillerRecord(Phase.RUNNING)
    }
    state = State(
        records,
        water=Water(setpoint_c=9),
        plant_sent={role: (last, NOW - 60)},
        written={(role, None): (last, last)},
    )
    snapshot = Snapshot(dict.fromkeys(records, ChillerReading()), **{role.kind.field: last} | read)
    orders = Orders(commands or {}, in_control, plant={role: value})
    return guard(orders, state, snapshot, load, NOW, policy)


@pytest.mark.parametrize(
    ("rule", "role", "value", "last", "given"),
    [
        ("setpoint outside its band", CONDENSER, 29.5, 29.4, {}),
        ("setpoint outside its band", CONDENSER, math.nan, 24, {}),
        ("setpoint outside its band", CONDENSER, 24, 24, {"without": ["condenser_reset"]}),
        ("setpoint outside its band", SUPPLY, 6.6, 6.7, {}),
        ("without permit", CONDENSER, 22, 22, {"permit": False}),
        ("without permit", CONDENSER, 24, 22, {"permit": None}),
        (
            "without permit",
            CONDENSER,
            24,
            22,
            {"permit": False, "in_control": False, "condenser_setpoint_c": 26},
        ),
        ("breaks min lift", CONDENSER, 20.95, 21, {}),
        ("breaks min lift", SUPPLY, 9, 9, {"without": ["condenser_reset"], "condition": 20.9}),
        ("breaks min lift", SUPPLY, 9, 9, {"without": ["condenser_reset"]}),
        ("above the surge ceiling", CONDENSER, 24.1, 24.1, {"load": 240}),
        ("above the surge ceiling", CONDENSER, 27, 27, {"commands": START}),
        ("above the surge ceiling", CONDENSER, 26.1, 26, {"load": None}),
        ("moves too fast", CONDENSER, 21.8, 22, {}),
        ("moves too fast", CONDENSER, 25.2, 25, {}),
        ("moves too fast", SUPPLY, 8.1, 8, {}),
    ],
)
def test_a_setpoint_that_breaks_a_rule_is_refused_by_name(rule, role, value, last, given):
    approved = judge(role, value, last, **given)
    assert (approved.plant_refusals, approved.orders.plant) == ({role: rule}, {})


@pytest.mark.parametrize(
    ("role", "value", "last", "given"),
    [
        (CONDENSER, 21, 18, {}),
        (CONDENSER, 24, 29, {}),
        (CONDENSER, 26.7, 29, {"commands": START}),
        (CONDENSER, 26, 26, {"load": None}),
        (CONDENSER, 25.11, 25, {}),
        (CONDENSER, 24, 22, {"permit": False, "in_control": False}),
        (SUPPLY, 6.7, 9.5, {}),
        (SUPPLY, 9, 9, {"without": ["condenser_reset"], "condition": 21}),
    ],
)
def test_a_setpoint_just_within_the_rules_passes(role, value, last, given):
    assert judge(role, value, last, **given).orders.plant == {role: value}
