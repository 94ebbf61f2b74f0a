"""The metrics port: the live page at /status, and the metrics at every other path."""

import socket
from collections.abc import Callable
from contextlib import ExitStack
from http import HTTPStatus
from socketserver import TCPServer
from urllib.parse import urlsplit

from prometheus_client import CollectorRegistry, MetricsHandler, ProcessCollector

from chillerd.bounded_server import Bounded, in_background
from chillerd.telemetry import status_page
from chillerd.telemetry.metrics import StatusCollector
from chillerd.telemetry.status_fields import Fields

PAGE_PATH = "/status"


class _Handler(MetricsHandler):
    server: "_MetricsServer"

    def do_GET(self) -> None:  # noqa: N802 (the name that http.server calls)
        url = urlsplit(self.path)
        if url.path == PAGE_PATH:
            self._send_page(self.server.page.html())
            return
        # `?name[]=` finds only the names that a registry has learned, and it learns them once.
        self.registry = registry = CollectorRegistry(auto_describe=bool(url.query))
        for collector in self.server.collectors:
            registry.register(collector)
        super().do_GET()

    def _send_page(self, html: bytes | None) -> None:
        if html is None:
            self.send_error(HTTPStatus.INTERNAL_SERVER_ERROR, explain="See the service's log")
            return
        self.send_response(HTTPStatus.OK)
        for name, value in status_page.HEADERS.items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(html)))
        self.end_headers()
        self.wfile.write(html)


class _MetricsServer(Bounded, TCPServer):
    allow_reuse_address = True

    def __init__(
        self,
        host: str,
        port: int,
        status: Callable[[], Fields | None],
        page: status_page.StatusPage,
    ) -> None:
        self.collectors = StatusCollector(status), ProcessCollector(registry=None)
        self.page = page
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM, flags=socket.AI_PASSIVE)
        self.address_family, *_, address = found[0]
        super().__init__(address, _Handler)


class MetricsPort:
    def __init__(
        self, status: Callable[[], Fields | None], page: status_page.StatusPage | None = None
    ) -> None:
        self._status = status
        self.page = page or status_page.StatusPage()
        self._serving = ExitStack()
        self._address: tuple[str, int | None] | None = None

    def move_to(self, host: str, port: int | None) -> None:
        """With no port, nothing is served. If the address is the same, no scrape is lost."""
        if (host, port) != self._address:
            self.close()
            if port is not None:
                server = _MetricsServer(host, port, self._status, self.page)
                self._serving.enter_context(in_background(server))
            self._address = host, port

    def close(self) -> None:
        self._address = None
        self._serving.pop_all().close()
