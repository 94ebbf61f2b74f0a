"""What TPSO is measured against. Each returns the power that it reached."""

import time

import highspy
import numpy as np
from pyscipopt import Model, quicksum

from chillerd.plant.chiller import total_power_kw
from chillerd.plant.fixed_order import baseline
from chillerd.solver.on_off_states import Space
from chillerd.solver.paper_tpso import run_published
from chillerd.solver.problem import Problem
from chillerd.solver.tuning import PUBLISHED

LIMIT_S = 5
PIECES = 16


def highs(chillers, load, presolve):
    """Each curve in straight pieces, with a binary and a share for each.

    Returns the true power of its loading, and the CPU time of the solve alone, less the set-up.
    """
    count = len(chillers) * PIECES
    plr = np.array([np.linspace(c.min_plr, c.max_plr, PIECES + 1) for c in chillers])
    made = plr * np.array([[c.capacity] for c in chillers])
    kw = np.array([[c.power_kw(p) for p in row] for c, row in zip(chillers, plr, strict=True)])
    starts, widths = made[:, :-1].ravel(), np.diff(made).ravel()

    # Rows: a share is at most its binary; a chiller has at most one piece; the load is met.
    piece, ones = np.arange(count), np.ones(count)
    load_row = np.full(count, count + len(chillers))
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = 2 * count, count + len(chillers) + 1
    model.col_cost_ = np.r_[kw[:, :-1].ravel(), np.diff(kw).ravel()]
    model.col_lower_, model.col_upper_ = np.zeros(2 * count), np.ones(2 * count)
    model.row_lower_ = np.r_[np.full(count + len(chillers), -np.inf), load]
    model.row_upper_ = np.r_[np.zeros(count), np.ones(len(chillers)), load]
    matrix, kinds = model.a_matrix_, highspy.HighsVarType
    matrix.start_ = np.r_[3 * piece, 3 * count + 2 * np.arange(count + 1)]
    binary_rows, share_rows = (
        np.c_[piece, count + piece // PIECES, load_row],
        np.c_[piece, load_row],
    )
    matrix.index_ = np.r_[binary_rows.ravel(), share_rows.ravel()]
    matrix.value_ = np.r_[np.c_[-ones, ones, starts].ravel(), np.c_[ones, widths].ravel()]
    model.integrality_ = [kinds.kInteger] * count + [kinds.kContinuous] * count

    solver = highspy.Highs()
    solver.silent()
    for option, value in {"threads": 1, "time_limit": LIMIT_S, "presolve": presolve}.items():
        solver.setOptionValue(option, value)
    solver.passModel(model)
    began = time.process_time()
    solver.run()
    ms = 1000 * (time.process_time() - began)
    if not solver.getSolution().value_valid:
        return np.inf, ms
    chosen, shares = np.reshape(solver.getSolution().col_value, (2, count))
    outputs = (chosen.round() * (starts + shares * widths)).reshape(-1, PIECES).sum(axis=1)
    return sum(c.power_kw(q / c.capacity) for c, q in zip(chillers, outputs, strict=True)), ms


def scip(chillers, load):
    """The usual mixed-integer model, with one cost variable a chiller, at default settings."""
    model = Model()
    model.hideOutput()
    model.setParam("timing/clocktype", 1)  # CPU time
    model.setParam("limits/time", LIMIT_S)
    costs, outputs = [], []
    for chiller in chillers:
        on, plr, cost = model.addVar(vtype="B"), model.addVar(ub=chiller.max_plr), model.addVar()
        a, b, c, d = chiller.curve
        model.addCons(plr >= chiller.min_plr * on)
        model.addCons(plr <= chiller.max_plr * on)
        model.addCons(cost >= a * on + b * plr + c * plr**2 + d * plr**3)
        costs.append(cost)
        outputs.append(chiller.capacity * plr)
    model.addCons(quicksum(outputs) == load)
    model.setObjective(quicksum(costs))
    model.optimize()
    return model.getObjVal() if model.getNSols() else np.inf


def published(chillers, load, seed=0):
    """`solve --paper`, less its bound."""
    space = Space(Problem(tuple(chillers), load))
    return run_published(space, np.random.default_rng(seed)).best.power_kw


def plain_pso(chillers, load):
    """The paper's Equations 5 and 6, with its budget. A PLR below the minimum is a stop."""
    rng, space = np.random.default_rng(0), Space(Problem(tuple(chillers), load))
    model = space.model
    position = rng.random((PUBLISHED.particles, len(chillers))) * model.high
    velocity, own, own_kw = np.zeros_like(position), position.copy(), np.full(len(position), np.inf)
    for _ in range(PUBLISHED.max_iterations):
        on = position >= model.low
        on = np.where(space.allows(on)[:, None], on, space.random_states(len(on), rng))
        position = model.repair(position, *space.limits(on), load)
        power_kw = model.total_kw(position)
        own[power_kw < own_kw], own_kw = position[power_kw < own_kw], np.minimum(power_kw, own_kw)
        r1, r2 = rng.random((2, *position.shape))
        pull = r1 * (own - position) + r2 * (own[own_kw.argmin()] - position)
        velocity = PUBLISHED.inertia * velocity + PUBLISHED.acceleration * pull
        position = position + velocity
    return own_kw.min()


def equal_plr(chillers, load):
    return total_power_kw(chillers, baseline(chillers, load))
