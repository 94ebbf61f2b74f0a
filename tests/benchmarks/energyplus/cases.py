"""What a run is of: a plant, some days, and what is wrong with the site."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from tests.benchmarks.energyplus.plants import DESIGN_RISE_K, Plant
from tests.benchmarks.energyplus.towers import WET_BULB_PLUS_4, Approach, Fixed

YEAR = 2019
"""The weather is a typical year's. This one gives it weekdays."""
MONTHS = {"may": date(YEAR, 5, 8), "july": date(YEAR, 7, 15)}
DAYS = 4


@dataclass(frozen=True)
class Scenario:
    rise_k: float = DESIGN_RISE_K
    """Across the building's coils."""
    meter: str | None = "building"
    """Which side of the decoupler the load meter is on. None: the load is worked out from flow."""
    meter_gain: float = 1.0
    strength: float = 1.0
    """The chillers' real capacity, as a share of what their data sheets say."""


SCENARIOS = {
    "design": Scenario(),
    "low-rise": Scenario(rise_k=3.5),
    "low-rise-flow": Scenario(rise_k=3.5, meter=None),
    "meter-high": Scenario(meter_gain=1.03),
    "meter-low": Scenario(meter_gain=0.97),
    "weak": Scenario(strength=0.85, meter="plant"),
}


@dataclass(frozen=True)
class Case:
    plant: Plant
    start: date
    days: int = DAYS
    scenario: Scenario = SCENARIOS["design"]
    towers: Fixed | Approach = WET_BULB_PLUS_4
    """How the BAS sets the condenser water."""

    def __post_init__(self):
        if self.days < 1 or not self.start.year == self.last_day.year == YEAR:
            raise ValueError(f"a run takes one or more days of {YEAR}")

    @property
    def last_day(self):
        return self.start + timedelta(self.days - 1)

    def stamp(self, minute):
        """Local standard time, as in the weather file."""
        return datetime.combine(self.start, time()) + timedelta(minutes=minute)
