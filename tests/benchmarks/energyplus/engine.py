"""Stepping EnergyPlus a minute at a time, and what the plant's sensors then see."""

from dataclasses import dataclass
from itertools import islice

from tests.benchmarks.energyplus.building import first_condenser_c, load_kw, weather_file
from tests.benchmarks.energyplus.idf import input_file
from tests.benchmarks.energyplus.plants import KW_PER_L_S_K, SETPOINT_C
from tests.benchmarks.energyplus.runner import Simulation
from tests.benchmarks.energyplus.towers import FanLoop

_TEMPERATURE = "System Node Temperature"
_HEADER = _TEMPERATURE, "Chilled supply out"
_OF_THE_PLANT = (
    _HEADER,
    (_TEMPERATURE, "Chilled supply in"),
    ("Site Outdoor Air Wetbulb Temperature", "Environment"),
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
    ("Cooling Tower Air Flow Rate Ratio", "{}"),
)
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
    fan_speed: float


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
    condenser_setpoint_c: float
    wet_bulb_c: float
    chillers: dict[str, ChillerMinute]

    @property
    def power_kw(self):
        return sum(c.power_kw + c.auxiliary_kw for c in self.chillers.values())

    @property
    def running(self):
        return {name for name, c in self.chillers.items() if c.running}

    @property
    def fan_speed(self):
        """The mean of the running chillers' towers."""
        return sum(self.chillers[name].fan_speed for name in self.running) / len(self.running)


def simulate(case, first, control, reset=None):
    """Every `Minute` of a case, which begins with the chillers `first` running.

    After each, `control(minute)` gives the leaving setpoint of each chiller that is to run.
    Then `reset()` may give the towers' setpoint; otherwise it comes from the case's rule.
    """
    run = _Run(case, dict.fromkeys(first, SETPOINT_C), control, reset)
    run.run(input_file(case), weather_file(case.plant))
    if len(run.minutes) != len(run.loads):
        raise RuntimeError(f"EnergyPlus ran {len(run.minutes)} of {len(run.loads)} minutes")
    return run.minutes


class _Run(Simulation):
    def __init__(self, case, setpoints, control, reset):
        self._case, self._setpoints, self._control, self._reset = case, setpoints, control, reset
        names = self._names = case.plant.names
        super().__init__(
            ["Load", "Towers", *(f"{n} {what}" for n in names for what in ("run", "setpoint"))],
            [*_OF_THE_PLANT, *((v, key.format(n)) for n in names for v, key in _OF_A_CHILLER)],
        )
        self._condenser_setpoint_c = first_condenser_c(case)
        self._fans = FanLoop(self._condenser_setpoint_c, step_s=60)
        self.loads = load_kw(case)
        self.minutes = []

    def act(self):
        values = [-1000 * self.loads[len(self.minutes)] * self._warm_up_share(), self._fans.held_c]
        for name in self._names:
            values += [float(name in self._setpoints), self._setpoints.get(name, SETPOINT_C)]
        return values

    def sense(self, values):
        values = iter(values)
        of_the_plant = list(islice(values, len(_OF_THE_PLANT)))
        chillers = {}
        for name in self._names:
            load_w, power_w, primary_w, pump_w, fan_w, *rest = islice(values, len(_OF_A_CHILLER))
            kw = load_w / 1000, power_w / 1000, (primary_w + pump_w + fan_w) / 1000
            chillers[name] = ChillerMinute(name in self._setpoints, *kw, *rest)
        minute = self._minute(*of_the_plant, chillers)
        self.minutes.append(minute)
        self._setpoints = self._control(minute)
        reset_c = self._reset() if self._reset else None
        own_c = self._case.towers.setpoint_c(minute.wet_bulb_c)
        self._condenser_setpoint_c = own_c if reset_c is None else reset_c
        self._fans.follow(self._condenser_setpoint_c)

    def _warm_up_share(self):
        """The warm-up is a day on the first minute's chillers, which must not leave water hot."""
        behind = self.warming_up and self.read(_HEADER) > SETPOINT_C + _WARM_UP_SLACK_K
        return 0.5 if behind else 1.0

    def _minute(self, header_c, entering_c, wet_bulb_c, chillers):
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
        chilled = flow, supply_c, return_c, entering_c
        towers = condenser_c, self._condenser_setpoint_c, wet_bulb_c
        return Minute(index, load, metered, *chilled, *towers, chillers)
