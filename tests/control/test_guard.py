"""Each case breaks exactly one rule, so taking any rule out of the guard fails a test."""

import math
from dataclasses import replace

import pytest

from chillerd.control import guard as guard_module
from chillerd.control.commands import Command, Orders
from chillerd.control.guard import RULES, guard
from chillerd.control.policy import SetpointType
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import ChillerRecord, Phase, State, Water
from chillerd.settings.to_policy import policy_for
from tests.support.plants import settings_of

NOW = 10_000.0
POLICY = policy_for(settings_of(2))  # 450, 450, 1000 and 1000 RT; the last two are running
BY_TEMPERATURE = replace(POLICY, setpoint=SetpointType.TEMPERATURE)
TWO_PUMPS = replace(POLICY, max_running=2)
INHIBITED = {"inhibited_at": NOW, "staged": 2}
FAULTED = {"readings": {"CH-3": ChillerReading(fault=True)}}
RESTING = ChillerRecord(since=NOW - 899)
SMALL_ONES_RUN = {
    "CH-1": ChillerRecord(Phase.RUNNING, since=0.0),
    "CH-2": ChillerRecord(Phase.RUNNING, since=0.0),
    "CH-3": ChillerRecord(),
    "CH-4": ChillerRecord(),
}
START, STOP = Command(True, 0.5), Command(False, 0.0)
RUNNING = ChillerRecord(Phase.RUNNING, since=0.0)


def judge(
    commands,
    *,
    records=None,
    readings=None,
    load=900,
    permit=True,
    in_control=True,
    paused=(),
    policy=POLICY,
    plant_c=7,
    **remembered,
):
    records = {
        "CH-1": ChillerRecord(),
        "CH-2": ChillerRecord(),
        "CH-3": RUNNING,
        "CH-4": RUNNING,
    } | (records or {})
    readings = {name: ChillerReading() for name in records} | (readings or {})
    state = State(records, out_of_service=frozenset(paused), water=Water(setpoint_c=plant_c))
    state = replace(state, **remembered)
    snapshot = Snapshot(readings, permit=permit)
    return guard(Orders(commands, in_control), state, snapshot, load, NOW, policy)


def leaving(leaving_c, plant_c=7, name="CH-3"):
    return {name: Command(True, leaving_c=leaving_c)}, {
        "policy": BY_TEMPERATURE,
        "plant_c": plant_c,
    }


