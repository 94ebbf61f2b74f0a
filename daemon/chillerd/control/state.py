"""What the controller remembers from one cycle to the next. Times are on the service's clock."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum

from chillerd.control.debounce import UNKNOWN, Debounced, DebouncedValues
from chillerd.control.reasons import Mode, Reason
from chillerd.control.setpoint_state import ResetState, SetpointCheck
from chillerd.plant.chiller import Loading
from chillerd.plant.points import Limits, PointName, Role

HOUR_S = 3600.0


class Phase(StrEnum):
    STOPPED = "stopped"
    STARTING = "starting"
    """Enabled, and not yet proven."""
    RUNNING = "running"
    STOPPING = "stopping"
    """Disabled, and still reporting that it runs."""
    LOCAL = "local"
    """Running on somebody else's command."""


_ON = (Phase.STARTING, Phase.RUNNING)


@dataclass(frozen=True, slots=True)
class BackOff:
    """A chiller's recent trips, and until when it runs only if the others are not enough."""

    trips: int = 0
    tripped_at: float = 0.0
    until: float = 0.0


@dataclass(frozen=True, slots=True)
class ChillerRecord:
    """One chiller's history. The default is that of a chiller never seen: free to start."""

    phase: Phase = Phase.STOPPED
    since: float | None = None
    """When it last started, proved or stopped; min_on_s and min_off_s count from here."""
    called_at: float | None = None
    """When it was last enabled; start_gap_s counts from here."""
    starts: tuple[float, ...] = ()
    """Its recent starts, each dated by its proof, or else by its stop."""
    run_s: float = 0.0
    plr: float = 0.0
    """What its `plr` point was last sent."""
    leaving_c: float | None = None
    enable: bool | None = None
    """As last read."""
    enable_lost_at: float | None = None
    unknown_since: float | None = None
    trip: Reason | None = None
    barred_until: float = 0.0
    """When `trip` is forgotten."""
    refused_writes: int = 0
    """Attempts in a row at which it would not take its PLR."""
    recycling_since: float | None = None
    """Set while it is enabled and idle for want of load: when it was last seen not to be needed."""
    recycling_k: float = 0.0
    """How far the supply water was above its setpoint then."""
    idle_since: float | None = None
    """Set while it is enabled and seen not to cool, by its run flag or by its meters."""
    output: Debounced = UNKNOWN
    """What its meters show, as a share of what they should."""
    loading_up: bool = False
    """It has been started, and not yet seen to carry load."""
    loaded_after_s: float | None = None
    """How long after its proof it can be counted on for full load, once that is known."""
    back_off: BackOff = BackOff()

    @property
    def is_on(self) -> bool:
        """Started, and this service's to command."""
        return self.phase in _ON

    @property
    def is_loaded(self) -> bool:
        return self.phase is Phase.RUNNING and not self.loading_up

    @property
    def is_turning(self) -> bool:
        idle = self.phase in (Phase.STOPPED, Phase.STARTING)
        return not idle and self.recycling_since is None

    def started(self, now: float, phase: Phase = Phase.STARTING) -> "ChillerRecord":
        recent = tuple(at for at in self.starts if now - at < HOUR_S)
        started = replace(self, phase=phase, since=now, called_at=now, starts=(*recent, now))
        loading_up = Phase.STARTING in (phase, self.phase) and phase is not Phase.LOCAL
        started = replace(started, loading_up=loading_up, loaded_after_s=None, idle_since=None)
        return replace(started, trip=None, recycling_since=None)

    def proved(self, now: float) -> "ChillerRecord":
        """The compressor may have started at any time up to now."""
        return replace(self, since=now, starts=(*self.starts[:-1], now))

    def stopped(self, now: float, phase: Phase = Phase.STOPPED) -> "ChillerRecord":
        """A start that never proved may still have turned the compressor, at any time up to now."""
        return replace(
            self.proved(now) if self.phase is Phase.STARTING else self,
            phase=phase,
            since=now,
            plr=0.0,
            leaving_c=None,
            enable_lost_at=None,
            refused_writes=0,
            recycling_since=None,
            idle_since=None,
            loading_up=False,
        )


@dataclass(frozen=True, slots=True)
class Sensing:
    """The recent past of the load and the water."""

    samples: tuple[tuple[float, float], ...] = ()
    """(time, load) pairs; each load stands for the span since the pair before."""
    load: float = 0.0
    """The last good average."""
    last_reading: float | None = None
    unchanged_since: float = 0.0
    blind_since: float | None = None
    warm: tuple[float, float] | None = None
    """When the supply water was first and last above warm_supply_k, until it has recovered."""


@dataclass(frozen=True, slots=True)
class CommandFailures:
    """Whether the chillers do as they are told."""

    failed_starts: int = 0
    """In a row, by any chiller."""
    failing_since: float | None = None
    retry_at: float | None = None
    """When the plant is, or last was, taken back from a hand-back for failed commands."""
    wait_s: float = 0.0
    """How long that hand-back lasts."""

    def after_start(self, *, failed: bool) -> "CommandFailures":
        return replace(self, failed_starts=self.failed_starts + 1 if failed else 0)


