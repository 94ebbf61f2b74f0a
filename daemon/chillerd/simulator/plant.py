"""A simulated plant behind a configuration's register map. It needs no socket."""

import math
from dataclasses import replace

from chillerd.control.policy import SetpointType
from chillerd.control.setpoint_bands import band, plant_release_values
from chillerd.plant.fixed_order import baseline
from chillerd.plant.units import water_heat_kw
from chillerd.settings import Role, Settings
from chillerd.settings.to_policy import policy_for
from chillerd.simulator.bas import Bas
from chillerd.simulator.coils import extra_flow, valve_position
from chillerd.simulator.physics import (
    SETPOINT_C,
    PanelCommand,
    SimulatedChiller,
    WaterLoop,
    output,
)
from chillerd.simulator.registers import SimulatedRegisters
from chillerd.simulator.towers import Towers
from chillerd_drivers import Memory

_START_DELAY_S = 30.0
_STEP_S, _MOST_STEPS = 10.0, 50
_MISSED_HEARTBEATS, _LEAST_HEARTBEAT_TIMEOUT_S = 3, 5.0
_CONDITION = 24.0
_USUAL_FAN_SPEED = 0.7  # towers are simulated only with a condenser reset
_APPROACH_K = 4.0  # of the condenser water to the wet bulb
_SHARE_PER_K = 0.025  # of a chiller's power, for each kelvin of lift
_COLDEST_SETPOINT_C = 3.0  # a panel takes nothing colder


