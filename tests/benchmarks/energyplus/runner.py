"""Running EnergyPlus on an input file, with Python between its time steps."""

import tempfile
from pathlib import Path

from pyenergyplus.api import EnergyPlusAPI

_WEATHER_RUN = 3  # EnergyPlus's `kind_of_sim`, apart from the design days that size a building


class Simulation:
    """A subclass sets schedules before each step, in `act`, and reads variables after it."""

    def __init__(self, schedules, variables):
        self._schedules, self._variables = schedules, variables
        self._api = EnergyPlusAPI()
        self._state = self._error = self._sensors = self._actuators = None

    def act(self):
        """The value of each schedule, for the step that begins."""
        raise NotImplementedError

    def sense(self, values):
        """`values` has each variable, for the step that has ended. Not called in the warm-up."""
        raise NotImplementedError

    def run(self, input_text, weather_file):
        runtime, states = self._api.runtime, self._api.state_manager
        state = self._state = states.new_state()
        for variable in self._variables:
            self._api.exchange.request_variable(state, *variable)
        runtime.set_console_output_status(state, False)
        runtime.callback_begin_zone_timestep_before_init_heat_balance(state, self._guard(self._set))
        runtime.callback_end_zone_timestep_after_zone_reporting(state, self._guard(self._get))
        with tempfile.TemporaryDirectory() as folder:
            self.folder = Path(folder)
            model = self.folder / "model.idf"
            model.write_text(input_text)
            arguments = ["-d", folder, "-w", str(weather_file), str(model)]
            failed = runtime.run_energyplus(state, arguments)
            states.delete_state(state)
            runtime.clear_callbacks()
            if self._error:
                raise self._error
            if failed:
                raise RuntimeError((self.folder / "eplusout.err").read_text())

    @property
    def warming_up(self):
        return self._api.exchange.warmup_flag(self._state)

    def read(self, variable):
        sensor = self._sensors[self._variables.index(variable)]
        return self._api.exchange.get_variable_value(self._state, sensor)

    # These two call the C functions, since the wrappers' checks take a quarter of a run.
    def _set(self):
        for actuator, value in zip(self._actuators, self.act(), strict=True):
            self._api.api.setActuatorValue(self._state, actuator, value)

    def _get(self):
        if not self.warming_up:
            get, state = self._api.api.getVariableValue, self._state
            self.sense([get(state, sensor) for sensor in self._sensors])

    def _guard(self, step):
        """EnergyPlus would print a callback's exception, and carry on."""

        def callback(state):
            try:
                if self._error is None and (self._sensors or self._connect()):
                    step()
            except BaseException as error:
                self._error = error
                self._api.runtime.stop_simulation(state)

        return callback

    def _connect(self):
        exchange, state = self._api.exchange, self._state
        if not exchange.api_data_fully_ready(state) or exchange.kind_of_sim(state) != _WEATHER_RUN:
            return False
        self._actuators = [
            exchange.get_actuator_handle(state, "Schedule:Constant", "Schedule Value", schedule)
            for schedule in self._schedules
        ]
        self._sensors = [exchange.get_variable_handle(state, *v) for v in self._variables]
        names = *self._schedules, *self._variables
        handles = zip(names, self._actuators + self._sensors, strict=True)
        if missing := [name for name, handle in handles if handle < 0]:
            raise RuntimeError(f"EnergyPlus has no {missing}")
        return True
