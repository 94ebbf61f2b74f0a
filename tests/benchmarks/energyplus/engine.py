"""Stepping EnergyPlus a minute at a time, and what the plant's sensors then see."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from pyenergyplus.api import EnergyPlusAPI

from tests.benchmarks.energyplus.building import load_kw, weather_file
from tests.benchmarks.energyplus.idf import input_file
from tests.benchmarks.energyplus.plants import KW_PER_L_S_K, SETPOINT_C

_TEMPERATURE = "System Node Temperature"
_OF_THE_PLANT = (
    (_TEMPERATURE, "Chilled supply out"),
    (_TEMPERATURE, "Chilled supply in"),
)
_OF_A_CHILLER = (
    ("Chiller Evaporator Cooling Rate", "{}"),
    ("Chiller Electricity Rate", "{}"),
    ("Pump Electricity Rate", "{} primary"),
    ("Pump Electricity Rate", "{} condenser"),
    ("Cooling Tower Fan Electricity Rate", "{}"),
    ("System Node Mass Flow Rate", "{} leaving"),
    (_TEMPERATURE, "{} leaving"),
    (_TEMPERATURE, "{} condenser in"),
)
_IN_WATTS = 5
_WARM_UP_SLACK_K = 0.1


@dataclass(frozen=True, slots=True)
class ChillerMinute:
    running: bool
    load_kw: float
    power_kw: float
    auxiliary_kw: float
    flow_l_s: float
    leaving_c: float
    condenser_c: float


@dataclass(frozen=True, slots=True)
class Minute:
    index: int
    load_kw: float
    metered_kw: float
    """The load as the site knows it."""
    flow_l_s: float
    supply_c: float
    return_c: float
    """These three are on the building's side of the decoupler."""
    entering_c: float
    condenser_c: float
    chillers: dict[str, ChillerMinute]

    @property
    def power_kw(self):
        return sum(c.power_kw + c.auxiliary_kw for c in self.chillers.values())

    @property
    def running(self):
        return {name for name, c in self.chillers.items() if c.running}


def simulate(case, first, control):
    """Every `Minute` of a case, which begins with the chillers `first` running.

    After each, `control(minute)` gives the leaving setpoint of each chiller that is to run.
    """
    api = EnergyPlusAPI()
    state = api.state_manager.new_state()
    run = _Run(api, case, dict.fromkeys(first, SETPOINT_C), control)
    for variable in run.variables:
        api.exchange.request_variable(state, *variable)
    api.runtime.set_console_output_status(state, False)
    api.runtime.callback_begin_zone_timestep_before_init_heat_balance(state, run.guarded(run.act))
    api.runtime.callback_end_zone_timestep_after_zone_reporting(state, run.guarded(run.sense))
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "plant.idf")
        model.write_text(input_file(case))
        arguments = ["-d", folder, "-w", str(weather_file(case.plant)), str(model)]
        failed = api.runtime.run_energyplus(state, arguments)
        api.state_manager.delete_state(state)
        api.runtime.clear_callbacks()
        if run.error:
            raise run.error
        if failed or len(run.minutes) != len(run.loads):
            raise RuntimeError(Path(folder, "eplusout.err").read_text())
    return run.minutes


class _Run:
    def __init__(self, api, case, setpoints, control):
        self._api, self._case, self._setpoints, self._control = api, case, setpoints, control
        self._names = case.plant.names
        self.variables = [
            *_OF_THE_PLANT,
            *((what, key.format(name)) for name in self._names for what, key in _OF_A_CHILLER),
        ]
        self.loads = load_kw(case)
        self.minutes = []
        self.error = self._sensors = self._actuators = None

    def guarded(self, step):
        """EnergyPlus would print a callback's exception, and carry on."""

        def callback(state):
            try:
                if self.error is None and (self._sensors or self._connect(state)):
                    step(state)
            except BaseException as error:
                self.error = error
                self._api.runtime.stop_simulation(state)

        return callback

    def act(self, state):
        values = [-1000 * self.loads[len(self.minutes)] * self._warm_up_share(state)]
        for name in self._names:
            values += [float(name in self._setpoints), self._setpoints.get(name, SETPOINT_C)]
        for actuator, value in zip(self._actuators, values, strict=True):
            self._api.exchange.set_actuator_value(state, actuator, value)

    def sense(self, state):
        exchange = self._api.exchange
        if exchange.warmup_flag(state):
            return
        values = (exchange.get_variable_value(state, sensor) for sensor in self._sensors)
        header_c, entering_c = (next(values) for _ in _OF_THE_PLANT)
        chillers = {}
        for name in self._names:
            load, power, *auxiliary = (next(values) / 1000 for _ in range(_IN_WATTS))
            water = (next(values) for _ in _OF_A_CHILLER[_IN_WATTS:])
            running = name in self._setpoints
            chillers[name] = ChillerMinute(running, load, power, sum(auxiliary), *water)
        self.minutes.append(self._minute(header_c, entering_c, chillers))
        self._setpoints = self._control(self.minutes[-1])

    def _warm_up_share(self, state):
        """The warm-up is a day on the first minute's chillers, which must not leave water hot."""
        exchange = self._api.exchange
        if not exchange.warmup_flag(state):
            return 1.0
        excess_k = exchange.get_variable_value(state, self._sensors[0]) - SETPOINT_C
        return 0.5 if excess_k > _WARM_UP_SLACK_K else 1.0

    def _minute(self, header_c, entering_c, chillers):
        scenario, index = self._case.scenario, len(self.minutes)
        load = self.loads[index]
        flow = load / scenario.rise_k / KW_PER_L_S_K
        primary = sum(c.flow_l_s for c in chillers.values())
        if not primary:
            raise RuntimeError(f"every chiller was stopped at {self._case.stamp(index)}")
        condenser_c = sum(c.flow_l_s * c.condenser_c for c in chillers.values()) / primary
        # What the building draws beyond the primary flow is its own return water.
        supply_c = header_c + scenario.rise_k * max(flow / primary - 1, 0)
        return_c = supply_c + scenario.rise_k
        metered = (
            scenario.meter_gain
            * {
                "building": load,
                "plant": sum(c.load_kw for c in chillers.values()),
                None: flow * KW_PER_L_S_K * (return_c - SETPOINT_C),
            }[scenario.meter]
        )
        return Minute(
            index, load, metered, flow, supply_c, return_c, entering_c, condenser_c, chillers
        )

    def _connect(self, state):
        exchange = self._api.exchange
        if not exchange.api_data_fully_ready(state):
            return False
        schedules = ["Load", *(f"{n} {what}" for n in self._names for what in ("run", "setpoint"))]
        self._actuators = [
            exchange.get_actuator_handle(state, "Schedule:Constant", "Schedule Value", schedule)
            for schedule in schedules
        ]
        self._sensors = [exchange.get_variable_handle(state, *v) for v in self.variables]
        handles = zip((*schedules, *self.variables), self._actuators + self._sensors, strict=True)
        if missing := [name for name, handle in handles if handle < 0]:
            raise RuntimeError(f"EnergyPlus has no {missing}")
        return True
