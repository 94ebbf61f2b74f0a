"""What cannot wait a cycle to be confirmed is read again at once."""

from collections.abc import Callable, Iterator

from chillerd.control.debounce import UNKNOWN, alike
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import State


def confirmed(first: Snapshot, state: State, read_again: Callable[[], Snapshot]) -> Snapshot:
    """The best of up to three polls: if the first two differ, one was bad, so the third is good."""
    if not _is_urgent(first, state):
        return first
    second = read_again()
    if all(map(alike, _readings(first), _readings(second))):
        return second
    third = read_again()
    # A link that has just failed takes back nothing, least of all a fault.
    return third if _chillers_known(third) >= _chillers_known(first) else first


def _is_urgent(snapshot: Snapshot, state: State) -> bool:
    """A new fault or `dehumidify`, a lost `in_control`, or the very first reading."""
    if not state.debounced:
        return _chillers_known(snapshot) > 0
    if snapshot.dehumidify and not state.debounced.get((None, "dehumidify"), UNKNOWN).value:
        return True
    return (state.in_charge and snapshot.in_control is False) or any(
        reading.fault and not state.debounced.get((name, "fault"), UNKNOWN).value
        for name, reading in snapshot.chillers.items()
    )


def _readings(s: Snapshot) -> Iterator[float | None]:
    yield from (s.load, s.required_load, s.flow, s.supply_c, s.supply_setpoint_c, s.condition)
    yield from (s.permit, s.in_control, s.dehumidify)
    for c in s.chillers.values():
        yield from (c.known, c.enable, c.running, c.fault, c.available)


def _chillers_known(snapshot: Snapshot) -> int:
    return sum(reading.known for reading in snapshot.chillers.values())
