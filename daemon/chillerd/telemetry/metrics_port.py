"""Serving the metrics over HTTP."""

import socket
from collections.abc import Callable
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler
from socketserver import TCPServer
from typing import Any

from prometheus_client import CollectorRegistry, MetricsHandler, ProcessCollector

from chillerd.bounded_server import Bounded, in_background
from chillerd.telemetry.metrics import StatusCollector
from chillerd.telemetry.status_fields import Fields


class _Server(Bounded, TCPServer):
    allow_reuse_address = True

    def __init__(self, host: str, port: int, handler: type[BaseHTTPRequestHandler]) -> None:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        self.address_family, *_, address = found[0]
        super().__init__(address, handler)


class _Handler(MetricsHandler):
    def log_message(self, *_: Any, **__: Any) -> None:
        """Scrapes are not logged."""


class MetricsPort:
    def __init__(self, status: Callable[[], Fields | None]) -> None:
        registry = CollectorRegistry()
        registry.register(StatusCollector(status))
        ProcessCollector(registry=registry)
        self._handler = _Handler.factory(registry)
        self._serving = ExitStack()
        self._address: tuple[str, int | None] | None = None

    def move_to(self, host: str, port: int | None) -> None:
        """No port is no metrics. If the address is the same, no scrape is lost."""
        if (host, port) != self._address:
            self.close()
            if port is not None:
                self._serving.enter_context(in_background(_Server(host, port, self._handler)))
            self._address = host, port

    def close(self) -> None:
        self._address = None
        self._serving.pop_all().close()
