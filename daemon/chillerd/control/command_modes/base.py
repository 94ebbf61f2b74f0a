"""What every way of commanding answers. Nothing outside this package asks which one is in use.

The defaults are those of chillers that are sent nothing, and hold the supply setpoint themselves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from chillerd.control.commands import Command
from chillerd.plant.chiller import Chiller, Loading
from chillerd.plant.sharing import Band, share_by_flow

if TYPE_CHECKING:
    from chillerd.control.policy import Machine, Policy
    from chillerd.control.sensing.chiller_status import ChillerStatus

Group = Sequence["ChillerStatus"]
Commands = Mapping[str, Command]

# Shifting load between chillers warms the header when one of them cannot do its part.
_RESTRAINT_PER_K_S = 1 / 120
_RESTRAINT_FADES_S = 3600.0


@dataclass(frozen=True, slots=True)
class LoadRequest:
    """What the chillers under our command are asked for this cycle."""

    load: float
    peak: float
    shift_backoff: float = 0.0
    trim: float = 0.0
    lag: float = 0.0
    """These three are as in `Water`."""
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
    point: ClassVar[str | None] = None
    """The key of the point that it writes on each chiller, besides the enable."""
    forces_output: ClassVar[bool] = False
    """Chillers make what they are told: too much overcools, and too little shows on the meter."""
    needs_setpoint: ClassVar[bool] = False
    needs_design_flow: ClassVar[bool] = False
    without_supply_temp: ClassVar[str] = "a full plant hides unmet load from the meter"
    """What goes unseen if the supply temperature is not mapped."""
    tolerated_share: ClassVar[float] = 0.3
    """Of warm_supply_k: a header this warm is no sign of trouble."""

    def __init__(self, policy: "Policy") -> None:
        self.policy = policy
        self.tolerated_k = self.tolerated_share * policy.warm_supply_k

    # Which loadings can I bring about?

    def band(self, request: LoadRequest) -> Band | None:
        return Band(0.0, 0.0)

    def usable(self, machine: "Machine", chiller: Chiller) -> Chiller:
        """`chiller`, within as much of its range as this way can reach."""
        return chiller

    def loading(self, group: Group, commands: Commands, load: float) -> dict[str, float]:
        """The PLRs that `group` will really take, under `commands`."""
        return share_by_flow([s.chiller for s in group], [s.flow for s in group], load)

    def fixed_plr(self, status: "ChillerStatus") -> float | None:
        """What a chiller makes while its command cannot be changed. None: its share by flow."""
        return None

    # What do I write for one?

    def commands(self, group: Group, plr: Loading, request: LoadRequest) -> dict[str, Command]:
        """The enables are left to the caller."""
        return {s.name: Command() for s in group}

    def at_rest(self, machine: "Machine", setpoint_c: float | None) -> Command:
        """What a stopped chiller's points hold."""
        return Command(False)

    def plr_range(self, machine: "Machine") -> tuple[float, float] | None:
        """What a running chiller's `plr` point may hold in any weather; None if it is not used."""
        return None

    def accepts(self, status: "ChillerStatus", command: Command, request: LoadRequest) -> bool:
        """Whether an earlier command is still one that may be sent."""
        allowed = self.plr_range(status.machine)
        return allowed is None or allowed[0] <= (command.plr or 0.0) <= allowed[1]

    def still_serve(self, group: Group, commands: Commands, request: LoadRequest) -> bool:
        """Whether replacing these earlier commands would be no more than fine-tuning."""
        return request.excess_k <= self.tolerated_k

    # What do I write at a hand-back?

    def released(self, machine: "Machine", setpoint_c: float | None) -> Command:
        return Command()

    def started_blind(self, machine: "Machine", setpoint_c: float | None) -> Command:
        """For one of `release.chillers`."""
        command = self.released(machine, setpoint_c)
        return Command(True, command.plr, command.leaving_c)

    # How do I answer warm or cold water?

    def backed_off(self, shift_backoff: float, excess_k: float, elapsed_s: float) -> float:
        """After `elapsed_s` of supply water that was `excess_k` above its setpoint."""
        beyond_k = excess_k - self.tolerated_k
        rate = _RESTRAINT_PER_K_S * beyond_k if beyond_k > 0 else -1 / _RESTRAINT_FADES_S
        return min(max(shift_backoff + rate * elapsed_s, 0.0), 1.0)

    def trimmed(self, trim: float, excess_k: float, elapsed_s: float) -> float:
        """Likewise. Chillers that hold their own water need none."""
        return 0.0

    def output(self, proven: Group, request: LoadRequest) -> float:
        """What the chillers should make between them."""
        return request.load


def last_plr(status: "ChillerStatus") -> float:
    """What its `plr` point reads. Failing that, its last command, unless it has refused those."""
    if status.reading.plr is not None:
        return status.reading.plr
    return 0.0 if status.refuses_writes else status.record.plr
