"""Plants made afresh, and their optimum by brute force, with none of the solver's code."""

import itertools

import numpy as np
from numpy.polynomial.polynomial import polyval

from chillerd import Chiller
from chillerd.solver.problem import Problem
from tests.support.plants import chillers_of

PAPER_CHILLERS = [chiller for case in (1, 2, 3) for chiller in chillers_of(case)]


def made_up_plant(kind, count, seed):
    """`mixed` varies the paper's 13 curves, `convex` draws quadratics, `twins` repeats a few.

    `alike` is the hard kind: the paper's most concave curve, varied by 1%.
    """
    rng = np.random.default_rng(seed)

    def mixed():
        model = PAPER_CHILLERS[rng.integers(len(PAPER_CHILLERS))]
        return model.capacity, np.array(model.curve) * rng.uniform(0.93, 1.07), 0.3

    def convex():
        capacity, shares = rng.integers(300, 1500), rng.dirichlet([3, 3, 6])
        return capacity, shares * capacity * rng.uniform(0.45, 0.7), rng.choice([0.2, 0.3, 0.4])

    def alike():
        model = PAPER_CHILLERS[2]
        return model.capacity, np.array(model.curve) * rng.uniform(0.99, 1.01), 0.3

    if kind == "twins":
        kinds = [mixed(), convex(), mixed()]
        specs = [kinds[i % 3] for i in range(count)]
    else:
        specs = [{"mixed": mixed, "convex": convex, "alike": alike}[kind]() for _ in range(count)]
    return [
        Chiller(f"CH-{i}", size, list(curve), min_plr=low)
        for i, (size, curve, low) in enumerate(specs, 1)
    ]


def in_service(chillers, band, rng):
    """A problem with a reserve of 20%, in which about one in ten must run and one must stay off."""
    roles = dict(zip(chillers, rng.random(len(chillers)), strict=True))
    rises_k = {c.curve: rng.uniform(4.5, 6.5) for c in chillers}
    load = rng.uniform(0.1, 0.85) * sum(c.max_output for c in chillers if roles[c] <= 0.9)
    return Problem(
        tuple(chillers),
        load,
        must_run=frozenset(c.name for c in chillers if roles[c] < 0.1),
        must_stay_off=frozenset(c.name for c in chillers if roles[c] > 0.9),
        min_capacity=1.2 * load,
        flows=tuple(c.capacity / rises_k[c.curve] for c in chillers),
        band=band,
    )


def brute_force(problem, steps=41):
    """(output, power) of the best loading in which all chillers but one are on a grid.

    Every loading tried is feasible, so the true optimum is at or below this power.
    """
    sets = allowed_sets(problem)
    least = min(sum(c.min_output for c in group) for group in sets)
    most = max(sum(c.max_output for c in group) for group in sets)
    output = min(max(problem.load, least), most)
    return output, min(_best_of(banded(problem, group, output), output, steps) for group in sets)


def allowed_sets(problem):
    """Those with the capacity, and then the flow; or with as much of each as any set has."""
    allowed = [c for c in problem.chillers if c.name not in problem.must_stay_off]
    most = len(allowed) if problem.max_running is None else min(problem.max_running, len(allowed))
    most = max(most, len(problem.must_run))
    flows = dict(zip(problem.chillers, problem.flows or itertools.repeat(0.0), strict=False))
    sets = [
        group
        for size in range(min(problem.min_running, most), most + 1)
        for group in itertools.combinations(allowed, size)
        if problem.must_run <= {c.name for c in group}
    ]
    for needed, of in [
        (max(problem.load, problem.min_capacity), lambda c: c.max_output),
        (problem.min_flow, flows.get),
    ]:
        least = min(needed, max(sum(map(of, group)) for group in sets))
        sets = [group for group in sets if sum(map(of, group)) >= least * (1 - 1e-9)]
    return sets


def banded(problem, group, output):
    """The chillers of `group`, each with the limits that the band leaves it."""
    if not problem.band:
        return group
    flows = [problem.flows[problem.chillers.index(c)] for c in group]
    ranges = problem.band.ranges(group, flows, output)
    return [c.between(*limits) for c, limits in zip(group, ranges, strict=True)]


def _best_of(group, output, steps):
    best = np.inf if group else 0.0
    for last in group:
        made = power = np.zeros(1)
        for c in group:
            if c is not last:
                plr = np.linspace(c.min_plr, c.max_plr, steps)
                made = np.add.outer(made, plr * c.capacity).ravel()
                power = np.add.outer(power, polyval(plr, c.curve)).ravel()
        plr = (output - made) / last.capacity
        fits = (plr >= last.min_plr - 1e-9) & (plr <= last.max_plr + 1e-9)
        best = min(best, (power + polyval(plr, last.curve))[fits].min(initial=np.inf))
    return best + sum(c.auxiliary_kw for c in group)


def on_a_grid(chillers, load):
    """The best loading in whole RT, by dynamic programming: feasible, and all but optimal."""
    table = np.r_[0.0, np.full(load, np.inf)]
    for c in chillers:
        after = table.copy()
        for made in range(int(np.ceil(c.min_output)), min(int(c.max_output), load) + 1):
            np.minimum(
                after[made:], table[:-made] + c.power_kw(made / c.capacity), out=after[made:]
            )
        table = after
    return float(table[load])
