"""How most plants are run, and so what savings are measured from: chillers start in one order."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

from chillerd.plant.chiller import Chiller
from chillerd.plant.sharing import share_by_flow


class FixedOrder:
    """A sequencer on paper. It drops a chiller only when the rest would have twice the reserve."""

    def __init__(self) -> None:
        self._running = 0

    def carry(
        self,
        chillers: Sequence[Chiller],
        flows: Sequence[float],
        load: float,
        building_flow: float = 0.0,
        reserve: float = 0.0,
        together: int = 1,
    ) -> dict[str, float]:
        """Move to the stage for this load and flow, and give the PLRs of those that run.

        The first `together` chillers all run whenever any does.
        """
        least, most = (
            stage_for(chillers, flows, load * (1 + room), building_flow * (1 + room)) if load else 0
            for room in (reserve, 2 * reserve)
        )
        self._running = min(max(self._running, least), most)
        count = self._running and max(self._running, together)
        return share_by_flow(chillers[:count], flows[:count], load)


def stage_for(
    chillers: Sequence[Chiller], flows: Sequence[float], min_capacity: float, min_flow: float
) -> int:
    """How many of `chillers`, from the first, offer so much; all, if that is not enough."""
    for_load = bisect_left([0.0, *accumulate(c.max_output for c in chillers)], min_capacity)
    return min(max(for_load, bisect_left([0.0, *accumulate(flows)], min_flow)), len(chillers))


def baseline(chillers: Sequence[Chiller], load: float) -> dict[str, float]:
    """Every chiller's PLR with no reserve, where those that run share at equal PLR."""
    running = FixedOrder().carry(chillers, [c.capacity for c in chillers], load)
    return {c.name: running.get(c.name, 0.0) for c in chillers}
