"""A Modbus/TCP server for a `Memory`, on a thread of its own."""

import asyncio
import socket
import threading
from concurrent.futures import Future
from typing import Any, Self, cast

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import SimData, SimDevice

from chillerd_drivers.connection import FRAMERS
from chillerd_drivers.device_memory import Memory
from chillerd_drivers.link_settings import Framing
from chillerd_drivers.points import Table

_TABLES = {2: Table.DISCRETE, 4: Table.INPUT}
_TABLES |= dict.fromkeys((1, 5, 15), Table.COIL) | dict.fromkeys((3, 6, 16, 22, 23), Table.HOLDING)


class _Datastore:
    """Stands in for SimDevice, which maps coils 16 at a time and so would hide a wrong address."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory

    async def async_getValues(  # noqa: N802
        self, device_id: int, func_code: int, address: int, count: int = 1
    ) -> list[int] | ExcCodes:
        try:
            return list(self._memory.fetch(device_id, _TABLES[func_code], address, count))
        except KeyError:
            return self._refusal(device_id)

    async def async_setValues(  # noqa: N802
        self, device_id: int, func_code: int, address: int, values: list[int]
    ) -> ExcCodes | None:
        self._memory.client_writes += 1
        try:
            self._memory.store(device_id, _TABLES[func_code], address, [*map(int, values)])
        except KeyError:
            return self._refusal(device_id)
        return None

    def _refusal(self, device_id: int) -> ExcCodes:
        known = device_id in self._memory.devices
        return ExcCodes.ILLEGAL_ADDRESS if known else ExcCodes.GATEWAY_NO_RESPONSE


class RegisterServer:
    """Serves from `start` to `stop`, or as a context manager. Port 0 takes any free one."""

    def __init__(
        self, memory: Memory, host: str = "127.0.0.1", port: int = 0, framing: Framing = Framing.TCP
    ) -> None:
        self._memory, self._host, self._framing = memory, host, framing
        self.port = port

    def start(self) -> None:
        """OSError if the address cannot be bound."""
        family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        # pymodbus swallows the cause of a failed bind, so try it here first.
        socket.create_server((self._host, self.port), family=family).close()
        ready: Future[ModbusTcpServer] = Future()
        self._thread = threading.Thread(target=asyncio.run, args=(self._serve(ready),), daemon=True)
        self._thread.start()
        self._server = ready.result()
        self.port = cast(Any, self._server.transport).sockets[0].getsockname()[1]

    def stop(self) -> None:
        self._server.loop.call_soon_threadsafe(self._stopped.set)
        self._thread.join()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    async def _serve(self, ready: Future[ModbusTcpServer]) -> None:
        self._stopped = asyncio.Event()
        server = ModbusTcpServer(
            SimDevice(0, SimData(0)), address=(self._host, self.port), framer=FRAMERS[self._framing]
        )
        server.context = cast(Any, _Datastore(self._memory))
        if not await server.listen():
            ready.set_exception(OSError(0, "the address is in use"))
            return
        ready.set_result(server)
        await self._stopped.wait()
        await server.shutdown()  # type: ignore[no-untyped-call]