class SimulatedPlant:
    """It begins at its setpoint, with as many chillers running as `load` needs.

    `speed` is simulated seconds to each of the service's, which the BAS must allow for.
    """

    def __init__(self, settings: Settings, load: float, speed: float = 1.0) -> None:
        self._policy = policy = policy_for(settings)
        self._unit = settings.plant.load_unit
        self.registers = SimulatedRegisters(settings)
        self._valves = len(dict(settings.points)[Role.VALVES] or ())

        delay_s = min(_START_DELAY_S, policy.prove_s / 4) * min(speed, 1)
        self.chillers = {m.name: SimulatedChiller(m, delay_s) for m in policy.machines}
        self.loop = WaterLoop(policy.machines)
        timeout_s = max(_MISSED_HEARTBEATS * policy.interval_s, _LEAST_HEARTBEAT_TIMEOUT_S)
        self.bas = Bas(timeout_s * speed, policy.start_gap_s)
        self.bas.max_running = policy.max_running or math.inf
        self.now = 0.0
        self.load = load
        self.condition = _CONDITION
        self.design_c = policy.supply_reset.coldest_c if policy.supply_reset else SETPOINT_C
        self.setpoint_c = self.loop.supply_c = self.loop.setpoint_c = self.design_c
        self.towers = None
        if rules := policy.condenser_reset:
            self.towers = Towers(rules.fan_kw, rules.release_c, rules.release_c)
        self.dehumidify = False
        self.wired_directly = False
        """Setpoints take effect whatever the handshake says."""
        self.takes_resets = True
        """False for a BAS that keeps its own water setpoints, whatever it is sent."""
        self.pumps = len(self.chillers)
        """A chiller cannot start while all of these are in use."""
        self.sensor_failed = False
        self.following = self.bas.follows(self.now, *self._handshake())

        for (role, _), value in plant_release_values(policy).items():
            self.set(role, None, value)
        self._take_weather()
        first = baseline([c.chiller for c in self.chillers.values()][: policy.max_running], load)
        for name, c in self.chillers.items():
            plr = first.get(name, 0.0)
            c.enabled = c.running = plr > 0
            c.plr = plr
            self.set(Role.LEAVING_SETPOINT, name, self.design_c)
            if self.following or not self.registers.has(Role.RUNNING, name):
                by_power = policy.setpoint is SetpointType.POWER_LIMIT
                self.set(Role.ENABLE, name, c.enabled)
                self.set(Role.PLR, name, c.power_kw / c.machine.full_load_kw if by_power else plr)
        self.publish()

    def advance(self, seconds: float) -> None:
        steps = min(max(math.ceil(seconds / _STEP_S), 1), _MOST_STEPS)
        chillers, handshake = list(self.chillers.values()), self._handshake()
        follows = self.bas.follows(self.now, *handshake)
        self._take_resets(follows or self.wired_directly)
        self._take_weather()
        for c in chillers:
            c.plant_setpoint_c, c.demand_limit = self.setpoint_c, self.bas.demand_limit
        if follows and self._policy.command_chillers:
            for name, c in self.chillers.items():
                c.enabled, c.command = bool(self.get(Role.ENABLE, name)), self._command(c)
        for _ in range(steps):
            self.following = self.bas.follows(self.now, *handshake)
            if not (self.following and self._policy.command_chillers):
                self.bas.sequence(chillers, self.load, self.loop.flow(self.load), self.now)
                for c in chillers if self.wired_directly else ():
                    c.command = self._command(c)
            self.now += seconds / steps
            entering_c = self.loop.entering_c(chillers, self.load)
            for c in chillers:
                has_pump = c.pumping or sum(other.pumping for other in chillers) < self.pumps
                supply_c = self.loop.supply_c
                c.switch(self.now, seconds / steps, entering_c, supply_c, has_pump=has_pump)
            self.loop.cool(chillers, self.load, self.now, seconds / steps)
        self._run_towers(seconds)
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
        chillers, loop, towers = list(self.chillers.values()), self.loop, self.towers
        # Limited chillers make no more than their limits, so there the meter hides what is unmet.
        limited = self._policy.setpoint in (SetpointType.LIMIT, SetpointType.POWER_LIMIT)
        metered = output(chillers) if limited else self.load
        auxiliary_kw = sum(c.chiller.auxiliary_kw for c in chillers if c.pumping)
        auxiliary_kw += towers.power_kw if towers else 0.0
        for role, value in {
            Role.LOAD: None if self.sensor_failed else metered,
            Role.FLOW: None if self.sensor_failed else self._l_s(loop.flow(self.load)),
            Role.SUPPLY_TEMP: loop.supply_c,
            Role.RETURN_TEMP: loop.return_c(self.load),
            Role.CONDITION: self.condition,
            Role.OUTDOOR_TEMP: towers.wet_bulb_c if towers else self.condition - _APPROACH_K,
            Role.FAN_SPEED: towers.fan_speed(self.now) if towers else _USUAL_FAN_SPEED,
            Role.DEHUMIDIFY: self.dehumidify,
            Role.PLANT_POWER: sum(c.power_kw for c in chillers) + auxiliary_kw,
            Role.STAGE_UP_INHIBIT: self.bas.demand_limit < math.inf,
            Role.PERMIT: self.bas.permit and self.bas.scheduled_on,
        }.items():
            self.set(role, None, value)
        if not towers:
            self.set(Role.CONDENSER_SETPOINT, None, _CONDITION)
        if not self._policy.supply_reset:
            self.set(Role.SUPPLY_SETPOINT, None, self.setpoint_c)
        for number in range(self._valves):
            share = self.load / self._policy.capacity
            self.set(
                Role.VALVES,
                str(number),
                valve_position(number, share, loop.supply_c, self.design_c),
            )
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
        """With resets, a chiller that has one curve gains or loses by its lift all the same."""
        policy, unit = self._policy, self._policy.condition_unit
        if self.towers and unit:
            self.condition = unit.from_base(self.towers.water_c)
        supply_k = self.setpoint_c - self.design_c if policy.supply_reset else 0.0
        lift_k = (self.towers.water_c - _CONDITION if self.towers else 0.0) - supply_k
        for c in self.chillers.values():
            c.chiller = c.machine.at(self.condition - (supply_k / unit.scale if unit else 0.0))
            if lift_k and not c.machine.condition_curves:
                a, b, c2, d = (term * math.exp(_SHARE_PER_K * lift_k) for term in c.chiller.curve)
                c.chiller = replace(c.chiller, curve=(a, b, c2, d))

    def _take_resets(self, obeys: bool) -> None:
        """A setpoint outside its band, as after a gateway's reboot, is passed over."""
        for name, value_c in plant_release_values(self._policy).items():
            sent_c, (low, high) = self.get(*name), band(name, self._policy) or (0.0, 0.0)
            if obeys and self.takes_resets and sent_c is not None and low - 1 <= sent_c <= high + 1:
                value_c = sent_c
            if name[0] is Role.SUPPLY_SETPOINT:
                self.setpoint_c = self.loop.setpoint_c = value_c
                self.loop.extra_flow = extra_flow(value_c, self.design_c)
            elif self.towers:
                self.towers.setpoint_c = value_c

    def _run_towers(self, seconds: float) -> None:
        if self.towers and (rules := self._policy.condenser_reset):
            chillers = list(self.chillers.values())
            whole = sum(c.chiller.capacity for c in chillers)
            running = sum(c.chiller.capacity for c in chillers if c.pumping)
            served = running if rules.dedicated_towers or not running else whole
            self.towers.advance(
                output(chillers) / served if served else 0.0, served / whole, seconds
            )

    def _l_s(self, flow: float) -> float:
        return self._unit.to_base(flow) / water_heat_kw(1, 1)
