"""A Modbus server on a bare socket, which can be told to misbehave in any way."""

import contextlib
import socket
import struct
import threading
import time

from chillerd_drivers import Point, Table

TABLES = {1: Table.COIL, 2: Table.DISCRETE, 3: Table.HOLDING, 4: Table.INPUT}
TABLES |= {5: Table.COIL, 15: Table.COIL, 6: Table.HOLDING, 16: Table.HOLDING}
SILENCE = "silence"
POINTS = {
    "load": Point(Table.INPUT, 0),
    "other": Point(Table.INPUT, 10),
    "plr": Point(Table.HOLDING, 100, scale=0.001, command=True),
    "enable": Point(Table.COIL, 0, flag=True, command=True),
}


def crc(data):
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 if value & 1 else value >> 1
    return value.to_bytes(2, "little")


class RawGateway:
    """Serves a `Memory`. These quirks are functions:

    tamper(frame)             the chunks to send for a framed reply
    objects(request, words)   an exception code, SILENCE or None; a request is as in `requests`
    fails_after(request)      an exception code for a write that has been carried out, or None
    keeps(address, words)     what a write to a register leaves there
    shows(request, words)     what a read gives
    """

    def __init__(self, memory, **quirks):
        self.memory = memory
        self.rtu = self.one_connection = self.ignores_writes = False
        self.idle_s = None
        self.deaf_s = self.least_gap_s = 0
        self.missing_functions, self.silent_devices = set(), set()
        self.tamper = lambda frame: [frame]
        self.objects = lambda request, words: None
        self.fails_after = lambda request: None
        self.keeps = self.shows = lambda _, words: words
        self.serial = False
        """As a serial server does, it sends each reply to the newest connection."""
        self.lag_s = self.delay_s = 0
        """Reads show the registers as they were `lag_s` ago, and each reply takes `delay_s`."""
        self._overwritten = []
        vars(self).update(quirks)
        self.requests, self.connections, self.refused_connections = [], 0, 0
        self._open, self._threads = [], []
        self.port = 0
        self.start()

    def start(self):
        self._listener = socket.create_server(("127.0.0.1", self.port))
        self.port = self._listener.getsockname()[1]
        self._spawn(self._accept)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def stop(self):
        for sock in (self._listener, *self._open):
            with contextlib.suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        for thread in self._threads:
            thread.join()

    @property
    def writes(self):
        return [request for request in self.requests if request[1] > 4]

    def _spawn(self, target, *args):
        self._threads.append(threading.Thread(target=target, args=args, daemon=True))
        self._threads[-1].start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                sock, _ = self._listener.accept()
                self.connections += 1
                if self.one_connection and self._open:
                    self.refused_connections += 1
                    sock.close()
                else:
                    self._open.append(sock)
                    self._spawn(self._serve, sock)

    def _serve(self, sock):
        sock.settimeout(self.idle_s)
        listens_from = time.monotonic() + self.deaf_s
        with contextlib.suppress(OSError), sock:
            while request := sock.recv(512):
                if time.monotonic() < listens_from:
                    continue
                listens_from = time.monotonic() + self.least_gap_s
                for chunk in self._reply(request):
                    if chunk is None:  # hang up with a TCP reset
                        sock.setsockopt(
                            socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0)
                        )
                        raise OSError
                    (self._open[-1] if self.serial else sock).sendall(chunk)
        self._open.remove(sock)

    def _reply(self, request):
        device, pdu = (request[0], request[1:-2]) if self.rtu else (request[6], request[7:])
        if (self.rtu and crc(request[:-2]) != request[-2:]) or device in self.silent_devices:
            return []
        time.sleep(self.delay_s)
        if (answer := self._answer(device, pdu)) is None:
            return []
        body = bytes([device]) + answer
        header = request[:4] + len(body).to_bytes(2)
        return self.tamper(body + crc(body) if self.rtu else header + body)

    def _answer(self, device, pdu):
        function, address, count = struct.unpack(">BHH", pdu[:5])
        request = device, function, address, count
        self.requests.append(request)
        words = _written(function, count, pdu) if function > 4 else None
        if code := 1 if function in self.missing_functions else self.objects(request, words):
            return None if code is SILENCE else bytes([function | 0x80, code])
        try:
            if words is None:
                return self._read(*request)
            if not self.ignores_writes:
                self._write(device, TABLES[function], address, words)
        except KeyError:
            return bytes([function | 0x80, 2])
        return bytes([function | 0x80, code]) if (code := self.fails_after(request)) else pdu[:5]

    def _read(self, device, function, address, count):
        table = TABLES[function]
        words = list(self.memory.fetch(device, table, address, count))
        for at, place, word in reversed(self._overwritten):
            recent = time.monotonic() - at < self.lag_s
            if recent and place[:2] == (device, table) and 0 <= place[2] - address < count:
                words[place[2] - address] = word
        words = self.shows((device, function, address, count), words)
        data = struct.pack(f">{count}H", *words)
        if table.holds_bits:
            data = sum(bit << i for i, bit in enumerate(words)).to_bytes((count + 7) // 8, "little")
        return bytes([function, len(data)]) + data

    def _write(self, device, table, address, words):
        if self.lag_s:
            for i, word in enumerate(self.memory.fetch(device, table, address, len(words))):
                self._overwritten.append((time.monotonic(), (device, table, address + i), word))
        kept = words if table.holds_bits else self.keeps(address, words)
        self.memory.store(device, table, address, kept)


def offline(points, how):
    """An `objects` quirk: any request that touches one of `points` gets `how`."""
    cells = {(p.table, p.address + i) for p in points for i in range(p.width)}

    def objects(request, words):
        _, function, address, count = request
        touched = ((TABLES[function], address + i) for i in range(len(words) if words else count))
        return None if cells.isdisjoint(touched) else how

    return objects


def _written(function, count, pdu):
    if function == 16:
        return struct.unpack(f">{count}H", pdu[6:])
    return [{5: int(count == 0xFF00), 6: count, 15: pdu[-1] & 1}[function]]
