"""The plant, as a cycle meets it."""

from collections.abc import Callable, Iterator

from chillerd.clock import Clock
from chillerd.control.alarms import Alarm
from chillerd.control.commands import Outcome
from chillerd.control.guard import Cleared
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import State
from chillerd.settings import Settings
from chillerd.wire.assumed_values import recall
from chillerd.wire.gateways import Io
from chillerd.wire.registers import Registers
from chillerd.wire.setpoints import Setpoints
from chillerd.wire.snapshot_reader import read_snapshot
from chillerd.wire.writer import Writer

Connect = Callable[[Settings], Io]


class Plant:
    def __init__(self, settings: Settings, clock: Clock, connect: Connect) -> None:
        self._settings = settings
        self._registers = Registers(connect(settings), settings, clock)
        self._writer = Writer(self._registers, Setpoints(self._registers, settings, clock))

    def read(self, state: State) -> Snapshot:
        """Begin a cycle. `state` holds what was last commanded."""
        self._registers.read_all()
        recall(self._registers, state)
        return read_snapshot(self._registers, self._settings)

    def read_again(self) -> Snapshot:
        self._registers.read_again()
        return read_snapshot(self._registers, self._settings)

    def write(self, cleared: Cleared, snapshot: Snapshot) -> Outcome:
        return self._writer.write(cleared, snapshot)

    def alarms(self) -> Iterator[Alarm]:
        return self._registers.alarms()

    @property
    def writes(self) -> dict[str, int]:
        """How often each point has been written, by its key."""
        return dict(self._registers.writes)

    def close(self) -> None:
        self._registers.close()
