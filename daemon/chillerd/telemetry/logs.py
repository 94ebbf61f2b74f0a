"""One format for everything that is logged, by the service or by its libraries."""

import json
import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import structlog
from structlog.typing import EventDict, WrappedLogger

from chillerd.journald import STDOUT, is_journal, with_priority
from chillerd.telemetry.console import Console
from chillerd.telemetry.console_row import Event
from chillerd.telemetry.log_queue import LogQueue


def wants_colour() -> bool:
    return os.isatty(STDOUT) and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


class Sink:
    """The last structlog processor: stamps an event, renders it and sends it on."""

    def __init__(self, log_format: str, wall_clock: Callable[[], datetime]) -> None:
        self.log_format = log_format
        self._wall_clock = wall_clock
        self._terminal = os.isatty(STDOUT)
        self._journal = is_journal(STDOUT)
        self._console = Console(colour=wants_colour())
        # With stdout closed from the start, its number may since have gone to a socket or a file.
        self.queue = LogQueue(STDOUT if sys.stdout else os.open(os.devnull, os.O_WRONLY))

    def __call__(self, _: WrappedLogger, level: str, event: EventDict) -> EventDict:
        if dropped := self.queue.take_dropped():
            self._send("warning", {"event": "log_dropped", "lines": dropped})
        self._send("error" if level == "exception" else level, event)
        raise structlog.DropEvent

    def _send(self, level: str, fields: Event) -> None:
        stamp = self._wall_clock().astimezone(UTC).isoformat(timespec="milliseconds")
        head = {"timestamp": stamp.replace("+00:00", "Z"), "level": level, "event": fields["event"]}
        event = {**head, **fields}
        if self.log_format == "console" or (self.log_format == "auto" and self._terminal):
            text = self._console.render(event)
        else:
            text = json.dumps(event, default=str)
        self.queue.send(with_priority(text, level) if self._journal else text)


class _LibraryHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        log = structlog.get_logger()
        say = log.error if record.levelno >= logging.ERROR else log.warning
        say("library", logger=record.name, message=record.getMessage(), exc_info=record.exc_info)


@contextmanager
def logging_to_stdout(
    log_format: str, wall_clock: Callable[[], datetime] = lambda: datetime.now(UTC)
) -> Iterator[Sink]:
    sink = Sink(log_format, wall_clock)
    structlog.configure(
        processors=[structlog.processors.format_exc_info, sink],
        logger_factory=structlog.ReturnLoggerFactory(),
    )
    handler = _LibraryHandler(logging.WARNING)
    logging.root.addHandler(handler)
    logging.captureWarnings(True)
    try:
        yield sink
    finally:
        logging.captureWarnings(False)
        logging.root.removeHandler(handler)
        structlog.reset_defaults()
        sink.queue.close()
