"""A plant, as its data sheets describe it.

In each curve x is leaving chilled water and y entering condenser water, in °C.
"""

from dataclasses import dataclass

SETPOINT_C = 6.67
DESIGN_RISE_K = 5.5
CONDENSER_C = (18.0, 32.0)  # the condenser water that ratings are worked out for
KW_PER_L_S_K = 4.195  # of water near the setpoint

_L_S_PER_GPM, _KW_PER_RT = 0.0630902, 3.516853


def _within(value, limits):
    return min(max(value, limits[0]), limits[1])


@dataclass(frozen=True)
class Sheet:
    model: str
    kw: float
    cop: float
    reference_c: tuple[float, float]
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    plr_range: tuple[float, float]
    capacity_terms: tuple[float, ...]
    eir_terms: tuple[float, ...]
    part_load_terms: tuple[float, float, float]

    @property
    def flow_l_s(self):
        return self.kw / DESIGN_RISE_K / KW_PER_L_S_K

    @property
    def condenser_l_s(self):
        return 3 * _L_S_PER_GPM * self.kw / _KW_PER_RT

    @property
    def primary_pump_kw(self):
        return 0.009 * self.flow_l_s / _L_S_PER_GPM

    @property
    def condenser_pump_kw(self):
        return 0.019 * self.condenser_l_s / _L_S_PER_GPM

    @property
    def fan_kw(self):
        return 0.0195 * self.condenser_l_s / _L_S_PER_GPM

    @property
    def rated_kw(self):
        """The most that it draws at the plant's setpoint: 100% on its demand limit."""
        temperatures = range(int(CONDENSER_C[0]), int(CONDENSER_C[1]) + 1)
        most = max(self.full_load_kw(SETPOINT_C, y) for y in temperatures)
        return round(most * self.part_load(self.plr_range[1]))

    def capacity_kw(self, x, y):
        return self.kw * self._surface(self.capacity_terms, x, y)

    def most_kw(self, condenser_c):
        return self.capacity_kw(SETPOINT_C, condenser_c) * self.plr_range[1]

    def full_load_kw(self, x, y):
        return self.capacity_kw(x, y) * self._surface(self.eir_terms, x, y) / self.cop

    def power_kw(self, load_kw, condenser_c):
        """The chiller alone, at the plant's setpoint: what a fitted curve should give."""
        plr = load_kw / self.capacity_kw(SETPOINT_C, condenser_c)
        return self.full_load_kw(SETPOINT_C, condenser_c) * self.part_load(plr)

    def part_load(self, plr):
        a, b, c = self.part_load_terms
        return a + plr * (b + plr * c)

    def _surface(self, terms, x, y):
        x, y = _within(x, self.x_range), _within(y, self.y_range)
        a, b, c, d, e, f = terms
        return a + x * (b + c * x) + y * (d + e * y) + f * x * y


@dataclass(frozen=True)
class Plant:
    name: str
    weather: str
    sheets: tuple[Sheet, ...]

    @property
    def names(self):
        return tuple(f"CH-{n + 1}" for n in range(len(self.sheets)))

    @property
    def capacity_kw(self):
        return sum(sheet.kw for sheet in self.sheets)
