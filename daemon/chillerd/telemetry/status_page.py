"""The live page. The cycle only leaves its status here; a browser's own thread draws the page."""

import base64
import hashlib
import math
import threading
import time
from collections.abc import Callable, Iterable
from importlib.resources import files
from typing import NamedTuple

import structlog

from chillerd.pages.template import render_page
from chillerd.plant.units import Quantity, parse_unit
from chillerd.telemetry import last_day
from chillerd.telemetry.status_fields import Fields
from chillerd.telemetry.view import View

log = structlog.get_logger()

_SCRIPT = files(__package__).joinpath("status.js").read_text(encoding="utf-8")
_SCRIPT_HASH = base64.b64encode(hashlib.sha256(_SCRIPT.encode()).digest()).decode()

HEADERS = {
    "Content-Type": "text/html; charset=utf-8",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    # The browser runs that one script, and loads nothing but this page.
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'sha256-{_SCRIPT_HASH}'; style-src 'unsafe-inline'; "
        "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'"
    ),
}

_REDRAW_S = 1.0  # however many browsers ask, the page is drawn at most this often
_SHORTEST_REFRESH_S, _LONGEST_REFRESH_S = 1.0, 5.0


class _Latest(NamedTuple):
    status: Fields
    arrived: float
    day: last_day.Day


class StatusPage:
    def __init__(
        self,
        uptime: Callable[[], float] = time.monotonic,
        wall: Callable[[], float] = time.time,
        *,
        speed: float = 1.0,
    ) -> None:
        """`speed` is the plant's seconds to each real one, for a simulated plant."""
        self._uptime, self._wall, self._speed = uptime, wall, speed
        self._latest: _Latest | None = None
        self._earlier: last_day.Day = ()
        self._drawing = threading.Lock()
        self._drawn: tuple[float, bytes | None] = -math.inf, b""

    def update(self, status: Fields | None) -> None:
        """Called after each cycle. It takes no lock, so no browser can make it wait."""
        if status is None:
            return
        view, day = View(status, status["time"]), self._latest.day if self._latest else ()
        if (cooling_kw := view.delivered_kw) is not None:
            measured_kw = view.power.kw if view.power and view.power.measured else None
            new = last_day.sample(status["time"], cooling_kw, measured_kw, status["power_kw"])
            day = last_day.extended(day, [new])
        self._latest = _Latest(status, self._uptime(), day)

    def add_earlier(self, samples: Iterable[last_day.Sample]) -> None:
        """Cycles from before the service started."""
        self._earlier = last_day.extended((), samples)

    def html(self) -> bytes | None:
        """None if it cannot be drawn. The cause is then in the log."""
        with self._drawing:
            if (self._uptime() - self._drawn[0]) / self._speed >= _REDRAW_S:
                self._drawn = self._uptime(), self._try_to_draw()
            return self._drawn[1]

    def _try_to_draw(self) -> bytes | None:
        try:
            return self._draw().encode(errors="backslashreplace")
        except Exception:
            if self._drawn[1] is not None:  # once, and not for each request
                log.exception("unavailable", message="Control goes on without the page.")
            return None

    def _draw(self) -> str:
        if (latest := self._latest) is None:
            return render_page(
                "telemetry/status.html", view=None, script=_SCRIPT, refresh_s=_SHORTEST_REFRESH_S
            )
        now = self._wall()
        view, unit = View(latest.status, now), parse_unit(latest.status["unit"], Quantity.LOAD)
        day = last_day.extended(self._earlier, latest.day)
        refresh_s = view.interval_s / self._speed
        return render_page(
            "telemetry/status.html",
            view=view,
            script=_SCRIPT,
            refresh_s=min(max(refresh_s, _SHORTEST_REFRESH_S), _LONGEST_REFRESH_S),
            stale=view.staleness(self._uptime() - latest.arrived),
            zone=time.localtime(now).tm_zone,
            charts=last_day.charts(day, now, view.interval_s, unit, view.least_cooling_kw),
        )
