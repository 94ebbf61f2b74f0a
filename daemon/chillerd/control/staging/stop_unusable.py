"""The stops of chillers that are of no use: faulted, out of service, not cooling, or waiting."""

from collections.abc import Iterator

from chillerd.control.commands import Change
from chillerd.control.reasons import Reason
from chillerd.control.staging.required_capacity import Need
from chillerd.control.state import Phase


def retirements(need: Need) -> Iterator[Change]:
    """A faulted chiller stops at once, and any other once the rest are enough without it.

    One that is out of service also stops if no relief can come. One that seems not to cool does
    not, for its meter may be wrong. Either stops first if `max_running` keeps its relief off.
    """
    fleet = need.fleet
    for s in fleet.all:
        if s.reading.fault and s.record.is_on:
            yield Change(s.name, False, Reason.FAULT)
    if not fleet.retiring:
        return
    relieved = not need.lacking([s for s in fleet.on if s.record.is_loaded])
    ready = any(s.wait_s == 0 for s in fleet.spare) and fleet.inhibit_room > 0
    in_the_way = fleet.room <= 0 and ready and not (fleet.loading_up or fleet.stopping)
    for s in fleet.retiring:
        no_relief = s.out_of_service and not (fleet.spare or fleet.loading_up)
        if s.wait_s == 0 and (relieved or no_relief or in_the_way):
            reason = Reason.OUT_OF_SERVICE if s.out_of_service else Reason.NOT_COOLING
            yield Change(s.name, False, reason)


def withdrawals(need: Need) -> tuple[Change, ...]:
    """A chiller that has long waited for warmer water is disabled again, if it is not needed."""
    fleet = need.fleet
    waiting = [
        s for s in fleet.on if s.backed_off and s.recycling and s.record.phase is Phase.STARTING
    ]
    if not waiting or fleet.fixed_output:
        return ()
    rest = [s for s in fleet.on if s.record.phase is Phase.RUNNING]
    if need.lacking(rest) or len(rest) < need.min_running:
        return ()
    return tuple(Change(s.name, False, Reason.START_WITHDRAWN) for s in waiting)
