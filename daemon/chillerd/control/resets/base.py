"""What every reset answers, and what it is told of the plant."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from chillerd.control.chiller_status import ChillerStatus
from chillerd.control.policy import Policy
from chillerd.control.reasons import Reason
from chillerd.control.snapshot import Snapshot
from chillerd.plant.points import Limits, Role


@dataclass(frozen=True, slots=True)
class PlantNow:
    snapshot: Snapshot
    """As it is believed."""
    running: tuple[ChillerStatus, ...]
    """The chillers that run or start, on anybody's command."""
    load: float
    warm: bool
    """The supply water is above warm_supply_k."""
    supply_setpoint_c: float | None
    """As it will be after this cycle."""
    staged_at: float | None
    """When a chiller last started or stopped."""
    now: float

    @property
    def plr(self) -> float:
        """Of the running chillers together."""
        return self.load / sum(s.chiller.capacity for s in self.running) if self.running else 0.0

    @property
    def min_lift_k(self) -> float | None:
        lifts = (s.machine.min_lift_k for s in self.running)
        return max((lift_k for lift_k in lifts if lift_k is not None), default=None)


class Proposal(NamedTuple):
    value_c: float
    reason: Reason


class Reset(ABC):
    name: ClassVar[str]
    """Its key under `resets` in the log."""
    role: ClassVar[Role]
    """The point that it writes."""
    frozen_after_k: ClassVar[float]
    """A sensor in `feedback` must change before the setpoint has moved this far."""

    def __init__(self, policy: Policy) -> None:
        self.policy = policy

    @abstractmethod
    def release_value(self) -> float: ...

    @abstractmethod
    def lacks_input(self, plant: PlantNow) -> bool:
        """The methods below, but for `limits`, are asked only while this is False."""

    @abstractmethod
    def limits(self, plant: PlantNow) -> tuple[Proposal, Proposal]:
        """The coldest and the warmest that it may be now. They take effect at once."""

    @abstractmethod
    def propose(
        self, plant: PlantNow, in_force_c: float, wanted_c: float, step_s: float
    ) -> Proposal:
        """The next `wanted_c`, within its rate. `in_force_c` is what the point reads."""

    @abstractmethod
    def feedback(self, plant: PlantNow, in_force_c: float) -> Mapping[str, float]:
        """The sensors that must answer to the setpoint and the load just now, by point key."""

    @abstractmethod
    def is_ignored(self, plant: PlantNow, in_force_c: float) -> bool:
        """Whether the water is far from the setpoint, and nothing else explains it."""


def clip(value: float, limits: Limits) -> float:
    return min(max(value, limits[0]), limits[1])
