"""`[solver]`."""

from pydantic import Field

from chillerd.settings.value_types import (
    Count,
    Fraction,
    Number,
    Section,
    Whole,
)
from chillerd.solver.tuning import Tuning


class SolverSettings(Section):
    particles: Whole = Field(Tuning.particles, ge=2, le=2000, description="The swarm's size")
    team_size: Whole = Field(Tuning.team_size, ge=2, le=1000, description="Particles in a team")
    max_iterations: Count = Field(
        Tuning.max_iterations, ge=1, description="The most iterations in a search"
    )
    team_period: Count = Field(
        Tuning.team_period, ge=1, description="Iterations between team evolutions"
    )
    inertia: Fraction = Field(Tuning.inertia, description="w in the paper's Equation 7")
    acceleration: Number = Field(
        Tuning.acceleration, gt=0, le=4, description="c1, c2 and c3 in Equation 7"
    )
    threshold_low: Fraction = Field(
        Tuning.threshold_low, description="Equation 9: below this, a team keeps its state"
    )
    threshold_high: Fraction = Field(
        Tuning.threshold_high, description="Equation 9: above this, it takes the best state"
    )
    time_limit_s: Number = Field(
        Tuning.time_limit_s, gt=0, le=600, description="A search returns its best so far after this"
    )
    seed: Whole | None = Field(None, ge=0, description="Makes runs repeat")

    def tuning(self) -> Tuning:
        return Tuning(**self.model_dump(exclude={"seed"}))
