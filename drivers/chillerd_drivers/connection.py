"""One socket, one request at a time, each checked and none past its deadline.

pymodbus frames the requests. It takes a short or mismatched reply for success, and a late reply
for the next one's, so every reply is checked here, and any doubt closes the socket.

That is not enough under RTU framing. Replies bear no number, and a serial server passes a late
one to whichever connection is open. So after a request has gone unanswered, the line must fall
quiet before the next; and the first reply from that device is thrown away, however late it is.
"""

import contextlib
import select
import socket
import struct
import time
from collections.abc import Callable

from pymodbus import FramerType, ModbusException
from pymodbus.client import ModbusTcpClient
from pymodbus.pdu import ModbusPDU

from chillerd_drivers.connecting import Dialer
from chillerd_drivers.errors import (
    BadReplyError,
    BroadcastError,
    BusyError,
    DroppedError,
    NotSentError,
    OutOfTimeError,
    RefusedError,
    RequestError,
    UnansweredError,
    UnreachableError,
    from_exception,
)
from chillerd_drivers.link_settings import Framing, Link
from chillerd_drivers.points import Table, Words, WriteFunction

FRAMERS = {Framing.TCP: FramerType.SOCKET, Framing.RTU: FramerType.RTU}

_READS = {Table.COIL: 1, Table.DISCRETE: 2, Table.HOLDING: 3, Table.INPUT: 4}
_BAD_REPLY = "the reply does not match the request"
_LONGEST_FRAME = 260

# Each as a share of the timeout: the silence that counts as a quiet line, and the pauses after
# which a busy device is asked again.
_QUIET = 0.5
_BUSY_PAUSES = (0.01, 0.02, 0.04, 0.08, 0.16, 0.32)


