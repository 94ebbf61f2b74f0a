"""How a shell learns the state directory of a service whose environment it does not share.

The service listens on an abstract socket named after its configuration's path, and tells any
caller the directory. That takes no file, and no permission, and it ends with the process.
"""

import contextlib
import hashlib
import os
import socket
import socketserver
from collections.abc import Iterator
from pathlib import Path

from chillerd.bounded_server import PATIENCE_S, Bounded, in_background

_LONGEST_PATH = 4096


class _Server(Bounded, socketserver.UnixStreamServer):
    pass


@contextlib.contextmanager
def announce(config: Path, directory: Path) -> Iterator[None]:
    class Handler(socketserver.BaseRequestHandler):
        def handle(self) -> None:
            self.request.sendall(os.fsencode(directory.absolute()))

    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):  # one file may serve several plants; the first has it
            stack.enter_context(in_background(_Server(_address(config), Handler)))
        yield


def read(config: Path) -> Path | None:
    """The state directory of the service that runs `config`. TimeoutError if it is frozen."""
    with socket.socket(socket.AF_UNIX) as sock:
        sock.settimeout(PATIENCE_S)
        try:
            sock.connect(_address(config))
            reply = sock.recv(_LONGEST_PATH)
        except (ConnectionError, PermissionError):
            return None
    return Path(os.fsdecode(reply)) if reply.startswith(b"/") and b"\0" not in reply else None


def _address(config: Path) -> str:
    return f"\0chillerd/{hashlib.sha256(os.fsencode(os.path.realpath(config))).hexdigest()}"