BREACHES = [
    ("setpoint_outside_its_band", *leaving(3.9, plant_c=5)),
    ("setpoint_outside_its_band", *leaving(math.nan)),
    ("leaving_setpoint_out_of_span", *leaving(4.9)),
    ("leaving_setpoint_out_of_span", *leaving(9.1)),
    ("leaving_setpoint_out_of_span", *leaving(7, plant_c=None)),
    ("starts_with_no_setpoint", *leaving(None, name="CH-1")),
    ("setpoint_outside_its_band", {"CH-3": Command(True, 0.5)}, {"policy": BY_TEMPERATURE}),
    ("without_permit", {"CH-3": Command(True, 0.5)}, {"permit": False}),
    ("without_permit", {"CH-3": Command(True, 0.5)}, {"permit": None}),
    ("setpoint_outside_its_band", {"CH-3": Command(True, 1.01)}, {}),
    ("setpoint_outside_its_band", {"CH-3": Command(True, 0.29)}, {}),
    ("setpoint_outside_its_band", {"CH-3": Command(True, math.nan)}, {}),
    ("setpoint_outside_its_band", {"CH-3": Command(None, 0.0)}, {}),
    ("starts_with_no_setpoint", {"CH-1": Command(True, None)}, {}),
    (
        "enables_an_unfit_chiller",
        {"CH-1": START},
        {"readings": {"CH-1": ChillerReading(fault=True)}},
    ),
    (
        "enables_an_unfit_chiller",
        {"CH-3": START},
        {"readings": {"CH-3": ChillerReading(fault=True)}},
    ),
    (
        "enables_an_unfit_chiller",
        {"CH-1": START},
        {"readings": {"CH-1": ChillerReading(known=False)}},
    ),
    (
        "enables_an_unfit_chiller",
        {"CH-1": START},
        {"readings": {"CH-1": ChillerReading(available=False)}},
    ),
    ("enables_an_unfit_chiller", {"CH-1": START}, {"paused": ["CH-1"]}),
    ("overrides_local_control", {"CH-1": STOP}, {"records": {"CH-1": ChillerRecord(Phase.LOCAL)}}),
    ("breaks_min_off", {"CH-1": START}, {"records": {"CH-1": ChillerRecord(since=NOW - 899)}}),
    (
        "breaks_min_off",
        {"CH-1": START},
        {"records": {"CH-1": ChillerRecord(Phase.STOPPING, since=0.0)}},
    ),
    (
        "breaks_starts_per_hour",
        {"CH-1": START},
        {"records": {"CH-1": ChillerRecord(starts=(6401, 8000))}},
    ),
    (
        "breaks_start_gap",
        {"CH-1": START},
        {"records": {"CH-3": replace(RUNNING, called_at=NOW - 59)}},
    ),
    ("breaks_start_gap", {"CH-1": START, "CH-2": START}, {}),
    ("breaks_min_on", {"CH-3": STOP}, {"records": {"CH-3": replace(RUNNING, since=NOW - 899)}}),
    ("breaks_min_running", {"CH-3": STOP}, {"records": {"CH-4": ChillerRecord()}, "load": 0}),
    ("leaves_the_load_uncarried", {"CH-3": STOP}, {"load": 1001}),
    ("leaves_the_load_uncarried", {"CH-3": STOP}, {"load": None}),
    (
        "leaves_the_load_uncarried",
        {"CH-3": STOP},
        {"load": 1100, "records": {"CH-1": ChillerRecord(Phase.STARTING)}},
    ),
    ("breaks_max_running", {"CH-1": START}, {"policy": TWO_PUMPS}),
    (
        "breaks_max_running",
        {"CH-1": START},
        {"policy": TWO_PUMPS, "records": {"CH-3": ChillerRecord(Phase.LOCAL)}},
    ),
    ("breaks_stage_up_inhibit", {"CH-1": START}, INHIBITED),
    # A swap may stop first only for a gap of up to 527 RT, and with a chiller ready to start.
    ("leaves_the_load_uncarried", {"CH-3": STOP}, {"policy": TWO_PUMPS, "load": 1550}),
    ("leaves_the_load_uncarried", {"CH-3": STOP}, {"policy": TWO_PUMPS, "load": 2000}),
    ("leaves_the_load_uncarried", {"CH-3": STOP}, {"policy": TWO_PUMPS, "load": 1200} | INHIBITED),
    (
        "leaves_the_load_uncarried",
        {"CH-3": STOP},
        {"policy": TWO_PUMPS, "load": 1200, "records": {"CH-1": RESTING, "CH-2": RESTING}},
    ),
    (
        "leaves_the_load_uncarried",
        {"CH-3": STOP},
        {
            "policy": TWO_PUMPS,
            "load": 1200,
            "records": {"CH-4": replace(RUNNING, recycling_since=1)},
        },
    ),
    ("stops_while_handing_back", {"CH-3": STOP}, {"in_control": False}),
]


@pytest.mark.parametrize(("rule", "commands", "given"), BREACHES)
def test_a_command_that_breaks_a_rule_is_refused_by_name(rule, commands, given):
    approved = judge(commands, **given)
    culprit = list(commands)[-1]
    assert approved.refusals == (f"{culprit}: {rule.replace('_', ' ')}",)
    assert culprit not in approved.orders.commands


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule.__name__)
def test_no_rule_is_redundant(rule, monkeypatch):
    monkeypatch.setattr(guard_module, "RULES", tuple(other for other in RULES if other is not rule))
    assert any(not judge(commands, **given).refusals for _, commands, given in BREACHES)


@pytest.mark.parametrize(
    ("commands", "given"),
    [
        ({"CH-1": START}, {"policy": TWO_PUMPS} | FAULTED),
        ({"CH-1": START}, INHIBITED | FAULTED),
        ({"CH-1": START}, INHIBITED | {"paused": ["CH-3"]}),
        ({"CH-3": STOP}, {"policy": TWO_PUMPS, "load": 1500}),
        ({"CH-1": STOP}, {"policy": TWO_PUMPS, "load": 1300, "records": SMALL_ONES_RUN}),
        leaving(5),
        leaving(9),
        leaving(4, plant_c=1),
        (
            {"CH-1": START},
            {"records": {"CH-1": ChillerRecord(since=NOW - 900, starts=(6400, 8000))}},
        ),
        ({"CH-3": STOP}, {"load": 1000, "records": {"CH-3": replace(RUNNING, since=NOW - 900)}}),
        ({"CH-3": STOP}, {"load": 1400, "records": {"CH-1": ChillerRecord(Phase.LOCAL)}}),
        ({"CH-3": STOP}, {"load": 2000, "paused": ["CH-3"]}),
        (
            {"CH-3": STOP},
            {
                "load": None,
                "records": {"CH-3": replace(RUNNING, since=NOW)},
                "readings": {"CH-3": ChillerReading(fault=True)},
            },
        ),
    ],
)
def test_a_command_just_within_the_rules_passes_unchanged(commands, given):
    approved = judge(commands, **given)
    assert (approved.orders.commands, approved.refusals) == (commands, ())
