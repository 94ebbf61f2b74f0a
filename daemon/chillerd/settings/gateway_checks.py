"""Faults in the gateways, and in the names that points call them by."""

from collections.abc import Iterator

from chillerd.settings.models import Settings
from chillerd.settings.point_bindings import KeyPath, entries
from chillerd.settings.problems import KeyProblem, suggest
from chillerd.settings.value_types import plain_name
from chillerd_drivers import Framing
from chillerd_drivers.errors import BROADCAST

MAX_GATEWAYS = 128


def gateway_path(name: str | None) -> KeyPath:
    return ("gateway",) if name is None else ("gateways", name)


def gateway_key(name: str | None) -> str:
    return ".".join(map(str, gateway_path(name)))


def default_host_missing(settings: Settings) -> Iterator[KeyProblem]:
    """`[gateway]` may be left out where every point names one of `[gateways]`."""
    if settings.gateway.host is None:
        homeless = next((entry for entry in entries(settings) if entry.gateway is None), None)
        if not settings.gateways:
            yield KeyProblem(("gateway", "host"), "it is missing; give the gateway's address")
        elif homeless:
            cure = f"give the gateway's address, or name one of [gateways] for {homeless.key}"
            yield KeyProblem(("gateway", "host"), f"it is missing; {cure}")


def gateway_problems(settings: Settings) -> Iterator[KeyProblem]:
    if len(settings.gateways) > MAX_GATEWAYS:
        yield KeyProblem(("gateways",), f"over the limit of {MAX_GATEWAYS}; split the plant")
        return
    for name, gateway in settings.gateways.items():
        if gateway.host is None:
            yield KeyProblem(
                ("gateways", name, "host"), "it is missing; give the gateway's address"
            )
        try:
            plain_name(name)
        except ValueError as error:
            yield KeyProblem(("gateways", name), str(error))
    named: dict[KeyPath, str | None] = {
        ("chillers", index): chiller.gateway for index, chiller in enumerate(settings.chillers)
    }
    named |= {entry.path: entry.given.gateway for entry in entries(settings)}
    for path, wanted in named.items():
        if wanted is not None and wanted not in settings.gateways:
            cure = suggest(wanted, settings.gateways) if settings.gateways else "add it"
            yield KeyProblem((*path, "gateway"), f"there is no [gateways.{wanted}]; {cure}")
    for twin, first in _twins(settings):
        if Framing.RTU in (settings.gateway_named(each).framing for each in (twin, first)):
            why = "two sockets to one serial line would mix their replies"
            yield KeyProblem(gateway_path(twin), _same_address(first, why))
    yield from (KeyProblem(path, BROADCAST) for path in dict.fromkeys(_broadcasts(settings)))


def gateway_warnings(settings: Settings) -> Iterator[str]:
    used = {entry.gateway for entry in entries(settings)}
    for name, gateway in settings.gateways.items():
        if name not in used:
            yield f'gateways.{name}: no point uses it; write gateway = "{name}" on a chiller'
        elif gateway.timeout_s > settings.control.interval_s:
            yield (
                f"gateways.{name}.timeout_s: it is longer than control.interval_s, "
                "so one timeout overruns"
            )
    for entry in entries(settings):
        if entry.written and entry.point.exponent and not entry.point.readable:
            yield (
                f"{entry.key}.exponent: the point cannot be read, so a wrong exponent may go "
                "unnoticed at a start; if it never changes, remove it and put it into scale"
            )
    for twin, first in _twins(settings):
        yield f"{gateway_key(twin)}: {_same_address(first, 'many devices take only one socket')}"


def _broadcasts(settings: Settings) -> Iterator[KeyPath]:
    """Each `device_id` of 0 that would be used on a serial line."""
    for entry in entries(settings):
        gateway = settings.gateways.get(entry.gateway) if entry.gateway else settings.gateway
        if gateway is None or gateway.framing is not Framing.RTU:
            continue
        home, given = gateway_path(entry.gateway), entry.given
        if entry.point.device_id is None and gateway.device_id == 0:
            yield *home, "device_id"
        parts = {entry.path: given, (*entry.path, "exponent"): given.exponent}
        for path, part in (*parts.items(), ((*home, "unlock"), gateway.unlock)):
            if part and part.device_id == 0:
                yield *path, "device_id"


def _twins(settings: Settings) -> Iterator[tuple[str | None, str | None]]:
    """Each gateway in use that has the address of an earlier one, with that one."""
    used = {entry.gateway for entry in entries(settings)}
    first: dict[tuple[str, int], str | None] = {}
    for name in (None, *settings.gateways):
        gateway = settings.gateway_named(name)
        if name in used and gateway.host:
            earlier = first.setdefault((gateway.host, gateway.port), name)
            if earlier != name:
                yield name, earlier


def _same_address(first: str | None, why: str) -> str:
    return (
        f"it has the host and port of [{gateway_key(first)}], and {why}; "
        "for another unit there, give its points a device_id"
    )
