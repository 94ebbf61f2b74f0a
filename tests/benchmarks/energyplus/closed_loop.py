"""The service in control of a plant that is built from data sheets."""

import random
from collections import Counter
from dataclasses import dataclass, field

from chillerd.control.policy import SetpointType
from chillerd.plant.units import KW, convert
from chillerd.service.cycle import Cycle
from chillerd.settings import Role
from tests.benchmarks.energyplus.building import first_condenser_c
from tests.benchmarks.energyplus.engine import simulate
from tests.benchmarks.energyplus.panels import leaving_setpoint_c
from tests.benchmarks.energyplus.plants import SETPOINT_C
from tests.benchmarks.energyplus.sequencer import Sequencer
from tests.benchmarks.energyplus.service import running_service

_LOGGED = ("mode", "reason", "load", "power_kw", "baseline_kw", "unmet_load", "resets")


@dataclass(frozen=True)
class SensorErrors:
    condenser_k: float = 0.0
    """How far `condition` reads above the water that the BAS's fan loop holds."""
    fan_noise: float = 0.0
    """The standard deviation of `fan_speed`."""


@dataclass
class ServiceRun:
    minutes: list = field(default_factory=list)
    claimed: float = 0.0
    """The saving in its log, against the listed order."""
    alarms: Counter = field(default_factory=Counter)
    released_minutes: int = 0
    notes: dict = field(default_factory=dict)
    """What it said in each cycle, by the minute's index."""


def run_service(case, settings, order=None, state_dir=None, make_cycle=Cycle, errors=None):
    """The sequencer, in `order`, has the chillers whenever the service does not command them."""
    if (names := tuple(c.name for c in settings.chillers)) != case.plant.names:
        raise ValueError(f"the chillers must be {', '.join(case.plant.names)}, not {names}")
    if settings.control.interval_s % 60:
        raise ValueError("EnergyPlus steps by the minute, so interval_s must be a multiple of 60")
    with running_service(settings, case.stamp(0), state_dir, make_cycle) as service:
        site = _Site(case, settings, tuple(order or names), service, errors or SensorErrors())
        first = site.sequencer.first(case)
        site.run.minutes = simulate(case, first, site.control, site.condenser_setpoint_c)
    if baseline_kwh := service.cycle.status["baseline_kwh"]:
        site.run.claimed = 1 - service.cycle.status["energy_kwh"] / baseline_kwh
    return site.run


class _Site:
    def __init__(self, case, settings, order, service, errors):
        self._case, self._service, self._get = case, service, service.registers.get
        self._sheets = dict(zip(case.plant.names, case.plant.sheets, strict=True))
        self._way, self._interval_s = settings.control.setpoint, settings.control.interval_s
        self._command = Role.LEAVING_SETPOINT if self._way is SetpointType.TEMPERATURE else Role.PLR
        self._load_per_kw = convert(1, KW, settings.plant.load_unit)
        self._errors, self._chance = errors, random.Random(0)
        self._commands_chillers, self._in_control = settings.control.command_chillers, False
        self.sequencer = Sequencer(case.plant, order)
        self.run = ServiceRun(alarms=service.alarms)
        service.publish({Role.CONDENSER_SETPOINT: first_condenser_c(case)})
        for name in self._sheets:
            service.publish({Role.PLR: 1.0, Role.LEAVING_SETPOINT: SETPOINT_C}, name)

    def control(self, minute):
        service, get = self._service, self._get
        service.now = 60.0 * minute.index
        if service.now % self._interval_s == 0:
            self._publish(minute)
            self._note(minute, service.run_cycle())
        self._in_control = service.in_control()
        self.run.released_minutes += not self._in_control
        if not (self._in_control and self._commands_chillers):
            return self.sequencer(minute)
        self.sequencer.stand_by()
        strength = self._case.scenario.strength
        return {
            n: leaving_setpoint_c(self._way, get(self._command, n), sheet, strength, minute, n)
            for n, sheet in self._sheets.items()
            if get(Role.ENABLE, n)
        }

    def condenser_setpoint_c(self):
        return self._get(Role.CONDENSER_SETPOINT) if self._in_control else None

    def _publish(self, minute):
        noise = self._chance.gauss(0, self._errors.fan_noise)
        readings = {
            Role.LOAD: minute.metered_kw * self._load_per_kw,
            Role.FLOW: minute.flow_l_s,
            Role.SUPPLY_TEMP: minute.supply_c,
            Role.SUPPLY_SETPOINT: SETPOINT_C,
            Role.RETURN_TEMP: minute.return_c,
            Role.CONDITION: minute.condenser_c + self._errors.condenser_k,
            Role.FAN_SPEED: min(max(minute.fan_speed + noise, 0), 1),
            Role.PLANT_POWER: minute.power_kw,
        }
        self._service.publish(readings)
        for name, c in minute.chillers.items():
            load = c.load_kw * self._load_per_kw
            readings = {Role.RUNNING: c.running, Role.POWER: c.power_kw, Role.LOAD: load}
            self._service.publish(readings, name)

    def _note(self, minute, events):
        status = self._service.cycle.status
        self.run.notes[minute.index] = {
            **{f"{n} command": self._get(self._command, n) for n in self._sheets},
            **{f"log {key}": status[key] for key in _LOGGED},
            "events": events,
        }
