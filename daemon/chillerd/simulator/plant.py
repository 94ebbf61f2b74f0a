"""A simulated plant behind a configuration's register map. It needs no socket."""

import math

from chillerd.control.commands import Setpoint
from chillerd.plant.units import water_heat_kw
from chillerd.settings import Role, Settings
from chillerd.settings.policy import policy_for
from chillerd.simulator.bas import Bas
from chillerd.simulator.physics import (
    DESIGN_RISE_K,
    SETPOINT_C,
    SimulatedChiller,
    WaterLoop,
    output,
)
from chillerd.simulator.registers import SimulatedRegisters
from chillerd.solver.equal_plr import baseline
from chillerd_drivers import Memory

_START_DELAY_S = 30.0
_STEP_S, _MOST_STEPS = 10.0, 50
_LEAST_FLOW_SHARE = 0.1
_MISSED_HEARTBEATS, _LEAST_HEARTBEAT_TIMEOUT_S = 3, 5.0
_CONDITION = 24.0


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
        self.loop = WaterLoop(policy.capacity)
        timeout_s = max(_MISSED_HEARTBEATS * policy.interval_s, _LEAST_HEARTBEAT_TIMEOUT_S)
        self.bas = Bas(timeout_s * speed, policy.start_gap_s)
        self.now = 0.0
        self.load = load
        self.condition = _CONDITION
        self.sensor_failed = False
        self.following = self._follows()

        for name, plr in baseline([m.chiller for m in policy.machines], load).items():
            c = self.chillers[name]
            c.enabled = c.running = plr > 0
            c.plr = plr
            if self.following or not self.registers.has(Role.RUNNING, name):
                self.set(Role.ENABLE, name, c.enabled)
                self.set(Role.PLR, name, plr)
        self.publish()

    def advance(self, seconds: float) -> None:
        steps = min(max(math.ceil(seconds / _STEP_S), 1), _MOST_STEPS)
        chillers = list(self.chillers.values())
        for _ in range(steps):
            self._take_commands(chillers)
            self.now += seconds / steps
            for c in chillers:
                c.switch(self.now, seconds / steps)
            self.loop.cool(chillers, self.load, seconds / steps)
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
        # Limited chillers make no more than their limits, so there the meter hides what is unmet.
        limited = self._policy.setpoint is Setpoint.LIMIT
        metered = output(list(self.chillers.values())) if limited else self.load
        carried = max(self.load, _LEAST_FLOW_SHARE * self.loop.capacity)
        flow = self._unit.to_base(carried) / water_heat_kw(1, DESIGN_RISE_K)
        rise_k = DESIGN_RISE_K * self.loop.absorbed(self.load) / carried
        for role, value in {
            Role.LOAD: None if self.sensor_failed else metered,
            Role.FLOW: None if self.sensor_failed else flow,
            Role.SUPPLY_TEMP: self.loop.supply_c,
            Role.SUPPLY_SETPOINT: SETPOINT_C,
            Role.RETURN_TEMP: self.loop.supply_c + rise_k,
            Role.CONDITION: self.condition,
            Role.PERMIT: self.bas.permit,
        }.items():
            self.set(role, None, value)
        for name, c in self.chillers.items():
            self.set(Role.RUNNING, name, c.running)
            self.set(Role.FAULT, name, c.faulted)
            self.set(Role.AVAILABLE, name, not (c.local or c.isolated))
            self.set(Role.POWER, name, c.fouling * c.machine.at(self.condition).power_kw(c.plr))

    def _take_commands(self, chillers: list[SimulatedChiller]) -> None:
        self.following = self._follows()
        if not self.following:
            self.bas.sequence(chillers, self.load, self.now)
        for name, c in self.chillers.items():
            if self.following:
                c.enabled = bool(self.get(Role.ENABLE, name))
                c.limit = self.get(Role.PLR, name) or 0.0
                c.follows_water = self._policy.setpoint is Setpoint.LIMIT
            elif not self.registers.has(Role.RUNNING, name):  # only its enable shows that it runs
                self.set(Role.ENABLE, name, c.enabled)

    def _follows(self) -> bool:
        return self.bas.follows(self.now, self.get(Role.IN_CONTROL), self.get(Role.HEARTBEAT))
