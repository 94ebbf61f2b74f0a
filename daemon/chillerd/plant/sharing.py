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
    ramps = [(f, c.min_output / f, c.max_output / f) for c, f in zip(chillers, flows, strict=True)]
    return level(ramps, load - sum(c.min_output for c in chillers))


def level(ramps: Sequence[tuple[float, float, float]], total: float) -> float:
    """Where (slope, start, end) ramps first add up to `total`; or else where the last one ends."""
    bends = sorted(bend for slope, start, end in ramps for bend in ((start, slope), (end, -slope)))
    at, height, slope = bends[0][0] if bends else 0.0, 0.0, 0.0
    for following, change in bends:
        reached = height + slope * (following - at)
        if reached >= total:
            return at + (total - height) / slope if total > height else at
        at, height, slope = following, reached, slope + change
    return at


def mixed_c(streams: Sequence[tuple[float, float]]) -> float:
    """The temperature of (flow, temperature) streams, once they have met."""
    return sum(flow * c for flow, c in streams) / sum(flow for flow, _ in streams)


def share_by_flow(
    chillers: Sequence[Chiller], flows: Sequence[float], load: float
) -> dict[str, float]:
    """The PLRs of `chillers` on one setpoint, as near `load` as they get."""
    drop_k = common_drop_k(chillers, flows, load)
    return {
        c.name: c.clamp(flow * drop_k / c.capacity) for c, flow in zip(chillers, flows, strict=True)
    }
