"""Points that share an address: a fault where one is written, and otherwise worth a warning."""

from collections.abc import Iterator

from chillerd.plant.points import Role
from chillerd.settings.gateway_checks import gateway_path
from chillerd.settings.models import Settings
from chillerd.settings.point_bindings import PointEntry, entries
from chillerd.settings.problems import KeyProblem
from chillerd_drivers import Point, Table

_CHECK_ADDRESSES = "check the addresses and device_id, and that a 32-bit value takes two"

Cell = tuple[object, int, Table, int]


def overlap_problems(settings: Settings) -> Iterator[KeyProblem]:
    for entry, earlier in _sharing(settings):
        clashes = (_clash(entry, other) for other in earlier)
        if problem := next(filter(None, clashes), None):
            yield KeyProblem(entry.path, problem)
    yield from _overwritten(settings)


def overlap_warnings(settings: Settings) -> Iterator[str]:
    """Two measurements in one register are nearly always a slip."""
    for entry, (other, *_) in _sharing(settings):
        if not (entry.point.flag or other.point.flag or entry.shows == other):
            yield f"{entry.key}: it overlaps {other.key} at {entry.point.place}; {_CHECK_ADDRESSES}"


def _cells(point: Point, gateway: str | None, settings: Settings) -> list[Cell]:
    """Two tables of `[gateways]` may be one device."""
    through = settings.gateways.get(gateway or "", settings.gateway)
    known = through.host and (gateway is None or gateway in settings.gateways)
    where = (through.host, through.port) if known else gateway
    device = through.device_id if point.device_id is None else point.device_id
    return [(where, device, point.table, point.address + i) for i in range(point.width)]


def _sharing(settings: Settings) -> Iterator[tuple[PointEntry, list[PointEntry]]]:
    """Each point that shares an address, with the earlier points that are there."""
    users: dict[Cell, list[PointEntry]] = {}
    for entry in entries(settings):
        cells = _cells(entry.point, entry.gateway, settings)
        if earlier := [other for cell in cells for other in users.get(cell, ())]:
            yield entry, earlier
        for cell in cells:
            users.setdefault(cell, []).append(entry)


def _clash(entry: PointEntry, other: PointEntry) -> str | None:
    """Points that are only read may share an address, as a common alarm does."""
    one, two = entry.given, other.given
    apart = None not in (one.bit, two.bit) and _bit(entry.point) != _bit(other.point)
    if (apart and entry.gateway == other.gateway) or entry.shows == other:
        return None
    alike = not apart and (one.values, one.on) == (two.values, two.on)
    if entry.written or other.written:
        why = "one of them is written"
    elif alike and entry.role is other.role is Role.RUNNING:
        why = "a stopped chiller would be taken for a running one"
    elif alike and {entry.role, other.role} == {Role.ENABLE, Role.RUNNING}:
        why = "a chiller that is starting would seem to have lost its enable"
        return f"it overlaps {other.key}, and {why}; write readback = false"
    else:
        return None
    return f"it overlaps {other.key} at {entry.point.place}, and {why}; {_CHECK_ADDRESSES}"


def _bit(point: Point) -> object:
    """One bit has different numbers in registers of different type or order."""
    return point.bit_place if (point.bit or 0) < 16 * point.width else point.bit


def _overwritten(settings: Settings) -> Iterator[KeyProblem]:
    """An exponent that a command would overwrite, and an unlock that would overwrite a command."""
    listed = list(entries(settings))
    commands = {c: e for e in listed if e.written for c in _cells(e.point, e.gateway, settings)}
    for entry in listed:
        beside = {(*entry.path, "exponent"): entry.point.exponent}
        gateway = settings.gateways.get(entry.gateway or "", settings.gateway)
        if entry.written and gateway.unlock:
            device = gateway.device_id if entry.point.device_id is None else entry.point.device_id
            beside[*gateway_path(entry.gateway), "unlock"] = gateway.unlock.unlock().point_for(
                device
            )
        for path, part in beside.items():
            cells = _cells(part, entry.gateway, settings) if part else ()
            if other := next((commands[cell] for cell in cells if cell in commands), None):
                yield KeyProblem(path, f"it overlaps {other.key}; {_CHECK_ADDRESSES}")
                return
