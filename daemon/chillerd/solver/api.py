"""The ways in: `optimize` for the controller, `dispatch` for the bare problem and its proof."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from chillerd.plant.chiller import Chiller, Loading, total_power_kw
from chillerd.solver.branch_and_bound import Proof
from chillerd.solver.model import ROUNDING
from chillerd.solver.on_off_states import Space
from chillerd.solver.paper_tpso import run_published
from chillerd.solver.problem import MAX_CHILLERS, Dispatch, Problem, Solution
from chillerd.solver.swarm import Best, Swarm
from chillerd.solver.tpso import Search
from chillerd.solver.tuning import Tuning

_STATES_KEPT = 4


def solve(
    chillers: Sequence[Chiller],
    load: float,
    *,
    seed: int | None = None,
    warm: Dispatch | None = None,
) -> Dispatch:
    """The loading of `chillers` that meets `load` with the least power.

    `load` is in the unit of the capacities. A `seed` makes the run repeat, and `warm` is an
    earlier result to start from. A load above capacity gets everything (see `unmet_load`), and
    one that no set can meet exactly gets the least output above it (`surplus_load`).
    """
    return dispatch(chillers, load, np.random.default_rng(seed), Tuning(), warm)


def dispatch(
    chillers: Sequence[Chiller],
    load: float,
    rng: np.random.Generator,
    tuning: Tuning,
    warm: Dispatch | None = None,
    *,
    paper: bool = False,
) -> Dispatch:
    began = time.perf_counter()
    problem = _bare_problem(tuple(chillers), load)
    loadings = (warm._best_states or (warm.plr,)) if warm else ()
    found, bound_kw = _all_stopped(problem), 0.0
    if not _is_empty(problem):
        space = Space(problem)
        published = run_published(space, rng) if paper else None
        search = Search(space, tuning, rng)
        search.run(loadings)
        found = _solution(problem, space, published or search.swarm, loadings)
        bound_kw = min(search.proof.bound_kw, found.power_kw)
    return Dispatch(
        load=problem.load,
        plr=found.plr,
        power_kw=found.power_kw,
        lower_bound_kw=bound_kw,
        unmet_load=found.unmet_load,
        surplus_load=found.surplus_load,
        evaluations=found.evaluations,
        solve_ms=1000 * (time.perf_counter() - began),
        _best_states=found.best_states,
    )


def optimize(
    problem: Problem,
    rng: np.random.Generator,
    tuning: Tuning,
    warm: Sequence[Loading] = (),
    *,
    prove: bool = False,
) -> Solution:
    """With `prove`, the solution has its `gap`, and a hard problem is given longer to close it."""
    if _is_empty(problem):
        return replace(_all_stopped(problem), gap=0.0 if prove else None)
    space = Space(problem)
    search = Search(space, tuning, rng, patient=prove)
    search.run(warm)
    found = _solution(problem, space, search.swarm, warm)
    return replace(found, gap=_gap(found.power_kw, search.proof.bound_kw)) if prove else found


def lower_bound_kw(chillers: Sequence[Chiller], load: float, tuning: Tuning) -> float:
    """A power that no loading of `chillers` can beat at `load`."""
    problem = _bare_problem(tuple(chillers), load)
    if _is_empty(problem):
        return 0.0
    proof = Proof(Space(problem), time.monotonic() + tuning.time_limit_s)
    proof.close()
    return proof.bound_kw


def _gap(power_kw: float, bound_kw: float) -> float | None:
    """There is no such fraction if the optimum could be nothing at all."""
    if bound_kw >= power_kw:
        return 0.0
    least_kw = max(bound_kw, -power_kw)
    return (power_kw - bound_kw) / least_kw if least_kw > 0 else None


def _bare_problem(chillers: tuple[Chiller, ...], load: float) -> Problem:
    if len(chillers) > MAX_CHILLERS:
        raise ValueError(f"{len(chillers)} chillers is over the limit of {MAX_CHILLERS}")
    names = [chiller.name for chiller in chillers]
    if len(set(names)) < len(names):
        repeated = min(name for name in names if names.count(name) > 1)
        raise ValueError(f"each chiller needs its own name, but {repeated!r} is repeated")
    if not 0 <= load < math.inf:
        raise ValueError(f"load must be a finite number, 0 or more, not {load}")
    return Problem(chillers, float(load))


def _is_empty(problem: Problem) -> bool:
    allowed = {c.name for c in problem.chillers} - problem.must_stay_off
    wanted = problem.load or problem.min_capacity or problem.min_flow or problem.min_running
    return not (allowed & problem.must_run or (allowed and wanted and problem.max_running != 0))


def _all_stopped(problem: Problem) -> Solution:
    return Solution({c.name: 0.0 for c in problem.chillers}, 0.0, problem.load, 0.0, 0, ())


def _solution(problem: Problem, space: Space, swarm: Swarm, warm: Sequence[Loading]) -> Solution:
    incumbent = warm[0] if warm else {}
    loadings = [_loading(space, best, incumbent) for best in swarm.ranked()[:_STATES_KEPT]]
    excess = space.target - problem.load
    excess = excess if abs(excess) > ROUNDING * problem.load else 0.0
    return Solution(
        plr={c.name: 0.0 for c in problem.chillers} | loadings[0],
        power_kw=total_power_kw(problem.chillers, loadings[0]),
        unmet_load=max(0.0, -excess),
        surplus_load=max(0.0, excess),
        evaluations=swarm.evaluations,
        best_states=tuple(loadings),
    )


def _loading(space: Space, best: Best, incumbent: Loading) -> dict[str, float]:
    """Equal optima must not make the dispatch hop between twins, so twins keep their places."""
    chillers = space.model.chillers
    plr = [q / c.capacity for q, c in zip(best.output.tolist(), chillers, strict=True)]
    for twins in space.model.twins:
        shares = sorted((plr[i] for i in twins), reverse=True)
        before = {i: incumbent.get(chillers[i].name, 0.0) for i in twins}
        order = sorted(twins, key=lambda i: (not space.forced[i], before[i] <= 0))
        running = sum(share > 0 for share in shares)
        order[:running] = sorted(order[:running], key=lambda i: -before[i])
        for i, share in zip(order, shares, strict=True):
            plr[i] = share
    return {c.name: _snapped(c, p) for c, p in zip(chillers, plr, strict=True) if p > 0}


def _snapped(chiller: Chiller, plr: float) -> float:
    """A PLR within rounding of a limit is that limit."""
    if plr > chiller.max_plr - ROUNDING:
        return chiller.max_plr
    return chiller.min_plr if plr < chiller.min_plr + ROUNDING else plr
