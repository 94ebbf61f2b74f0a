"""Swaps while `max_running` chillers run: the old one must stop before the new one can start.

That is done if the water can bear the gap. It is also done if the running chillers are too small
for the load, since the water would then warm for much longer.
"""

from collections.abc import Sequence

from chillerd.control.chiller_status import ChillerStatus, capacity, names
from chillerd.control.optimizer import Optimizer, running_in
from chillerd.control.policy import FULL
from chillerd.control.sensing.load_validation import Demand
from chillerd.control.staging.required_capacity import Need
from chillerd.control.staging.site_rules import within_rules

_LARGER = 1.05  # a swap for capacity must gain at least this much, unless it meets the need


def first_to_stop(leaving: Sequence[ChillerStatus]) -> ChillerStatus:
    return min(leaving, key=lambda s: s.chiller.max_output)


def can_bear(need: Need, demand: Demand, leaving: Sequence[ChillerStatus]) -> bool:
    """Whether the water is cold, and the rest fall short of the load by little or nothing."""
    if any(s.recycling for s in need.fleet.on):  # it may have tripped
        return False
    rest = _running_capacity(need) - first_to_stop(leaving).chiller.max_output
    shortfall = max(demand.peak, demand.raw or 0.0) - rest
    return demand.warm_for_s is None and shortfall <= need.policy.bearable_shortfall


def is_outgrown(need: Need, demand: Demand) -> bool:
    return demand.warm_for_s is not None or demand.peak >= FULL * _running_capacity(need)


def larger_set(need: Need, demand: Demand, optimizer: Optimizer) -> frozenset[str] | None:
    """Chillers that would serve better than those that run and are too few, within the timers."""
    fleet, short = need.fleet, need.lacking(need.fleet.on)
    group, larger = fleet.on + fleet.spare, _LARGER * capacity(fleet.on)
    problem = optimizer.problem(
        group,
        fleet.our_load(demand.load),
        must_run=names(s for s in fleet.on if s.wait_s > 0),
        must_stay_off=names(s for s in fleet.spare if s.wait_s > 0),
        min_capacity=need.min_capacity if short else larger,
        min_flow=need.min_flow,
        min_running=len(fleet.on),
    )
    best = running_in(optimizer.choose(within_rules(problem, group, len(fleet.on))))
    chosen = [s for s in group if s.name in best]
    return best if capacity(chosen) >= larger or (short and not need.lacking(chosen)) else None


def _running_capacity(need: Need) -> float:
    return capacity(need.fleet.on + need.fleet.local + need.fleet.fixed_output)
