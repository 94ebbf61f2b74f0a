"""The benchmark's plant obeys its commands, and its sequencer keeps its rules."""

import math
from dataclasses import replace

import pytest

pytest.importorskip("pyenergyplus", reason="it is in the benchmark extra")

from chillerd.control.policy import SetpointType
from tests.benchmarks.energyplus.building_loop import run_resets
from tests.benchmarks.energyplus.cases import MONTHS, SCENARIOS, Case
from tests.benchmarks.energyplus.catalogue import PLANTS, plant
from tests.benchmarks.energyplus.engine import simulate
from tests.benchmarks.energyplus.panels import leaving_setpoint_c
from tests.benchmarks.energyplus.plants import SETPOINT_C
from tests.benchmarks.energyplus.prototypes import PROTOTYPES, SUPPLY_BAND_C
from tests.benchmarks.energyplus.sequencer import Sequencer, orders
from tests.benchmarks.energyplus.towers import FIXED_24

DAY = Case(PLANTS["mixed"], MONTHS["july"], days=1)
SHEETS = dict(zip(DAY.plant.names, DAY.plant.sheets, strict=True))
CH_1_IS_SENT = {
    11: (SetpointType.TARGET, 0.7),
    12: (SetpointType.LIMIT, 0.6),
    13: (SetpointType.POWER_LIMIT, 0.65),
    14: (SetpointType.TEMPERATURE, 7.5),
}


@pytest.fixture(scope="module")
def hour_ends():
    """All three run all day, and CH-1 is commanded another way each hour."""

    def control(minute):
        way, command = CH_1_IS_SENT.get(minute.index // 60, (SetpointType.NONE, None))
        leaving_c = leaving_setpoint_c(way, command, SHEETS["CH-1"], 1, minute, "CH-1")
        return dict.fromkeys(SHEETS, SETPOINT_C) | {"CH-1": leaving_c}

    return simulate(DAY, SHEETS, control)[59::60]


def test_on_one_setpoint_chillers_share_by_flow_and_draw_what_their_sheets_say(hour_ends):
    minute = hour_ends[10]
    for name, c in minute.chillers.items():
        sheet = SHEETS[name]
        assert c.load_kw / minute.load_kw == pytest.approx(sheet.kw / DAY.plant.capacity_kw, 0.02)
        assert c.power_kw == pytest.approx(sheet.power_kw(c.load_kw, c.condenser_c), 0.005)


def test_each_way_of_commanding_does_what_it_says(hour_ends):
    sheet, made = SHEETS["CH-1"], {hour: hour_ends[hour].chillers["CH-1"] for hour in CH_1_IS_SENT}
    assert made[11].load_kw == pytest.approx(0.7 * sheet.kw, 0.005)
    assert made[12].load_kw == pytest.approx(0.6 * sheet.kw, 0.005)
    assert made[13].power_kw == pytest.approx(0.65 * sheet.rated_kw, 0.005)
    assert made[14].leaving_c == pytest.approx(7.5)
    share = sheet.kw / DAY.plant.capacity_kw
    assert hour_ends[14].supply_c == pytest.approx(SETPOINT_C + share * (7.5 - SETPOINT_C))


def test_the_sequencer_works_back_to_its_order_and_stages_on_flow():
    low_rise = replace(DAY, start=MONTHS["may"], scenario=SCENARIOS["low-rise"])
    minutes = simulate(low_rise, ["CH-3"], Sequencer(DAY.plant, ("CH-2", "CH-1", "CH-3")))
    assert minutes[120].running == {"CH-2"}
    assert minutes[15 * 60].running == set(SHEETS)
    assert minutes[15 * 60].load_kw < SHEETS["CH-1"].kw + SHEETS["CH-2"].kw


def test_a_run_begins_with_enough_capacity_as_well_as_flow():
    hot = Case(plant("1321"), MONTHS["july"])
    assert Sequencer(hot.plant, ("CH-2", "CH-1", "CH-3")).first(hot) == ("CH-2", "CH-1")


def test_a_run_begins_with_cold_water_even_on_too_few_chillers():
    night = simulate(DAY, ["CH-3"], lambda _: dict.fromkeys(SHEETS, SETPOINT_C))[0]
    assert night.load_kw > SHEETS["CH-3"].most_kw(night.condenser_c)
    assert night.chillers["CH-3"].leaving_c < SETPOINT_C + 1


def test_identical_chillers_have_one_order():
    assert [len(orders(named)) for named in PLANTS.values()] == [6, 1]


def test_a_number_always_draws_the_same_plant():
    assert [sheet.kw for sheet in plant("1").sheets] == [2412.4, 1870.8, 2057.2]


def test_the_towers_follow_a_written_setpoint_four_minutes_behind():
    case, seen = replace(DAY, start=MONTHS["may"], towers=FIXED_24), []

    def control(minute):
        seen.append(minute)
        return dict.fromkeys(SHEETS, SETPOINT_C)

    simulate(case, SHEETS, control, lambda: 21.0 if len(seen) > 600 else None)
    before, settled = seen[600], seen[640]
    assert (before.condenser_c, settled.condenser_c) == pytest.approx((24, 21), abs=0.01)
    # The water in the pipes adds about a minute.
    assert seen[604].condenser_c > 21 + 3 / math.e > seen[606].condenser_c
    assert settled.fan_speed > before.fan_speed + 0.05


def test_the_office_follows_both_of_the_service_s_resets():
    day = replace(PROTOTYPES["office-fresno"], days=1)
    run = run_resets(day, ["condenser_reset", "supply_reset"])
    noon = run.steps[len(run.steps) // 2]
    assert not run.alarms
    assert noon.supply_c == pytest.approx(noon.supply_setpoint_c, abs=0.1)
    assert noon.supply_c > SUPPLY_BAND_C[0] + 1
    assert 0 < max(noon.valves) < 0.95
    # The loop's outlet reads about 1 K above the water that its towers hold.
    assert noon.condenser_c == pytest.approx(noon.condenser_setpoint_c + 1, abs=0.3)
    assert noon.condenser_setpoint_c < FIXED_24.water_c - 1
