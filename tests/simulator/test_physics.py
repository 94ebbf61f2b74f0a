"""The simulated plant by itself: the tests write its registers, and no controller runs."""

import pytest

from chillerd.settings import Role, Settings
from chillerd.simulator.physics import SETPOINT_C
from chillerd.simulator.plant import SimulatedPlant
from chillerd.simulator.scenario import Event

KW_PER_L_S_K = 4.19
CURVES = [
    {"at": 20, "curve": [20, 180], "max_plr": 1.2},
    {"at": 30, "curve": [200], "max_plr": 0.8},
]


def plant_of(way, load, points=(), **each):
    """A and B make 1,000 kW each, for 20 + 180 × PLR. A has half as much water again as B."""
    addresses = iter(range(0, 1000, 2))

    def analog(table, *keys):
        return {
            key: {"table": table, "address": next(addresses), "type": "float32"} for key in keys
        }

    command = {"temperature": ["leaving_setpoint"], "none": []}.get(way, ["plr"])
    chillers = [
        {"name": name, "capacity": 1000, "curve": [20, 180], "design_flow": flow, **each}
        | analog("holding", "enable", *command)
        | analog("input", "running", "power", "load", "flow", "leaving_temp")
        for name, flow in (("A", 60), ("B", 40))
    ]
    for chiller in chillers:
        for flag in ("enable", "running"):
            del chiller[flag]["type"]
    points = analog("input", "load", "flow", "supply_temp", "return_temp", "plant_power", *points)
    tables = {
        "plant": {"unit": "kW"},
        "control": {"setpoint": way},
        "gateway": {"host": "127.0.0.1"},
    }
    return SimulatedPlant(Settings(**tables, points=points, chillers=chillers), load)


def settle(sim, role=Role.PLR, **sent):
    for name in sim.chillers:
        sim.set(Role.ENABLE, name, name in sent)
        sim.set(role, name, sent.get(name, 0))
    for _ in range(40):
        sim.advance(300)
    return [sim.get(Role.LOAD, name) for name in sim.chillers]


def header_c(sim):
    flows = {name: sim.get(Role.FLOW, name) for name in sim.chillers}
    mixed = sum(flow * sim.get(Role.LEAVING_TEMP, name) for name, flow in flows.items())
    return mixed / sum(flows.values())


def near(expected):
    return pytest.approx(expected, rel=0.005)


def test_chillers_on_one_setpoint_share_the_load_by_their_flow():
    sim = plant_of("none", 1500)
    assert settle(sim, A=0, B=0) == near([900, 600])
    assert sim.get(Role.SUPPLY_TEMP) == near(SETPOINT_C)


def test_leaving_setpoints_move_the_load_and_the_header_mixes_them():
    sim = plant_of("temperature", 1500)
    moved = 40 * KW_PER_L_S_K * 1.5
    assert settle(sim, Role.LEAVING_SETPOINT, A=8, B=5.5) == near([900 - moved, 600 + moved])
    assert sim.get(Role.LEAVING_TEMP, "B") == near(5.5)
    assert sim.get(Role.SUPPLY_TEMP) == near(SETPOINT_C)


def test_a_chiller_that_a_limit_holds_back_warms_the_header():
    sim = plant_of("limit", 1500)
    assert settle(sim, A=0.7, B=1)[0] == near(700)
    assert sim.get(Role.LEAVING_TEMP, "B") == near(SETPOINT_C)
    assert sim.get(Role.SUPPLY_TEMP) == near(header_c(sim))
    assert sim.get(Role.SUPPLY_TEMP) > SETPOINT_C + 0.7


@pytest.mark.parametrize(
    ("sent", "fouling", "plr"), [(0.5, 1, 0.5), (0.7, 1.4, 0.5), (0.1, 1, 0.3)]
)
def test_a_power_limit_is_on_power_and_cannot_unload_below_the_least_plr(sent, fouling, plr):
    sim = plant_of("power_limit", 1500, rated_kw=220)
    sim.chillers["A"].fouling = fouling
    assert settle(sim, A=sent, B=1)[0] == near(1000 * plr)
    assert sim.get(Role.POWER, "A") == near(fouling * (20 + 180 * plr))


def test_a_target_is_made_whatever_that_does_to_the_water():
    sim = plant_of("target", 1000)
    assert settle(sim, A=0.4, B=0.8) == near([400, 800])
    assert sim.get(Role.SUPPLY_TEMP) < SETPOINT_C - 3


