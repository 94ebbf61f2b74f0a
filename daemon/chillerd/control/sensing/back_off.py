"""Backing off from a chiller that keeps tripping, or that waits instead of starting.

Such a chiller is not barred. It runs only if the others cannot carry the load.
"""

from dataclasses import replace

from chillerd.control.reasons import Reason
from chillerd.control.state import HOUR_S, BackOff, ChillerRecord, Phase

REPEATED = 2
"""This many trips begin a back-off. After one, a chiller waits only for its timers."""

_FIRST_S, _LONGEST_S = HOUR_S, 24 * HOUR_S  # a back-off grows between these
_LONGER = 4  # each trip makes it this many times as long
_MOST_TRIPS = 10  # counting further would change nothing
_CLEAN_RUN_S = 4 * HOUR_S  # a run this long clears the count
_FORGOTTEN_S = 48 * HOUR_S  # so does this long with no trip
_LONGEST_WAIT_S = 900.0  # beyond prove_s, for a compressor that waits for warmer water
_AFTER_WAIT_S = 6 * HOUR_S  # the back-off from that one
_TRIPS = (Reason.STOPPED_BY_ITSELF, Reason.FAILED_TO_PROVE, Reason.NOT_COOLING)


def count_trips(
    record: ChillerRecord, now: float, *, faulted: bool, out_of_service: bool
) -> ChillerRecord:
    """`faulted`: it has a fault, and was on. Taking it out of service clears the back-off."""
    past = record.back_off
    if not (faulted or record.trip or record.idle_since is not None or past.trips or past.until):
        return record
    run_s = now - (record.since or 0.0) if record.phase is Phase.RUNNING else 0.0
    clean = run_s >= _CLEAN_RUN_S and not (faulted or record.trip)
    waiting = record.phase is Phase.STARTING and record.idle_since is not None
    this_run = past.trips and past.tripped_at >= (record.called_at or 0.0)
    if out_of_service:
        after = BackOff()
    elif (faulted or record.trip in _TRIPS) and not this_run:
        trips = min(past.trips + 1, _MOST_TRIPS)
        wait_s = min(_FIRST_S * _LONGER ** (trips - REPEATED), _LONGEST_S)
        after = BackOff(trips, now, now + wait_s if trips >= REPEATED else 0.0)
    elif waiting and now - (record.idle_since or 0.0) >= _LONGEST_WAIT_S:
        after = replace(past, until=max(past.until, now + _AFTER_WAIT_S))
    elif past.trips and (clean or now - past.tripped_at >= _FORGOTTEN_S):
        after = BackOff()
    else:
        after = past
    if after.until and after.trips < REPEATED and record.is_turning:  # it waits no longer
        after = replace(after, until=0.0)
    return record if after == past else replace(record, back_off=after)
