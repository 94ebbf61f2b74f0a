"""What TPSO is measured against. Each returns the power that it reached."""

import numpy as np
from pyscipopt import Model, quicksum

from chillerd.plant.chiller import total_power_kw
from chillerd.solver.equal_plr import baseline
from chillerd.solver.problem import Problem
from chillerd.solver.published import run_published
from chillerd.solver.states import Space
from chillerd.solver.tuning import PUBLISHED

SCIP_LIMIT_S = 30


def scip(chillers, load):
    """The usual mixed-integer model, with one cost variable a chiller, at default settings."""
    model = Model()
    model.hideOutput()
    model.setParam("limits/time", SCIP_LIMIT_S)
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
