"""What a start is charged. The charge rises while more are made than a fixed order would need.

No forecast foresees every start that a saving leads to, so the count itself is fed back. The
fixed order is kept on paper, with the best chiller first.
"""

import math
from collections.abc import Sequence

from chillerd.control.chiller_status import ChillerStatus, names
from chillerd.control.commands import Change
from chillerd.control.optimizer import SLACK
from chillerd.control.staging.required_capacity import Need
from chillerd.control.state import HOUR_S, Wear
from chillerd.plant.chiller import kw_per_output
from chillerd.plant.fixed_order import stage_for

_START_COST_S = 720.0
_ALLOWED = 1.2  # starts, for each of the fixed order's
_DEARER = 4.0  # for each start beyond those
_MOST_IN_HAND, _MOST_BEYOND = 4.0, 2.0
_FADES_S = 7 * 24 * HOUR_S
_DROP_ROOM = 0.07  # the fixed order drops a chiller when the rest could carry this much more


def start_cost_s(wear: Wear) -> float:
    """A start is taken to be worth this long of the chiller's power at full load."""
    return _START_COST_S * math.pow(_DEARER, max(wear.excess, 0.0))


def tally(wear: Wear, need: Need, changes: Sequence[Change], now: float) -> Wear:
    """The count after this cycle's starts. The fixed order takes over what was found running."""
    before = names(need.fleet.on) if wear.theirs is None else wear.theirs
    order = sorted(need.fleet.on + need.fleet.spare, key=_place)
    stage = _stage(order, need)
    if stage < len(before):
        stage = min(_stage(order, need.at(need.load * (1 + _DROP_ROOM))), len(before))
    theirs = names(order[:stage])
    excess = wear.excess * math.exp(min(wear.at - now, 0.0) / _FADES_S)
    excess += sum(change.start for change in changes) - _ALLOWED * len(theirs - before)
    return Wear(now, theirs, min(max(excess, -_MOST_IN_HAND), _MOST_BEYOND))


def _stage(order: Sequence[ChillerStatus], need: Need) -> int:
    """How many of `order`, from its first, the need calls for."""
    stage = stage_for(
        [s.chiller for s in order],
        [s.flow for s in order],
        need.safe_capacity * (1 - SLACK),
        need.min_flow * (1 - SLACK),
    )
    return min(max(stage, need.min_running), len(order))


def _place(status: ChillerStatus) -> tuple[float, str]:
    """The weather and the hours run must not change the order."""
    return kw_per_output(status.machine.chiller), status.name
