"""`chillerd demo`: the service's own cycle, over real Modbus, on the simulator's clock."""

import argparse
import itertools
import tempfile
import time
import tomllib
from collections.abc import Iterator
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path

import structlog

from chillerd.cli.arguments import whole
from chillerd.cli.demo_saving import DemoSaving
from chillerd.clock import Clock
from chillerd.errors import ChillerdError
from chillerd.service.cycle import Cycle
from chillerd.service.state_file import Store
from chillerd.settings import Settings
from chillerd.shipped_files import shipped
from chillerd.simulator.plant import SimulatedPlant
from chillerd.simulator.scenario import DAY_S, Event, Scenario, summer_day
from chillerd.telemetry.logs import logging_to_stdout
from chillerd.telemetry.metrics_port import PAGE_PATH, MetricsPort
from chillerd.telemetry.status_page import StatusPage
from chillerd_drivers import RegisterServer

EXAMPLE = "chillerd demo --serve"

log = structlog.get_logger()

_HOST, _USUAL_PORT, _HIGHEST_PORT = "127.0.0.1", 9464, 65535
_INTERVAL_S = 300
_CYCLES_A_DAY = int(DAY_S / _INTERVAL_S)
_REAL_DAY_S = 60
_SERVED_SLOWER = 5  # times, so that there is time to read the page
_PLANT = (
    "A summer day, simulated, on a plant of six unlike chillers: case 1 of Lee and others, "
    "Energies 2021, 14, 7066."
)
_STORY = {
    Event(5.0 * 3600, "fail-sensor"): "The load sensor fails.",
    Event(5.6 * 3600, "mend-sensor"): "The load sensor is repaired.",
    Event(13.0 * 3600, "trip:CH-3"): "CH-3 trips.",
    Event(14.0 * 3600, "reset:CH-3"): "CH-3 is reset.",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--cycles",
        type=whole(1),
        metavar="N",
        help=f"stop after N cycles (default: one day, which is {_CYCLES_A_DAY})",
    )
    parser.add_argument(
        "--serve",
        type=_port,
        nargs="?",
        const=_USUAL_PORT,
        metavar="PORT",
        help=f"also show the live page, at http://{_HOST}:PORT{PAGE_PATH} (default: %(const)s). "
        "A day then takes five minutes, and the demo runs until you press Ctrl-C",
    )


def run(args: argparse.Namespace) -> int:
    settings = _settings()
    plant = SimulatedPlant(settings, summer_day(settings.capacity)(0))
    midnight = datetime.now().astimezone().replace(hour=0, minute=0, second=0, microsecond=0)
    clock = Clock(lambda: plant.now, lambda: midnight.timestamp() + plant.now)
    real_cycle_s = _REAL_DAY_S * (_SERVED_SLOWER if args.serve else 1) / _CYCLES_A_DAY
    page = StatusPage(clock.uptime, clock.wall, speed=_INTERVAL_S / max(real_cycle_s, 1e-3))
    with ExitStack() as stack:
        state = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        server = stack.enter_context(RegisterServer(plant.memory))
        cycle = Cycle(_settings(server.port), Store(state, clock), clock)
        stack.callback(cycle.close)
        _serve(stack.enter_context(closing(MetricsPort(lambda: cycle.status, page))), args.serve)
        sink = stack.enter_context(
            logging_to_stdout("auto", lambda: datetime.fromtimestamp(clock.wall(), UTC))
        )
        saving = DemoSaving(cycle.policy)
        cycles = args.cycles or (None if args.serve else _CYCLES_A_DAY)
        try:
            for _ in itertools.islice(_days(plant, settings, args.serve), cycles):
                cycle.run()
                page.update(cycle.status)
                saving.add(cycle.status)
                time.sleep(real_cycle_s)
                if sink.queue.failure:  # nobody can see the demo
                    raise sink.queue.failure
        finally:
            cycle.hand_back()
            for message in saving.sentences():
                log.info("demo", message=message)
    return 0


def _days(plant: SimulatedPlant, settings: Settings, port: int | None) -> Iterator[None]:
    """Play the same day again and again. It pauses whenever a cycle is due."""
    log.info("demo", message=_PLANT)
    for day in itertools.count():
        if port:
            log.info("demo", message=f"The live page is at http://{_HOST}:{port}{PAGE_PATH}")
        story = {Event(e.at_s + day * DAY_S, e.what): words for e, words in _STORY.items()}
        script = Scenario(plant, summer_day(settings.capacity), story)
        for _ in range(_CYCLES_A_DAY):
            yield
            for event in script.play(_INTERVAL_S):
                log.info("demo", message=story[event])


def _port(text: str) -> int:
    if (port := whole(1)(text)) > _HIGHEST_PORT:
        raise argparse.ArgumentTypeError(f"{text} is not a port; make it {_HIGHEST_PORT} or less")
    return port


def _serve(metrics: MetricsPort, port: int | None) -> None:
    try:
        metrics.move_to(_HOST, port)
    except OSError as error:
        raise ChillerdError(
            f"cannot serve the page on port {port}: {error.strerror}. Give --serve another port"
        ) from None


def _settings(port: int = 502) -> Settings:
    """The environment is left out, so that it cannot aim the demo at a real gateway."""
    tables = tomllib.loads(shipped("config/case-1.toml").read_text(encoding="utf-8"))
    tables["plant"]["name"] = "case-1, simulated"
    tables["gateway"] = {"host": _HOST, "port": port}
    tables["control"]["interval_s"] = _INTERVAL_S
    return Settings(**tables, release={"hold_s": 3 * _INTERVAL_S}, solver={"seed": 1})
