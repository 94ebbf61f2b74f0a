"""What follows from the settings for the process: its directory and its time limits."""

import os
from pathlib import Path
from urllib.parse import quote

from chillerd.settings.models import Settings
from chillerd.settings.point_bindings import Binding, bindings, by_gateway
from chillerd_drivers import io_deadline_s

_SEARCHES_PER_CYCLE = 8  # at the most: staging, the checks on a change, and the loading
_MARGIN_S = 5.0


def state_directory(settings: Settings) -> Path:
    folder = quote(settings.plant.name, safe="").replace(".", "%2E")[:200]
    return settings.service.state_dir or systemd_state_directory() or state_home() / folder


def systemd_state_directory() -> Path | None:
    first = os.environ.get("STATE_DIRECTORY", "").partition(":")[0]
    return Path(first) if first else None


def state_home() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "chillerd"


def deadline_s(settings: Settings, listed: tuple[Binding, ...] | None = None) -> float:
    """The most that one cycle's I/O can take.

    Gateways work side by side, but one may be slow to read and another to write. So there is time
    for the slowest to use all of its own, and for any other to do so after it.
    """
    gateways = by_gateway(bindings(settings) if listed is None else listed).items()
    each_s = sorted(io_deadline_s(settings.link(name), points) for name, points in gateways)
    return sum(each_s[-2:])


def longest_cycle_s(settings: Settings) -> float:
    return deadline_s(settings) + _SEARCHES_PER_CYCLE * settings.solver.time_limit_s + _MARGIN_S


def watchdog_needed_s(settings: Settings) -> float:
    """The longest time between the ends of two cycles. A clock step can stretch one interval."""
    return 1.25 * settings.control.interval_s + longest_cycle_s(settings)
