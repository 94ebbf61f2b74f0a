"""A site's rules on which chillers may run together, as constraints for the solver.

1. No more than `max_running` run.
2. A chiller with priority `first` runs whenever any chiller does.
3. One with priority `last`, or one that is backed off, runs only if the rest are not enough.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from chillerd.control.chiller_status import ChillerStatus, names
from chillerd.control.optimizer import SLACK
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.solver.max_capacity import largest_set
from chillerd.solver.problem import Problem


def within_rules(problem: Problem, group: Sequence[ChillerStatus], most: float) -> Problem:
    """`problem`, which is about `group`, with the rules added. The timers in it come first."""
    if most < len(group):
        problem = replace(problem, max_running=int(max(most, 0)))
    bound = problem.must_run | problem.must_stay_off
    free = [s for s in group if s.name not in bound]
    wanted = problem.load or problem.min_capacity or problem.min_running or problem.must_run
    if wanted and (first := [s for s in free if s.runs_first]):
        places = int(min(max(most - len(problem.must_run), 0), len(first)))
        problem = replace(problem, must_run=problem.must_run | names(first[:places]))

    if last := [s for s in free if s.runs_last]:
        enough = _offer(problem)
        # Those that are least wanted are kept off first: a running one before a new start.
        for s in sorted(last, key=lambda s: (not s.backed_off, s.record.is_on, -s.record.run_s)):
            without = replace(problem, must_stay_off=problem.must_stay_off | {s.name})
            offer = _offer(without)
            if all(ours >= full * (1 - SLACK) for ours, full in zip(offer, enough, strict=True)):
                problem = without
    return problem


def has_rules(fleet: Fleet) -> bool:
    group = fleet.on + fleet.spare
    return fleet.places < math.inf or any(s.runs_first or s.runs_last for s in group)


def rule_against(fleet: Fleet, these: frozenset[str], those: frozenset[str]) -> Reason | None:
    """The rule, if any, by which `these` chillers are a worse choice than `those`."""
    if len(these) > max(fleet.places, len(those)):
        return Reason.MAX_RUNNING
    for s in fleet.on + fleet.spare:
        if s.runs_last and s.name in these - those:
            return Reason.BACKED_OFF if s.backed_off else Reason.PRIORITY
        if s.runs_first and these and s.name in those - these:
            return Reason.PRIORITY
    return None


def _offer(problem: Problem) -> tuple[float, float, int]:
    """As much of the capacity, flow and number that are needed as can be had."""
    chosen = largest_set(problem)
    capacity = sum(problem.chillers[i].max_output for i in chosen)
    return (
        min(capacity, max(problem.load, problem.min_capacity)),
        min(sum(problem.flows[i] for i in chosen), problem.min_flow),
        min(len(chosen), problem.min_running),
    )
