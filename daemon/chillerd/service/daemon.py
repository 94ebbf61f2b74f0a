"""The process around the cycle: signals, reloads, the operator's requests and systemd."""

import math
import signal
import threading
import time
from contextlib import ExitStack, suppress
from importlib.metadata import version
from pathlib import Path
from types import FrameType

import structlog

from chillerd.clock import Clock
from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.errors import InputError
from chillerd.service import channel, systemd
from chillerd.service.cycle import Cycle
from chillerd.service.scheduler import Ticker
from chillerd.service.store import Store
from chillerd.settings import (
    Purpose,
    Settings,
    load_settings,
    state_directory,
    warnings_for,
    watchdog_needed_s,
)
from chillerd.settings.last_good import remember
from chillerd.telemetry.console import printable
from chillerd.telemetry.logs import Sink, logging_to_stdout
from chillerd.telemetry.metrics import serve_metrics
from chillerd.telemetry.status import summary

log = structlog.get_logger()

_POLL_S = 0.05


def run_service(config: Path, cycles: int | None) -> None:
    """Control the plant until told to stop, or for `cycles` cycles; then hand it back."""
    settings = _load(config)
    clock = Clock()
    store = Store(state_directory(settings), clock)
    store.lock()
    try:
        with logging_to_stdout(settings.service.log_format) as sink:
            Daemon(config, Cycle(settings, store, clock), sink, cycles).run()
    finally:
        store.unlock()


def _load(config: Path) -> Settings:
    settings = load_settings(config, Purpose.RUN)
    given_s, needed_s = systemd.watchdog_s(), watchdog_needed_s(settings)
    if given_s is not None and given_s < needed_s:
        raise InputError(
            f"{config}: with this control.interval_s and gateway.timeout_s, cycles can end "
            f"{needed_s:.0f} s apart, but the unit's watchdog allows {given_s:g} s. "
            f"Set WatchdogSec={math.ceil(needed_s)} or more in the unit"
        )
    return settings


class Daemon:
    """The scheduler's worker runs the cycles. Whoever else touches the cycle waits for `_turn`."""

    def __init__(self, config: Path, cycle: Cycle, sink: Sink, cycles: int | None) -> None:
        self._config, self._cycle, self._sink, self._cycles = config, cycle, sink, cycles
        self._directory = state_directory(cycle.settings)
        self._turn = threading.Lock()
        self._ticker = Ticker(self._tick, lambda: cycle.policy.interval_s)
        self._metrics = ExitStack()
        self._stopping = self._reload_wanted = self._overrunning = False

    def run(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._on_signal)
        with ExitStack() as stack:
            stack.enter_context(self._metrics)
            self._adopt_settings("started")
            try:
                stack.enter_context(channel.serve(self._directory, self._answer))
            except OSError as error:
                _do_without("status, pause and resume", f"{self._directory}: {error.strerror}")
            systemd.notify("READY=1")
            self._ticker.start()
            while not self._stopping:
                time.sleep(_POLL_S)
                self._ticker.keep_time()
            systemd.notify("STOPPING=1")
            self._ticker.stop()
            with self._turn:
                self._cycle.hand_back()
                self._cycle.close()
        log.info("stopped", cycles=self._cycle.count)

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        if number == signal.SIGHUP:
            self._reload_wanted = True
            self._ticker.run_soon()
        else:
            self._stopping = True

    def _tick(self) -> None:
        with self._turn:
            if self._stopping:
                return
            began = time.monotonic()
            try:
                if self._reload_wanted:
                    self._reload()
                self._cycle.run()
            except Exception:
                log.exception(
                    "cycle_failed",
                    cycle=self._cycle.count,
                    action="The next cycle runs. If none completes, the watchdog ends the service.",
                )
            else:
                systemd.notify("WATCHDOG=1", f"STATUS={printable(summary(self._cycle.status))}")
            self._note_overrun(time.monotonic() - began)
            if self._cycles is not None and self._cycle.count >= self._cycles:
                self._stopping = True

    def _note_overrun(self, took_s: float) -> None:
        interval_s = self._cycle.policy.interval_s
        overran = took_s > interval_s
        if overran:
            say = log.info if self._overrunning else log.warning
            say("overrun", cycle=self._cycle.count, took_s=round(took_s, 2), interval_s=interval_s)
        self._overrunning = overran

    def _reload(self) -> None:
        self._reload_wanted = False
        try:
            settings = _load(self._config)
            if state_directory(settings) != self._directory:
                raise InputError(
                    f"{self._config}: the state directory cannot move while the service runs. "
                    f'Set service.state_dir = "{self._directory}", or restart'
                )
        except InputError as error:
            if self._cycle.settings_alarm:  # the alarm stands, and will not be logged again
                log.warning("reload_failed", detail=str(error))
            self._cycle.settings_alarm = Alarm(AlarmKind.SETTINGS_REJECTED, detail=str(error))
            return
        self._cycle.settings_alarm = None
        self._cycle.reconfigure(settings)
        self._adopt_settings("reloaded")

    def _adopt_settings(self, event: str) -> None:
        settings = self._cycle.settings
        self._sink.log_format = settings.service.log_format
        log.info(
            event,
            version=version("chillerd"),
            plant=settings.plant.name,
            config=str(self._config),
            advisory=settings.control.advisory,
        )
        for warning in warnings_for(settings):
            log.warning("settings_warning", message=warning)
        with suppress(OSError):  # the state file will meet the same trouble, and raise the alarm
            remember(settings, self._config)

        self._metrics.close()
        host, port = settings.service.metrics_host, settings.service.metrics_port
        if port is not None:
            try:
                self._metrics.enter_context(serve_metrics(host, port, lambda: self._cycle.status))
            except (OSError, UnicodeError) as error:
                _do_without("metrics", f"{host}:{port}: {error}")

    def _answer(self, request: channel.Message) -> channel.Message:
        cycle = self._cycle
        if request["do"] == "status":
            if cycle.status is None:  # the first cycle is probably under way
                with self._turn:
                    return {"status": cycle.status}
            return {"status": cycle.status}

        chiller = request["chiller"]
        with self._turn:
            known = [machine.name for machine in cycle.policy.machines]
            if chiller is not None and chiller not in known:
                choices = ", ".join(known)
                return {"error": f"--chiller: there is no {chiller!r}; choose from {choices}"}
            saved = cycle.set_paused(request["do"] == "pause", chiller)
            self._ticker.run_soon()
            return {"saved": saved}


def _do_without(what: str, detail: str) -> None:
    log.warning("unavailable", message=f"Control goes on without {what}.", detail=detail)
