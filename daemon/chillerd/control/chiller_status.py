"""One chiller in one cycle: its settings, its record, its reading and its timers."""

from collections.abc import Iterable
from typing import NamedTuple

from chillerd.control.policy import Machine, Priority
from chillerd.control.reasons import Reason
from chillerd.control.snapshot import ChillerReading
from chillerd.control.state import ChillerRecord
from chillerd.plant.chiller import Chiller

_STUCK_AFTER_WRITES = 3  # after this many refused setpoints in a row, others make up for it


class ChillerStatus(NamedTuple):
    name: str
    machine: Machine
    chiller: Chiller
    """With its curve for the present weather."""
    record: ChillerRecord
    reading: ChillerReading
    out_of_service: bool
    fit: bool
    """Readable, and neither faulted, tripped nor out of service."""
    wait_s: float
    """Until its own timers let it stop, if it is on, or else start."""
    timer: Reason
    backed_off: bool = False

    @property
    def runs_first(self) -> bool:
        return self.machine.priority is Priority.FIRST and not self.backed_off

    @property
    def runs_last(self) -> bool:
        return self.machine.priority is Priority.LAST or self.backed_off

    @property
    def flow(self) -> float:
        return self.machine.flow

    @property
    def refuses_writes(self) -> bool:
        return self.record.refused_writes >= _STUCK_AFTER_WRITES

    @property
    def recycling(self) -> bool:
        return self.record.recycling_since is not None

    @property
    def stuck(self) -> bool:
        """Running at a PLR that it will not give up."""
        return self.fit and self.record.is_on and self.refuses_writes


def names(group: Iterable[ChillerStatus]) -> frozenset[str]:
    return frozenset(s.name for s in group)


def capacity(group: Iterable[ChillerStatus]) -> float:
    return sum(s.chiller.max_output for s in group)


def flow(group: Iterable[ChillerStatus]) -> float:
    return sum(s.flow for s in group)
