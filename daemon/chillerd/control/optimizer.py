"""Putting a cycle's questions to the solver, or to the equal-PLR rule when that fails."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from chillerd.control.chiller_status import ChillerStatus, names
from chillerd.plant.chiller import Loading, total_output, total_power_kw
from chillerd.plant.sharing import Band, share_by_flow
from chillerd.solver.estimate import estimate_kw
from chillerd.solver.max_capacity import largest_set
from chillerd.solver.model import Floats, States
from chillerd.solver.problem import Problem, Solution, SolverError

Search = Callable[[Problem, Sequence[Loading]], Solution]
"""Solves a problem from warm loadings. It owns the random generator."""

SLACK = 1e-6
"""Loads that differ by less than this fraction are equal."""


class Optimizer:
    """One cycle's access to a search. It keeps the best states, for the next cycle's warm start."""

    def __init__(
        self, search: Search, band: Band | None, running: Loading, best_states: tuple[Loading, ...]
    ) -> None:
        self._search, self._band = search, band
        self._warm = (running, *best_states) if running else best_states
        self._shared: dict[tuple[frozenset[str], float], Solution] = {}
        self._gaps: list[float | None] = []
        self.best_states = best_states

    @property
    def gap(self) -> float | None:
        """The worst of all its answers; None unless each came with a proof."""
        proven = [gap for gap in self._gaps if gap is not None]
        return max(proven, default=0.0) if len(proven) == len(self._gaps) else None

    def problem(self, group: Sequence[ChillerStatus], load: float, **rules: Any) -> Problem:
        """Keeps to the loadings that the way of commanding can bring about."""
        chillers, flows = tuple(s.chiller for s in group), tuple(s.flow for s in group)
        return Problem(chillers, load, flows=flows, band=self._band, **rules)

    def choose(self, problem: Problem) -> Solution:
        """Which chillers should run, and how hard."""
        solution = self.solve(problem)
        self.best_states = solution.best_states
        running = {name: plr for name, plr in solution.plr.items() if plr > 0}
        self._shared[frozenset(running), problem.load] = replace(solution, plr=running)
        return solution

    def share(self, group: Sequence[ChillerStatus], load: float) -> Solution:
        """How hard each of `group` should run, if all of them do."""
        key = names(group), load
        if key not in self._shared:
            self._shared[key] = self.solve(self.problem(group, load, must_run=names(group)))
            self.best_states = self.best_states or self._shared[key].best_states
        return self._shared[key]

    def estimate(self, group: Sequence[ChillerStatus], sets: States, loads: Floats) -> Floats:
        """About what each of `sets` of `group` would draw at its load. It takes no search."""
        chillers, flows = tuple(s.chiller for s in group), tuple(s.flow for s in group)
        return estimate_kw(chillers, flows, self._band, sets, loads)

    def solve(self, problem: Problem) -> Solution:
        if not problem.chillers:
            return equal_plr(problem, ())
        try:
            solution = self._search(problem, self._warm)
        except Exception as error:  # whatever went wrong in there, the plant still needs an answer
            raise SolverError(f"{type(error).__name__}: {error}") from error
        allowed = [c for c in problem.chillers if c.name not in problem.must_stay_off]
        due = min(problem.load, sum(problem.chillers[i].max_output for i in largest_set(problem)))
        if not total_output(allowed, solution.plr) >= due * (1 - SLACK):
            raise SolverError("its answer does not meet the load")
        self._gaps.append(solution.gap)
        return solution


def running_in(solution: Solution) -> frozenset[str]:
    return frozenset(name for name, plr in solution.plr.items() if plr > 0)


def equal_plr(problem: Problem, warm: Sequence[Loading]) -> Solution:
    """The search that cannot fail: add chillers in order until they suffice, and share evenly."""
    flows = dict(zip((c.name for c in problem.chillers), problem.flows, strict=True))
    running = [c for c in problem.chillers if c.name in problem.must_run]
    needed = max(problem.load, problem.min_capacity)
    for chiller in problem.chillers:
        enough = sum(c.max_output for c in running) >= needed
        passes = sum(flows[c.name] for c in running) >= problem.min_flow
        if enough and passes and len(running) >= problem.min_running:
            break
        if chiller.name not in problem.must_run | problem.must_stay_off:
            running.append(chiller)
    if problem.max_running is not None and len(running) > problem.max_running:
        running = [problem.chillers[i] for i in largest_set(problem)]
    plr = {c.name: 0.0 for c in problem.chillers}
    plr |= share_by_flow(running, [flows[c.name] for c in running], problem.load)
    excess = total_output(running, plr) - problem.load
    power_kw = total_power_kw(running, plr)
    return Solution(plr, power_kw, max(-excess, 0.0), max(excess, 0.0), 0, best_states=())
