"""Sharing a load at equal PLR: the fallback, and the baseline that savings are measured from."""

from collections.abc import Sequence
from itertools import pairwise

from chillerd.plant.chiller import Chiller


def share_equally(chillers: Sequence[Chiller], load: float) -> dict[str, float]:
    """Run all of `chillers` at one PLR, each within its own limits, as near `load` as they get."""
    if not chillers:
        return {}

    def output(plr: float) -> float:
        return sum(c.capacity * min(max(plr, c.min_plr), c.max_plr) for c in chillers)

    # Output is linear in the common PLR between any two neighbouring limits.
    limits = sorted({limit for c in chillers for limit in (c.min_plr, c.max_plr)})
    common = limits[-1]
    for low, high in pairwise(limits):
        least, most = output(low), output(high)
        if load <= most:
            common = low if load <= least else low + (high - low) * (load - least) / (most - least)
            break
    return {c.name: min(max(common, c.min_plr), c.max_plr) for c in chillers}


def baseline(chillers: Sequence[Chiller], load: float) -> dict[str, float]:
    """What most plants do: start chillers in order as each fills, and share at equal PLR."""
    running: list[Chiller] = []
    capacity = 0.0
    for chiller in chillers:
        if capacity >= load:
            break
        running.append(chiller)
        capacity += chiller.max_output
    return {c.name: 0.0 for c in chillers} | share_equally(running, load)
