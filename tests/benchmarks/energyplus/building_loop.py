"""The service's resets in a prototype building, which goes on staging its own chillers."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime

from chillerd.settings import Role
from tests.benchmarks.energyplus.cases import SCENARIOS, YEAR
from tests.benchmarks.energyplus.commissioning import condenser_reset, wired
from tests.benchmarks.energyplus.prototypes import CHILLERS, STEP_S, SUPPLY_BAND_C
from tests.benchmarks.energyplus.service import running_service
from tests.benchmarks.energyplus.whole_building import fixed_setpoints, simulate_building

_SETPOINTS = Role.SUPPLY_SETPOINT, Role.CONDENSER_SETPOINT


@dataclass
class BuildingRun:
    steps: list = field(default_factory=list)
    alarms: Counter = field(default_factory=Counter)
    released_minutes: int = 0
    reasons: list = field(default_factory=list)
    """Each reset's, in each cycle."""


def run_resets(prototype, sections):
    """`sections` names the resets that are on. The BAS holds any other setpoint fixed."""
    own = dict(zip(_SETPOINTS, fixed_setpoints(None), strict=True))
    began = datetime(YEAR, prototype.month, 1, tzinfo=UTC)
    with running_service(_settings(prototype, sections), began) as service:
        run = BuildingRun(alarms=service.alarms)
        service.publish(own)

        def control(step):
            service.now = float(step.index * STEP_S)
            _publish(service, step)
            service.run_cycle()
            run.reasons.append(service.cycle.status["resets"])
            if not service.in_control():
                run.released_minutes += STEP_S // 60
                return tuple(own.values())
            return tuple(service.registers.get(role) or own[role] for role in _SETPOINTS)

        run.steps = simulate_building(prototype, control)
    return run


def _settings(prototype, sections):
    resets = {
        "condenser_reset": condenser_reset(prototype.fan_kw),
        "supply_reset": {"coldest_c": SUPPLY_BAND_C[0], "warmest_c": SUPPLY_BAND_C[1]},
    }
    tables = {
        "plant": {"name": prototype.model, "unit": "kW"},
        "control": {"interval_s": STEP_S},
        "chillers": [prototype.data_sheet(name) for name in CHILLERS],
        **{section: resets[section] for section in sections},
    }
    valves = len(prototype.names("Coil:Cooling:Water"))
    return wired(tables, None, SCENARIOS["design"], without=["flow"], valves=valves)


def _publish(service, step):
    readings = {
        Role.LOAD: sum(step.load_kw.values()),
        Role.SUPPLY_TEMP: step.supply_c,
        Role.CONDITION: step.condenser_c,
        Role.FAN_SPEED: step.fan_speed,
        Role.PLANT_POWER: step.plant_kw,
    }
    service.publish(readings)
    for number, valve in enumerate(step.valves):
        service.publish({Role.VALVES: valve}, str(number))
    for name, kw in step.power_kw.items():
        service.publish({Role.RUNNING: kw > 0, Role.POWER: kw, Role.LOAD: step.load_kw[name]}, name)
