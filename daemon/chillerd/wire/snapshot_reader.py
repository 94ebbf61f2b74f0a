"""Freezing the plant's points into a snapshot."""

from typing import Any

from chillerd.control.snapshot import ChillerReading, Snapshot
from chillerd.plant.points import PLANT_FIELDS
from chillerd.plant.units import KW, convert, water_heat_kw
from chillerd.settings import Role, Settings
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd.settings.sections.plant import PlantSettings
from chillerd.wire.points_by_role import Registers

_OF_A_CHILLER = {r.kind.field: r for r in Role if r.kind.field and not r.kind.plant}


def read_snapshot(registers: Registers, settings: Settings) -> Snapshot:
    read, plant = _read(registers, PLANT_FIELDS), settings.plant
    setpoint_c = read.get("supply_setpoint_c")
    required_kw = _required_kw(
        registers, read.get("supply_c") if setpoint_c is None else setpoint_c
    )
    if required_kw is not None:
        read["required_load"] = convert(required_kw, KW, plant.load_unit)
    if read.get("flow") is not None:
        read["flow"] = plant.load_per_k(read["flow"])
    read |= {
        field: registers.values(role) for field, role in PLANT_FIELDS.items() if role.kind.many
    }
    read["not_kept"] = registers.not_kept()
    read["held_to"] = {n: at for n, point in registers.setpoints.items() if (at := point.held_to)}
    loads = _own_loads(registers, settings)
    return Snapshot({n: _chiller(registers, n, load) for n, load in loads.items()}, **read)


def _read(registers: Registers, roles: dict[str, Role], name: str | None = None) -> dict[str, Any]:
    """The value of each point that is mapped, by its field."""
    return {
        field: registers.flag(role, name) if role.kind.flag else registers.value(role, name)
        for field, role in roles.items()
        if registers.has(role, name)
    }


def _chiller(registers: Registers, name: str, load: float | None) -> ChillerReading:
    read = _read(registers, _OF_A_CHILLER, name)
    dead = [field for field, value in read.items() if value is None]
    known = not any(_OF_A_CHILLER[field].kind.flag for field in dead)
    return ChillerReading(known, load=load, **{f: read[f] for f in read if f not in dead})


def _own_loads(registers: Registers, settings: Settings) -> dict[str, float | None]:
    """What each chiller makes: by its own meter, or else by its water."""
    loads = {c.name: registers.value(Role.LOAD, c.name) for c in settings.chillers}
    if not any(c.leaving_temp for c in settings.chillers):
        return loads
    flows = {c.name: _flow(registers, c, settings.plant) for c in settings.chillers}
    entering_c = _entering_c(registers, flows, settings.plant)
    for name, flow in flows.items():
        leaving_c = registers.value(Role.LEAVING_TEMP, name)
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
    supply_c, return_c = (registers.value(r) for r in (Role.SUPPLY_TEMP, Role.RETURN_TEMP))
    primary = 0.0 if None in flows.values() else sum(flow or 0.0 for flow in flows.values())
    if supply_c is None or return_c is None or primary <= 0:
        return return_c
    taken = registers.value(Role.FLOW)
    by_flow = None if taken is None else plant.load_per_k(taken) * (return_c - supply_c)
    load = registers.value(Role.LOAD) if by_flow is None else by_flow
    return return_c if load is None else min(return_c, supply_c + load / primary)


def _required_kw(registers: Registers, leaving_c: float | None) -> float | None:
    flow, entering_c = registers.value(Role.FLOW), registers.value(Role.RETURN_TEMP)
    if flow is None or entering_c is None or leaving_c is None:
        return None
    # Return water below the setpoint needs no cooling. A reversed flow is left negative.
    return water_heat_kw(flow, max(entering_c - leaving_c, 0.0))
