"""The bound, and each part of it, never passes the optimum, and comes close to it."""

import math
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from chillerd import Chiller, solve
from chillerd.solver import branch_and_bound, lower_bound_kw, optimize
from chillerd.solver.branch_and_bound import Proof
from chillerd.solver.grid_bound import grid_pass
from chillerd.solver.lagrangian_bound import Relaxation
from chillerd.solver.on_off_states import Space
from chillerd.solver.problem import Problem
from chillerd.solver.tuning import Tuning
from tests.support.optimum import brute_force, in_service, made_up_plant, on_a_grid
from tests.support.plants import chillers_of
from tests.support.problems import BANDS, SHARES, plants, problems

UNHURRIED = Tuning(time_limit_s=600)
AS_IF_LARGE = {
    "ENUMERABLE": 0,
    "_FIRST_LISTED": 1,
    "_LISTED_BEFORE_SPLIT": 4,
    "_NARROWEST": 0.2,
    "_PATIENCE": 10**6,
}


def proven(problem, tuning=UNHURRIED):
    return optimize(problem, np.random.default_rng(0), tuning, prove=True)


def optimum_of(problem):
    output, power_kw = brute_force(problem)
    assume(output)
    return power_kw * (1 + 1e-8)


@settings(max_examples=150)
@given(plants(), SHARES)
def test_the_bare_bound_is_just_under_the_optimum(chillers, share):
    load = share * sum(c.max_output for c in chillers)
    bound_kw, found = lower_bound_kw(chillers, load, UNHURRIED), solve(chillers, load, seed=0)
    assert found.power_kw * (1 - 1e-5) <= bound_kw
    assert max(bound_kw, found.lower_bound_kw) <= brute_force(Problem(chillers, load))[1] + 1e-6


@settings(max_examples=200)
@given(problems(), st.sampled_from([math.inf, 1.01, 0.9]))
def test_the_way_of_large_plants_agrees_with_brute_force_whatever_it_is_told(problem, told):
    optimum_kw = optimum_of(problem)
    with mock.patch.multiple(branch_and_bound, **AS_IF_LARGE):
        alone = Proof(Space(problem), math.inf)
        alone.close(told * optimum_kw)
        found = proven(problem)
    assert alone.bound_kw <= optimum_kw
    assert found.power_kw <= optimum_kw * (1 + 1e-5)
    assert found.gap <= 1e-5


@settings(max_examples=150)
@given(problems(), st.floats(-1, 3), st.sampled_from([3, 64]), st.floats(0.5, 2))
def test_prices_and_grids_never_pass_the_optimum(problem, price, cells, ceiling):
    optimum_kw = optimum_of(problem)
    relaxation = Relaxation(Space(problem))
    assert relaxation.bound_kw <= optimum_kw
    assert grid_pass(relaxation, price, cells, ceiling * optimum_kw).bound_kw <= optimum_kw


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("kind", ["mixed", "convex", "twins"])
def test_listing_some_states_finds_what_listing_all_does(kind, band):
    rng = np.random.default_rng(1)
    for fewest, most, flow_share in (0, None, 0), (9, None, 0), (0, None, 0.7), (0, 6, 0.3):
        problem = in_service(made_up_plant(kind, 14, rng), BANDS[band], rng)
        problem = replace(problem, min_running=fewest, max_running=most)
        problem = replace(problem, min_flow=flow_share * sum(problem.flows))
        with mock.patch.object(branch_and_bound, "ENUMERABLE", 14):
            optimum_kw = proven(problem).power_kw
        with mock.patch.multiple(branch_and_bound, **AS_IF_LARGE):
            assert proven(problem).power_kw == pytest.approx(optimum_kw, rel=1e-5)


@pytest.mark.parametrize("band", BANDS)
@pytest.mark.parametrize("kind", ["mixed", "twins"])
def test_sixty_chillers_are_proven_under_a_reserve_and_timers(kind, band):
    rng = np.random.default_rng(2)
    assert proven(in_service(made_up_plant(kind, 60, rng), BANDS[band], rng)).gap <= 1e-3


@pytest.mark.parametrize("kind", ["mixed", "convex", "twins"])
def test_sixty_chillers_are_proven_when_fewer_may_run_than_would_be_best(kind):
    chillers = tuple(made_up_plant(kind, 60, seed=4))
    problem = Problem(chillers, 0.4 * sum(c.max_output for c in chillers))
    free = proven(problem)
    most = sum(plr > 0 for plr in free.plr.values()) - 2
    found = proven(replace(problem, max_running=most))
    assert sum(plr > 0 for plr in found.plr.values()) <= most
    assert found.power_kw > free.power_kw or found.unmet_load
    assert found.gap <= 1e-3


def test_flow_is_found_within_max_running_among_chillers_that_are_not_the_largest():
    sizes = {"A": (1000, 100), "B": (900, 110), "C": (800, 200), "D": (300, 210), "E": (250, 220)}
    chillers = tuple(Chiller(name, size, [50, size / 2]) for name, (size, _) in sizes.items())
    flows = tuple(flow for _, flow in sizes.values())
    found = proven(Problem(chillers, 1650, flows=flows, min_flow=500, max_running=2))
    assert {name for name, plr in found.plr.items() if plr} == {"B", "C"}


def test_concave_chillers_that_are_nearly_alike_are_settled_on_the_grid():
    chillers = made_up_plant("alike", 10, seed=0)
    found, reference_kw = solve(chillers, 7000, seed=0), on_a_grid(chillers, 7000)
    assert 0.999 * reference_kw <= found.lower_bound_kw <= found.power_kw <= 1.00001 * reference_kw


def test_a_search_cut_short_owns_up_to_its_gap():
    rng = np.random.default_rng(3)
    problem = in_service(made_up_plant("mixed", 40, rng), BANDS["none"], rng)
    hurried, best = proven(problem, Tuning(time_limit_s=1e-9)), proven(problem)
    assert hurried.gap > best.gap
    assert hurried.power_kw <= best.power_kw * (1 + hurried.gap)


def test_a_gap_is_given_only_when_asked_for_and_when_it_means_something():
    chillers = tuple(chillers_of(1))
    assert optimize(Problem(chillers, 5000), np.random.default_rng(0), Tuning()).gap is None
    assert proven(Problem(chillers, 0)).gap == 0
    assert proven(Problem((Chiller("A", 100, [0]),), 50)).gap == 0
