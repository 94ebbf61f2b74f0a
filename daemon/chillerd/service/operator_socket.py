"""The operator's channel: a Unix socket in the state directory, open to its owner and group.

One JSON line goes each way. Both ends are this program, so the format is internal.
"""

import contextlib
import json
import os
import socket
import socketserver
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from chillerd.atomic_files import give_to_owner
from chillerd.bounded_server import Bounded, in_background
from chillerd.errors import ChillerdError, InputError

Message = dict[str, Any]

MAX_REQUEST_BYTES = 4096
_NAME = "control.sock"


class Request(BaseModel):
    """A misspelt `chiller` must not pause the whole plant, so no other key is taken."""

    model_config = ConfigDict(extra="forbid", strict=True)

    do: Literal["status", "pause", "resume"]
    chiller: str | None = None


class NotRunningError(ChillerdError):
    """Nothing listens on the channel."""


class _Server(Bounded, socketserver.UnixStreamServer):
    pass


@contextlib.contextmanager
def serve(directory: Path, answer: Callable[[Request], Message]) -> Iterator[None]:
    """Answer requests until the block ends. The caller holds the directory's lock."""

    class Handler(socketserver.StreamRequestHandler):
        def handle(self) -> None:
            reply = reply_to(self.rfile.readline(MAX_REQUEST_BYTES + 1), answer)
            self.wfile.write(f"{json.dumps(reply)}\n".encode())

    path = directory / _NAME
    path.unlink(missing_ok=True)
    with _address(directory) as address, _Server(address, Handler, False) as server:
        server.server_bind()
        path.chmod(0o660)
        give_to_owner(path, directory.stat())
        server.server_activate()
        try:
            with in_background(server):
                yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()


def reply_to(line: bytes, answer: Callable[[Request], Message]) -> Message:
    if len(line) > MAX_REQUEST_BYTES:
        return {"error": f"the request is over the limit of {MAX_REQUEST_BYTES:,} bytes"}
    try:
        request = Request.model_validate_json(line)
    except ValidationError:
        return {"error": "the request is not understood; use chillerd status, pause or resume"}
    return answer(request)


def listens(directory: Path) -> bool:
    """Whether a service is there. Trying its lock would tell too, but could trip its start."""
    try:
        with _address(directory) as address, socket.socket(socket.AF_UNIX) as sock:
            sock.setblocking(False)
            sock.connect(address)
    except OSError as error:
        return isinstance(error, BlockingIOError)  # its queue is full
    return True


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
