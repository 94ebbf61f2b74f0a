"""One bad sample never moves a machine, and a real need waits one cycle and no more."""

import pytest
from structlog.testing import capture_logs

from chillerd.control.sensing.reread import confirmed
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import State
from chillerd.settings import Role
from tests.support.bad_samples import misreading
from tests.support.instruments import CONDITION, INSTRUMENTED, POINTS, WATER
from tests.support.plants import NO_TIMERS, tables_of

HASTY = NO_TIMERS | {"confirm_s": None, "prove_s": 300}
ALL = {"CH-1", "CH-2", "CH-3"}


def moves(rig):
    """Every start and stop, and every write to an enable that would have made one."""
    said = [(e["event"], e["chiller"]) for e in rig.logged("start") + rig.logged("stop")]
    written = [write for write in rig.wire.writes if write[0].endswith(".enable")]
    return (
        said + written + [write for write in rig.wire.writes if write == ("points.in_control", 0)]
    )


def glitch(rig, wrong, *, cycles=1, **how):
    with misreading(rig, wrong, **how):
        rig.run(cycles=cycles)


def each(point, value):
    return {f"chillers.{name}.{point}": value for name in sorted(ALL)}


@pytest.fixture
def hasty(plant):
    """No timer stands between a reading and a machine: only the doubt does."""

    def build(*, load=1440, control=None, **changes):
        rig = plant(
            load=load, control=HASTY | (control or {}), settle=False, **INSTRUMENTED | changes
        )
        rig.run(cycles=7)
        rig.forget()
        return rig

    return build


def test_a_poll_of_zeros_for_the_load_and_the_running_flags_moves_nothing(plant):
    rig = plant(**INSTRUMENTED)
    glitch(rig, {"points.load": 0} | each("running", 0))
    assert rig.last["reason"] == "confirming"
    rig.run(minutes=20)
    assert {key for key, _ in rig.wire.writes} == {"points.heartbeat"}
    assert (rig.running, rig.logged("alarm_raised")) == ({"CH-2", "CH-3"}, [])


@pytest.mark.parametrize(("load", "reading"), [(600, 2300), (1440, 1584), (1520, 1530)])
def test_one_high_load_starts_nothing_and_overcools_nothing(plant, load, reading):
    rig = plant(load=load, **INSTRUMENTED)
    glitch(rig, {"points.load": reading})
    assert (rig.last["load"], rig.last["load_raw"]) == (load, reading)
    rig.run(minutes=6)
    assert {key for key, _ in rig.wire.writes} == {"points.heartbeat"}


BAD_SAMPLES = [
    *({"points.load": value} for value in (0, 2300, -500, 1e7, None)),
    *({"points.supply_temp": value} for value in (2, 15, None)),
    *({"points.supply_setpoint": value} for value in (0, 15, None)),
    *({"points.permit": value} for value in (0, None)),
    *({"points.in_control": value} for value in (0, None)),
    *(each(point, value) for point in ("enable", "running") for value in (0, 1, None)),
    *(each(point, value) for point in ("available", "plr") for value in (0, None)),
    each("fault", None),
    {"chillers.CH-3.running": None},
    {"points.permit": 0, "points.in_control": 0, "points.load": 0} | each("enable", 0),
]


@pytest.mark.parametrize("hold_s", [0, 300])
def test_no_reading_that_is_wrong_for_a_whole_cycle_moves_anything(hasty, hold_s):
    rig = hasty(release={"hold_s": hold_s}, control={"warm_supply_s": 0})
    for wrong in BAD_SAMPLES:
        glitch(rig, wrong)
        rig.run(cycles=2)
        assert (moves(rig), rig.sim.following, rig.last["mode"]) == ([], True, "optimizing"), wrong


def test_one_bad_flow_or_return_temperature_moves_nothing(hasty):
    rig = hasty(points=POINTS | WATER)
    rig.meter = 2300  # which would be turned to, if the flow were lost
    rig.run(cycles=2)
    for key, values in {"flow": (0, 400, None), "return_temp": (7, 25, None)}.items():
        for value in values:
            glitch(rig, {f"points.{key}": value})
            rig.run(cycles=2)
    assert not moves(rig)