@dataclass(frozen=True, slots=True)
class Trim:
    """Corrections to the load under `target`, as shares of it."""

    share: float = 0.0
    """What is added to hold the supply setpoint."""
    lag: float = 0.0
    """What has yet to come back in the return water, after a stop."""


@dataclass(frozen=True, slots=True)
class Water:
    """The chilled water as it was last seen, and what has been made of it."""

    at: float | None = None
    excess_k: float | None = None
    """How far the supply is above its setpoint."""
    flow: float | None = None
    delivered: float | None = None
    """The cooling that reaches the building, which is less than the load while water is warm."""
    setpoint_c: float | None = None
    """The last that was known."""
    cold_since: float | None = None
    warmest_k: float = 0.0
    """The greatest excess since the supply was last near its setpoint, or a chiller started."""
    shift_backoff: float = 0.0
    """Rises while the header is warm, from 0 to 1, at which chillers simply share by flow."""
    trim: Trim = Trim()


@dataclass(frozen=True, slots=True)
class Forecast:
    """The load in slots of a quarter of an hour."""

    slot: int | None = None
    load: float = 0.0
    recent: tuple[float, ...] = ()
    """At the beginning of the last few slots."""
    days: tuple[float | None, ...] = ()
    """For each slot of the day, a mean of earlier days that favours the latest."""
    noise: float = 0.0
    """The furthest that it has lately gone one way and straight back, as a share of itself."""


@dataclass(frozen=True, slots=True)
class CapacityLimit:
    """The most load and flow that the water has been seen to bear, per unit of running capacity."""

    load: float
    flow: float | None
    learned_at: float


@dataclass(frozen=True, slots=True)
class WarmWater:
    """What is known of why the supply water is warm."""

    setpoint_c: float | None = None
    """The setpoint when the water was last near it."""
    explained: bool = False
    """Something other than weak chillers has warmed it since."""
    pull_down: tuple[float, float] | None = None
    """While the plant is off, or pulling the water down: its last gain's time and excess."""


@dataclass(frozen=True, slots=True)
class LastStageChange:
    """When the last stage change was made, and at what load and flow."""

    at: float
    load: float
    flow: float | None


@dataclass(frozen=True, slots=True)
class DayPlanCheck:
    """The slot of the forecast, and the load, at which the day was planned."""

    slot: int | None
    load: float


@dataclass(frozen=True, slots=True)
class StageChange:
    """A stage change that is called for, under way, or lately made."""

    called_since: float | None = None
    plan: frozenset[str] | None = None
    """The chillers that will be running when the change under way is complete."""
    reason: Reason = Reason.SAVING
    saving_kw: float | None = 0.0
    unpaid: DayPlanCheck | None = None
    """When the change called for was last found not to pay."""
    last_change: LastStageChange | None = None
    """Kept while the load stays near it."""
    stops_first: bool = False
    """A stop has been made for the plan, to make room under max_running."""
    suspended_at: float | None = None


@dataclass(frozen=True, slots=True)
class State:
    chillers: Mapping[str, ChillerRecord] = field(default_factory=dict)
    best_states: tuple[Loading, ...] = ()
    paused: bool = False
    out_of_service: frozenset[str] = frozenset()
    handed_back: bool = False
    written: Mapping[PointName, Limits] = field(default_factory=dict)
    """The setpoints that have yet to be restored, with the values that our writes can have left."""
    staged: int = 0
    """How many chillers may run while staging up is inhibited."""

    # What follows is not stored: a restart takes the plant over afresh.
    mode: Mode = Mode.STARTING
    bas_day: bool = False
    """The trial gives this day to the BAS."""
    observed_at: float | None = None
    in_charge: bool = False
    """The plant has been following this service's commands, not its BAS."""
    debounced: DebouncedValues = field(default_factory=dict)
    sensing: Sensing = Sensing()
    water: Water = Water()
    """Of this, the plant's setpoint is stored."""
    setpoint_check: SetpointCheck = field(default_factory=SetpointCheck)
    resets: Mapping[Role, ResetState] = field(default_factory=dict)
    plant_sent: Mapping[Role, tuple[float, float]] = field(default_factory=dict)
    """For the guard: each plant setpoint as it was last ordered, and when that changed."""
    seen_changed: frozenset[PointName] = frozenset()
    """Those of `written` that held somebody else's value at the last try of a hand-back."""
    forecast: Forecast = Forecast()
    capacity_limit: CapacityLimit | None = None
    """None until running chillers that should have been enough have let the water warm."""
    tuned_at: float | None = None
    """When the running chillers' setpoints last changed."""
    staging: StageChange = StageChange()
    warm_water: WarmWater = WarmWater()
    inhibited_at: float | None = None
    """When stage_up_inhibit last read true, for as long as it stands."""
    command_failures: CommandFailures = CommandFailures()
    good_readings_due: int = 0
    surplus_since: float | None = None
    release_started: frozenset[str] = frozenset()

    @property
    def has_pending_readings(self) -> bool:
        """Whether the same readings, a cycle later, would be believed differently."""
        return any(previous.is_open for previous in self.debounced.values())

    @property
    def last_start_at(self) -> float | None:
        calls = (record.called_at for record in self.chillers.values())
        return max((at for at in calls if at is not None), default=None)
