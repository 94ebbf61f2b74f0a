"""What cannot wait a cycle to be confirmed is read again at once."""

from collections.abc import Callable

from chillerd.control.snapshot import Snapshot
from chillerd.control.state import State


def confirmed(snapshot: Snapshot, state: State, read_again: Callable[[], Snapshot]) -> Snapshot:
    """`snapshot`; or, if it shows a fault on a chiller that is on, a second reading."""
    on = (name for name, record in state.chillers.items() if record.is_on)
    faulted = any(snapshot.chillers[name].fault for name in on if name in snapshot.chillers)
    return read_again() if faulted else snapshot