def test_one_bad_condition_does_not_shrink_the_chillers(hasty):
    chillers = tables_of(3)["chillers"]
    for chiller in chillers:
        curve = chiller["curve"]
        chiller["curves"] = [{"at": 25, "curve": curve}, {"at": 35, "curve": curve, "max_plr": 0.7}]
    rig = hasty(chillers=chillers, points=POINTS | CONDITION)
    glitch(rig, {"points.condition": 35})
    rig.run(cycles=2)
    assert not moves(rig)
    glitch(rig, {"points.condition": 35}, cycles=2)
    assert rig.starts == ["CH-1"]


def test_a_fault_in_one_poll_is_read_again_and_forgotten(hasty):
    rig = hasty()
    glitch(rig, each("fault", 1) | {"points.in_control": 0}, polls=1)
    rig.run(cycles=2)
    assert {key for key, _ in rig.wire.writes} == {"points.heartbeat"}
    assert not rig.logged("alarm_raised")


def test_a_real_fault_clears_the_enable_in_its_own_cycle_whatever_else_is_in_doubt(plant):
    rig = plant(**INSTRUMENTED, control={"confirm_s": 300})
    glitch(rig, {"points.permit": 0})
    rig.inject("trip:CH-3")
    glitch(rig, {"chillers.CH-2.running": 0})
    assert rig.enabled == {"CH-1", "CH-2"}


def test_a_faulted_chiller_that_reads_healthy_once_is_not_started(hasty):
    rig = hasty(load=2000)
    rig.inject("trip:CH-3")
    rig.run(cycles=3)
    glitch(rig, {"chillers.CH-3.fault": 0})
    rig.run(cycles=2)
    assert not rig.starts


def test_one_reading_of_running_is_no_proof_to_stop_another_on(plant):
    rig = plant(settle=False, control={"stage_delay_s": 0, "min_on_s": 0})
    rig.inject("stall:CH-3")
    while not rig.starts:
        rig.run()
    glitch(rig, {"chillers.CH-3.running": 1})
    rig.run(cycles=2)
    assert rig.enabled == ALL


def test_one_permit_among_refusals_takes_nothing_over(hasty):
    rig = hasty()
    rig.inject("withdraw-permit")
    rig.run(cycles=3)
    rig.forget()
    glitch(rig, {"points.permit": 1})
    rig.run(cycles=2)
    assert not rig.wire.writes


def test_one_reading_from_a_dead_sensor_is_no_recovery(hasty):
    rig = hasty(load=600, release={"recover_cycles": 1})
    rig.inject("fail-sensor")
    for minutes in (3, 5):  # holding, and then released
        rig.run(minutes=minutes)
        glitch(rig, {"points.load": 2300})
    assert (rig.starts, rig.last["mode"]) == ([], "released")


def test_one_different_reading_does_not_thaw_a_frozen_meter(hasty):
    rig = hasty(control={"frozen_s": 300}, release={"hold_s": 0})
    glitch(rig, {"points.load": 1450})
    rig.run(cycles=3)
    assert (rig.last["reason"], rig.wire.writes) == ("load_frozen", [])
    rig.run(cycles=4, load=1450)
    assert rig.last["mode"] == "optimizing"


def test_a_chiller_that_has_just_come_back_is_adopted_with_the_rest(hasty):
    rig = hasty()
    rig.inject("reboot")
    rig.restart()
    glitch(rig, {"chillers.CH-3.running": None})
    rig.run(cycles=3)
    assert (rig.sim.following, rig.running) == (True, {"CH-2", "CH-3"})


def test_a_link_that_fails_after_the_first_poll_takes_no_fault_back():
    faulted = Snapshot({"CH-1": ChillerReading(fault=True)})
    dead = Snapshot({"CH-1": ChillerReading(known=False)})
    assert confirmed(faulted, State(), lambda: dead) is faulted


def test_the_plant_is_not_taken_over_while_what_runs_is_in_doubt(hasty):
    rig = hasty()
    with capture_logs():
        rig.cycle.set_paused(True, None)
        rig.run(cycles=3)
        rig.cycle.set_paused(False, None)
    rig.forget()
    glitch(rig, {"chillers.CH-3.running": 0})
    assert (rig.last["reason"], rig.wire.writes) == ("confirming", [])
    rig.run(cycles=2)
    assert (rig.sim.following, rig.running) == (True, {"CH-2", "CH-3"})


