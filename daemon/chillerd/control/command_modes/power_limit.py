"""`power_limit`: a limit as in `limit`, on a chiller's power or current and not on its cooling.

Most demand limits are of this kind. Half of full-load power may be a PLR of 0.3 on one machine
and 0.8 on the next, so each limit goes through that chiller's curve for the present weather.
"""

from itertools import pairwise

from chillerd.control.chiller_status import ChillerStatus
from chillerd.control.command_modes.cooling_limit import Limit
from chillerd.control.commands import Command
from chillerd.control.policy import Machine
from chillerd.plant.chiller import Chiller
from chillerd.plant.curves import Curve, evaluate, landmarks

_BISECTIONS = 24  # enough to find a PLR to 1e-7


class PowerLimit(Limit):
    def usable(self, machine: Machine, chiller: Chiller) -> Chiller:
        """A stated `rated_kw` is a ceiling even at a limit of 100%."""
        highest = min(machine.setpoint_range[1], 1.0)
        if machine.rated_kw is None and highest == 1:
            return chiller
        return chiller.between(0, _reach(chiller, highest * machine.full_load_kw))

    def plr_range(self, machine: Machine) -> tuple[float, float]:
        curves = (machine.chiller.curve, *(curve for _, curve in machine.condition_curves))
        least_kw = min(evaluate(curve, machine.chiller.min_plr) for curve in curves)
        return min(least_kw / machine.full_load_kw, 1.0) * (1 - 1e-9), 1.0

    def released(self, machine: Machine, setpoint_c: float | None) -> Command:
        plr = self.policy.release_plr or machine.highest_plr
        if self.policy.release_plr is None and plr >= 1:
            return Command(plr=1.0)
        return Command(plr=_share(machine, machine.chiller, plr))

    def _written(self, status: ChillerStatus, plr: float) -> float:
        return _share(status.machine, status.chiller, plr)

    def _wide_open(self, status: ChillerStatus) -> float:
        """No limit at all, lest a wrong curve hold it back; unless `max_plr` is there to do so."""
        if status.machine.highest_plr >= 1:
            return 1.0
        return self._written(status, status.chiller.max_plr)

    def _allowed(self, status: ChillerStatus, written: float | None) -> float:
        if (written or 0.0) >= 1:
            return status.chiller.max_plr
        return _reach(status.chiller, (written or 0.0) * status.machine.full_load_kw)


def _share(machine: Machine, chiller: Chiller, plr: float) -> float:
    """A chiller loads up through every lower PLR, so a hump in its curve counts too."""
    marks = landmarks(chiller.curve, chiller.min_plr, plr)
    return min(max(evaluate(chiller.curve, mark) for mark in marks) / machine.full_load_kw, 1.0)


def _reach(chiller: Chiller, power_kw: float) -> float:
    """The PLR at which loading up first meets `power_kw`."""
    power_kw *= 1 + 1e-12
    if evaluate(chiller.curve, chiller.min_plr) > power_kw:
        return chiller.min_plr
    for low, high in pairwise(landmarks(chiller.curve, chiller.min_plr, chiller.max_plr)):
        if evaluate(chiller.curve, high) > power_kw:
            return _crossing(chiller.curve, low, high, power_kw)
    return chiller.max_plr


def _crossing(curve: Curve, low: float, high: float, power_kw: float) -> float:
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if evaluate(curve, middle) > power_kw else (middle, high)
    return high
