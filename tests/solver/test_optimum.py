import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chillerd import Chiller, solve
from chillerd.plant.chiller import total_output
from chillerd.plant.sharing import Band
from chillerd.solver import optimize
from chillerd.solver.api import dispatch
from chillerd.solver.grid import grid_pass
from chillerd.solver.problem import Problem
from chillerd.solver.relaxation import Relaxation
from chillerd.solver.states import Space
from chillerd.solver.tuning import Tuning
from tests.support.optimum import PAPER_CHILLERS, banded, brute_force, made_up_plant, on_a_grid
from tests.support.plants import PAPER_OPTIMA, chillers_of

CASES = [(case, *optimum) for case, optima in PAPER_OPTIMA.items() for optimum in optima.items()]
RANGES = st.sampled_from([(0.3, 1.0), (0.3, 1.0), (0.5, 0.9), (0.85, 1.1), (1.0, 1.0)])
PLANTS = st.lists(st.tuples(st.sampled_from(PAPER_CHILLERS), RANGES), min_size=1, max_size=4).map(
    lambda specs: tuple(
        Chiller(f"CH-{i}", c.capacity, c.curve, min_plr=low, max_plr=high)
        for i, (c, (low, high)) in enumerate(specs)
    )
)
SHARES = st.integers(0, 1100).map(lambda n: n / 1000)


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


@st.composite
def problems(draw):
    chillers = draw(PLANTS)
    roles = {c.name: draw(st.sampled_from(["free", "free", "on", "off"])) for c in chillers}
    load = draw(SHARES) * sum(c.max_output for c in chillers)
    flows = tuple(c.capacity / draw(st.sampled_from([5.5, 5.5, 4, 7])) for c in chillers)
    return Problem(
        chillers,
        load,
        must_run=frozenset(name for name in roles if roles[name] == "on"),
        must_stay_off=frozenset(name for name in roles if roles[name] == "off"),
        min_capacity=load * draw(st.sampled_from([1, 1.05, 1.5])),
        min_running=draw(st.integers(0, 3)),
        flows=flows,
        min_flow=sum(flows) * draw(st.sampled_from([0, 0, 0.3, 0.6, 1.1])),
        band=draw(st.sampled_from([None, Band(0, 0), Band(1, 1), Band(math.inf, 0.5)])),
    )


@settings(max_examples=400)
@given(problems())
def test_constraints_hold_and_brute_force_does_no_better(problem):
    found = optimize(problem, np.random.default_rng(0), Tuning(), prove=True)
    output, power_kw = brute_force(problem)

    running = [c for c in problem.chillers if found.plr[c.name]]
    allowed = [c for c in problem.chillers if c.name not in problem.must_stay_off]
    flows = dict(zip(problem.chillers, problem.flows, strict=True))
    assert problem.must_run <= {c.name for c in running} <= {c.name for c in allowed}
    for c in banded(problem, running, output):
        assert c.min_plr - 1e-8 <= found.plr[c.name] <= c.max_plr + 1e-8
    for least, of in [
        (problem.min_running, lambda _: 1),
        (problem.min_capacity, lambda c: c.max_output),
        (problem.min_flow, flows.get),
    ]:
        assert sum(map(of, running)) >= min(least, sum(map(of, allowed))) - 1e-4
    assert total_output(running, found.plr) == pytest.approx(output)
    assert problem.load + found.surplus_load - found.unmet_load == pytest.approx(output, abs=1e-4)
    assert found.power_kw <= power_kw * (1 + 2e-6)
    assert found.gap <= 1e-5
    assert found.power_kw / (1 + found.gap) <= power_kw * (1 + 1e-9)


@settings(max_examples=250)
@given(PLANTS, SHARES.filter(bool), st.floats(-1, 3), st.sampled_from([3, 64]), st.floats(0.5, 2))
def test_the_bound_is_never_above_the_optimum_whatever_it_is_told(
    chillers, share, price, cells, ceiling
):
    problem = Problem(chillers, share * sum(c.max_output for c in chillers))
    _, power_kw = brute_force(problem)
    assert (
        grid_pass(Relaxation(Space(problem)), price, cells, ceiling * power_kw).bound_kw
        <= power_kw + 1e-6
    )
    assert solve(chillers, problem.load, seed=0).lower_bound_kw <= power_kw + 1e-6


@pytest.mark.parametrize("kind", ["mixed", "convex", "twins"])
@pytest.mark.parametrize(("count", "share"), [(9, 0.55), (14, 0.2), (14, 0.7), (30, 0.45)])
def test_larger_plants_are_solved_and_proven(kind, count, share):
    chillers = made_up_plant(kind, count, seed=count)
    load = round(share * sum(c.capacity for c in chillers))
    result, reference_kw = solve(chillers, load, seed=0), on_a_grid(chillers, load)
    assert total_output(chillers, result.plr) == pytest.approx(load)
    assert 0.999 * reference_kw <= result.lower_bound_kw <= result.power_kw <= 1.0001 * reference_kw
