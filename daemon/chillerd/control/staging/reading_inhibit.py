"""The starts and stops that wait, because they rest on something that is not yet believed."""

from collections.abc import Sequence
from dataclasses import replace

from chillerd.control.chiller_status import capacity
from chillerd.control.commands import Change
from chillerd.control.optimizer import SLACK
from chillerd.control.reasons import Reason
from chillerd.control.sensing.fleet import Fleet
from chillerd.control.sensing.load_validation import Demand
from chillerd.control.sensing.validation import PendingReadings
from chillerd.control.staging.stager import Step
from chillerd.control.state import StageChange

_JUDGED_ALREADY = (Reason.FAULT, Reason.MAKE_ROOM)  # stops that may leave the load short


def inhibited(
    step: Step, before: StageChange, pending: PendingReadings, fleet: Fleet, demand: Demand
) -> Step:
    """An unconfirmed reading suspends a stage change, and does not restart it."""
    if step.changes and (changes := _safe(step.changes, pending, fleet, demand)):
        return replace(step, changes=changes)
    if step.changes or (pending.inhibits_staging and step.reason is Reason.OPTIMAL):
        return Step(before, Reason.CONFIRMING)
    return replace(step, staging=before) if pending.inhibits_staging else step


def _safe(
    changes: Sequence[Change], pending: PendingReadings, fleet: Fleet, demand: Demand
) -> tuple[Change, ...]:
    """Those of `changes` that are right whether or not the readings are confirmed."""
    if pending.provisional and not pending.first_cycle:
        return tuple(change for change in changes if change.reason is Reason.FAULT)
    unconfirmed = {s.name for s in fleet.all if s.reading.unconfirmed}
    may_start = not any(
        s.name in pending.chillers and not s.reading.known for s in fleet.fixed_output
    )
    may_add = may_start and not pending.stage_up_inhibit
    may_stop = not pending.inhibits_staging and _rest_will_do(changes, fleet, demand)

    def may_make(change: Change) -> bool:
        if not change.start:
            return may_stop
        return may_start if change.reason is Reason.REPLACEMENT else may_add

    return tuple(
        change
        for change in changes
        if change.reason is Reason.FAULT or (change.chiller not in unconfirmed and may_make(change))
    )


def _rest_will_do(changes: Sequence[Change], fleet: Fleet, demand: Demand) -> bool:
    """Whether the chillers that are seen to cool could carry even the latest reading."""
    stops = {c.chiller for c in changes if not c.start and c.reason not in _JUDGED_ALREADY}
    # A stop takes no cooling away from one that is recycling, and one out of service must go.
    if not any(s.name in stops and not s.recycling for s in fleet.on):
        return True
    rest = [s for s in fleet.on + fleet.local + fleet.fixed_output if s.name not in stops]
    if any(s.recycling for s in rest):
        return False
    return capacity(rest) >= (demand.raw or 0.0) * (1 - SLACK)
