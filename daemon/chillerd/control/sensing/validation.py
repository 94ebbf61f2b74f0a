"""The plant as it is believed to be. The rest of `control`, the guard included, sees only this.

Every reading that can start or stop a machine, or end control, goes through `belief.revised`.
Two are believed at once, having been read twice already (see `second_look`): a fault, which
cannot wait, and a lost `in_control`, which leads only to adopting what runs.
"""

from dataclasses import dataclass, replace
from typing import Any

from chillerd.control.policy import Policy
from chillerd.control.sensing.debounce import UNKNOWN, Belief, revised
from chillerd.control.sensing.load import credible_loads
from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import Phase, Record, State

_OF_THE_WATER = ("supply_c", "setpoint_c", "return_c")
_OF_THE_NEED = ("load", "required_load", "flow", "condition")
_FLAGS = ("enable", "running", "fault", "available")
_NEVER_SEEN = Record()


@dataclass(frozen=True, slots=True)
class Doubt:
    """What this cycle has read, and does not believe yet."""

    raw: Snapshot
    chillers: frozenset[str]
    """Those that read other than believed, or not at all, when no command of ours explains it."""
    permit: bool
    dropout: bool
    """Some point has just gone dead."""
    unfounded: bool
    """The need is known from a single reading, or from two that disagree."""
    first_sight: bool
    """Nothing is known of the plant but this cycle's readings."""

    @property
    def clouds_staging(self) -> bool:
        """Whether the plant may not be as it seems, so that only a need should change it."""
        return bool(self.chillers) or self.permit or self.dropout


def believe(
    state: State, raw: Snapshot, now: float, policy: Policy
) -> tuple[State, Snapshot, Doubt]:
    weigher = _Weigher(state, now, policy.doubt_s)
    credible = credible_loads(raw, policy)
    numbers: dict[str, Any] = {
        what: weigher.number(what, getattr(credible, what)) for what in _OF_THE_NEED + _OF_THE_WATER
    }
    driving = True if state.chillers and not state.handed_back else None
    permit = weigher.flag(None, "permit", raw.permit, driving)
    chillers = {name: weigher.chiller(name, reading) for name, reading in raw.chillers.items()}

    beliefs = weigher.beliefs
    needs = (beliefs[None, what] for what in _OF_THE_NEED)
    doubt = Doubt(
        raw,
        frozenset(weigher.surprises),
        permit=permit != raw.permit,
        dropout=any(belief.dead_since is not None for belief in beliefs.values()),
        unfounded=any(need.value is not None and not need.founded for need in needs),
        first_sight=not state.chillers,
    )
    believed = replace(raw, chillers=chillers, permit=permit, **numbers)
    return replace(state, beliefs=beliefs), believed, doubt


class _Weigher:
    """One cycle's revision of the beliefs."""

    def __init__(self, state: State, now: float, wait_s: float) -> None:
        self._state, self._now, self._wait_s = state, now, wait_s
        self.beliefs: dict[tuple[str | None, str], Belief] = {}
        self.surprises: set[str] = set()

    def number(self, what: str, reading: float | None) -> float | None:
        belief = self._state.beliefs.get((None, what)) or Belief(reading, founded=False)
        return self._revise(None, what, belief, reading)

    def flag(
        self, name: str | None, what: str, reading: bool | None, stored: bool | None
    ) -> bool | None:
        """After a restart, what the state file implies stands in for the belief."""
        belief = self._state.beliefs.get((name, what))
        if belief is None:
            belief = UNKNOWN if reading is None else Belief(reading if stored is None else stored)
        value = self._revise(name, what, belief, reading)
        return None if value is None else bool(value)

    def chiller(self, name: str, reading: ChillerReading) -> ChillerReading:
        record = self._state.chillers.get(name, _NEVER_SEEN)
        believed: dict[str, Any] = {}
        for what in _FLAGS:
            seen = getattr(reading, what) if reading.known else None
            if self._needs_no_proof(what, reading, record):
                self.beliefs[name, what] = Belief(getattr(reading, what))
                continue
            value = self.flag(name, what, seen, _stored(what, record))
            if value != seen:
                believed[what] = value
        if record.refused_writes or not reading.known:  # then its output is counted on as read
            belief = self._state.beliefs.get((name, "plr")) or Belief(record.plr)
            reading = replace(reading, plr=self._revise(name, "plr", belief, reading.plr))

        if not reading.known:
            lost_at = self._now if record.unknown_since is None else record.unknown_since
            if self._now < lost_at + self._wait_s:
                self.surprises.add(name)
            return reading
        if None in believed.values():  # it has only just come back
            self.surprises.add(name)
            return replace(reading, known=False)
        if not believed:
            return reading
        if not (reading.fault or _is_awaited(believed, record)):
            self.surprises.add(name)
        return replace(reading, doubted=True, **believed)

    def _needs_no_proof(self, what: str, reading: ChillerReading, record: Record) -> bool:
        if what == "enable":  # as we wrote it
            return self._state.in_charge and reading.known and reading.enable is record.is_on
        return what == "fault" and reading.fault

    def _revise(
        self, name: str | None, what: str, belief: Belief, reading: float | None
    ) -> float | None:
        belief = self.beliefs[name, what] = revised(belief, reading, self._now, self._wait_s)
        return belief.value


def _is_awaited(believed: dict[str, Any], record: Record) -> bool:
    """Whether all that is in doubt is a start or a stop that we are waiting to see."""
    if record.phase is Phase.STOPPING:
        return believed == {"running": True}
    waiting = record.phase is Phase.STARTING or record.recycling_since is not None
    return waiting and believed == {"running": False}


def _stored(what: str, record: Record) -> bool | None:
    if record.enable is None:  # never read
        return None
    if what == "running":
        return record.is_turning
    if what == "enable":
        return record.is_on if record.phase in (Phase.STARTING, Phase.STOPPING) else record.enable
    return True if what == "available" and record.is_on else None
