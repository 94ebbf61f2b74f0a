"""The process around the cycle: signals, reloads, the operator's requests and systemd."""

import signal
import threading
import time
from contextlib import ExitStack, closing, suppress
from importlib.metadata import version
from pathlib import Path
from types import FrameType

import structlog

from chillerd.clock import Clock
from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.errors import InputError
from chillerd.history.database import FILE_NAME
from chillerd.history.recent import recent_cycles
from chillerd.history.recorder import Recorder
from chillerd.plant.units import Quantity, parse_unit
from chillerd.service import discovery_socket, operator_socket, systemd
from chillerd.service.cycle import Cycle
from chillerd.service.discovery import other_service
from chillerd.service.reloading import Loaded, load, load_again
from chillerd.service.scheduler import Ticker
from chillerd.service.state_file import AlreadyRunningError, Store
from chillerd.settings import state_directory
from chillerd.settings.stored_copy import remember
from chillerd.telemetry import last_day
from chillerd.telemetry.logs import Sink, logging_to_stdout
from chillerd.telemetry.metrics_port import MetricsPort
from chillerd.telemetry.status_fields import summary
from chillerd.telemetry.terminal import printable

log = structlog.get_logger()

_POLL_S = 0.05  # how often the main thread looks for a signal


def run_service(config: Path, cycles: int | None) -> None:
    """Control the plant until told to stop, or for `cycles` cycles; then hand it back."""
    loaded = load(config)
    settings, clock = loaded.settings, Clock()
    if not settings.control.advisory and (directory := other_service(config, settings)):
        raise AlreadyRunningError(
            f"another chillerd runs {config}, with its state in {directory}. Stop it first"
        )
    store = Store(state_directory(settings), clock)
    store.lock()
    try:
        with (
            logging_to_stdout(settings.service.log_format) as sink,
            closing(Recorder(store.directory)) as recorder,
        ):
            cycle = Cycle(settings, store, clock, recorder=recorder)
            Daemon(config, cycle, sink, cycles).run(loaded)
    finally:
        store.unlock()


