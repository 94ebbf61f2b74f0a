"""The plant, as a cycle meets it."""

from collections.abc import Callable, Iterator

from chillerd.clock import Clock
from chillerd.control.alarms import Alarm
from chillerd.control.commands import WriteOutcome
from chillerd.control.guard import Approved
from chillerd.control.setpoint_bands import plant_release_values
from chillerd.control.snapshot import Snapshot
from chillerd.control.state import State
from chillerd.settings import Settings
from chillerd.settings.to_policy import policy_for
from chillerd.wire.assumed_written_values import assume_written_values
from chillerd.wire.chiller_setpoints import Setpoints
from chillerd.wire.gateway_router import Io
from chillerd.wire.points_by_role import Registers
from chillerd.wire.snapshot_reader import read_snapshot
from chillerd.wire.writer import Writer

Connect = Callable[[Settings], Io]


class PlantIo:
    def __init__(self, settings: Settings, clock: Clock, connect: Connect) -> None:
        self._settings = settings
        self._released = plant_release_values(policy_for(settings))
        self._registers = Registers(connect(settings), settings, clock)
        self._writer = Writer(self._registers, Setpoints(self._registers, settings, clock))

    def read(self, state: State) -> Snapshot:
        """Begin a cycle. `state` holds what was last commanded."""
        self._registers.read_all()
        assume_written_values(self._registers, state, self._released)
        return read_snapshot(self._registers, self._settings)

    def read_again(self) -> Snapshot:
        self._registers.read_again()
        return read_snapshot(self._registers, self._settings)

    def write(self, approved: Approved, snapshot: Snapshot) -> WriteOutcome:
        return self._writer.write(approved, snapshot)

    def alarms(self) -> Iterator[Alarm]:
        return self._registers.alarms()

    @property
    def writes(self) -> dict[str, int]:
        """How often each point has been written, by its key."""
        return dict(self._registers.writes)

    def close(self) -> None:
        self._registers.close()
