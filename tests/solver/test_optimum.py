import numpy as np
import pytest
from hypothesis import given, settings

from chillerd import solve
from chillerd.plant.chiller import total_output
from chillerd.solver import optimize
from chillerd.solver.api import dispatch
from chillerd.solver.tuning import Tuning
from tests.support.optimum import allowed_sets, banded, brute_force, made_up_plant, on_a_grid
from tests.support.plants import PAPER_OPTIMA, chillers_of
from tests.support.problems import problems

CASES = [(case, *optimum) for case, optima in PAPER_OPTIMA.items() for optimum in optima.items()]


@pytest.mark.parametrize(("case", "load", "power_kw"), CASES)
def test_the_papers_optima_are_met_and_proven(case, load, power_kw):
    for seed in range(5):
        result = solve(chillers_of(case), load, seed=seed)
        assert result.power_kw == pytest.approx(power_kw, abs=0.001)
        assert 0.999 * power_kw <= result.lower_bound_kw <= result.power_kw


@pytest.mark.parametrize(("case", "load", "power_kw"), CASES)
def test_the_published_algorithm_meets_them_in_its_500_iterations(case, load, power_kw):
    result = dispatch(chillers_of(case), load, np.random.default_rng(load), Tuning(), paper=True)
    assert result.power_kw == pytest.approx(power_kw, abs=0.001)
    assert result.evaluations > 500 * 200


@settings(max_examples=300)
@given(problems())
def test_constraints_hold_and_brute_force_does_no_better(problem):
    found = optimize(problem, np.random.default_rng(0), Tuning(), prove=True)
    output, power_kw = brute_force(problem)

    running = tuple(c for c in problem.chillers if found.plr[c.name])
    assert running in allowed_sets(problem)
    for c in banded(problem, running, output):
        assert c.min_plr - 1e-8 <= found.plr[c.name] <= c.max_plr + 1e-8
    assert total_output(running, found.plr) == pytest.approx(output)
    assert problem.load + found.surplus_load - found.unmet_load == pytest.approx(output, abs=1e-4)
    assert found.power_kw <= power_kw * (1 + 2e-6)
    assert found.gap <= 1e-5
    assert found.power_kw / (1 + found.gap) <= power_kw * (1 + 1e-9)


@pytest.mark.parametrize("kind", ["mixed", "convex", "twins"])
@pytest.mark.parametrize(("count", "share"), [(9, 0.55), (14, 0.2), (14, 0.7), (30, 0.45)])
def test_larger_plants_are_solved_and_proven(kind, count, share):
    chillers = made_up_plant(kind, count, seed=count)
    load = round(share * sum(c.capacity for c in chillers))
    result, reference_kw = solve(chillers, load, seed=0), on_a_grid(chillers, load)
    assert total_output(chillers, result.plr) == pytest.approx(load)
    assert (
        0.9999 * reference_kw <= result.lower_bound_kw <= result.power_kw <= 1.00001 * reference_kw
    )
