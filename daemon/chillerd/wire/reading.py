"""Freezing the plant's points into a snapshot."""

from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.plant.units import KW, convert, water_heat_kw
from chillerd.settings import Role, Settings
from chillerd.wire.registers import Registers

_STATE_ROLES = (Role.ENABLE, Role.RUNNING, Role.FAULT, Role.AVAILABLE)
_CREDIBLE_WATER_C = (-20.0, 60.0)


def read_snapshot(registers: Registers, settings: Settings) -> Snapshot:
    registers.read_all()
    supply = _water_c(registers, Role.SUPPLY_TEMP)
    setpoint = _water_c(registers, Role.SUPPLY_SETPOINT)
    required_kw = _required_kw(registers, supply if setpoint is None else setpoint)
    unit = settings.plant.load_unit
    return Snapshot(
        chillers={c.name: _chiller(registers, c.name) for c in settings.chillers},
        load=registers.value(Role.LOAD),
        required_load=None if required_kw is None else convert(required_kw, KW, unit),
        supply_excess_k=None if supply is None or setpoint is None else supply - setpoint,
        condition=registers.value(Role.CONDITION),
        permit=registers.flag(Role.PERMIT) if registers.has(Role.PERMIT) else True,
        in_control=registers.flag(Role.IN_CONTROL),
    )


def _chiller(registers: Registers, name: str) -> ChillerReading:
    flags = {role: registers.flag(role, name) for role in _STATE_ROLES if registers.has(role, name)}
    return ChillerReading(
        known=None not in flags.values(),
        enable=flags[Role.ENABLE],
        running=flags.get(Role.RUNNING),
        fault=flags.get(Role.FAULT) is True,
        available=flags.get(Role.AVAILABLE) is not False,
        plr=registers.value(Role.PLR, name),
        power_kw=registers.value(Role.POWER, name),
    )


def _water_c(registers: Registers, role: Role) -> float | None:
    """An open or shorted sensor reads far outside what chilled water can be."""
    value = registers.value(role)
    low, high = _CREDIBLE_WATER_C
    return value if value is not None and low <= value <= high else None


def _required_kw(registers: Registers, leaving_c: float | None) -> float | None:
    flow, entering_c = registers.value(Role.FLOW), _water_c(registers, Role.RETURN_TEMP)
    if flow is None or entering_c is None or leaving_c is None:
        return None
    # Return water below the setpoint needs no cooling. A reversed flow is left negative.
    return water_heat_kw(flow, max(entering_c - leaving_c, 0.0))
