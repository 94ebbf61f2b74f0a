"""What the controller remembers of the supply setpoint and of the resets."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from chillerd.control.alarms import Alarm
from chillerd.control.reasons import Reason
from chillerd.plant.points import Limits


@dataclass(frozen=True, slots=True)
class SetpointCheck:
    """Whether the plant's setpoint, as read, follows a leaving setpoint that we write."""

    sent_since: Mapping[str, Limits] = field(default_factory=dict)
    """For each chiller that it may follow: the least and the most that this has been sent."""
    apart_since: Mapping[str, float] = field(default_factory=dict)
    """For each running chiller whose setpoint differs from the reading: since when."""
    independent: frozenset[str] = frozenset()
    """The chillers that the reading has been seen not to follow."""
    test: tuple[float, float] | None = None
    """While the reading is tested: when it last came nearer to the good value, and how near."""
    returns: int = 0
    """The tests in which it came back to the good value. One may be chance."""

    @property
    def follows(self) -> bool:
        return self.returns > 1

    @property
    def in_doubt(self) -> bool:
        return self.follows or self.test is not None


@dataclass(frozen=True, slots=True)
class Unchanged:
    """A sensor's reading, and the setpoint and the load when it first read so."""

    value: float
    setpoint_c: float
    load: float


@dataclass(frozen=True, slots=True)
class ResetState:
    value_c: float | None = None
    """What is written. None until the plant is taken over."""
    wanted_c: float = 0.0
    """The same, with the moves that are still too small or too soon to write."""
    reason: Reason = Reason.RESET_RELEASED
    at: float = 0.0
    changed_at: float = 0.0
    followed_at: float = 0.0
    """When the plant was last known to be following the service."""
    unchanged: Mapping[str, Unchanged] = field(default_factory=dict)
    ignored_since: float | None = None
    frozen_since: float | None = None
    suspended: tuple[float, Alarm] | None = None
    """When it was last suspended, and why."""
    open_s: Mapping[str, float] = field(default_factory=dict)
    """How long each valve that is nearly open has been so."""
