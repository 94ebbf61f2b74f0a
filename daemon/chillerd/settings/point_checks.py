"""Faults in the register map that would otherwise surface at night."""

import math
from collections.abc import Iterator

from chillerd.control.policy import SetpointType
from chillerd.plant.points import Access, Role
from chillerd.plant.units import Quantity, choices, parse_unit
from chillerd.settings.gateway_checks import gateway_problems, gateway_warnings
from chillerd.settings.models import Settings
from chillerd.settings.overlap_checks import overlap_problems, overlap_warnings
from chillerd.settings.point_bindings import Binding, PointEntry, bindings, entries, setpoint_role
from chillerd.settings.point_keys import PointSettings
from chillerd.settings.problems import KeyProblem
from chillerd.settings.sections.chillers import ChillerSettings
from chillerd_drivers import Point
from chillerd_drivers.points import ADDRESSES

COARSEST_PLR_STEP = 0.01
_COARSEST_STEP_OF_A_DEVICE = 0.25
_COARSEST_LEAVING_STEP_K, _WARM_LEAVING_C = 1.0, 20.0

_ROUNDING_K = 0.05
_FRACTIONS = {Role.PLR: "a PLR", Role.FAN_SPEED: "a fan speed", Role.VALVES: "a valve position"}

_FLAG_KEYS = {"bit", "values", "on", "off"}
_NUMBER_KEYS = {"scale", "offset", "unit", "min", "max", "exponent", "step"}


def point_problems(settings: Settings) -> Iterator[KeyProblem]:
    yield from gateway_problems(settings)
    for entry in entries(settings):
        point = entry.point
        messages = [*_placing(entry, point), *_stray_keys(entry, point), *_unit(entry)]
        if not messages:
            messages += _flag(point) if point.flag else _number(entry, point, settings)
        yield from (KeyProblem(entry.path, message) for message in messages)
    yield from overlap_problems(settings)


def wiring_warnings(settings: Settings) -> Iterator[str]:
    yield from gateway_warnings(settings)
    yield from overlap_warnings(settings)
    sent = setpoint_role(settings)
    yield from _plant_setpoint_on_a_chiller(settings)
    for c in settings.chillers:
        if c.enable and c.enable.readback is False and not c.running:
            yield (
                f"chillers.{c.name}.running: with an enable that cannot be read, "
                "nothing shows whether it runs; map this point"
            )
        least = c.plr.min if c.plr and sent is Role.PLR else None
        if least is not None and c.stopped_plr != "keep" and c.stopped_plr < least:
            yield f'chillers.{c.name}.stopped_plr: it is below the min of plr; write "keep"'


def _plant_setpoint_on_a_chiller(settings: Settings) -> Iterator[str]:
    def device(binding: Binding) -> tuple[str | None, int | None]:
        gateway = settings.gateways.get(binding.gateway or "", settings.gateway)
        own = binding.point.device_id
        return binding.gateway, gateway.device_id if own is None else own

    devices = {binding.name: device(binding) for binding in bindings(settings)}
    plant = devices.get((Role.SUPPLY_SETPOINT, None))
    own = {name: at for (role, name), at in devices.items() if role is Role.LEAVING_SETPOINT}
    if len(beside := [name for name, at in own.items() if at == plant]) == 1 < len(own):
        yield (
            f"points.supply_setpoint: it is read from the device of {beside[0]}; if it is that "
            "chiller's active setpoint, it will follow our writes, so map the plant's own"
        )


def _placing(entry: PointEntry, point: Point) -> Iterator[str]:
    if entry.written and not point.table.writable:
        yield f"it is written, but the {point.table} table is read-only; use coil or holding"
    elif point.table.holds_bits and not point.flag:
        yield f"a {point.table} holds one bit, and this is a number; use a register"
    if point.exponent and point.exponent.table.holds_bits:
        yield f"a {point.exponent.table} holds one bit, and an exponent is a number; use a register"
    for part in filter(None, (point, point.exponent)):
        if part.address + part.width > ADDRESSES:
            yield f"a {part.type} at {part.address} runs past the last address; check the address"


def _stray_keys(entry: PointEntry, point: Point) -> Iterator[str]:
    """A key that would do nothing shows a misunderstanding."""
    given = entry.given.model_dump(exclude_defaults=True).keys()
    if point.flag:
        stray, what = given & _NUMBER_KEYS, "a flag"
    elif entry.role is Role.HEARTBEAT:
        stray, what = given & (_FLAG_KEYS | _NUMBER_KEYS), "a heartbeat counter"
    else:
        stray, what = given & _FLAG_KEYS, "a number"
    if not stray and point.table.holds_bits:
        stray, what = given & {"type", "order", "bit"}, f"a {point.table}"
    if not (stray or entry.written):
        stray, what = given & {"readback", "step"}, "a point that is only read"
    if stray:
        yield f"{what} takes no {' or '.join(sorted(stray))}; remove it"
    elif entry.shows and entry.role is Role.HEARTBEAT:
        yield "the heartbeat is never read back; write readback = false if it cannot be read"


