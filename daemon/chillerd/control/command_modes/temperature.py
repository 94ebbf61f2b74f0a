"""`temperature`: a leaving setpoint for each chiller, colder for one that should carry more.

The flow-weighted mean of the setpoints is the plant's own. So the header holds its setpoint
whatever the meter says: a wrong meter can share the load badly, but it cannot overcool.
"""

from chillerd.control.chiller_status import ChillerStatus
from chillerd.control.command_modes.base import CommandMode, Commands, Group, LoadRequest
from chillerd.control.commands import Command
from chillerd.control.policy import Machine
from chillerd.plant.chiller import Loading
from chillerd.plant.points import Limits, Role
from chillerd.plant.sharing import Band, level, mixed_c

_FINE_K = 0.1  # a header this near the plant's setpoint needs no more than fine-tuning


class Temperature(CommandMode):
    point = Role.LEAVING_SETPOINT
    needs_setpoint = needs_design_flow = True

    def band(self, request: LoadRequest) -> Band:
        span_k = self.policy.leaving_span_k * request.shift_share
        room_k = (
            0.0
            if request.setpoint_c is None
            else request.setpoint_c - self.policy.coldest_leaving_c
        )
        return Band(span_k, min(span_k, max(room_k, 0.0)))

    def loading(self, group: Group, commands: Commands, load: float) -> dict[str, float]:
        sent = [commands[s.name].leaving_c for s in group]
        leaving_c = [c for c in sent if c is not None]
        if len(leaving_c) < len(group):
            return super().loading(group, commands, load)
        # Each chiller makes its flow × (return - its setpoint), at the return that meets the load.
        ramps = [
            (s.flow, c + s.chiller.min_output / s.flow, c + s.chiller.max_output / s.flow)
            for s, c in zip(group, leaving_c, strict=True)
        ]
        return_c = level(ramps, load - sum(s.chiller.min_output for s in group))
        return {
            s.name: s.chiller.clamp(s.flow * (return_c - c) / s.chiller.capacity)
            for s, c in zip(group, leaving_c, strict=True)
        }

    def commands(self, group: Group, plr: Loading, request: LoadRequest) -> dict[str, Command]:
        if request.setpoint_c is None:
            return super().commands(group, plr, request)
        band, plant_c = self.band(request), self._safe(request.setpoint_c)
        coldest_c, warmest_c = self._safe(plant_c - band.colder_k), plant_c + band.warmer_k
        warmest_c = min(warmest_c, self._safe(request.setpoint_c + band.warmer_k))
        drops_k = [s.chiller.capacity * plr[s.name] / s.flow for s in group]
        # Each is the return less its drop, for the return at which their mean is the plant's.
        ramps = [
            (s.flow, coldest_c + k, warmest_c + k) for s, k in zip(group, drops_k, strict=True)
        ]
        return_c = level(ramps, (plant_c - coldest_c) * sum(s.flow for s in group))
        wanted = [min(max(return_c - drop_k, coldest_c), warmest_c) for drop_k in drops_k]
        low, high = self._span(request.setpoint_c)
        return {
            s.name: Command(leaving_c=min(max(leaving_c, low), high))
            for s, leaving_c in zip(
                group, self._made_up(group, wanted, request.setpoint_c), strict=True
            )
        }

    def at_rest(self, machine: Machine, setpoint_c: float | None) -> Command:
        """Whoever starts it next finds it on the plant's setpoint."""
        return Command(False, leaving_c=self.released(machine, setpoint_c).leaving_c)

    def accepts(self, status: ChillerStatus, command: Command, request: LoadRequest) -> bool:
        if command.leaving_c is None or request.setpoint_c is None:
            return False
        low, high = self._span(request.setpoint_c)
        coldest_c, warmest_c = (min(max(c, low), high) for c in status.machine.setpoint_range)
        return coldest_c <= command.leaving_c <= warmest_c

    def still_serve(self, group: Group, commands: Commands, request: LoadRequest) -> bool:
        """Their mean is still the plant's, and none is now asked for more than it can make."""
        streams = [(s.flow, commands[s.name].leaving_c or 0.0) for s in group]
        flow, mean_c = sum(flow for flow, _ in streams), mixed_c(streams)
        asked = (f * (mean_c + request.peak / flow - c) for f, c in streams)
        short = sum(max(a - s.chiller.max_output, 0.0) for a, s in zip(asked, group, strict=True))
        off_k = abs(mean_c - self._safe(request.setpoint_c or 0.0)) + short / flow
        return off_k <= _FINE_K and super().still_serve(group, commands, request)

    def released(self, machine: Machine, setpoint_c: float | None) -> Command:
        return Command(leaving_c=None if setpoint_c is None else self._safe(setpoint_c))

    def _made_up(self, group: Group, wanted: list[float], setpoint_c: float) -> list[float]:
        """Where a device does not take what is wanted, all move together until they mix right."""
        taken = [s.machine.setpoint_range for s in group]
        if all(low <= c <= high for c, (low, high) in zip(wanted, taken, strict=True)):
            return wanted
        ranges = [[min(max(c, low), high) for c in self._span(setpoint_c)] for low, high in taken]
        each = list(zip(group, wanted, ranges, strict=True))
        ramps = [(s.flow, low - c, high - c) for s, c, (low, high) in each]
        shift_k = level(ramps, sum(s.flow * (c - low) for s, c, (low, _) in each))
        return [min(max(c + shift_k, low), high) for _, c, (low, high) in each]

    def _span(self, setpoint_c: float) -> Limits:
        span_k = self.policy.leaving_span_k
        return self._safe(setpoint_c - span_k), self._safe(setpoint_c + span_k)

    def _safe(self, leaving_c: float) -> float:
        return min(max(leaving_c, self.policy.coldest_leaving_c), self.point.kind.credible[1])
