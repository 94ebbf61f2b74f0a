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
        chillers={
            n: _chiller(registers, n, load) for n, load in _own_loads(registers, settings).items()
        },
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


def _chiller(registers: Registers, name: str, load: float | None) -> ChillerReading:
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
        load=load,
    )


def _own_loads(registers: Registers, settings: Settings) -> dict[str, float | None]:
    """What each chiller makes: by its own meter, or else by its water."""
    loads = {c.name: registers.value(Role.LOAD, c.name) for c in settings.chillers}
    if not any(c.leaving_temp for c in settings.chillers):
        return loads
    flows = {c.name: _flow(registers, c, settings.plant) for c in settings.chillers}
    entering_c = _entering_c(registers, flows, settings.plant)
    for name, flow in flows.items():
        leaving_c = _water_c(registers, Role.LEAVING_TEMP, name)
        if loads[name] is None and flow is not None and entering_c is not None:
            loads[name] = None if leaving_c is None else flow * (entering_c - leaving_c)
    return loads


def _flow(registers: Registers, chiller: ChillerSettings, plant: PlantSettings) -> float | None:
    """As the load that warms it by one kelvin. Its pump is taken to run while it is on."""
    if (flow := registers.value(Role.FLOW, chiller.name)) is not None:
        return plant.load_per_k(flow)
    if not any(registers.flag(role, chiller.name) for role in (Role.ENABLE, Role.RUNNING)):
        return 0.0
    return plant.load_per_k(plant.flow_l_s(chiller.design_flow)) if chiller.design_flow else None


def _entering_c(
    registers: Registers, flows: dict[str, float | None], plant: PlantSettings
) -> float | None:
    """The building's return, cooled by whatever flow the chillers have that it does not take."""
    supply_c, return_c = (_water_c(registers, r) for r in (Role.SUPPLY_TEMP, Role.RETURN_TEMP))
    primary = 0.0 if None in flows.values() else sum(flow or 0.0 for flow in flows.values())
    if supply_c is None or return_c is None or primary <= 0:
        return return_c
    taken = registers.value(Role.FLOW)
    by_flow = None if taken is None else plant.load_per_k(taken) * (return_c - supply_c)
    load = registers.value(Role.LOAD) if by_flow is None else by_flow
    return return_c if load is None else min(return_c, supply_c + load / primary)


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
