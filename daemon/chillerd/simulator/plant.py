"""A simulated plant behind a configuration's register map. It needs no socket."""

import math

from chillerd.control.policy import SetpointType
from chillerd.plant.fixed_order import baseline
from chillerd.plant.units import water_heat_kw
from chillerd.settings import Role, Settings
from chillerd.settings.to_policy import policy_for
from chillerd.simulator.bas import Bas
from chillerd.simulator.physics import (
    SETPOINT_C,
    PanelCommand,
    SimulatedChiller,
    WaterLoop,
    output,
)
from chillerd.simulator.registers import SimulatedRegisters
from chillerd_drivers import Memory

_START_DELAY_S = 30.0
_STEP_S, _MOST_STEPS = 10.0, 50
_MISSED_HEARTBEATS, _LEAST_HEARTBEAT_TIMEOUT_S = 3, 5.0
_CONDITION = 24.0
_APPROACH_K = 4.0  # of the condenser water to the wet bulb
_COLDEST_SETPOINT_C = 3.0  # a panel takes nothing colder


class SimulatedPlant:
    """It begins at its setpoint, with as many chillers running as `load` needs.

    `speed` is simulated seconds to each of the service's, which the BAS must allow for.
    """

    def __init__(self, settings: Settings, load: float, speed: float = 1.0) -> None:
        self._policy = policy = policy_for(settings)
        self._unit = settings.plant.load_unit
        self.registers = SimulatedRegisters(settings)

        delay_s = min(_START_DELAY_S, policy.prove_s / 4) * min(speed, 1)
        self.chillers = {m.name: SimulatedChiller(m, delay_s) for m in policy.machines}
        self.loop = WaterLoop(policy.machines)
        timeout_s = max(_MISSED_HEARTBEATS * policy.interval_s, _LEAST_HEARTBEAT_TIMEOUT_S)
        self.bas = Bas(timeout_s * speed, policy.start_gap_s)
        self.bas.max_running = policy.max_running or math.inf
        self.now = 0.0
        self.load = load
        self.condition = _CONDITION
        self.setpoint_c = SETPOINT_C
        self.pumps = len(self.chillers)
        """A chiller cannot start while all of these are in use."""
        self.sensor_failed = False
        self.following = self.bas.follows(self.now, *self._handshake())

        self._take_weather()
        first = baseline([c.chiller for c in self.chillers.values()][: policy.max_running], load)
        for name, c in self.chillers.items():
            plr = first.get(name, 0.0)
            c.enabled = c.running = plr > 0
            c.plr = plr
            self.set(Role.LEAVING_SETPOINT, name, SETPOINT_C)
            if self.following or not self.registers.has(Role.RUNNING, name):
                by_power = policy.setpoint is SetpointType.POWER_LIMIT
                self.set(Role.ENABLE, name, c.enabled)
                self.set(Role.PLR, name, c.power_kw / c.machine.full_load_kw if by_power else plr)
        self.publish()

    def advance(self, seconds: float) -> None:
        steps = min(max(math.ceil(seconds / _STEP_S), 1), _MOST_STEPS)
        chillers, handshake = list(self.chillers.values()), self._handshake()
        self._take_weather()
        for c in chillers:
            c.plant_setpoint_c, c.demand_limit = self.setpoint_c, self.bas.demand_limit
        if self.bas.follows(self.now, *handshake):
            for name, c in self.chillers.items():
                c.enabled, c.command = bool(self.get(Role.ENABLE, name)), self._command(c)
        for _ in range(steps):
            self.following = self.bas.follows(self.now, *handshake)
            if not self.following:
                self.bas.sequence(chillers, self.load, self.loop.flow(self.load), self.now)
            self.now += seconds / steps
            entering_c = self.loop.entering_c(chillers, self.load)
            for c in chillers:
                has_pump = c.pumping or sum(other.pumping for other in chillers) < self.pumps
                supply_c = self.loop.supply_c
                c.switch(self.now, seconds / steps, entering_c, supply_c, has_pump=has_pump)
            self.loop.cool(chillers, self.load, self.now, seconds / steps)
        for name, c in self.chillers.items():
            if not (self.following or self.registers.has(Role.RUNNING, name)):
                self.set(Role.ENABLE, name, c.enabled)  # only that can show that it runs
        self.publish()

    @property
    def memory(self) -> Memory:
        return self.registers.memory

    def reboot_gateway(self) -> None:
        self.registers.reboot()

    def get(self, role: Role, chiller: str | None = None) -> float | None:
        return self.registers.get(role, chiller)

    def set(self, role: Role, chiller: str | None, value: float | None) -> None:
        self.registers.set(role, chiller, value)

    def publish(self) -> None:
        """Put what the sensors see in the registers."""
        self._take_weather()
        chillers, loop = list(self.chillers.values()), self.loop
        # Limited chillers make no more than their limits, so there the meter hides what is unmet.
        limited = self._policy.setpoint in (SetpointType.LIMIT, SetpointType.POWER_LIMIT)
        metered = output(chillers) if limited else self.load
        auxiliary_kw = sum(c.chiller.auxiliary_kw for c in chillers if c.pumping)
        for role, value in {
            Role.LOAD: None if self.sensor_failed else metered,
            Role.FLOW: None if self.sensor_failed else self._l_s(loop.flow(self.load)),
            Role.SUPPLY_TEMP: loop.supply_c,
            Role.SUPPLY_SETPOINT: self.setpoint_c,
            Role.RETURN_TEMP: loop.return_c(self.load),
            Role.CONDITION: self.condition,
            Role.OUTDOOR_TEMP: self.condition - _APPROACH_K,
            Role.PLANT_POWER: sum(c.power_kw for c in chillers) + auxiliary_kw,
            Role.STAGE_UP_INHIBIT: self.bas.demand_limit < math.inf,
            Role.PERMIT: self.bas.permit and self.bas.scheduled_on,
        }.items():
            self.set(role, None, value)
        entering_c = loop.entering_c(chillers, self.load)
        for name, c in self.chillers.items():
            self.set(Role.RUNNING, name, c.running or c.runs_on)
            self.set(Role.FAULT, name, c.faulted)
            self.set(Role.AVAILABLE, name, not (c.local or c.isolated))
            self.set(Role.POWER, name, c.power_kw)
            self.set(Role.LOAD, name, c.output)
            self.set(Role.FLOW, name, self._l_s(c.machine.flow) if c.pumping else 0.0)
            self.set(Role.LEAVING_TEMP, name, c.leaving_c(entering_c))

    def _command(self, c: SimulatedChiller) -> PanelCommand:
        """What its registers mean to it, under the site's way of commanding."""
        name, way = c.machine.name, self._policy.setpoint
        if way is SetpointType.TEMPERATURE:
            leaving_c = self.get(Role.LEAVING_SETPOINT, name)
            return (
                PanelCommand()
                if leaving_c is None
                else PanelCommand(max(leaving_c, _COLDEST_SETPOINT_C))
            )
        sent = self.get(Role.PLR, name) or 0.0
        return {
            SetpointType.TARGET: PanelCommand(plr=sent),
            SetpointType.LIMIT: PanelCommand(most_plr=sent),
            SetpointType.POWER_LIMIT: PanelCommand(most_kw=sent * c.machine.full_load_kw),
            SetpointType.NONE: PanelCommand(),
        }[way]

    def _handshake(self) -> tuple[float | None, float | None]:
        return self.get(Role.IN_CONTROL), self.get(Role.HEARTBEAT)

    def _take_weather(self) -> None:
        for c in self.chillers.values():
            c.chiller = c.machine.at(self.condition)

    def _l_s(self, flow: float) -> float:
        return self._unit.to_base(flow) / water_heat_kw(1, 1)
