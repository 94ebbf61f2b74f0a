"""A plant that obeys, on paper: what advisory mode and replay decide against."""

from dataclasses import replace

from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.control.state import Phase, Record, State


def as_if_obeyed(snapshot: Snapshot, state: State) -> Snapshot:
    """`snapshot`, had every command so far been carried out. Faults and the load stay real."""
    chillers = {
        name: _obedient(reading, state.chillers.get(name) or Record())
        for name, reading in snapshot.chillers.items()
    }
    return replace(snapshot, chillers=chillers, permit=True, in_control=None)


def _obedient(reading: ChillerReading, record: Record) -> ChillerReading:
    if not (reading.known and reading.available):
        return reading
    on = record.is_on or record.phase is Phase.LOCAL
    running = None if reading.running is None else on
    return replace(reading, enable=on, running=running, plr=record.plr)
