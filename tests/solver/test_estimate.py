"""The quick estimate of power, against the search."""

import numpy as np
import pytest

from chillerd.plant.chiller import Chiller
from chillerd.plant.sharing import Band
from chillerd.solver import optimize
from chillerd.solver.estimate import estimate_kw
from chillerd.solver.problem import Problem
from chillerd.solver.tuning import Tuning

CONVEX = (
    Chiller("A", 2000, [30, 60, 260], min_plr=0.2),
    Chiller("B", 1500, [180, -80, 210], auxiliary_kw=40),
    Chiller("C", 1800, [90, 150, 110], min_plr=0.2),
)
CONCAVE = (Chiller("D", 1600, [-20, 480, -160]), Chiller("E", 1900, [10, 470, -120]))


def errors(chillers, band):
    rng, flows = np.random.default_rng(1), tuple(c.capacity / 5.5 for c in chillers)
    states = rng.random((40, len(chillers))) < 0.7
    states = states[states.any(axis=1)]
    loads = rng.uniform(0.45, 1, len(states)) * (states @ [c.max_output for c in chillers])
    sketched = estimate_kw(chillers, flows, band, states, loads)
    for on, load, kw in zip(states, loads.tolist(), sketched, strict=True):
        running = frozenset(c.name for c, runs in zip(chillers, on, strict=True) if runs)
        resting = frozenset(c.name for c in chillers) - running
        problem = Problem(chillers, load, running, resting, flows=flows, band=band)
        yield kw / optimize(problem, rng, Tuning()).power_kw - 1


@pytest.mark.parametrize("band", [None, Band(2, 2), Band(colder_k=0.4), Band(0, 0)])
@pytest.mark.parametrize(("chillers", "most"), [(CONVEX, 1e-4), (CONVEX + CONCAVE, 0.015)])
def test_it_is_close_to_the_optimum_and_never_better(chillers, most, band):
    found = list(errors(chillers, band))
    assert min(found) > -1e-4
    assert max(found) < most


def test_a_load_out_of_reach_is_priced_at_the_nearest_that_is_not():
    states = np.array([[True, False, False]] * 2 + [[False] * 3])
    sketched = estimate_kw(CONVEX, (1.0, 1.0, 1.0), None, states, np.array([0.0, 9000.0, 500.0]))
    assert sketched.tolist() == pytest.approx([CONVEX[0].power_kw(0.2), 350, 0])
