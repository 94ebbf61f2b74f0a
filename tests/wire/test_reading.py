"""What a chiller's own points say of its load."""

import pytest

from chillerd.clock import Clock
from chillerd.control.state import State
from chillerd.wire.plant_io import PlantIo
from tests.support.plants import tables_of


def analog(address, unit):
    return {"table": "input", "address": address, "type": "float32", "unit": unit}


@pytest.mark.parametrize("building", [{}, {"flow": analog(14, "L/s")}], ids=["meter", "flow"])
@pytest.mark.parametrize("own_flow", [False, True])
@pytest.mark.parametrize("rise_k", [3.5, 8])
def test_a_chillers_load_follows_from_its_leaving_water_whichever_way_the_decoupler_flows(
    plant, building, own_flow, rise_k
):
    points = {"supply_temp": analog(10, "C"), "return_temp": analog(12, "C")} | building
    chillers = tables_of(3, each={"design_flow": 120})["chillers"]
    for i, chiller in enumerate(chillers):
        chiller["leaving_temp"] = analog(20 + 2 * i, "C")
        chiller |= {"flow": analog(30 + 2 * i, "L/s")} if own_flow else {}
    rig = plant(load=1200, settle=False, points=points, chillers=chillers)
    rig.sim.loop.rise_k = rise_k
    rig.sim.advance(1800)
    found = PlantIo(rig.settings, Clock(), lambda _: rig.wire).read(State()).chillers
    made = {name: chiller.output for name, chiller in rig.sim.chillers.items()}
    assert {name: reading.load for name, reading in found.items()} == pytest.approx(made, abs=12)
