"""What the written points hold, where the plant cannot be asked or cannot be believed.

The state file keeps what was last commanded. It is saved before the writes, so it may be a command
ahead of the plant: a point that is known only from it is always written once more.
"""

from collections.abc import Mapping

from chillerd.control.state import ChillerRecord, Phase, State
from chillerd.plant.points import PointName
from chillerd.settings import Role
from chillerd.wire.points_by_role import Registers

_AS_COMMANDED = (Phase.STARTING, Phase.STOPPING, Phase.LOCAL)


def assume_written_values(
    registers: Registers, state: State, released: Mapping[PointName, float]
) -> None:
    """`released` is what the plant's own setpoints are taken to hold until they are written."""
    for (role, name), point in registers.written.items():
        if point.binding.source is None:
            if point.binding.gateway in registers.dead or _out_of_sight(registers, state, name):
                point.sent = None
            if point.sent is None:
                value, written = (
                    _as_recorded(registers, state, role, name),
                    state.written.get((role, name)),
                )
                if value is None:
                    value = written[0] if written else released.get((role, name))
                registers.assume(role, name, value)
        elif point.sent is None and role is Role.ENABLE and name:
            # An enable that always reads 0 must still be sent its stop.
            doubtful = registers.flag(role, name) is False and _may_run(registers, state, name)
            point.awaited = 1.0 if doubtful else None
            if point.binding.readback and registers.flag(role, name) is None:
                # If it is a bit of a shared register, a write to another bit must not stop it.
                registers.assume(role, name, _as_recorded(registers, state, role, name))


def _out_of_sight(registers: Registers, state: State, name: str | None) -> bool:
    """A BAS may write what it has been handed, and a chiller that was away may have restarted."""
    away = registers.has(Role.RUNNING, name) and registers.flag(Role.RUNNING, name) is None
    return name is not None and (state.handed_back or away)


def _may_run(registers: Registers, state: State, name: str) -> bool:
    record = state.chillers.get(name) or ChillerRecord()
    return record.is_on or (
        record.phase is not Phase.LOCAL and bool(registers.flag(Role.RUNNING, name))
    )


def _as_recorded(registers: Registers, state: State, role: Role, name: str | None) -> float | None:
    if name is None:
        return state.in_charge if role is Role.IN_CONTROL else None
    record = state.chillers.get(name) or ChillerRecord()
    if role is Role.ENABLE:
        running = registers.flag(Role.RUNNING, name)
        adopted = running is not None and not state.in_charge and record.phase not in _AS_COMMANDED
        return running if adopted else record.is_on
    return (record.plr or None) if role is Role.PLR else record.leaving_c
