"""A socket server with limits, so that no client can exhaust the process or delay its exit."""

import contextlib
import socket
import socketserver
import threading
import time
from collections.abc import Iterator
from typing import Any

MOST_CLIENTS = 16
PATIENCE_S = 3.0
"""A client has this long to make its request, and as long to take each part of the reply."""

_POLL_S = 0.2  # how often the server looks for slow clients, and for its own shutdown


class Bounded(socketserver.ThreadingMixIn):
    """A thread for each client. When they are too many, the oldest makes room for the newest."""

    daemon_threads = True
    request_queue_size = socket.SOMAXCONN  # these wait in the kernel, and cost no descriptor

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self._arrivals: dict[socket.socket, float] = {}
        self._room = threading.Condition()
        super().__init__(*args, **kwargs)

    def process_request(self, request: Any, client_address: Any) -> None:
        request.settimeout(PATIENCE_S)
        with self._room:
            if len(self._arrivals) >= MOST_CLIENTS:
                _stop_listening_to(next(iter(self._arrivals)))
            if not self._room.wait_for(lambda: len(self._arrivals) < MOST_CLIENTS, _POLL_S):
                request.close()
                return
            self._arrivals[request] = time.monotonic()
        super().process_request(request, client_address)

    def service_actions(self) -> None:
        """Limit the whole request's time. A byte a second would defeat a timeout on each read."""
        with self._room:
            for client, arrived in self._arrivals.items():
                if time.monotonic() - arrived > PATIENCE_S:
                    _stop_listening_to(client)

    def close_request(self, request: Any) -> None:
        with self._room:
            self._arrivals.pop(request, None)
            request.close()
            self._room.notify()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A client that stalls, leaves or sends nonsense gets no reply, and fills no log."""


@contextlib.contextmanager
def in_background(server: socketserver.BaseServer) -> Iterator[None]:
    with server:
        threading.Thread(target=server.serve_forever, args=(_POLL_S,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


def _stop_listening_to(client: socket.socket) -> None:
    """Its thread reads the end of the stream. A request that is already whole is answered."""
    with contextlib.suppress(OSError):
        client.shutdown(socket.SHUT_RD)
