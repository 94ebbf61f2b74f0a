"""The plants, as their data sheets describe them.

The chillers are from `datasets/Chillers.idf` of EnergyPlus (U.S. Department of Energy; curves by
the CoolTools project). In each curve x is leaving chilled water and y entering condenser water.
"""

from dataclasses import dataclass

SETPOINT_C = 6.67
DESIGN_RISE_K = 5.5
CONDENSER_C = (18.0, 32.0)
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


# fmt: off
_YORK_VANES = Sheet(
    "York YK, vanes", 2412.4, 5.58, (6.67, 26.11), (4.44, 8.89), (15.56, 29.44), (0.12, 1.01),
    (0.7473817, 8.069214e-3, 8.433986e-5, 1.925706e-2, -7.505775e-4, 1.174526e-3),
    (0.4626807, -2.305674e-2, 1.169126e-3, 3.431185e-2, -3.396938e-4, -7.381352e-5),
    (0.2472427, 0.7531481, 8.643617e-4),
)
_YORK_VSD = Sheet(
    "York YK, VSD", 2771.1, 6.84, (5.56, 23.89), (4.44, 8.89), (12.78, 29.44), (0.20, 1.02),
    (0.7734286, 4.848829e-2, -1.859209e-3, 2.611971e-2, -1.243562e-3, 7.210181e-4),
    (0.7203736, 1.030460e-2, -7.854237e-4, -1.206349e-3, 8.210060e-4, -1.455414e-3),
    (8.653354e-2, 0.1737382, 0.7403679),
)
_CARRIER_VANES = Sheet(
    "Carrier 19XL, vanes", 1797.0, 5.69, (6.67, 29.44), (6.67, 10), (21.11, 29.44), (0.39, 1.01),
    (0.9084596, 4.671596e-2, -1.188845e-3, -2.284596e-3, -3.170254e-5, -3.577858e-4),
    (1.084290, -4.318103e-2, 1.586113e-3, 1.664015e-3, 8.043383e-5, 5.681056e-5),
    (0.5926251, -0.2657314, 0.6731751),
)
_MCQUAY_VANES = Sheet(
    "McQuay PFH, vanes", 2461.6, 6.67, (5.56, 22.78), (5.56, 8.89), (12.78, 23.89), (0.10, 1.02),
    (0.9561527, 5.742999e-2, -4.868087e-3, 1.799507e-2, -1.793848e-3, 3.194186e-3),
    (0.5462893, 2.854651e-2, -5.770782e-3, 1.634571e-2, -2.645314e-4, 2.138325e-3),
    (9.222135e-2, 0.5830980, 0.3250019),
)
_SMALL_CARRIER_VANES = Sheet(
    "Carrier 19XL, vanes", 1673.9, 7.89, (4.44, 12.78), (4.44, 8.89), (12.78, 29.44), (0.32, 1.02),
    (0.2925408, -4.406182e-2, -1.292074e-3, 9.008701e-2, -2.646719e-3, 3.388396e-3),
    (0.9868510, -6.325526e-2, 3.498632e-3, 1.699731e-2, 2.573490e-4, -4.233553e-4),
    (0.3386410, 0.2621224, 0.3987109),
)
_CARRIER_VSD = Sheet(
    "Carrier 19XR, VSD", 2391.3, 6.44, (7.22, 23.89), (6.67, 12.22), (12.78, 23.89), (0.20, 1.02),
    (0.3676388, -5.087680e-2, -1.772675e-3, 9.518123e-2, -3.403878e-3, 4.526983e-3),
    (0.6230142, -2.371649e-2, 3.996265e-4, 2.874515e-2, -2.115103e-4, -1.526191e-4),
    (9.774812e-2, 0.2490111, 0.6539378),
)
_TRANE_VANES = Sheet(
    "Trane CVHF, vanes", 1680.9, 6.59, (5.56, 23.89), (5.56, 10), (18.33, 23.89), (0.10, 1.02),
    (0.6792987, -5.291217e-2, -5.280108e-3, 5.252682e-2, -2.523689e-3, 7.344940e-3),
    (0.4344630, -5.781149e-3, 2.852311e-4, 2.723246e-2, 1.280801e-4, -8.964328e-4),
    (0.1619116, 0.2362420, 0.6032459),
)
_OLD_YORK_VANES = Sheet(
    "York YT, vanes", 1266.0, 4.39, (5.56, 35.0), (5.56, 8.89), (12.78, 35.0), (0.11, 1.05),
    (0.1285663, -2.860032e-2, -1.369319e-3, 6.676366e-2, -1.510647e-3, 2.947167e-3),
    (8.284925e-2, 4.206167e-2, -5.254555e-3, 1.964407e-2, 1.070646e-4, 2.298241e-4),
    (0.7326942, -0.7962527, 1.059148),
)
_SMALL_YORK_VSD = Sheet(
    "York YT, VSD", 1403.1, 6.94, (5.56, 23.89), (4.44, 8.89), (12.78, 29.44), (0.10, 1.1),
    (-3.447077e-2, 0.1273138, -9.716868e-3, 8.863546e-2, -3.165958e-3, 2.521351e-3),
    (0.3983846, 2.396665e-2, -6.601871e-3, 2.944077e-2, -4.570885e-4, 1.873209e-3),
    (3.272242e-2, 0.3873540, 0.5789579),
)
_CARRIER_XR_VANES = Sheet(
    "Carrier 19XR, vanes", 1283.5, 6.20, (5.56, 22.78), (5.56, 8.89), (12.78, 23.89), (0.20, 1.02),
    (1.119245, -1.524417e-2, -1.074186e-3, -1.260169e-3, -4.380237e-4, 2.027779e-3),
    (0.7815645, -2.448971e-2, 1.644370e-3, 5.564580e-3, 5.800428e-4, -1.086993e-3),
    (0.2324812, 0.7690691, -6.532223e-4),
)
# fmt: on

_DULLES = "USA_VA_Sterling-Washington.Dulles.Intl.AP.724030_TMY3.epw"
_FRESNO = "USA_CA_Fresno.Air.Terminal.723890_TMY3.epw"
_TAMPA = "USA_FL_Tampa.Intl.AP.722110_TMY3.epw"

PLANTS = {
    plant.name: plant
    for plant in (
        Plant("mixed", _DULLES, (_YORK_VANES, _YORK_VSD, _CARRIER_VANES)),
        Plant("twins", _DULLES, (_YORK_VSD,) * 3),
        Plant("four", _FRESNO, (_MCQUAY_VANES, _SMALL_CARRIER_VANES, _CARRIER_VSD, _TRANE_VANES)),
        Plant("small", _TAMPA, (_OLD_YORK_VANES, _SMALL_YORK_VSD, _CARRIER_XR_VANES)),
    )
}
