"""What a saving in the log is measured from: the way that most plants are run."""

from collections.abc import Sequence

from chillerd.control.chiller_status import ChillerStatus
from chillerd.control.decision import Decision
from chillerd.control.sensing.fleet import stage_for
from chillerd.plant.chiller import total_power_kw
from chillerd.plant.sharing import share_by_flow


class ListedOrder:
    """A sequencer on paper, which starts chillers in order and runs them on one setpoint.

    A real one keeps a reserve, and pays for it as the service does. It also has a dead band: this
    one drops a chiller only when the rest would have twice the reserve.
    """

    def __init__(self) -> None:
        self._running = 0

    def follow(self, decision: Decision, reserve: float) -> float | None:
        """What it would draw in this cycle; None while the service is not driving."""
        if decision.loading is None:
            self._running = 0
            return None
        return self.carry(decision.fleet.available, decision.served, decision.flow, reserve)

    def carry(
        self, listed: Sequence[ChillerStatus], load: float, drawn: float, reserve: float = 0.0
    ) -> float:
        """Move to the stage for this load and the building's flow, and give that stage's kW."""
        least, most = (
            stage_for(listed, load * (1 + room), drawn * (1 + room)) if load else 0
            for room in (reserve, 2 * reserve)
        )
        self._running = min(max(self._running, least), most)
        running = listed[: self._running]
        chillers = [s.chiller for s in running]
        return total_power_kw(chillers, share_by_flow(chillers, [s.flow for s in running], load))
