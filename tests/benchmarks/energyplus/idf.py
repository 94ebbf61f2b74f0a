"""A case as an EnergyPlus input file.

Each chiller has a primary pump, and a condenser loop with its own pump and tower. All that is set
from outside is the value of a constant schedule: the load, the towers' setpoint, and each
chiller's run and setpoint.
"""

from tests.benchmarks.energyplus.plants import SETPOINT_C

_CIRCULATION_S = 120  # each loop holds this much of its whole flow, as EnergyPlus sizes it
_TOWER_DESIGN = 25.6, 3.9, 5.6  # wet bulb, approach and range


def input_file(case):
    chillers = dict(zip(case.plant.names, case.plant.sheets, strict=True))
    objects = [*_run(case), *_chilled_water(chillers)]
    for name, sheet in chillers.items():
        objects += [*_chiller(name, sheet, case.scenario.strength), *_condenser_water(name, sheet)]
    return "".join(",".join(map(str, fields)) + ";\n" for fields in objects)


def _run(case):
    first, last = case.start, case.last_day
    yield "Version", "25.2"
    yield "SimulationControl", "No", "No", "No", "No", "Yes"
    yield "Building", "Site", 0, "Suburbs", 0.04, 0.4, "MinimalShadowing", 1, 1
    yield "GlobalGeometryRules", "UpperLeftCorner", "Counterclockwise", "Relative"
    yield "Timestep", 60
    yield "RunPeriod", "Days", first.month, first.day, "", last.month, last.day, "", "", "No", "No"
    yield "OutputControl:Files", *["No"] * 25
    yield "Schedule:Constant", "Always", "", 1
    yield "Schedule:Constant", "Towers", "", 24


def _chilled_water(chillers):
    flow = sum(sheet.flow_l_s for sheet in chillers.values()) / 1000
    supply = {
        name: [
            ("Pump:ConstantSpeed", f"{name} primary", f"{name} suction", f"{name} entering"),
            ("Chiller:Electric:EIR", name, f"{name} entering", f"{name} leaving"),
        ]
        for name in chillers
    }
    demand = {
        "coils": [("LoadProfile:Plant", "Coils", "Coils in", "Coils out")],
        "decoupler": [_pipe("Decoupler")],
    }
    yield from _loop("PlantLoop", "Chilled", flow, supply, demand)
    yield _pipe("Decoupler")
    # Asked for more water than the running pumps give, EnergyPlus would pump through idle
    # chillers. So the coils ask for little, and the mixing is worked out in `engine`.
    least = min(sheet.flow_l_s for sheet in chillers.values()) / 1000
    yield "LoadProfile:Plant", "Coils", "Coils in", "Coils out", "Load", 0.9 * least, "Always"
    yield "Schedule:Constant", "Load", "", 0
    yield "Schedule:Constant", "Setpoint", "", SETPOINT_C
    yield "SetpointManager:Scheduled", "Chilled", "Temperature", "Setpoint", "Chilled supply out"
    kind = "PlantEquipmentOperation:ComponentSetpoint"
    schemes = (field for name in chillers for field in (kind, name, f"{name} run"))
    yield "PlantEquipmentOperationSchemes", "Chilled", *schemes


def _condenser_water(name, sheet):
    loop, flow, kind = f"{name} water", sheet.condenser_l_s / 1000, "CoolingTower:VariableSpeed"
    tower = f"{name} tower in", f"{name} tower out"
    supply = {"tower": [(kind, name, *tower)]}
    condenser = "Chiller:Electric:EIR", name, f"{name} condenser in", f"{name} condenser out"
    pump = f"{name} condenser", f"{loop} supply in", f"{loop} supply split"
    yield from _loop("CondenserLoop", loop, flow, supply, {"chiller": [condenser]}, pump)
    yield _pump(*pump, flow, sheet.condenser_pump_kw)
    yield (
        *(kind, name, *tower, "CoolToolsCrossFlow", "", *_TOWER_DESIGN),
        *(flow, 1000 * flow, 1000 * sheet.fan_kw, "", 0.2, 0.125),
    )
    yield "SetpointManager:Scheduled", loop, "Temperature", "Towers", f"{loop} supply out"
    scheme = "PlantEquipmentOperation:CoolingLoad"
    yield "CondenserEquipmentOperationSchemes", loop, scheme, loop, "Always"
    yield scheme, loop, 0, 1e12, loop
    yield "CondenserEquipmentList", loop, kind, name


