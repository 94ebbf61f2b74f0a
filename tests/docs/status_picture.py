"""Remakes docs/status.png, with Chromium: python -m tests.docs.status_picture

It is the live page, after a simulated day and a half of config/resets.toml.
"""

import io
import tomllib
from contextlib import closing
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from structlog.testing import capture_logs

from chillerd.clock import Clock
from chillerd.service.cycle import Cycle
from chillerd.service.state_file import Store
from chillerd.settings import Settings
from chillerd.shipped_files import shipped
from chillerd.simulator.plant import SimulatedPlant
from chillerd.simulator.scenario import Scenario, summer_day
from chillerd.telemetry.metrics_port import MetricsPort
from chillerd.telemetry.status_page import StatusPage
from tests.support.browser import CHROMIUM, Browser
from tests.support.plants import free_port
from tests.support.rig import Wire

PICTURE = Path(__file__).parents[2] / "docs" / "status.png"
HOURS, WIDTH = 34, 1000


def simulated_page(state_dir):
    tables = tomllib.loads(shipped("config/resets.toml").read_text(encoding="utf-8"))
    tables["plant"]["name"] = "A simulated plant"
    settings = Settings(**tables, solver={"seed": 1})
    profile, interval_s = summer_day(settings.capacity), settings.control.interval_s
    plant = SimulatedPlant(settings, profile(0))
    midnight = datetime(2027, 7, 14).astimezone().timestamp()
    clock = Clock(lambda: plant.now, lambda: midnight + plant.now)
    cycle = Cycle(settings, Store(state_dir, clock), clock, lambda _: Wire(plant, settings))
    page, scenario = StatusPage(clock.uptime, clock.wall), Scenario(plant, profile, ())
    with capture_logs():
        while plant.now < 3600 * HOURS:
            scenario.play(interval_s)
            cycle.run()
            page.update(cycle.status)
    return page


if __name__ == "__main__":
    if CHROMIUM is None:
        raise SystemExit("This needs chromium on the PATH.")
    with (
        TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
        closing(MetricsPort(lambda: None, simulated_page(Path(scratch)))) as metrics,
        Browser(Path(scratch, "profile")) as browser,
    ):
        metrics.move_to("127.0.0.1", port := free_port())
        browser.open(f"http://127.0.0.1:{port}/status", WIDTH)
        with Image.open(io.BytesIO(browser.screenshot())) as image:
            image.convert("RGB").quantize(128, dither=Image.Dither.NONE).save(
                PICTURE, optimize=True
            )
