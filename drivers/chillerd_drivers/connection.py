"""One socket, one request at a time, each checked and none past its deadline.

pymodbus frames the requests. It takes a short or mismatched reply for success, and a late reply
for the next one's, so every reply is checked here, and any doubt closes the socket.
"""

import ipaddress
import select
import socket
import struct
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future

from pymodbus import FramerType, ModbusException
from pymodbus.client import ModbusTcpClient
from pymodbus.pdu import ModbusPDU

from chillerd_drivers.failures import (
    BadReplyError,
    DroppedError,
    NotSentError,
    RequestError,
    UnansweredError,
    from_exception,
)
from chillerd_drivers.link import Framing, Link
from chillerd_drivers.points import Table, Words, WriteFunction

FRAMERS = {Framing.TCP: FramerType.SOCKET, Framing.RTU: FramerType.RTU}

_BAD_REPLY = "the reply does not match the request; check gateway.framing and device_id"
_OUT_OF_TIME = "the cycle's I/O time ran out; mend the points that time out, or raise timeout_s"


class _Client(ModbusTcpClient):
    """Uses the socket that it is given, and waits by the monotonic clock."""

    deadline = 0.0
    heard = False

    def connect(self) -> bool:
        return self.socket is not None

    def recv(self, size: int | None) -> bytes:
        left_s = self.deadline - time.monotonic()
        if self.socket is None or left_s <= 0 or not _readable(self.socket, left_s):
            return b""
        if not (data := self.socket.recv(size or 4096)):
            raise ConnectionResetError
        self.heard = True
        return data


class Connection:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._client = _Client(
            link.host,
            port=link.port,
            framer=FRAMERS[link.framing],
            timeout=link.timeout_s,
            retries=0,
        )
        self._lookup: Future[str] | None = None
        self._quiet_until = 0.0
        self.deadline = 0.0

    @property
    def is_open(self) -> bool:
        return self._client.socket is not None

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def read(self, device: int, table: Table, address: int, count: int) -> Words:
        client = self._client
        function, request = {
            Table.COIL: (1, client.read_coils),
            Table.DISCRETE: (2, client.read_discrete_inputs),
            Table.HOLDING: (3, client.read_holding_registers),
            Table.INPUT: (4, client.read_input_registers),
        }[table]
        reply = self._ask(function, lambda: request(address, count=count, device_id=device))
        if table.holds_bits:
            self._expect(len(reply.bits) == -(-count // 8) * 8)
            return tuple(map(int, reply.bits[:count]))
        self._expect(len(reply.registers) == count)
        return tuple(reply.registers)

    def write(
        self, device: int, table: Table, address: int, words: Words, how: WriteFunction
    ) -> None:
        client, bits = self._client, [bool(word) for word in words]
        single = how is WriteFunction.SINGLE and len(words) == 1
        if table is Table.COIL and single:
            reply = self._ask(5, lambda: client.write_coil(address, bits[0], device_id=device))
            echoed = reply.bits[:1] == bits
        elif table is Table.COIL:
            reply = self._ask(15, lambda: client.write_coils(address, bits, device_id=device))
            echoed = reply.count == len(words)
        elif single:
            reply = self._ask(6, lambda: client.write_register(address, words[0], device_id=device))
            echoed = tuple(reply.registers) == words
        else:
            reply = self._ask(
                16, lambda: client.write_registers(address, [*words], device_id=device)
            )
            echoed = reply.count == len(words)
        self._expect(echoed and reply.address == address)

    def _ask(self, function: int, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        self._make_ready()
        client = self._client
        client.deadline, client.heard = time.monotonic() + self._time_left_s(), False
        try:
            reply = request()
        except (OSError, ModbusException, struct.error, IndexError, ValueError) as error:
            failure = self._explain(error)
            self.close()
            raise failure from None
        finally:
            self._quiet_until = time.monotonic() + self._link.request_gap_s
        if reply.function_code == function | 0x80:
            raise from_exception(reply.exception_code, function)
        self._expect(reply.function_code == function)
        return reply

    def _explain(self, error: Exception) -> RequestError:
        if self._client.heard:
            return BadReplyError(_BAD_REPLY)
        if isinstance(error, OSError) or not self.is_open:
            return DroppedError(
                "the gateway closed the connection; check that no other client holds its only one"
            )
        return UnansweredError(
            f"no reply within {self._link.timeout_s:g} s; check device_id and the device's power, "
            "then gateway.framing, timeout_s, connect_delay_s and request_gap_s"
        )

    def _expect(self, as_asked: bool) -> None:
        if not as_asked:
            self.close()
            raise BadReplyError(_BAD_REPLY)

    def _make_ready(self) -> None:
        self._wait_until(self._quiet_until)
        # Between requests there is nothing to read, unless the peer has hung up or is out of step.
        if self._client.socket and _readable(self._client.socket, 0):
            self.close()
        if not self.is_open:
            self._connect()
            self._wait_until(time.monotonic() + self._link.connect_delay_s)

    def _connect(self) -> None:
        link = self._link
        try:
            address = (self._resolve(), link.port)
            self._client.socket = socket.create_connection(address, self._time_left_s())
        except (OSError, UnicodeError) as error:
            raise NotSentError(
                f"cannot connect to {link.host}:{link.port} "
                f"({getattr(error, 'strerror', None) or 'no answer'}); "
                "check gateway.host and gateway.port, and the network"
            ) from None

    def _resolve(self) -> str:
        """A name lookup has no timeout of its own, so it runs aside, one at a time."""
        try:
            return str(ipaddress.ip_address(self._link.host))
        except ValueError:
            if self._lookup is None:
                self._lookup = Future()
                threading.Thread(
                    target=_look_up, args=(self._link, self._lookup), daemon=True
                ).start()
        lookup = self._lookup
        try:
            return lookup.result(self._time_left_s())
        finally:
            self._lookup = None if lookup.done() else lookup

    def _wait_until(self, moment: float) -> None:
        if moment > self.deadline:
            raise NotSentError(_OUT_OF_TIME)
        if (wait_s := moment - time.monotonic()) > 0:
            time.sleep(wait_s)

    def _time_left_s(self) -> float:
        if (left_s := self.deadline - time.monotonic()) <= 0:
            raise NotSentError(_OUT_OF_TIME)
        return min(left_s, self._link.timeout_s)


def _readable(sock: socket.socket, within_s: float) -> bool:
    poll = select.poll()
    poll.register(sock, select.POLLIN)
    return bool(poll.poll(1000 * within_s))


def _look_up(link: Link, result: Future[str]) -> None:
    try:
        found = socket.getaddrinfo(link.host, link.port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        result.set_exception(error)
    else:  # gateways that have both addresses often listen on IPv4 alone
        result.set_result(str(min(found, key=lambda entry: entry[0] != socket.AF_INET)[4][0]))