def _unit(entry: PointEntry) -> Iterator[str]:
    quantity, unit = entry.role.kind.quantity, entry.unit
    if quantity and unit is not None:
        try:
            parse_unit(unit, quantity)
        except ValueError as error:
            yield str(error)
    elif quantity in (Quantity.TEMPERATURE, Quantity.FLOW):
        yield f"it needs a unit; add one of {choices(quantity)}"
    elif unit is not None and entry.role in _FRACTIONS:
        what = _FRACTIONS[entry.role]
        yield f"{what} is a fraction and takes no unit; for percent, write scale = 0.01"


def _flag(point: Point) -> Iterator[str]:
    if point.bit is not None:
        if point.values is not None or (point.on, point.off) != (1, 0):
            yield "give either bit, or values, on and off"
        elif point.type.is_float or point.bit >= 16 * point.width:
            yield f"a {point.type} has no bit {point.bit}; check bit and type"
        return
    try:
        states = [point.decode(point.encode(state)) for state in (0, 1)]
    except ValueError as error:
        if point.command or point.values is None:
            yield f"{error}; check on, off and type"
        return
    if states != [0, 1] and (point.command or point.values is None):
        yield "on and off must read back as set and clear; check them, and values"


def _number(entry: PointEntry, point: Point, settings: Settings) -> Iterator[str]:
    if point.scale == 0:
        yield "scale is 0, so every reading would be the same; check it"
    elif entry.given.min is not None and point.max is not None and entry.given.min >= point.max:
        yield "min is not below max; swap them"
    elif (entry.shows or entry).access is Access.SETPOINT:
        step = entry.given.step if isinstance(entry.given, PointSettings) else None
        if entry.role is Role.PLR:
            yield from _plr(point, step, settings.chillers[int(entry.path[1])], settings)
        else:
            yield from _temperature_setpoint(entry, step, settings)
        if step and not point.exponent and not _is_multiple(step, point.resolution):
            yield f"its register counts in {point.resolution:g}; make step a multiple of that"


def _is_multiple(step: float, resolution: float) -> bool:
    return not resolution or math.isclose(step / resolution, round(step / resolution), rel_tol=1e-3)


def _plr(
    point: Point, step: float | None, chiller: ChillerSettings, settings: Settings
) -> Iterator[str]:
    if step and step > _COARSEST_STEP_OF_A_DEVICE:
        yield f"step is {step:g}, but a PLR is a fraction; write step = 0.01 for whole percents"
    if point.exponent:
        return
    if point.resolution > COARSEST_PLR_STEP:
        yield (
            f"steps of {point.resolution:g} are too coarse for a PLR, which is a fraction; "
            "write scale = 0.01 for percent, or 0.001 for tenths of a percent"
        )
    stopped = chiller.min_plr if chiller.stopped_plr == "keep" else chiller.stopped_plr
    for plr in (stopped, highest_plr(chiller, settings)) if point.command else ():
        yield from _cannot_hold(point, plr, f"a PLR of {plr:g}")


def highest_plr(chiller: ChillerSettings, settings: Settings) -> float:
    """The most that its `plr` point is ever sent."""
    if settings.control.setpoint is SetpointType.POWER_LIMIT:  # then it is a share of power
        return 1.0
    return max([chiller.max_plr, *(entry.max_plr or 0.0 for entry in chiller.curves)])


def _temperature_setpoint(
    entry: PointEntry, step: float | None, settings: Settings
) -> Iterator[str]:
    point, unit = entry.point, parse_unit(entry.unit or "", Quantity.TEMPERATURE)
    if not point.command:
        return
    band_c = settings.control.coldest_leaving_c, _WARM_LEAVING_C
    if section := entry.role.kind.written_with:
        band_c = getattr(settings, section).coldest_c, getattr(settings, section).warmest_c
        least = -math.inf if entry.given.min is None else unit.to_base(entry.given.min)
        most = math.inf if point.max is None else unit.to_base(point.max)
        if least > band_c[0] + _ROUNDING_K or most < band_c[1] - _ROUNDING_K:
            yield f"its min and max do not cover coldest_c to warmest_c; narrow [{section}]"
    grain = step or (0.0 if point.exponent else point.resolution)
    if grain * unit.scale > _COARSEST_LEAVING_STEP_K:
        yield f"steps of {grain:g} {unit.name} are too coarse for a setpoint; check scale and step"
    for celsius in () if point.exponent else band_c:
        value = unit.from_base(celsius)
        yield from _cannot_hold(point, value, f"{value:.4g} {unit.name}")


def _cannot_hold(point: Point, value: float, what: str) -> Iterator[str]:
    try:
        point.encode(value)
    except ValueError as error:
        yield f"it cannot hold {what}: {error}; check scale, offset and type"
