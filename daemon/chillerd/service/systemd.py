"""Talking to systemd: each notification is one datagram."""

import contextlib
import os
import socket


def notify(*assignments: str) -> None:
    """Send `READY=1` and the like. Without systemd, or if it is not listening, nothing happens."""
    address = os.environ.get("NOTIFY_SOCKET")
    if not address:
        return
    if address.startswith("@"):
        address = f"\0{address[1:]}"
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
        sock.settimeout(1.0)
        sock.sendto("\n".join(assignments).encode(), address)


def watchdog_s() -> float | None:
    """The unit's WatchdogSec, if it watches this process."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(microseconds) / 1e6 if ours and microseconds.isdecimal() else None
