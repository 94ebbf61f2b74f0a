"""Stepping a prototype building, which stages its own chillers, under given water setpoints."""

import json
from dataclasses import asdict, dataclass
from itertools import pairwise
from statistics import fmean

import numpy as np

from tests.benchmarks.energyplus import prototypes
from tests.benchmarks.energyplus.cache import cached
from tests.benchmarks.energyplus.prototypes import CHILLERS, STEP_S, SUPPLY_BAND_C, TOWERS
from tests.benchmarks.energyplus.runner import Simulation
from tests.benchmarks.energyplus.towers import FIXED_24, WET_BULB_PLUS_4, FanLoop

_TEMPERATURE = "System Node Temperature"
_MEASURED = {
    "supply_c": (_TEMPERATURE, "CoolSys1 Supply Outlet Node"),
    "condenser_c": (_TEMPERATURE, "TowerWaterSys Supply Outlet Node"),
    "outdoor_c": ("Site Outdoor Air Drybulb Temperature", "Environment"),
    "wet_bulb_c": ("Site Outdoor Air Wetbulb Temperature", "Environment"),
    "unmet_h": ("Facility Cooling Setpoint Not Met While Occupied Time", "Facility"),
}
_HVAC_POWER = "Facility Total HVAC Electricity Demand Rate", "Whole Building"
_CHILLER = "Chiller:Electric:EIR", "Chiller:Electric:ReformulatedEIR"
_PUMP = "Pump:ConstantSpeed", "Pump:VariableSpeed", "HeaderedPumps:VariableSpeed"
_RESET_OUTDOOR_C = 15.6, 26.7  # between these, the ordinary rule takes the supply across its band


@dataclass(frozen=True, slots=True)
class BuildingStep:
    index: int
    supply_setpoint_c: float
    condenser_setpoint_c: float
    supply_c: float
    condenser_c: float
    outdoor_c: float
    wet_bulb_c: float
    unmet_h: float
    hvac_kw: float
    plant_kw: float
    """Of the chillers, and their pumps and towers."""
    load_kw: dict[str, float]
    power_kw: dict[str, float]
    """These two are each chiller's."""
    fan_speed: float
    valves: list[float]
    """The models have no valves. A coil's water flow over its design flow stands in for one."""


@dataclass(frozen=True)
class BuildingTotals:
    plant_kwh: float
    hvac_kwh: float
    unmet_h: float
    starts: int


def building_totals(steps):
    running = [{name for name, kw in step.power_kw.items() if kw} for step in steps]
    return BuildingTotals(
        sum(step.plant_kw for step in steps) * STEP_S / 3600,
        sum(step.hvac_kw for step in steps) * STEP_S / 3600,
        sum(step.unmet_h for step in steps),
        sum(len(after - before) for before, after in pairwise(running)),
    )


def fixed_setpoints(_step):
    return SUPPLY_BAND_C[0], FIXED_24.water_c


def ordinary_resets(step):
    """The supply follows the outdoor air, and the condenser water follows the wet bulb."""
    supply_c = float(np.interp(step.outdoor_c, _RESET_OUTDOOR_C, SUPPLY_BAND_C[::-1]))
    return supply_c, WET_BULB_PLUS_4.setpoint_c(step.wet_bulb_c)


def totals_under(prototype, rule):
    """`rule` is one of the two above."""

    def fill(folder):
        totals = building_totals(simulate_building(prototype, rule))
        (folder / "totals.json").write_text(json.dumps(asdict(totals)))

    folder = cached("building", (prototype, rule.__name__), [__file__, prototypes.__file__], fill)
    return BuildingTotals(**json.loads((folder / "totals.json").read_text()))


def simulate_building(prototype, control):
    """Every step. After each, `control(step)` gives the supply and condenser setpoints."""
    run = _BuildingRun(prototype, control)
    run.run(prototype.input_file(), prototype.weather_file)
    return run.steps


class _BuildingRun(Simulation):
    def __init__(self, prototype, control):
        self._control, self._coils = control, prototype.names("Coil:Cooling:Water")
        self._plant_power = [
            *(("Chiller Electricity Rate", name) for name in prototype.plant_names(*_CHILLER)),
            *(("Pump Electricity Rate", n) for n in prototype.plant_names(*_PUMP)),
            *(("Cooling Tower Fan Electricity Rate", name) for name in TOWERS),
        ]
        self._loads = [("Chiller Evaporator Cooling Rate", name) for name in CHILLERS.values()]
        self._powers = [("Chiller Electricity Rate", name) for name in CHILLERS.values()]
        self._speeds = [("Cooling Tower Air Flow Rate Ratio", name) for name in TOWERS]
        self._flows = [("System Node Mass Flow Rate", f"{n}Demand Inlet Node") for n in self._coils]
        self._read = [*_MEASURED.values(), _HVAC_POWER, *self._plant_power]
        self._read += [*self._loads, *self._speeds, *self._flows]
        super().__init__([prototypes.SUPPLY_SCHEDULE, prototypes.TOWER_SCHEDULE], self._read)
        self._setpoints = fixed_setpoints(None)
        self._fans = FanLoop(self._setpoints[1], STEP_S)
        self._design_flows = None
        self.steps = []

    def act(self):
        return self._setpoints[0], self._fans.held_c

    def sense(self, values):
        seen = dict(zip(self._read, values, strict=True))
        self._design_flows = self._design_flows or self._sized_flows()

        def each_chiller(variables):
            return {name: seen[v] / 1000 for name, v in zip(CHILLERS, variables, strict=True)}

        flows = zip(self._flows, self._design_flows, strict=True)
        step = BuildingStep(
            len(self.steps),
            *self._setpoints,
            **{field: seen[variable] for field, variable in _MEASURED.items()},
            hvac_kw=seen[_HVAC_POWER] / 1000,
            plant_kw=sum(seen[variable] for variable in self._plant_power) / 1000,
            load_kw=each_chiller(self._loads),
            power_kw=each_chiller(self._powers),
            fan_speed=fmean([seen[v] for v in self._speeds if seen[v]] or [0.0]),
            valves=[min(seen[variable] / design, 1.0) for variable, design in flows],
        )
        self.steps.append(step)
        self._setpoints = self._control(step)
        self._fans.follow(self._setpoints[1])

    def _sized_flows(self):
        """Each coil's design flow in kg/s, which only EnergyPlus's sizing report gives."""
        rows = (line.split(", ") for line in (self.folder / "eplusout.eio").read_text().split("\n"))
        sized = {
            r[2]: r[4] for r in rows if r[3:4] == ["Design Size Design Water Flow Rate [m3/s]"]
        }
        return [1000 * float(sized[name.upper()]) for name in self._coils]
