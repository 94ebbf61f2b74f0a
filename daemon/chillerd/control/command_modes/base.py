"""What every way of commanding answers. Nothing outside this package asks which one is in use.

The defaults are those of chillers that are sent nothing, and hold the supply setpoint themselves.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from chillerd.control.chiller_status import ChillerStatus
from chillerd.control.commands import Change, Command
from chillerd.control.policy import Machine, Policy
from chillerd.control.state import Trim
from chillerd.plant.chiller import Chiller, Loading
from chillerd.plant.points import Role
from chillerd.plant.sharing import Band, share_by_flow
from chillerd.solver.problem import Solution

Group = Sequence[ChillerStatus]
Commands = Mapping[str, Command]

BestLoading = Callable[[Group, float], Solution]
"""The solver's answer for these chillers, all running, at this load."""

_BACKOFF_PER_K_S = 1 / 120  # a header 1 K too warm ends all shifting of load in two minutes
_BACKOFF_FADES_S = 3600.0  # once the header is cold again, shifting comes back over this long
_LEAST_RESERVE = 0.02  # a meter never reads over capacity, so a full plant needs some reserve


@dataclass(frozen=True, slots=True)
class LoadRequest:
    """What the chillers under our command are asked for this cycle."""

    load: float
    peak: float
    shift_backoff: float = 0.0
    trim: Trim = field(default_factory=Trim)
    """These two are as in `Water`."""
    excess_k: float = 0.0
    """How far the supply is above its setpoint; 0 where that is not known."""
    warm: bool = False
    setpoint_c: float | None = None
    from_water: bool = False
    """The load is flow × (return - setpoint), and so already answers the water."""
    rise: float = 0.0
    """How far the load is expected to rise before min_write_gap_s allows the next write."""

    @property
    def shift_share(self) -> float:
        """How much of its power to shift load a way may use, from 0 to 1."""
        return 0.0 if self.warm else 1 - self.shift_backoff


class CommandMode:
    point: ClassVar[Role | None] = None
    """The point that it writes on each chiller, besides the enable."""
    plr_is_exact: ClassVar[bool] = False
    """Each chiller makes just the PLR that is expected of it, whatever the others do."""
    needs_setpoint: ClassVar[bool] = False
    needs_design_flow: ClassVar[bool] = False
    without_supply_temp: ClassVar[str] = "a full plant hides unmet load from the meter"
    """What goes unseen if the supply temperature is not mapped."""
    tolerated_share: ClassVar[float] = 0.3
    """Of warm_supply_k: a header this warm is no sign of trouble."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.tolerated_k = self.tolerated_share * policy.warm_supply_k

    # Which loadings can I bring about?

    def capacity_for(self, load: float) -> float:
        """The running capacity that `load` calls for."""
        return load * (1 + max(self.policy.reserve, _LEAST_RESERVE))

    def best_plr(
        self, on: Group, unproven: Group, load: float, best: BestLoading, share: BestLoading
    ) -> dict[str, float]:
        """The PLRs to aim for. Unlike `share`, `best` avoids needless leaps."""
        return best(on, load).plr

    def overcools(self, surplus_load: float) -> bool:
        """Whether chillers that cannot unload by this much make the water too cold."""
        return False

    def in_surplus(
        self, on: Group, spare: Group, load: float, peak: float, *, released: bool
    ) -> bool:
        """Whether the load is too low for this way. `released`: the BAS has the plant for that."""
        return False

    def band(self, request: LoadRequest) -> Band | None:
        return Band(0.0, 0.0)

    def usable(self, machine: Machine, chiller: Chiller) -> Chiller:
        """`chiller`, within as much of its range as this way can reach."""
        return chiller

    def loading(self, group: Group, commands: Commands, load: float) -> dict[str, float]:
        """The PLRs that `group` will really take, under `commands`."""
        return share_by_flow([s.chiller for s in group], [s.flow for s in group], load)

    def fixed_plr(self, status: ChillerStatus) -> float | None:
        """What a chiller makes while its command cannot be changed. None: its share by flow."""
        return None

    # What do I write for one?

    def commands(self, group: Group, plr: Loading, request: LoadRequest) -> dict[str, Command]:
        """The enables are left to the caller."""
        return {s.name: Command() for s in group}

    def at_rest(self, machine: Machine, setpoint_c: float | None) -> Command:
        """What a stopped chiller's points hold."""
        return Command(False)

    def plr_range(self, machine: Machine) -> tuple[float, float] | None:
        """What a running chiller's `plr` point may hold in any weather; None if it is not used."""
        return None

    def accepts(self, status: ChillerStatus, command: Command, request: LoadRequest) -> bool:
        """Whether an earlier command is still one that may be sent."""
        allowed = self.plr_range(status.machine)
        return allowed is None or allowed[0] <= (command.plr or 0.0) <= allowed[1]

    def still_serve(self, group: Group, commands: Commands, request: LoadRequest) -> bool:
        """Whether replacing these earlier commands would be no more than fine-tuning."""
        return request.excess_k <= self.tolerated_k

    # What do I write at a hand-back?

    def released(self, machine: Machine, setpoint_c: float | None) -> Command:
        return Command()

    def started_blind(self, machine: Machine, setpoint_c: float | None) -> Command:
        """For one of `release.chillers`."""
        command = self.released(machine, setpoint_c)
        return Command(True, command.plr, command.leaving_c)

    # How do I answer warm or cold water?

    def backed_off(self, shift_backoff: float, excess_k: float, elapsed_s: float) -> float:
        """After `elapsed_s` of supply water that was `excess_k` above its setpoint."""
        beyond_k = excess_k - self.tolerated_k
        rate = _BACKOFF_PER_K_S * beyond_k if beyond_k > 0 else -1 / _BACKOFF_FADES_S
        return min(max(shift_backoff + rate * elapsed_s, 0.0), 1.0)

    def trimmed(self, trim: Trim, excess_k: float, step_s: float, elapsed_s: float) -> Trim:
        """Likewise for `step_s`, out of `elapsed_s`. Chillers that hold their water need none."""
        return trim

    def restaged(self, trim: Trim, excess_k: float, on: Group, changes: Sequence[Change]) -> Trim:
        """The trim once `changes` are made."""
        return trim

    def output(self, proven: Group, request: LoadRequest) -> float:
        """What the chillers should make between them."""
        return request.load


def last_plr(status: ChillerStatus) -> float:
    """What its `plr` point reads. Failing that, its last command, unless it has refused those."""
    if status.reading.plr is not None:
        return status.reading.plr
    return 0.0 if status.refuses_writes else status.record.plr
