"""How real chillers differ from one that starts at once, loads at once and never fails."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Habits:
    """The defaults are those of the ideal chiller."""

    soft_load_s: float = 0.0
    """After a start, its own limit takes this long to rise from nothing to full load."""
    starts_above_k: float = -math.inf
    """Its compressor waits until the supply water is this far above its setpoint."""
    anti_recycle_s: float = 0.0
    """Its panel allows no start for this long after a stop."""
    run_on_s: float = 0.0
    """Its run flag stays set for this long after it is told to stop."""
    trips_after_s: float = math.inf
    """It faults this far into each run."""
    resets_after_s: float = 300.0
    """That fault clears by itself after this long."""
    cools: bool = True
    """False: it reports running, but draws no power and makes no cooling."""
