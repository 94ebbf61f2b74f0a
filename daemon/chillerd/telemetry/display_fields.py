"""What `status` and the page need besides the public fields. `status --json` leaves these out."""

from chillerd.control.cycle_result import CycleResult
from chillerd.control.policy import Policy
from chillerd.control.snapshot import ChillerReading
from chillerd.plant.sharing import share_by_flow
from chillerd.plant.units import UNITS, Quantity
from chillerd.settings import Settings
from chillerd.settings.point_bindings import mapped
from chillerd.telemetry.status_fields import Fields


def site_fields(settings: Settings, policy: Policy) -> Fields:
    """Those that change only with the settings. Units are those of the site's own points."""
    points = mapped(settings)

    def unit_of(quantity: Quantity) -> str:
        units = (point.units[0] for point in points if point.units)
        return next((unit for unit in units if unit in UNITS[quantity]), UNITS[quantity][0]).name

    return {
        "interval_s": policy.interval_s,
        "capacity": policy.capacity,
        "smallest_capacity": min(machine.chiller.capacity for machine in policy.machines),
        "temperature_unit": unit_of(Quantity.TEMPERATURE),
        "flow_unit": unit_of(Quantity.FLOW),
        "auxiliary_kw": {m.name: m.chiller.auxiliary_kw for m in policy.machines},
        "points": [point.role for point in points if point.chiller is None],
    }


def read_fields(result: CycleResult, settings: Settings, policy: Policy) -> Fields:
    """The real plant. In advisory mode, the public fields describe the advice instead."""
    delivered, readings = result.delivered_load(policy), result.snapshot.chillers
    running = [m for m in policy.machines if _is_running(readings[m.name])]
    plr = {
        m.name: max(load, 0.0) / m.chiller.capacity
        for m in running
        if (load := readings[m.name].load) is not None
    }
    estimated: dict[str, float] = {}
    sharing = [m for m in running if m.name not in plr]
    if delivered is not None and sharing and all(r.known for r in readings.values()):
        rest = delivered - sum(plr.get(m.name, 0.0) * m.chiller.capacity for m in running)
        chillers = [m.at(result.snapshot.condition) for m in sharing]
        estimated = share_by_flow(chillers, [m.flow for m in sharing], rest)
    snapshot, unit = result.snapshot, policy.condition_unit
    flow, condition = snapshot.flow, snapshot.condition
    return {
        "delivered": delivered,
        "flow_l_s": None if flow is None else flow / settings.plant.load_per_k(1.0),
        "plant_power_kw": snapshot.plant_power_kw,
        "supply_c": snapshot.supply_c,
        "supply_setpoint_c": snapshot.supply_setpoint_c,
        "condenser_c": None if condition is None or unit is None else unit.to_base(condition),
        "condenser_setpoint_c": snapshot.condenser_setpoint_c,
        "widest_valve": max((v for v in snapshot.valves if v is not None), default=None),
        "running": [m.name for m in running],
        "read_plr": plr,
        "estimated_plr": estimated,
    }


def staged_by_bas(result: CycleResult, read: Fields) -> dict[str, float | None]:
    """Each chiller's PLR where the BAS stages: as read, or else estimated; 0 if it is stopped."""
    plr = {name: round(v, 6) for name, v in (read["estimated_plr"] | read["read_plr"]).items()}
    return {
        name: plr.get(name, None if name in read["running"] or not reading.known else 0.0)
        for name, reading in result.snapshot.chillers.items()
    }


def _is_running(reading: ChillerReading) -> bool:
    return bool(reading.enable if reading.running is None else reading.running)
