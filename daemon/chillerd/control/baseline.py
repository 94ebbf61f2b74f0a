"""What a saving in the log is measured from: the way that most plants are run."""

from collections.abc import Sequence

from chillerd.control.sensing.fleet import Standing, capacity, flow
from chillerd.plant.chiller import total_power_kw
from chillerd.plant.sharing import share_by_flow


def listed_order_kw(
    listed: Sequence[Standing], load: float, drawn: float, reserve: float = 0.0
) -> float:
    """Chillers start in order as the load or the flow `drawn` fills them, on one setpoint.

    A real sequencer keeps a `reserve` of both, and pays for it as the service does.
    """
    running: list[Standing] = []
    for s in listed:
        passes = not load or flow(running) >= drawn * (1 + reserve)
        if passes and capacity(running) >= load * (1 + reserve):
            break
        running.append(s)
    chillers = [s.chiller for s in running]
    return total_power_kw(chillers, share_by_flow(chillers, [s.flow for s in running], load))
