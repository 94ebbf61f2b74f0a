"""The plant as it is believed to be. The rest of `control`, the guard included, sees only this.

Every reading that can start or stop a machine, or end control, goes through `debounce`.
Three are believed at once, having been read twice already (see `reread`): a fault and `dehumidify`,
which cannot wait, and a lost `in_control`, which leads only to adopting what runs.
"""

from dataclasses import dataclass, replace
from typing import Any

from chillerd.control.debounce import UNKNOWN, Debounced, debounce
from chillerd.control.policy import Policy
from chillerd.control.sensing.load_validation import credible_loads
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import ChillerRecord, Phase, State
from chillerd.plant.points import PLANT_FIELDS

_DEBOUNCED = ("required_load", *(f for f, role in PLANT_FIELDS.items() if role.kind.debounced))
_OF_THE_NEED = ("load", "required_load", "flow", "condition")
_OF_STAGING = (
    *_OF_THE_NEED,
    "supply_c",
    "supply_setpoint_c",
    "return_c",
    "permit",
    "stage_up_inhibit",
)
_FLAGS = ("enable", "running", "fault", "available")
_NEVER_SEEN = ChillerRecord()


@dataclass(frozen=True, slots=True)
class PendingReadings:
    """What this cycle has read, and does not believe yet."""

    raw: Snapshot
    chillers: frozenset[str]
    """Those that read other than believed, or not at all, when no command of ours explains it."""
    permit: bool
    stage_up_inhibit: bool
    """It reads true, and is not believed yet."""
    dropout: bool
    """Some point that staging needs has just gone dead."""
    provisional: bool
    """The need is known from a single reading, or from two that disagree."""
    first_cycle: bool
    """Nothing is known of the plant but this cycle's readings."""

    @property
    def inhibits_staging(self) -> bool:
        """Whether the plant may not be as it seems, so that only a need should change it."""
        return bool(self.chillers) or self.permit or self.stage_up_inhibit or self.dropout


def validate(
    state: State, raw: Snapshot, now: float, policy: Policy
) -> tuple[State, Snapshot, PendingReadings]:
    debouncer = _Debouncer(state, now, policy.debounce_s)
    credible = credible_loads(raw, policy)
    numbers: dict[str, Any] = {
        what: debouncer.each(what, read)
        if isinstance(read, tuple)
        else debouncer.number(what, read)
        for what in _DEBOUNCED
        for read in [getattr(credible, what)]
    }
    numbers["dehumidify"] = raw.dehumidify or numbers["dehumidify"]
    numbers["condition_offset"] = _condition_offset(numbers["supply_setpoint_c"], policy)
    driving = True if state.chillers and not state.handed_back else None
    permit = debouncer.flag(None, "permit", raw.permit, driving)
    chillers = {name: debouncer.chiller(name, reading) for name, reading in raw.chillers.items()}

    debounced = debouncer.debounced
    needs = (debounced[None, what] for what in _OF_THE_NEED)
    pending = PendingReadings(
        raw,
        frozenset(debouncer.unexpected),
        permit=permit != raw.permit,
        stage_up_inhibit=bool(raw.stage_up_inhibit and not numbers["stage_up_inhibit"]),
        dropout=any(
            each.dead_since is not None
            for (chiller, what), each in debounced.items()
            if chiller or what in _OF_STAGING
        ),
        provisional=any(need.value is not None and not need.established for need in needs),
        first_cycle=not state.chillers,
    )
    validated = replace(raw, chillers=chillers, permit=permit, **numbers)
    return replace(state, debounced=debounced), validated, pending


def _condition_offset(setpoint_c: float | None, policy: Policy) -> float:
    """The curves hold at coldest_c. A warmer supply counts as condenser water that much colder."""
    if setpoint_c is None or not (policy.supply_reset and policy.condition_unit):
        return 0.0
    return max(setpoint_c - policy.supply_reset.coldest_c, 0.0) / policy.condition_unit.scale


class _Debouncer:
    """One cycle's debouncing."""

    def __init__(self, state: State, now: float, wait_s: float) -> None:
        self._state, self._now, self._wait_s = state, now, wait_s
        self.debounced: dict[tuple[str | None, str], Debounced] = {}
        self.unexpected: set[str] = set()

    def number(self, what: str, reading: float | None) -> float | None:
        previous = self._state.debounced.get((None, what)) or Debounced(reading, established=False)
        return self._debounce(None, what, previous, reading)

    def each(self, what: str, readings: tuple[float | None, ...]) -> tuple[float | None, ...]:
        return tuple(self.number(f"{what} {place}", read) for place, read in enumerate(readings))

    def flag(
        self, name: str | None, what: str, reading: bool | None, stored: bool | None
    ) -> bool | None:
        """After a restart, what the state file implies stands in for the debounced value."""
        previous = self._state.debounced.get((name, what))
        if previous is None:
            previous = (
                UNKNOWN if reading is None else Debounced(reading if stored is None else stored)
            )
        value = self._debounce(name, what, previous, reading)
        return None if value is None else bool(value)

    def chiller(self, name: str, reading: ChillerReading) -> ChillerReading:
        record = self._state.chillers.get(name, _NEVER_SEEN)
        validated: dict[str, Any] = {}
        for what in _FLAGS:
            seen = getattr(reading, what) if reading.known else None
            if self._needs_no_proof(what, reading, record):
                self.debounced[name, what] = Debounced(getattr(reading, what))
                continue
            value = self.flag(name, what, seen, _stored(what, record))
            if value != seen:
                validated[what] = value
        if record.refused_writes or not reading.known:  # then its output is counted on as read
            previous = self._state.debounced.get((name, "plr")) or Debounced(record.plr)
            reading = replace(reading, plr=self._debounce(name, "plr", previous, reading.plr))

        if not reading.known:
            lost_at = self._now if record.unknown_since is None else record.unknown_since
            if self._now < lost_at + self._wait_s:
                self.unexpected.add(name)
            return reading
        if None in validated.values():  # it has only just come back
            self.unexpected.add(name)
            return replace(reading, known=False)
        if not validated:
            return reading
        if not (reading.fault or _is_awaited(validated, record)):
            self.unexpected.add(name)
        return replace(reading, unconfirmed=True, **validated)

    def _needs_no_proof(self, what: str, reading: ChillerReading, record: ChillerRecord) -> bool:
        if what == "enable":  # as we wrote it
            return self._state.in_charge and reading.known and reading.enable is record.is_on
        return what == "fault" and reading.fault

    def _debounce(
        self, name: str | None, what: str, previous: Debounced, reading: float | None
    ) -> float | None:
        self.debounced[name, what] = debounce(previous, reading, self._now, self._wait_s)
        return self.debounced[name, what].value


def _is_awaited(validated: dict[str, Any], record: ChillerRecord) -> bool:
    """Whether all that is in doubt is a start or a stop that we are waiting to see."""
    if record.phase is Phase.STOPPING:
        return validated == {"running": True}
    waiting = record.phase is Phase.STARTING or record.recycling_since is not None
    return waiting and validated == {"running": False}


def _stored(what: str, record: ChillerRecord) -> bool | None:
    if record.enable is None:  # never read
        return None
    if what == "running":
        return record.is_turning
    if what == "enable":
        return record.is_on if record.phase in (Phase.STARTING, Phase.STOPPING) else record.enable
    return True if what == "available" and record.is_on else None
