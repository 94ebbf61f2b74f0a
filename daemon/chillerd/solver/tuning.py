"""The swarm's parameters."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    particles: int = 40
    team_size: int = 5
    max_iterations: int = 500
    team_period: int = 2
    inertia: float = 0.4
    acceleration: float = 1.0
    threshold_low: float = 0.1
    threshold_high: float = 0.9
    time_limit_s: float = 2.0

    @property
    def teams(self) -> int:
        return max(self.particles // self.team_size, 1)


PUBLISHED = Tuning(
    particles=200,
    team_size=5,
    max_iterations=500,
    team_period=30,
    inertia=0.4,
    acceleration=1.0,
    threshold_low=0.4,
    threshold_high=0.9,
    time_limit_s=math.inf,
)
"""The paper's Section 4.1. Its Table 12 differs, with values that cannot be the ones it ran."""
