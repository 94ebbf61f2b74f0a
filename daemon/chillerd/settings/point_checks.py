"""Faults in the register map that would otherwise surface at night."""

from collections.abc import Iterator

from chillerd.plant.units import Quantity, choices, parse_unit
from chillerd.settings.models import Settings
from chillerd.settings.problems import Problem
from chillerd.settings.roles import Entry, Role, entries
from chillerd_drivers import Point, Table
from chillerd_drivers.points import ADDRESSES

COARSEST_PLR_STEP = 0.01

_CHECK_ADDRESSES = "check the addresses and device_id, and that a 32-bit value takes two"
_FLAG_KEYS = {"bit", "values", "on", "off"}
_NUMBER_KEYS = {"scale", "offset", "unit", "min", "max"}


def point_problems(settings: Settings) -> Iterator[Problem]:
    for entry in entries(settings):
        point = entry.point
        messages = [*_placing(entry, point), *_stray_keys(entry, point), *_unit(entry)]
        if not messages:
            messages += _flag(point) if point.flag else _number(entry, point, settings)
        yield from (Problem(entry.path, message) for message in messages)
    for entry, earlier in _sharing(settings):
        clashes = (_clash(entry, other) for other in earlier)
        if problem := next(filter(None, clashes), None):
            yield Problem(entry.path, problem)


def shared_numbers(settings: Settings) -> Iterator[str]:
    """Warnings: two measurements in one register are nearly always a slip."""
    for entry, (other, *_) in _sharing(settings):
        if not (entry.point.flag or other.point.flag):
            yield f"{entry.key}: it overlaps {other.key} at {entry.point.place}; {_CHECK_ADDRESSES}"


def _placing(entry: Entry, point: Point) -> Iterator[str]:
    if entry.role.written and not point.table.writable:
        yield f"it is written, but the {point.table} table is read-only; use coil or holding"
    elif point.table.holds_bits and not point.flag:
        yield f"a {point.table} holds one bit, and this is a number; use a register"
    if point.address + point.width > ADDRESSES:
        yield f"a {point.type} at {point.address} runs past the last address; check the address"


def _stray_keys(entry: Entry, point: Point) -> Iterator[str]:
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
    if stray:
        yield f"{what} takes no {' or '.join(sorted(stray))}; remove it"


def _unit(entry: Entry) -> Iterator[str]:
    quantity, unit = entry.role.quantity, entry.given.unit
    if quantity and unit is not None:
        try:
            parse_unit(unit, quantity)
        except ValueError as error:
            yield str(error)
    elif quantity in (Quantity.TEMPERATURE, Quantity.FLOW):
        yield f"it needs a unit; add one of {choices(quantity)}"
    elif unit is not None and entry.role is Role.PLR:
        yield "a PLR is a fraction and takes no unit; for percent, write scale = 0.01"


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


def _number(entry: Entry, point: Point, settings: Settings) -> Iterator[str]:
    if point.scale == 0:
        yield "scale is 0, so every reading would be the same; check it"
    elif point.min is not None and point.max is not None and point.min >= point.max:
        yield "min is not below max; swap them"
    elif entry.role is Role.PLR:
        yield from _plr(point, settings.chillers[int(entry.path[1])].max_plr)


def _plr(point: Point, max_plr: float) -> Iterator[str]:
    if not point.type.is_float and abs(point.scale) > COARSEST_PLR_STEP:
        yield (
            f"steps of {abs(point.scale):g} are too coarse for a PLR, which is a fraction; "
            "write scale = 0.01 for percent, or 0.001 for tenths of a percent"
        )
    for plr in (0, max_plr):
        try:
            point.encode(plr)
        except ValueError as error:
            yield f"it cannot hold a PLR of {plr:g}: {error}; check scale, offset and type"


def _sharing(settings: Settings) -> Iterator[tuple[Entry, list[Entry]]]:
    """Each point that shares an address, with the earlier points that are there."""
    users: dict[tuple[int, Table, int], list[Entry]] = {}
    for entry in entries(settings):
        point = entry.point
        device = settings.gateway.device_id if point.device_id is None else point.device_id
        cells = [(device, point.table, point.address + i) for i in range(point.width)]
        if earlier := [other for cell in cells for other in users.get(cell, ())]:
            yield entry, earlier
        for cell in cells:
            users.setdefault(cell, []).append(entry)


def _clash(entry: Entry, other: Entry) -> str | None:
    """Points that are only read may share an address, as a common alarm does."""
    one, two = entry.given, other.given
    if None not in (one.bit, two.bit) and one.bit != two.bit:
        return None
    if entry.role.written or other.role.written:
        why = "one of them is written"
    elif entry.role is other.role is Role.RUNNING and (one.values, one.on) == (two.values, two.on):
        why = "a stopped chiller would be taken for a running one"
    else:
        return None
    return f"it overlaps {other.key} at {entry.point.place}, and {why}; {_CHECK_ADDRESSES}"
