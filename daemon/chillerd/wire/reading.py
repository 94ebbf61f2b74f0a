"""Freezing the plant's points into a snapshot."""

from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.plant.units import KW, convert, water_heat_kw
from chillerd.settings import Role, Settings
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd.settings.sections.plant import PlantSettings
from chillerd.wire.registers import Registers

_STATE_ROLES = (Role.ENABLE, Role.RUNNING, Role.FAULT, Role.AVAILABLE)
_CREDIBLE_WATER_C = (-20.0, 60.0)


def read_snapshot(registers: Registers, settings: Settings) -> Snapshot:
    supply = _water_c(registers, Role.SUPPLY_TEMP)
    setpoint = _water_c(registers, Role.SUPPLY_SETPOINT)
    required_kw = _required_kw(registers, supply if setpoint is None else setpoint)
    unit, flow = settings.plant.load_unit, registers.value(Role.FLOW)
    return Snapshot(
        chillers={c.name: _chiller(registers, c, settings.plant) for c in settings.chillers},
        load=registers.value(Role.LOAD),
        required_load=None if required_kw is None else convert(required_kw, KW, unit),
        supply_c=supply,
        setpoint_c=setpoint,
        return_c=_water_c(registers, Role.RETURN_TEMP),
        flow=None if flow is None else settings.plant.load_per_k(flow),
        plant_power_kw=registers.value(Role.PLANT_POWER),
        condition=registers.value(Role.CONDITION),
        permit=registers.flag(Role.PERMIT) if registers.has(Role.PERMIT) else True,
        in_control=registers.flag(Role.IN_CONTROL),
    )


def _chiller(
    registers: Registers, chiller: ChillerSettings, plant: PlantSettings
) -> ChillerReading:
    name = chiller.name
    flags = {role: registers.flag(role, name) for role in _STATE_ROLES if registers.has(role, name)}
    return ChillerReading(
        known=None not in flags.values(),
        enable=flags[Role.ENABLE],
        running=flags.get(Role.RUNNING),
        fault=flags.get(Role.FAULT) is True,
        available=flags.get(Role.AVAILABLE) is not False,
        plr=registers.value(Role.PLR, name),
        power_kw=registers.value(Role.POWER, name),
        leaving_setpoint_c=registers.value(Role.LEAVING_SETPOINT, name),
        load=_own_load(registers, chiller, plant),
    )


def _own_load(registers: Registers, chiller: ChillerSettings, plant: PlantSettings) -> float | None:
    if (load := registers.value(Role.LOAD, chiller.name)) is not None:
        return load
    flow = registers.value(Role.FLOW, chiller.name)
    if flow is None and chiller.design_flow:
        flow = plant.flow_l_s(chiller.design_flow)
    entering_c = _water_c(registers, Role.RETURN_TEMP)
    leaving_c = _water_c(registers, Role.LEAVING_TEMP, chiller.name)
    if flow is None or entering_c is None or leaving_c is None:
        return None
    return plant.load_per_k(flow) * (entering_c - leaving_c)


def _water_c(registers: Registers, role: Role, chiller: str | None = None) -> float | None:
    """An open or shorted sensor reads far outside what chilled water can be."""
    value = registers.value(role, chiller)
    low, high = _CREDIBLE_WATER_C
    return value if value is not None and low <= value <= high else None


def _required_kw(registers: Registers, leaving_c: float | None) -> float | None:
    flow, entering_c = registers.value(Role.FLOW), _water_c(registers, Role.RETURN_TEMP)
    if flow is None or entering_c is None or leaving_c is None:
        return None
    # Return water below the setpoint needs no cooling. A reversed flow is left negative.
    return water_heat_kw(flow, max(entering_c - leaving_c, 0.0))
