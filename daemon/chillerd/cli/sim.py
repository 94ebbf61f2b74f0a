"""`chillerd sim`."""

import argparse
import contextlib
import ipaddress
import signal
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from chillerd.cli.arguments import add_config, number
from chillerd.cli.trend_flags import add_load_flags, read_load_history
from chillerd.errors import ChillerdError, InputError
from chillerd.settings import Purpose, Settings, load_settings
from chillerd.settings.gateway_checks import gateway_key
from chillerd.simulator.plant import SimulatedPlant
from chillerd.simulator.scenario import EVENTS, Event, Profile, Scenario, summer_day
from chillerd_drivers import Link, Memory, RegisterServer

EXAMPLE = "chillerd sim config/case-1.toml --steady 5334 --at 120 trip:CH-3"

_LOOPBACK = "127.0.0.1"
_TICK_S, _LONGEST_TICK_S = 0.02, 1.0


def configure(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    source, add = parser.add_mutually_exclusive_group().add_argument, parser.add_argument
    source("--profile", type=Path, metavar="FILE", help="loads to play, over and over")
    source("--steady", type=number(0), metavar="X", help="one load, in place of the built-in day")
    add("--speed", type=number(0.001, 100_000), default=1.0, metavar="X", help="times real time")
    add(
        "--rise",
        type=number(0.5, 30),
        metavar="K",
        help="return minus supply temperature, in kelvin",
    )
    add("--host", help=f"the address to bind (default: {_LOOPBACK}, or a gateway's own loopback)")
    add(
        "--at",
        nargs=2,
        action="append",
        default=[],
        metavar=("SECONDS", "EVENT"),
        help=f"at that simulated time: {', '.join(EVENTS)}; may repeat",
    )
    add_load_flags(parser)


def run(args: argparse.Namespace) -> int:
    settings = load_settings(args.config, Purpose.CONNECT)
    events = [_event(seconds, what, settings) for seconds, what in args.at]
    profile = _profile(args, settings)
    plant = SimulatedPlant(settings, profile(0), args.speed)
    if args.rise:
        plant.loop.rise_k = args.rise
        plant.publish()
    script = Scenario(plant, profile, events)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.ExitStack() as servers, contextlib.suppress(KeyboardInterrupt):
        addresses = [_serve(*each, servers) for each in _places(plant, settings, args.host)]
        print(f"Serving {settings.plant.name} on {', '.join(addresses)}.", flush=True)
        last = time.monotonic()
        while True:
            time.sleep(_TICK_S)
            before, last = last, time.monotonic()
            for event in script.play(args.speed * min(last - before, _LONGEST_TICK_S)):
                print(f"{event.at_s:g} s: {event.what}", flush=True)
    return 0


def _places(
    plant: SimulatedPlant, settings: Settings, host: str | None
) -> Iterator[tuple[Memory, Link]]:
    """Where to serve each gateway. Several may share a port, each on a loopback address."""
    memories = plant.registers.memories or {None: plant.memory}
    for memory, name in {memory: name for name, memory in memories.items()}.items():
        link = settings.link(name)
        own = link.host if _is_loopback(link.host) else _LOOPBACK
        yield memory, replace(link, host=host or own)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _serve(memory: Memory, link: Link, servers: contextlib.ExitStack) -> str:
    try:
        servers.enter_context(RegisterServer(memory, link.host, link.port, link.framing))
    except OSError as error:
        raise ChillerdError(
            f"cannot serve on {link.endpoint}: {error.strerror}. Stop what is there, "
            f"or choose another {gateway_key(link.name)}.port above 1023"
        ) from None
    return f"{link.endpoint} ({link.name})" if link.name else link.endpoint


def _profile(args: argparse.Namespace, settings: Settings) -> Profile:
    if args.profile:
        return read_load_history(args.profile, args, settings).looped
    if args.load is not None:
        raise InputError("--load names a column of --profile. For one fixed load, use --steady")
    if args.steady is not None:
        return lambda _: float(args.steady)
    return summer_day(settings.capacity)


def _event(seconds: str, what: str, settings: Settings) -> Event:
    try:
        event = Event(number(0)(seconds), what)
    except argparse.ArgumentTypeError as error:
        raise InputError(f"--at: {error}") from None
    names = [chiller.name for chiller in settings.chillers]
    if not event.is_possible(names):
        raise InputError(
            f"--at: {what!r} is no event. Use {', '.join(EVENTS)}, "
            f"where CHILLER is one of {', '.join(names)}"
        )
    return event
