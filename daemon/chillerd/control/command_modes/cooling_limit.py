"""`limit`: each chiller holds the supply setpoint, but makes no more than the PLR that it is sent.

A limit can only hold a chiller back. Its water then leaves warm, the header warms, and the others
take up the difference as the return warms. So the loadings on offer are those in which no chiller
cools its water much further than all would on their own: that difference is the header's excess.
"""

from itertools import groupby

from chillerd.control.chiller_status import ChillerStatus
from chillerd.control.command_modes.base import CommandMode, Commands, Group, LoadRequest, last_plr
from chillerd.control.commands import Command
from chillerd.control.policy import Machine
from chillerd.plant.chiller import Chiller, Loading
from chillerd.plant.points import Role
from chillerd.plant.sharing import Band, share_by_flow

_PLANNED_SHARE = 0.4  # of warm_supply_k: how far holding chillers back may warm the header


class Limit(CommandMode):
    point = Role.PLR
    without_supply_temp = "the meter hides unmet load"
    tolerated_share = 0.6

    def band(self, request: LoadRequest) -> Band:
        return Band(colder_k=_PLANNED_SHARE * self.policy.warm_supply_k * request.shift_share)

    def usable(self, machine: Machine, chiller: Chiller) -> Chiller:
        highest = machine.setpoint_range[1]
        return chiller if highest >= chiller.max_plr else chiller.between(0, highest)

    def loading(self, group: Group, commands: Commands, load: float) -> dict[str, float]:
        limited = [s.chiller.between(0, self._allowed(s, commands[s.name].plr)) for s in group]
        return share_by_flow(limited, [s.flow for s in group], load)

    def fixed_plr(self, status: ChillerStatus) -> float:
        return self._allowed(status, last_plr(status))

    def commands(self, group: Group, plr: Loading, request: LoadRequest) -> dict[str, Command]:
        limits = _with_headroom(group, plr, request.peak * (1 + self.policy.limit_headroom))
        commands = {}
        for s in group:
            value, wide_open = self._written(s, limits[s.name]), self._wide_open(s)
            value = max(value, min(s.machine.setpoint_range[0], wide_open))
            eased = wide_open - request.shift_share * (wide_open - value)
            # Rounding could take it just under `value`, which may be the least that is allowed.
            commands[s.name] = Command(plr=max(eased, min(value, wide_open)))
        return commands

    def at_rest(self, machine: Machine, setpoint_c: float | None) -> Command:
        return Command(False, 0.0)

    def plr_range(self, machine: Machine) -> tuple[float, float]:
        return machine.chiller.min_plr, machine.highest_plr

    def still_serve(self, group: Group, commands: Commands, request: LoadRequest) -> bool:
        allowed = sum(s.chiller.capacity * self._allowed(s, commands[s.name].plr) for s in group)
        needed = request.peak * (1 + self.policy.limit_headroom / 2)
        return allowed >= needed and super().still_serve(group, commands, request)

    def released(self, machine: Machine, setpoint_c: float | None) -> Command:
        plr = self.policy.release_plr
        return Command(plr=machine.highest_plr if plr is None else machine.chiller.clamp(plr))

    def _written(self, status: ChillerStatus, plr: float) -> float:
        """The value that holds a chiller to `plr`."""
        return plr

    def _wide_open(self, status: ChillerStatus) -> float:
        return status.chiller.max_plr

    def _allowed(self, status: ChillerStatus, written: float | None) -> float:
        """The PLR that a value holds a chiller to."""
        return status.chiller.clamp(written or 0.0)


def _with_headroom(group: Group, plr: Loading, total: float) -> dict[str, float]:
    """Limits that add up to `total`, so that the meter can show a rising load.

    Room goes first to the chillers that cool their water furthest. They are not being held back,
    so it changes nothing until the load rises.
    """

    def drop_k(s: ChillerStatus) -> float:
        return round(s.chiller.capacity * plr[s.name] / s.flow, 2)

    limits = {s.name: plr[s.name] for s in group}
    wanted = total - sum(s.chiller.capacity * plr[s.name] for s in group)
    for _, equals in groupby(sorted(group, key=drop_k, reverse=True), drop_k):
        chillers = [s.chiller for s in equals]
        room = sum(c.max_output - c.capacity * plr[c.name] for c in chillers)
        if wanted > 0 and room > 0:
            closed = max(1 - wanted / room, 0.0)
            for c in chillers:
                limits[c.name] = c.clamp(c.max_plr - closed * (c.max_plr - plr[c.name]))
            wanted -= room
    return limits
