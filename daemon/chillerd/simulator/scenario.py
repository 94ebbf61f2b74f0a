"""What happens to a simulated plant, and when: its load, and its faults."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from chillerd.simulator.chiller_quirks import Habits
from chillerd.simulator.plant import SimulatedPlant

DAY_S = 86400.0

Profile = Callable[[float], float]
"""The load at so many simulated seconds from the start."""

_DEMAND_LIMIT = 0.7  # the highest PLR in a demand-response event

_OF_A_CHILLER: dict[str, dict[str, object]] = {
    "trip": {"faulted": True},
    "stall": {"stalled": True},
    "local": {"local": True},
    "isolate": {"isolated": True},
    "reset": {"faulted": False, "stalled": False, "local": False, "isolated": False},
}
# Each lasts until the chiller is reset. The figures are from makers' manuals.
_HABITS: dict[str, Callable[[Habits], Habits]] = {
    "trip-each-run": lambda habits: replace(habits, trips_after_s=600),
    "soft-load": lambda habits: replace(habits, soft_load_s=900),
    "no-cooling": lambda habits: replace(habits, cools=False),
    "run-on": lambda habits: replace(habits, run_on_s=900),
    "start-when-warm": lambda habits: replace(habits, starts_above_k=2.8),
    "reset": lambda _: Habits(),
}
_ACTIONS = _HABITS.keys() | _OF_A_CHILLER.keys()
_OF_THE_PLANT: dict[str, Callable[[SimulatedPlant], None]] = {
    "fail-sensor": lambda plant: setattr(plant, "sensor_failed", True),
    "mend-sensor": lambda plant: setattr(plant, "sensor_failed", False),
    "withdraw-permit": lambda plant: setattr(plant.bas, "permit", False),
    "give-permit": lambda plant: setattr(plant.bas, "permit", True),
    "schedule-off": lambda plant: setattr(plant.bas, "scheduled_on", False),
    "schedule-on": lambda plant: setattr(plant.bas, "scheduled_on", True),
    "limit-demand": lambda plant: setattr(plant.bas, "demand_limit", _DEMAND_LIMIT),
    "free-demand": lambda plant: setattr(plant.bas, "demand_limit", math.inf),
    "reboot": SimulatedPlant.reboot_gateway,
}
EVENTS = (*(f"{name}:CHILLER" for name in sorted(_ACTIONS)), *_OF_THE_PLANT)


@dataclass(frozen=True)
class Event:
    at_s: float
    what: str
    """One of `EVENTS`."""

    def is_possible(self, chillers: Iterable[str]) -> bool:
        action, _, name = self.what.partition(":")
        return self.what in _OF_THE_PLANT or (action in _ACTIONS and name in chillers)

    def happen(self, plant: SimulatedPlant) -> None:
        action, _, name = self.what.partition(":")
        if action in _OF_THE_PLANT:
            _OF_THE_PLANT[action](plant)
            return
        chiller = plant.chillers[name]
        vars(chiller).update(_OF_A_CHILLER.get(action, {}))
        if action in _HABITS:
            chiller.habits = _HABITS[action](chiller.habits)


def summer_day(capacity: float) -> Profile:
    """From midnight: a quarter of `capacity` at 03:00, and four fifths at 15:00."""
    return lambda at_s: capacity * (0.525 - 0.275 * math.cos(math.tau * (at_s / DAY_S - 0.125)))


def summer_wet_bulb_c(at_s: float) -> float:
    """From midnight: 14 °C at 03:00, and 20 °C at 15:00."""
    return 17 - 3 * math.cos(math.tau * (at_s / DAY_S - 0.125))


class Scenario:
    def __init__(self, plant: SimulatedPlant, profile: Profile, events: Iterable[Event]) -> None:
        self._plant, self._profile = plant, profile
        self._pending = sorted(events, key=lambda event: event.at_s)

    def play(self, seconds: float) -> list[Event]:
        """Advance the plant. Returns what befell it meanwhile."""
        plant = self._plant
        due = [event for event in self._pending if event.at_s <= plant.now + seconds]
        del self._pending[: len(due)]
        for event in due:
            event.happen(plant)
        plant.load = self._profile(plant.now + seconds)
        if plant.towers:
            plant.towers.wet_bulb_c = summer_wet_bulb_c(plant.now + seconds)
        plant.advance(seconds)
        return due
