"""The operator's channel: a Unix socket in the state directory, open to its owner and group.

One JSON line goes each way. Both ends are this program, so the format is internal.
"""

import contextlib
import json
import os
import socket
import socketserver
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from chillerd.errors import ChillerdError, InputError

Message = dict[str, Any]

_NAME = "control.sock"
_MAX_REQUEST_BYTES = 4096
_REQUEST_TIMEOUT_S = 2.0


class NotRunningError(ChillerdError):
    """Nothing listens on the channel."""


@contextlib.contextmanager
def serve(directory: Path, answer: Callable[[Message], Message]) -> Iterator[None]:
    """Answer requests until the block ends. The caller holds the directory's lock."""

    class Handler(socketserver.StreamRequestHandler):
        timeout = _REQUEST_TIMEOUT_S

        def handle(self) -> None:
            # A client that stalls, leaves or sends nonsense gets no reply.
            with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
                reply = answer(json.loads(self.rfile.readline(_MAX_REQUEST_BYTES)))
                self.wfile.write(f"{json.dumps(reply)}\n".encode())

    path = directory / _NAME
    path.unlink(missing_ok=True)
    with _address(directory) as address:
        server = socketserver.ThreadingUnixStreamServer(address, Handler, bind_and_activate=False)
        with server:
            server.server_bind()
            path.chmod(0o660)
            server.server_activate()
            threading.Thread(target=server.serve_forever, args=(0.2,), daemon=True).start()
            try:
                yield
            finally:
                server.shutdown()
                with contextlib.suppress(OSError):
                    path.unlink()


def ask(directory: Path, request: Message, timeout_s: float) -> Message:
    try:
        with _address(directory) as address, socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(timeout_s)
            sock.connect(address)
            sock.sendall(f"{json.dumps(request)}\n".encode())
            with sock.makefile("rb") as stream:
                reply: Message = json.loads(stream.readline())
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        raise NotRunningError(
            f"the service is not running: nothing answers at {directory / _NAME}. "
            "Look at `systemctl status chillerd`"
        ) from None
    except PermissionError:
        raise ChillerdError(
            f"no permission to reach {directory / _NAME}. Use sudo, or join the service's group"
        ) from None
    except (OSError, ValueError) as error:
        raise ChillerdError(
            f"the service did not answer at {directory / _NAME} ({error}). Look at its log"
        ) from None
    if "error" in reply:
        raise InputError(reply["error"])
    return reply


@contextlib.contextmanager
def _address(directory: Path) -> Iterator[str]:
    """A socket's path is limited to about 100 bytes, so reach it through the open directory."""
    descriptor = os.open(directory, os.O_PATH | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{descriptor}/{_NAME}"
    finally:
        os.close(descriptor)