def _chiller(name, sheet, strength):
    flow, (least, most) = sheet.flow_l_s / 1000, sheet.plr_range
    nodes = f"{name} entering", f"{name} leaving"
    yield (
        *("Chiller:Electric:EIR", name, 1000 * sheet.kw * strength, sheet.cop, *sheet.reference_c),
        *(flow, sheet.condenser_l_s / 1000, f"{name} capacity", f"{name} EIR", f"{name} part load"),
        *(least, most, 1, least, *nodes, f"{name} condenser in", f"{name} condenser out"),
        *("WaterCooled", "", 1, 2, "ConstantFlow"),
    )
    ranges = *sheet.x_range, *sheet.y_range
    yield "Curve:Biquadratic", f"{name} capacity", *sheet.capacity_terms, *ranges
    yield "Curve:Biquadratic", f"{name} EIR", *sheet.eir_terms, *ranges
    yield "Curve:Quadratic", f"{name} part load", *sheet.part_load_terms, least, most
    yield _pump(f"{name} primary", f"{name} suction", nodes[0], flow, sheet.primary_pump_kw)
    yield "Schedule:Constant", f"{name} run", "", 0
    yield "Schedule:Constant", f"{name} setpoint", "", SETPOINT_C
    yield "SetpointManager:Scheduled", name, "Temperature", f"{name} setpoint", nodes[1]
    kind = "PlantEquipmentOperation:ComponentSetpoint"
    yield kind, name, "Chiller:Electric:EIR", name, *nodes, flow, "Cooling"


def _pump(name, inlet, outlet, flow, power_kw):
    watts = 1000 * power_kw
    head_pa = 0.7 * watts / flow  # 70% from wire to water
    return "Pump:ConstantSpeed", name, inlet, outlet, flow, head_pa, watts, 0.9, 0, "Intermittent"


def _pipe(name):
    return "Pipe:Adiabatic", name, f"{name} in", f"{name} out"


def _loop(kind, name, flow, supply, demand, pump=None):
    sides = f"{name} supply", f"{name} demand"
    ends = (field for side in sides for field in (f"{side} in", f"{side} out", side, side))
    volume = flow * _CIRCULATION_S
    yield kind, name, "Water", "", name, f"{name} supply out", 80, 1, flow, 0, volume, *ends
    yield from _side(sides[0], supply, pump)
    yield from _side(sides[1], demand)


def _side(side, parallel, pump=None):
    """An inlet pipe or pump, branches in parallel, and an outlet pipe."""
    inlet, outlet = f"{side} inlet", f"{side} outlet"
    branches = {f"{side} {name}": parts for name, parts in parallel.items()}
    first = "Pipe:Adiabatic", inlet, f"{side} in", f"{side} split"
    last = "Pipe:Adiabatic", outlet, f"{side} mixed", f"{side} out"
    yield from [last] if pump else [first, last]
    ends = {inlet: [("Pump:ConstantSpeed", *pump) if pump else first], outlet: [last]}
    for name, parts in (ends | branches).items():
        yield "Branch", name, "", *(field for part in parts for field in part)
    yield "BranchList", side, inlet, *branches, outlet
    yield "Connector:Splitter", f"{side} splitter", inlet, *branches
    yield "Connector:Mixer", f"{side} mixer", outlet, *branches
    splitter = "Connector:Splitter", f"{side} splitter"
    yield "ConnectorList", side, *splitter, "Connector:Mixer", f"{side} mixer"