class _Client(ModbusTcpClient):
    """Uses the socket that it is given, and waits by the monotonic clock."""

    deadline = 0.0
    heard = b""

    def connect(self) -> bool:
        return self.socket is not None

    def recv(self, size: int | None) -> bytes:
        left_s = self.deadline - time.monotonic()
        if self.socket is None or left_s <= 0 or not _readable(self.socket, left_s):
            return b""
        if not (data := self.socket.recv(size or 4096)):
            raise ConnectionResetError
        self.heard = (self.heard + data)[:_LONGEST_FRAME]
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
        self._dialer = Dialer(link.host, link.port)
        self._free_at = self._quiet_at = 0.0
        self._owing: set[int] = set()  # devices from which a late reply may yet come
        self.deadline = 0.0
        self.opened = 0
        """How many sockets there have been."""

    @property
    def is_open(self) -> bool:
        return self._client.socket is not None

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def read(self, device: int, table: Table, address: int, count: int) -> Words:
        client = self._client
        method = {
            Table.COIL: client.read_coils,
            Table.DISCRETE: client.read_discrete_inputs,
            Table.HOLDING: client.read_holding_registers,
            Table.INPUT: client.read_input_registers,
        }[table]

        def ask() -> ModbusPDU:
            return self._ask(
                device, _READS[table], lambda: method(address, count=count, device_id=device)
            )

        if device in self._owing:
            with contextlib.suppress(BadReplyError, RefusedError):
                ask()
            self._owing.discard(device)
            self._await_quiet()
        reply = ask()
        if table.holds_bits:
            self._expect(device, len(reply.bits) == -(-count // 8) * 8)
            return tuple(map(int, reply.bits[:count]))
        self._expect(device, len(reply.registers) == count)
        return tuple(reply.registers)

    def write(
        self, device: int, table: Table, address: int, words: Words, how: WriteFunction
    ) -> None:
        client, bits = self._client, [bool(word) for word in words]
        single = how is WriteFunction.SINGLE and len(words) == 1
        if table is Table.COIL and single:
            reply = self._ask(
                device, 5, lambda: client.write_coil(address, bits[0], device_id=device)
            )
            echoed = reply.bits[:1] == bits
        elif table is Table.COIL:
            reply = self._ask(
                device, 15, lambda: client.write_coils(address, bits, device_id=device)
            )
            echoed = reply.count == len(words)
        elif single:
            reply = self._ask(
                device, 6, lambda: client.write_register(address, words[0], device_id=device)
            )
            echoed = tuple(reply.registers) == words
        else:
            reply = self._ask(
                device, 16, lambda: client.write_registers(address, [*words], device_id=device)
            )
            echoed = reply.count == len(words)
        self._expect(device, echoed and reply.address in (address, 0))  # some leave it blank

    def make_ready(self) -> None:
        """Wait until a request may be sent, on a new socket if need be."""
        self._wait_until(self._free_at)
        self._drain()
        # Between requests there is nothing to read, unless the peer has hung up or is out of step.
        if self._client.socket and _readable(self._client.socket, 0):
            self.close()
        if not self.is_open:
            self._connect()
            self._wait_until(time.monotonic() + self._link.connect_delay_s)
            self._drain()

    def _ask(self, device: int, function: int, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        for pause in _BUSY_PAUSES:
            try:
                return self._ask_once(device, function, request)
            except BusyError as error:
                again_at = time.monotonic() + pause * self._link.timeout_s
                if again_at >= self.deadline or (error.sent and function not in _READS.values()):
                    raise
                self._free_at = max(self._free_at, again_at)
        return self._ask_once(device, function, request)

    def _ask_once(self, device: int, function: int, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        if self._link.is_broadcast(device):
            raise BroadcastError
        self.make_ready()
        client = self._client
        client.deadline, client.heard = time.monotonic() + self._time_left_s(), b""
        try:
            reply = request()
        except (OSError, ModbusException, struct.error, IndexError, ValueError) as error:
            failure = self._explain(device, error)
            self._give_up(device)
            raise failure from None
        finally:
            self._free_at = time.monotonic() + self._link.request_gap_s
        if reply.function_code == function | 0x80:
            raise from_exception(reply.exception_code, function)
        self._expect(device, reply.function_code == function)
        return reply

    def _explain(self, device: int, error: Exception) -> RequestError:
        if heard := self._client.heard:
            _, unit, _, body = self._client.framer.decode(heard)
            if body and unit != device and not self._link.is_broadcast(unit):
                return UnansweredError(
                    f"{_BAD_REPLY}: unit {unit} answered; "
                    f"if that is the device meant, set device_id = {unit}"
                )
            return BadReplyError(f"{_BAD_REPLY}; check framing and device_id")
        if isinstance(error, OSError) or not self.is_open:
            return DroppedError(
                "the gateway closed the connection; check that no other client holds its only one"
            )
        return UnansweredError(
            f"no reply within {self._link.timeout_s:g} s; check device_id and the device's power, "
            "then the gateway's framing, timeout_s, connect_delay_s and request_gap_s"
        )

    def _expect(self, device: int, as_asked: bool) -> None:
        if not as_asked:
            self._give_up(device)
            raise BadReplyError(f"{_BAD_REPLY}; check framing and device_id")

    def _give_up(self, device: int) -> None:
        self.close()
        if self._link.framing is Framing.RTU:
            self._owing.add(device)
            self._await_quiet()

    def _await_quiet(self) -> None:
        self._quiet_at = time.monotonic() + _QUIET * self._link.timeout_s

    def _drain(self) -> None:
        """Throw away what comes, until the line has been quiet for as long as was asked."""
        while (sock := self._client.socket) and (wait_s := self._quiet_at - time.monotonic()) > 0:
            if self._quiet_at > self.deadline:
                raise OutOfTimeError
            try:
                if not (_readable(sock, wait_s) and sock.recv(4096)):
                    return
            except OSError:
                return
            self._await_quiet()

    def _connect(self) -> None:
        try:
            self._client.socket = self._dialer.connect(self._time_left_s())
        except OSError as error:
            kind = UnreachableError if isinstance(error, TimeoutError) else NotSentError
            raise kind(
                f"cannot connect to {self._link.endpoint} ({error.strerror or 'no answer'}); "
                "check the gateway's host and port, and the network"
            ) from None
        self.opened += 1

    def _wait_until(self, moment: float) -> None:
        if moment > self.deadline:
            raise OutOfTimeError
        if (wait_s := moment - time.monotonic()) > 0:
            time.sleep(wait_s)

    def _time_left_s(self) -> float:
        if (left_s := self.deadline - time.monotonic()) <= 0:
            raise OutOfTimeError
        return min(left_s, self._link.timeout_s)


def _readable(sock: socket.socket, within_s: float) -> bool:
    poll = select.poll()
    poll.register(sock, select.POLLIN)
    return bool(poll.poll(1000 * within_s))