def test_the_stuck_plr_that_is_counted_on_is_doubted_too(hasty):
    rig = hasty()
    rig.wire.refused = {"CH-3.plr"}
    rig.run(cycles=6, load=1380)
    glitch(rig, {"chillers.CH-3.plr": 0})
    assert not moves(rig)


@pytest.mark.parametrize("cycles_before", [0, 1])
def test_a_bad_sample_just_after_a_restart_moves_nothing(hasty, cycles_before):
    rig = hasty(control={"load_average_s": 300})
    for wrong in (*BAD_SAMPLES[:2], {"points.permit": 0}, each("running", 0), each("enable", 0)):
        rig.restart()
        rig.run(cycles=cycles_before)
        glitch(rig, wrong)
        rig.run(cycles=3)
        assert (moves(rig), rig.sim.following) == ([], True), wrong


@pytest.mark.parametrize("wrong", [each("running", 0), {"points.load": 2300}])
def test_the_very_first_reading_is_borne_out_by_another_poll(plant, wrong):
    rig = plant(load=600, settle=False, control=NO_TIMERS, **INSTRUMENTED)
    glitch(rig, wrong, polls=1)
    assert (rig.last["mode"], rig.last["load"]) == ("optimizing", 600)
    assert "CH-1" in rig.enabled


def test_a_need_that_a_restart_finds_waits_one_cycle(hasty):
    rig = hasty()
    rig.restart()
    rig.run(load=2000)
    assert (rig.starts, rig.last["reason"]) == ([], "confirming")
    rig.run()
    assert rig.starts == ["CH-1"]


@pytest.mark.parametrize(("confirm_s", "cycles"), [(0, 0), (10, 1), (None, 1), (80, 1), (180, 3)])
def test_a_real_need_waits_for_confirm_s_to_the_nearest_interval(hasty, confirm_s, cycles):
    rig = hasty(control={"confirm_s": confirm_s})
    for _ in range(cycles):
        rig.run(load=2000)
        assert (rig.starts, rig.cycle.state.has_pending_readings) == ([], True)
    rig.run(load=2000)
    assert rig.starts == ["CH-1"]


def test_a_need_on_a_load_that_keeps_moving_waits_no_longer(hasty):
    rig = hasty()
    for load in (1500, 2200, 1700):
        assert not rig.starts
        rig.run(load=load)
    assert rig.starts == ["CH-1"]


def test_no_stop_is_made_that_the_latest_load_speaks_against(plant):
    rig = plant(load=2000, control={"load_average_s": 0})
    rig.run(minutes=16, load=1200)
    rig.run(load=2000)
    assert rig.last["reason"] == "confirming"
    rig.run(minutes=3)
    assert not moves(rig)


@pytest.mark.parametrize("wrong", [{"points.load": None}, {"points.permit": 0}, each("running", 0)])
def test_a_glitch_every_few_minutes_does_not_put_a_saving_off_for_ever(plant, wrong):
    rig = plant(load=2000, **INSTRUMENTED, control={"load_average_s": 0})
    for _ in range(4):
        rig.run(minutes=4, load=1200)
        glitch(rig, wrong)
    assert moves(rig) == [("stop", "CH-1"), ("chillers.CH-1.enable", 0)]


def test_lost_enables_are_not_written_back_while_they_are_in_doubt(plant):
    rig = plant()
    rig.inject("reboot")
    rig.run()
    assert (rig.enabled, rig.last["reason"]) == (set(), "confirming")


def test_a_withdrawn_permit_silences_at_once_and_hands_back_a_cycle_later(hasty):
    rig = hasty()
    rig.inject("withdraw-permit")
    rig.run(load=2000)
    assert (rig.last["mode"], rig.wire.writes) == ("holding", [])
    rig.run()
    assert (rig.last["reason"], rig.sim.get(Role.IN_CONTROL)) == ("permit_withdrawn", 0)