class Daemon:
    """The scheduler's worker runs the cycles. Whoever else touches the cycle waits for `_turn`."""

    def __init__(self, config: Path, cycle: Cycle, sink: Sink, cycles: int | None) -> None:
        self._config, self._cycle, self._sink, self._cycles = config, cycle, sink, cycles
        self._directory = state_directory(cycle.settings)
        self._turn = threading.Lock()
        self._ticker = Ticker(self._tick, lambda: cycle.policy.interval_s)
        self._metrics = MetricsPort(lambda: cycle.status)
        self._reloader = threading.Thread()
        self._stopping = self._reload_wanted = self._overrunning = self._remembered = False

    def run(self, loaded: Loaded) -> None:
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, self._on_signal)
        with ExitStack() as stack:
            self._adopt(loaded, "started")
            self._open_sockets(stack)
            systemd.notify("READY=1")
            self._ticker.start()
            while not self._stopping:
                time.sleep(_POLL_S)
                self._ticker.keep_time()
                self._begin_reload_if_wanted()
            systemd.notify("STOPPING=1")
            self._ticker.stop()
            with self._turn:
                self._cycle.hand_back()
                self._cycle.close()
        log.info("stopped", cycles=self._cycle.count)

    def _open_sockets(self, stack: ExitStack) -> None:
        stack.enter_context(discovery_socket.announce(self._config, self._directory))
        try:
            stack.enter_context(operator_socket.serve(self._directory, self._answer))
        except OSError as error:
            _do_without("status, pause and resume", f"{self._directory}: {error.strerror}")
        stack.callback(self._metrics.close)
        self._place_metrics()
        threading.Thread(target=self._read_last_day, args=(time.time(),), daemon=True).start()

    def _read_last_day(self, started: float) -> None:
        """So that a restart does not empty the page's charts."""
        cycles = recent_cycles(self._directory / FILE_NAME, started - last_day.DAY_S, started)
        self._metrics.page.add_earlier(
            last_day.sample(at, parse_unit(unit, Quantity.LOAD).to_base(load), *powers_kw)
            for at, unit, load, *powers_kw in cycles
        )

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        if number == signal.SIGHUP:
            self._reload_wanted = True
        else:
            self._stopping = True

    def _tick(self) -> None:
        with self._turn:
            if self._stopping:
                return
            began = time.monotonic()
            try:
                if not self._remembered:
                    self._remember()
                self._cycle.run()
            except Exception:
                log.exception(
                    "cycle_failed",
                    cycle=self._cycle.count,
                    action="The next cycle runs. If none completes, the watchdog ends the service.",
                )
            else:
                systemd.notify("WATCHDOG=1", f"STATUS={printable(summary(self._cycle.status))}")
                self._metrics.page.update(self._cycle.status)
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

    def _begin_reload_if_wanted(self) -> None:
        if self._reload_wanted and not self._reloader.is_alive():
            self._reload_wanted = False
            self._reloader = threading.Thread(target=self._reload, name="reload", daemon=True)
            self._reloader.start()

    def _reload(self) -> None:
        """On a thread of its own: cycles go on while the file is read and the port is moved."""
        systemd.notify("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            loaded = load_again(self._config, self._directory)
            with self._turn:
                if self._stopping:
                    return
                self._cycle.reconfigure(loaded.settings)
                self._cycle.settings_alarm = None
                self._adopt(loaded, "reloaded")
            self._place_metrics()
        except InputError as error:
            self._reject(str(error))
        except Exception as error:
            log.exception("reload_failed", detail=repr(error))
        finally:
            if not self._stopping:
                systemd.notify("READY=1")
                self._ticker.run_soon()

    def _reject(self, problem: str) -> None:
        with self._turn:
            if self._cycle.settings_alarm:  # the alarm stands, and will not be logged again
                log.warning("reload_failed", detail=problem)
            self._cycle.settings_alarm = Alarm(AlarmKind.SETTINGS_REJECTED, detail=problem)

    def _adopt(self, loaded: Loaded, event: str) -> None:
        settings = loaded.settings
        self._sink.log_format = settings.service.log_format
        log.info(
            event,
            version=version("chillerd"),
            plant=settings.plant.name,
            config=str(self._config),
            advisory=settings.control.advisory,
        )
        for warning in loaded.warnings:
            log.warning("settings_warning", message=warning)
        self._remember()

    def _remember(self) -> None:
        self._remembered = False
        with suppress(OSError):  # the state file will meet the same trouble, and raise the alarm
            cycle = self._cycle
            remember(cycle.settings, self._config, handed_back=cycle.state.handed_back)
            self._remembered = True

    def _place_metrics(self) -> None:
        service = self._cycle.settings.service
        try:
            self._metrics.move_to(service.metrics_host, service.metrics_port)
        except (OSError, UnicodeError) as error:
            _do_without(
                "the metrics and the page",
                f"{service.metrics_host}:{service.metrics_port}: {error}",
            )

    def _answer(self, request: operator_socket.Request) -> operator_socket.Message:
        cycle = self._cycle
        if request.do == "status":
            if cycle.status is None:  # the first cycle is probably under way
                with self._turn:
                    return {"status": cycle.status}
            return {"status": cycle.status}

        with self._turn:
            known = [machine.name for machine in cycle.policy.machines]
            if request.chiller is not None and request.chiller not in known:
                choices = ", ".join(known)
                return {
                    "error": f"--chiller: there is no {request.chiller!r}; choose from {choices}"
                }
            if self._stopping:
                return {"error": "the service is stopping. Ask again once it has started"}
            saved = cycle.set_paused(request.do == "pause", request.chiller)
            self._ticker.run_soon()
            return {"saved": saved}


def _do_without(what: str, detail: str) -> None:
    log.warning("unavailable", message=f"Control goes on without {what}.", detail=detail)
