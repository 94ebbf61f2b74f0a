import math
from dataclasses import replace

import numpy as np
import pytest

from chillerd import Chiller, solve
from chillerd.plant.chiller import total_output
from chillerd.plant.fixed_order import baseline
from chillerd.solver import optimize, swarm
from chillerd.solver.on_off_states import Space
from chillerd.solver.paper_tpso import run_published
from chillerd.solver.problem import Problem
from chillerd.solver.tuning import Tuning
from tests.support.optimum import made_up_plant
from tests.support.plants import chillers_of

TWELVE = made_up_plant("mixed", 12, seed=1)


def test_a_seeded_run_repeats():
    first, second = (replace(solve(TWELVE, 5000, seed=3), solve_ms=0) for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    ("load", "running", "unmet", "surplus"),
    [(0, 0, 0, 0), (100, 1, 0, 140), (2400, 3, 0, 0), (3000, 3, 600, 0)],
)
def test_the_ends_of_the_range_are_no_errors(load, running, unmet, surplus):
    result = solve(chillers_of(3), load)
    assert sum(plr > 0 for plr in result.plr.values()) == running
    assert (result.unmet_load, result.surplus_load) == (unmet, surplus)


@pytest.mark.parametrize(
    ("chillers", "load", "message"),
    [
        (TWELVE, math.nan, "finite"),
        (TWELVE, -1, "0 or more"),
        (TWELVE * 2, 100, "repeated"),
        ([Chiller(str(i), 1, [1]) for i in range(201)], 1, "limit of 200"),
    ],
)
def test_a_bad_problem_is_refused(chillers, load, message):
    with pytest.raises(ValueError, match=message):
        solve(chillers, load)


def test_a_warm_start_costs_less_along_a_drift_and_is_no_worse():
    warm, evaluations = None, np.zeros(2)
    for load in range(3000, 8000, 100):
        cold, warm = solve(TWELVE, load, seed=0), solve(TWELVE, load, seed=0, warm=warm)
        assert warm.power_kw <= 1.0001 * cold.power_kw
        evaluations += warm.evaluations, cold.evaluations
    assert evaluations[0] < evaluations[1]


@pytest.mark.parametrize(("chillers", "load"), [(TWELVE, 9000), (TWELVE, 900), (TWELVE[3:], 4000)])
def test_a_warm_start_does_not_trap_after_a_jump_or_a_loss(chillers, load):
    warm = solve(chillers, load, seed=0, warm=solve(TWELVE, 4000, seed=0))
    assert warm.power_kw == pytest.approx(solve(chillers, load, seed=0).power_kw, rel=1e-4)


def test_even_a_perfect_warm_start_runs_the_swarm():
    problem, rng, tuning = Problem(tuple(chillers_of(1)), 5334), np.random.default_rng(0), Tuning()
    again = optimize(problem, rng, tuning, optimize(problem, rng, tuning).best_states)
    assert again.evaluations > 2 * 2 * tuning.team_size  # two teams, placed and then moved


def test_equal_optima_never_hop_between_twins():
    twins = [Chiller(name, 1280, [300, 900, -300]) for name in "ABCD"]
    before = replace(solve(twins, 2000), plr={"B": 0.5625, "D": 1.0}, _best_states=())
    for seed in range(10):
        before = solve(twins, 2000 + seed, seed=seed, warm=before)
        assert (before.plr["A"], before.plr["C"], before.plr["D"]) == (0, 0, 1)


def test_twins_must_match_in_flow_only_where_flow_matters():
    twins, rng = tuple(Chiller(name, 500, [100, 200]) for name in "AB"), np.random.default_rng(0)
    problem = Problem(twins, 300, flows=(80, 100))
    for incumbent in "AB":
        assert optimize(problem, rng, Tuning(), [{incumbent: 0.6}]).plr[incumbent] > 0
    found = optimize(replace(problem, min_flow=90), rng, Tuning(), [{"A": 0.6}])
    assert found.plr == pytest.approx({"A": 0, "B": 0.6})


def test_with_no_time_the_best_so_far_still_meets_the_load():
    chillers = tuple(made_up_plant("mixed", 60, seed=1))
    found = optimize(Problem(chillers, 20000), np.random.default_rng(0), Tuning(time_limit_s=1e-9))
    assert total_output(chillers, found.plr) == pytest.approx(20000)


def test_a_large_plant_keeps_its_constraints():
    chillers = tuple(made_up_plant("mixed", 30, seed=2))
    problem = Problem(chillers, 9000, frozenset({"CH-1"}), frozenset({"CH-2"}), 14000, 16)
    found = optimize(problem, np.random.default_rng(0), Tuning())
    running = [c for c in chillers if found.plr[c.name]]
    assert (found.plr["CH-1"] > 0, found.plr["CH-2"]) == (True, 0)
    assert len(running) >= 16
    assert sum(c.max_output for c in running) >= 14000
    assert total_output(chillers, found.plr) == pytest.approx(9000)


def test_the_memory_of_model_bests_is_bounded(monkeypatch):
    monkeypatch.setattr(swarm, "MOST_MODEL_BESTS", 20)
    result = run_published(Space(Problem(tuple(TWELVE), 5000)), np.random.default_rng(0))
    assert len(result.model_bests) <= 20
    assert result.ranked()[0] is result.best


def test_random_states_are_feasible_even_next_to_full_load():
    chillers = tuple(made_up_plant("mixed", 60, seed=1))
    space = Space(Problem(chillers, 0.99 * sum(c.capacity for c in chillers)))
    assert space.allows(space.random_states(50, np.random.default_rng(0))).all()


def test_the_baseline_fills_in_order_at_equal_plr_within_each_limit():
    chillers = [Chiller("A", 100, [1], max_plr=0.6), Chiller("B", 100, [1]), Chiller("C", 100, [1])]
    assert baseline(chillers, 100) == {"A": 0.5, "B": 0.5, "C": 0}
    assert baseline(chillers, 150) == pytest.approx({"A": 0.6, "B": 0.9, "C": 0})
    assert baseline(chillers, 10) == {"A": 0.3, "B": 0, "C": 0}
