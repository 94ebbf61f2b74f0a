"""TPSO as Lee, Lin, Cheng and Lin published it (Energies 2021, 14, 7066, Figure 3)."""

import numpy as np

from chillerd.solver.on_off_states import Space
from chillerd.solver.swarm import Swarm
from chillerd.solver.tuning import PUBLISHED


def run_published(space: Space, rng: np.random.Generator) -> Swarm:
    swarm = Swarm(space, PUBLISHED, rng)
    swarm.regroup(space.random_states(PUBLISHED.teams, rng))
    for iteration in range(1, PUBLISHED.max_iterations + 1):
        swarm.step()
        if iteration % PUBLISHED.team_period == 1:
            r4 = rng.random(PUBLISHED.teams)  # Equation 9
            keep, join_best = r4 < PUBLISHED.threshold_low, r4 > PUBLISHED.threshold_high
            states = space.random_states(PUBLISHED.teams, rng)
            states[join_best] = swarm.best.on
            if not keep.all():
                swarm.regroup(states[~keep], keep=keep)
    return swarm
