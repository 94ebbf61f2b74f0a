"""The service's own cycle on a simulated clock. The plant sees only what is in its registers."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from structlog.testing import capture_logs

from chillerd.clock import Clock
from chillerd.control.policy import SetpointType
from chillerd.plant.units import KW, convert
from chillerd.service.cycle import Cycle
from chillerd.service.state_file import Store
from chillerd.settings import Role
from chillerd.simulator.bas import Bas
from chillerd.simulator.registers import SimulatedRegisters
from tests.benchmarks.energyplus.engine import simulate
from tests.benchmarks.energyplus.panels import leaving_setpoint_c
from tests.benchmarks.energyplus.plants import SETPOINT_C
from tests.benchmarks.energyplus.sequencer import Sequencer
from tests.support.rig import Wire

_MISSED_HEARTBEATS = 3


@dataclass
class ServiceRun:
    minutes: list = field(default_factory=list)
    claimed: float = 0.0
    """The saving in its log, against the listed order."""
    alarms: Counter = field(default_factory=Counter)
    released_minutes: int = 0
    notes: dict = field(default_factory=dict)
    """What it said in each cycle, by the minute's index."""


class _NeverSaved(Store):
    def save(self, state):
        """No run restarts, and the file would take a good part of each cycle."""


def run_service(case, settings, order=None, state_dir=None, make_cycle=Cycle):
    """The sequencer, in `order`, has the plant at first and whenever the service releases it."""
    if (names := tuple(c.name for c in settings.chillers)) != case.plant.names:
        raise ValueError(f"the chillers must be {', '.join(case.plant.names)}, not {names}")
    if settings.control.interval_s % 60:
        raise ValueError("EnergyPlus steps by the minute, so interval_s must be a multiple of 60")
    with TemporaryDirectory() as scratch, capture_logs() as events:
        site = _Site(case, settings, tuple(order or names), events)
        store = _NeverSaved(Path(state_dir or scratch), site.clock)
        wire = Wire(site.registers, settings)
        cycle = make_cycle(settings, store, site.clock, lambda _: wire)

        def control(minute):
            wire.writes.clear()
            return site.control(minute, cycle)

        try:
            site.run.minutes = simulate(case, site.sequencer.first(case), control)
        finally:
            cycle.close()
    if baseline_kwh := cycle.status["baseline_kwh"]:
        site.run.claimed = 1 - cycle.status["energy_kwh"] / baseline_kwh
    return site.run


class _Site:
    def __init__(self, case, settings, order, events):
        self._case, self._events = case, events
        self._sheets = dict(zip(case.plant.names, case.plant.sheets, strict=True))
        self._way, self._interval_s = settings.control.setpoint, settings.control.interval_s
        self._command = Role.LEAVING_SETPOINT if self._way is SetpointType.TEMPERATURE else Role.PLR
        self._load_per_kw = convert(1, KW, settings.plant.load_unit)
        self._bas = Bas(_MISSED_HEARTBEATS * self._interval_s, start_gap_s=0)
        self._now, began = 0.0, case.stamp(0).timestamp()
        self.clock = Clock(lambda: self._now, lambda: began + self._now)
        self.sequencer = Sequencer(case.plant, order)
        self.registers = SimulatedRegisters(settings)
        self.run = ServiceRun()
        for name in self._sheets:
            self.registers.set(Role.PLR, name, 1.0)
            self.registers.set(Role.LEAVING_SETPOINT, name, SETPOINT_C)

    def control(self, minute, cycle):
        self._now, get = 60.0 * minute.index, self.registers.get
        if self._now % self._interval_s == 0:
            self._publish(minute)
            cycle.run()
            self._note(minute, cycle.status)
        if not self._bas.follows(self._now, get(Role.IN_CONTROL), get(Role.HEARTBEAT)):
            self.run.released_minutes += 1
            return self.sequencer(minute)
        self.sequencer.stand_by()
        strength = self._case.scenario.strength
        return {
            n: leaving_setpoint_c(self._way, get(self._command, n), sheet, strength, minute, n)
            for n, sheet in self._sheets.items()
            if get(Role.ENABLE, n)
        }

    def _publish(self, minute):
        for role, value in {
            Role.LOAD: minute.metered_kw * self._load_per_kw,
            Role.FLOW: minute.flow_l_s,
            Role.SUPPLY_TEMP: minute.supply_c,
            Role.SUPPLY_SETPOINT: SETPOINT_C,
            Role.RETURN_TEMP: minute.return_c,
            Role.CONDITION: minute.condenser_c,
            Role.PLANT_POWER: minute.power_kw,
        }.items():
            self.registers.set(role, None, value)
        for name, c in minute.chillers.items():
            self.registers.set(Role.RUNNING, name, c.running)
            self.registers.set(Role.POWER, name, c.power_kw)
            self.registers.set(Role.LOAD, name, c.load_kw * self._load_per_kw)

    def _note(self, minute, status):
        said = []
        for event in self._events:
            if event["event"] == "alarm_raised":
                self.run.alarms[str(event["alarm"])] += 1
            if event["event"] != "cycle":
                words = (event.get(key) for key in ("event", "alarm", "chiller", "reason"))
                said.append(" ".join(str(word) for word in words if word))
        self._events.clear()
        self.run.notes[minute.index] = {
            **{f"{n} command": self.registers.get(self._command, n) for n in self._sheets},
            **{f"log {key}": status[key] for key in _LOGGED},
            "events": "; ".join(said),
        }


_LOGGED = ("mode", "reason", "load", "power_kw", "baseline_kw", "unmet_load")