def test_at_a_low_rise_the_decoupler_warms_the_supply_until_another_pump_runs():
    sim = plant_of("none", 950)
    sim.loop.rise_k = 2.5
    settle(sim, A=0)
    assert sim.get(Role.FLOW) == near(950 / 2.5 / KW_PER_L_S_K)
    assert header_c(sim) == near(SETPOINT_C)
    assert sim.get(Role.SUPPLY_TEMP) > SETPOINT_C + 1
    settle(sim, A=0, B=0)
    assert sim.get(Role.SUPPLY_TEMP) == near(SETPOINT_C)


def test_the_plants_meter_counts_the_pumps_and_a_chillers_does_not():
    sim = plant_of("none", 500, auxiliary_kw=30)
    settle(sim, A=0)
    assert (sim.get(Role.POWER, "A"), sim.get(Role.PLANT_POWER)) == near((110, 140))


@pytest.mark.parametrize(("condition", "most"), [(20, 1200), (25, 1000), (30, 800)])
def test_capacity_follows_the_condition(condition, most):
    sim = plant_of("none", 2000, ["condition"], curves=CURVES)
    sim.condition = condition
    assert settle(sim, A=0) == near([most, 0])


def test_at_low_load_a_chiller_recycles_with_its_enable_set_and_its_pump_on():
    sim = plant_of("none", 150, auxiliary_kw=30)
    resting_c, supply_c = [], []
    for _ in range(300):
        sim.advance(60)
        supply_c.append(sim.get(Role.SUPPLY_TEMP))
        if not sim.get(Role.RUNNING, "A"):
            resting_c.append(supply_c[-1])
            assert (sim.get(Role.ENABLE, "A"), sim.get(Role.PLANT_POWER)) == (1, 30)
    assert resting_c[0] < SETPOINT_C - 1
    assert 2 <= len(sim.chillers["A"].starts) <= 10
    assert SETPOINT_C - 2.5 < min(supply_c) < max(supply_c) < SETPOINT_C + 1


def test_the_bas_adds_a_chiller_for_flow_alone():
    sim = plant_of("none", 700)
    sim.bas.permit = False
    sim.advance(600)
    assert not sim.chillers["B"].running
    sim.loop.rise_k = 2.5
    sim.advance(600)
    assert sim.chillers["B"].running


def test_very_long_steps_stay_stable():
    sim = plant_of("none", 1500)
    sim.loop.supply_c += 1
    sim.advance(100_000)
    assert sim.loop.supply_c == near(SETPOINT_C)


def befall(sim, what, *, then_s):
    Event(0, what).happen(sim)
    sim.advance(then_s)


def test_a_soft_start_takes_a_quarter_of_an_hour_with_the_run_flag_set():
    sim = plant_of("target", 900)
    sim.set(Role.ENABLE, "B", 1)
    sim.set(Role.PLR, "B", 1)
    befall(sim, "soft-load:B", then_s=210)
    assert (sim.get(Role.RUNNING, "B"), sim.get(Role.LOAD, "B")) == near((1, 200))
    sim.advance(720)
    assert sim.get(Role.LOAD, "B") == near(1000)


def test_a_fault_can_return_in_each_run_and_reset_itself():
    sim = plant_of("none", 900)
    befall(sim, "trip-each-run:A", then_s=0)
    faults = ""
    for _ in range(32):
        sim.advance(60)
        faults += "x" if sim.get(Role.RUNNING, "A") == 0 else "."
    assert faults == "xxxxx" + "." * 10 + "x" * 5 + "." * 10 + "xx"


def test_the_run_flag_can_be_set_with_no_power_drawn():
    sim = plant_of("none", 1500)
    sim.set(Role.ENABLE, "B", 0)
    befall(sim, "run-on:B", then_s=0)
    befall(sim, "no-cooling:A", then_s=840)
    assert [(sim.get(Role.RUNNING, n), sim.get(Role.POWER, n)) for n in "AB"] == [(1, 0), (1, 0)]
    sim.advance(120)
    assert sim.get(Role.RUNNING, "B") == 0


def test_a_compressor_waits_for_warm_water_and_for_a_pump():
    sim = plant_of("none", 900)
    sim.set(Role.ENABLE, "B", 1)
    befall(sim, "start-when-warm:B", then_s=600)
    assert not sim.get(Role.RUNNING, "B")
    sim.loop.supply_c, sim.pumps = SETPOINT_C + 6, 1
    sim.advance(60)
    assert not sim.get(Role.RUNNING, "B")
    sim.pumps = 2
    sim.advance(60)
    assert sim.get(Role.RUNNING, "B")


def test_the_bas_can_cap_the_chillers_and_schedule_the_plant_off():
    sim = plant_of("none", 900)
    befall(sim, "limit-demand", then_s=120)
    assert sim.get(Role.LOAD, "A") == near(700)
    befall(sim, "schedule-off", then_s=600)
    assert (sim.get(Role.PLANT_POWER), sim.loop.supply_c > SETPOINT_C + 1) == (0, True)
