"""`chillerd demo`: the service's own cycle, over real Modbus, on the simulator's clock."""

import argparse
import tempfile
import time
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

import structlog

from chillerd.cli.arguments import whole
from chillerd.clock import Clock
from chillerd.service.cycle import Cycle
from chillerd.service.state_file import Store
from chillerd.settings import Settings
from chillerd.shipped_files import shipped
from chillerd.simulator.plant import SimulatedPlant
from chillerd.simulator.scenario import DAY_S, Event, Scenario, summer_day
from chillerd.telemetry.logs import logging_to_stdout
from chillerd_drivers import RegisterServer

EXAMPLE = "chillerd demo --cycles 5"

log = structlog.get_logger()

_INTERVAL_S = 300
_REAL_DAY_S = 60
_STORY = {
    Event(5.0 * 3600, "fail-sensor"): "The load sensor fails.",
    Event(5.6 * 3600, "mend-sensor"): "The load sensor is mended.",
    Event(13.0 * 3600, "trip:CH-3"): "CH-3 trips.",
    Event(14.0 * 3600, "reset:CH-3"): "CH-3 is reset.",
}


def configure(parser: argparse.ArgumentParser) -> None:
    day = int(DAY_S / _INTERVAL_S)
    parser.add_argument(
        "--cycles",
        type=whole(1),
        default=day,
        metavar="N",
        help="stop after N (a day is %(default)s)",
    )


def run(args: argparse.Namespace) -> int:
    settings = _settings()
    profile = summer_day(settings.capacity)
    plant = SimulatedPlant(settings, profile(0))
    script, clock = Scenario(plant, profile, _STORY), Clock(lambda: plant.now)
    midnight = datetime.now().astimezone().replace(hour=0, minute=0, second=0, microsecond=0)
    with (
        tempfile.TemporaryDirectory() as state,
        RegisterServer(plant.memory) as server,
        logging_to_stdout("auto", lambda: midnight + timedelta(seconds=plant.now)),
    ):
        log.info("demo", message="Six simulated chillers on a summer day. Savings are modelled.")
        cycle = Cycle(_settings(server.port), Store(Path(state), clock), clock)
        try:
            for _ in range(args.cycles):
                cycle.run()
                time.sleep(_REAL_DAY_S * _INTERVAL_S / DAY_S)
                for event in script.play(_INTERVAL_S):
                    log.info("demo", message=_STORY[event])
        finally:
            cycle.hand_back()
            cycle.close()
        if (status := cycle.status) and status["baseline_kwh"]:
            used, baseline = status["energy_kwh"], status["baseline_kwh"]
            change = f"{abs(1 - used / baseline):.1%} {'more' if used > baseline else 'less'}"
            message = f"{used:,.0f} kWh, {change} than starting chillers in listed order."
            log.info("demo", message=message)
    return 0


def _settings(port: int = 502) -> Settings:
    """The environment is left out, so that it cannot aim the demo at a real gateway."""
    tables = tomllib.loads(shipped("config/case-1.toml").read_text(encoding="utf-8"))
    tables["gateway"] = {"host": "127.0.0.1", "port": port}
    tables["control"]["interval_s"] = _INTERVAL_S
    return Settings(**tables, release={"hold_s": 3 * _INTERVAL_S}, solver={"seed": 1})
