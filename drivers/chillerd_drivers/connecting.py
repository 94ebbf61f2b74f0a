"""From a host's name to an open socket, within a time limit, whether or not DNS is up."""

import ipaddress
import socket
import threading
import time
from concurrent.futures import Future

# With addresses to fall back on, a lookup gets only this share of the time.
_LOOKUP_SHARE = 0.25

# Kept for the process, so that a reload during an outage of DNS loses nothing.
_last_good: dict[tuple[str, int], list[str]] = {}


class Dialer:
    def __init__(self, host: str, port: int) -> None:
        self._host, self._port = host, port
        self._lookup: Future[list[str]] | None = None

    def connect(self, within_s: float) -> socket.socket:
        """Tries each address, the last that worked first. The OSError is the first one's."""
        until = time.monotonic() + within_s
        addresses, errors = self._addresses(within_s), []
        for tried, address in enumerate(addresses):
            share_s = max(until - time.monotonic(), 1e-3) / (len(addresses) - tried)
            try:
                sock = socket.create_connection((address, self._port), share_s)
            except OSError as error:
                errors.append(error)
            else:
                _last_good[self._host, self._port] = addresses[tried:] + addresses[:tried]
                return sock
        raise next((error for error in errors if isinstance(error, TimeoutError)), errors[0])

    def _addresses(self, within_s: float) -> list[str]:
        try:
            return [str(ipaddress.ip_address(self._host))]
        except ValueError:
            known = _last_good.get((self._host, self._port), [])
        try:
            found = self._look_up(_LOOKUP_SHARE * within_s if known else within_s)
        except OSError:
            if not known:
                raise
            return known
        return sorted(found, key=lambda address: [address] != known[:1])

    def _look_up(self, within_s: float) -> list[str]:
        """A lookup has no timeout of its own, so it runs aside, one at a time."""
        if (lookup := self._lookup) is None:
            lookup = self._lookup = Future()
            threading.Thread(target=self._ask_dns, args=(lookup,), daemon=True).start()
        try:
            return lookup.result(within_s)
        finally:
            self._lookup = None if lookup.done() else lookup

    def _ask_dns(self, result: Future[list[str]]) -> None:
        try:
            found = socket.getaddrinfo(self._host, self._port, type=socket.SOCK_STREAM)
        except OSError as error:
            result.set_exception(error)
        except UnicodeError:
            result.set_exception(OSError(0, "that is no name"))
        else:  # gateways that have both addresses often listen on IPv4 alone
            found = sorted(found, key=lambda entry: entry[0] != socket.AF_INET)
            result.set_result(list(dict.fromkeys(str(entry[4][0]) for entry in found)))
