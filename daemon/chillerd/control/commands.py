"""What a cycle asks of the plant, and what became of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

from chillerd.control.reasons import Reason
from chillerd.plant.points import Limits, PointName, Role


@dataclass(frozen=True, slots=True)
class Command:
    """How one chiller's points should stand. None leaves a point alone."""

    enable: bool | None = None
    plr: float | None = None
    """What the `plr` point is to hold, whatever that means to the way of commanding."""
    leaving_c: float | None = None

    @property
    def setpoints(self) -> dict[Role, float]:
        values = {Role.PLR: self.plr, Role.LEAVING_SETPOINT: self.leaving_c}
        return {role: value for role, value in values.items() if value is not None}


@dataclass(frozen=True, slots=True)
class Orders:
    commands: Mapping[str, Command] = field(default_factory=dict)
    in_control: bool | None = None
    """True also beats the heartbeat; False is the hand-back; None is silence."""
    stuck: frozenset[str] = frozenset()
    """Chillers not counted on to take their PLR, so that their refusal holds up no other write."""
    plant: Mapping[Role, float] = field(default_factory=dict)
    """The setpoints of the plant as a whole."""
    needs_lift: frozenset[str] = frozenset()
    """Chillers that may start only once the plant's setpoints have been written."""
    unfinished: bool = False
    """Of a hand-back: it must be tried again, even if all of this lands."""

    @classmethod
    def restoring(cls, values: Mapping[PointName, float], *, unfinished: bool = False) -> Self:
        """A hand-back."""
        commands = {
            name: Command(plr=value) if role is Role.PLR else Command(leaving_c=value)
            for (role, name), value in values.items()
            if name
        }
        plant = {role: value for (role, name), value in values.items() if name is None}
        return cls(commands, in_control=False, plant=plant, unfinished=unfinished)

    @property
    def setpoints(self) -> dict[PointName, float]:
        """The plant's and every chiller's, alike."""
        return {(role, None): value for role, value in self.plant.items()} | {
            (role, name): value
            for name, command in self.commands.items()
            for role, value in command.setpoints.items()
        }


@dataclass(frozen=True, slots=True)
class Change:
    """A start or a stop."""

    chiller: str
    start: bool
    reason: Reason
    saving_kw: float | None = None


@dataclass(frozen=True, slots=True)
class HeldChange:
    """A better dispatch, and what holds it back."""

    reason: Reason
    wait_s: float | None = None
    chiller: str | None = None
    saving_kw: float | None = None
    starts: tuple[str, ...] = ()
    stops: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class WriteOutcome:
    """How the writing of a cycle's orders went."""

    unsent: frozenset[str] = frozenset()
    """Chillers whose start or stop certainly did not reach them."""
    plr_taken: Mapping[str, bool] = field(default_factory=dict)
    """For each PLR that was written, whether the chiller took it."""
    handshake_landed: bool = True
    """The BAS has been told that it should follow, or the hand-back is complete."""
    instead: Mapping[str, Command] = field(default_factory=dict)
    """For each command that did not go out as ordered, how the chiller's points stand instead."""
    written: Mapping[PointName, Limits] = field(default_factory=dict)
    """The values that our writes have left each setpoint between."""
