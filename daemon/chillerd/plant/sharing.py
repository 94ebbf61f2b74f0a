"""How chillers in parallel share a load: by their water flow.

They all take in the same return water. On one setpoint they all cool it by the same amount, so
each makes its flow times that drop, until it meets a limit of its own.

A flow is given here as the load that warms it by one kelvin: flow × drop is then a load.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from chillerd.plant.chiller import Chiller

DESIGN_RISE_K = 5.5
"""Where flows are not given, each chiller is taken to make its capacity over this rise."""


@dataclass(frozen=True, slots=True)
class Band:
    """How far a way of commanding can move one chiller's leaving water from the common."""

    warmer_k: float = math.inf
    colder_k: float = math.inf

    def ranges(
        self, chillers: Sequence[Chiller], flows: Sequence[float], load: float
    ) -> list[tuple[float, float]]:
        """The least and the greatest PLR of each, while just these run.

        The share by flow is always within them, so a band never makes a load harder to meet.
        """
        drop_k = common_drop_k(chillers, flows, load)
        return [
            (
                c.clamp(flow * (drop_k - self.warmer_k) / c.capacity),
                c.clamp(flow * (drop_k + self.colder_k) / c.capacity),
            )
            for c, flow in zip(chillers, flows, strict=True)
        ]


def common_drop_k(chillers: Sequence[Chiller], flows: Sequence[float], load: float) -> float:
    """The least drop at which `chillers` make `load`, or come as near to it as they can."""
    # Output is linear in the drop between the bends, where a chiller leaves or meets a limit.
    bends = sorted(
        bend
        for c, flow in zip(chillers, flows, strict=True)
        for bend in ((c.min_output / flow, flow), (c.max_output / flow, -flow))
    )
    drop_k, slope = bends[0][0] if bends else 0.0, 0.0
    output = sum(c.min_output for c in chillers)
    for next_k, change in bends:
        reached = output + slope * (next_k - drop_k)
        if reached >= load:
            return drop_k + (load - output) / slope if load > output else drop_k
        drop_k, output, slope = next_k, reached, slope + change
    return drop_k


def share_by_flow(
    chillers: Sequence[Chiller], flows: Sequence[float], load: float
) -> dict[str, float]:
    """The PLRs of `chillers` on one setpoint, as near `load` as they get."""
    drop_k = common_drop_k(chillers, flows, load)
    return {
        c.name: c.clamp(flow * drop_k / c.capacity) for c, flow in zip(chillers, flows, strict=True)
    }
