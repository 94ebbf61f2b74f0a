"""The most that a problem's chillers can offer, when only `max_running` of them may run."""

from collections.abc import Sequence
from heapq import nlargest

from chillerd.solver.model import ROUNDING
from chillerd.solver.problem import Problem

_MOST_BRANCHES = 5_000  # then the best set so far will do


def largest_set(problem: Problem) -> list[int]:
    """The indices of an allowed set that meets the problem's needs, or comes nearest to them.

    Capacity comes first. Flow is then as near `min_flow` as a set with that capacity can bring it.
    """
    chillers = problem.chillers
    allowed = [i for i, c in enumerate(chillers) if c.name not in problem.must_stay_off]
    if problem.max_running is None or len(allowed) <= problem.max_running:
        return allowed
    outputs, flows = [c.max_output for c in chillers], problem.flows
    forced = [i for i in allowed if chillers[i].name in problem.must_run]
    free = [i for i in allowed if i not in forced]
    chosen = nlargest(problem.max_running - len(forced), free, key=outputs.__getitem__)
    if problem.min_flow:
        needed = max(problem.load, problem.min_capacity) - _sum(outputs, forced)
        needed = min(needed, _sum(outputs, chosen)) * (1 - ROUNDING / 2)
        flow = problem.min_flow - _sum(flows, forced)
        chosen = _with_more_flow(chosen, free, outputs, flows, needed, flow)
    return sorted(forced + chosen)


def _with_more_flow(
    best: list[int],
    free: list[int],
    outputs: Sequence[float],
    flows: Sequence[float],
    capacity: float,
    flow: float,
) -> list[int]:
    """Branch and bound over the sets as large as `best` that have `capacity`, until `flow`."""
    by_flow = sorted(free, key=lambda i: -flows[i])
    stack: list[tuple[list[int], list[int]]] = [([], by_flow)]
    for _ in range(_MOST_BRANCHES):
        if not stack or _sum(flows, best) >= flow:
            break
        chosen, rest = stack.pop()
        places = len(best) - len(chosen)
        most_flow = chosen + rest[:places]
        most_output = chosen + nlargest(places, rest, key=outputs.__getitem__)
        if _sum(flows, most_flow) <= _sum(flows, best) or _sum(outputs, most_output) < capacity:
            continue
        if _sum(outputs, most_flow) >= capacity:
            best = most_flow
            continue
        if len(rest) > places:
            stack.append((chosen, rest[1:]))
        stack.append(([*chosen, rest[0]], rest[1:]))
    return best


def _sum(values: Sequence[float], indices: list[int]) -> float:
    return sum(values[i] for i in indices)
