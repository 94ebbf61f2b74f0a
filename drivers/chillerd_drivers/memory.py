"""The device's side of a set of points: just the mapped addresses, in four tables."""

import contextlib
import itertools
import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace

from chillerd_drivers.points import Point, Table, Words


class Memory:
    def __init__(self, points: Mapping[str, Point], device_id: int = 1) -> None:
        self._points = {
            name: replace(point, device_id=device_id) if point.device_id is None else point
            for name, point in points.items()
        }
        self._cells = {
            (point.device_id, point.table, point.address + i): 0
            for point in self._points.values()
            for i in range(point.width)
        }
        self._lock = threading.RLock()
        self.devices = frozenset(point.device_id for point in self._points.values())
        self.client_writes = 0

    def fetch(self, device: int | None, table: Table, address: int, count: int) -> Words:
        """KeyError if any address is not mapped."""
        with self._lock:
            return tuple(self._cells[device, table, address + i] for i in range(count))

    def store(self, device: int | None, table: Table, address: int, words: Sequence[int]) -> None:
        with self._lock:
            self.fetch(device, table, address, len(words))
            self._cells |= {(device, table, address + i): word for i, word in enumerate(words)}

    def words(self, name: str) -> Words:
        point = self._points[name]
        return self.fetch(point.device_id, point.table, point.address, point.width)

    def get(self, name: str) -> float | None:
        try:
            return self._points[name].decode(self.words(name))
        except ValueError:
            return None

    def set(self, name: str, value: float | None) -> None:
        """None is a dead sensor, and so is a value that the register cannot hold."""
        point = self._points[name]
        with self._lock:
            words: Words = (0xFFFF,) * point.width
            if value is not None and point.values is not None and not point.command:
                words = point.pack(self._status_code(point, name, bool(value)))
            elif value is not None and math.isfinite(value):
                with contextlib.suppress(ValueError):
                    words = point.encode(value, self.words(name))
            self.store(point.device_id, point.table, point.address, words)

    def _status_code(self, point: Point, name: str, state: bool) -> int:
        """A code for `state` that also keeps true any other flag that shares the register."""
        place = point.device_id, point.table, point.address
        sharing = {
            other: p.values
            for other, p in self._points.items()
            if p.values is not None and (p.device_id, p.table, p.address) == place
        }
        wanted = {other: bool(self.get(other)) for other in sharing} | {name: state}
        listed = [code for values in sharing.values() for code in values]
        unlisted = next(code for code in itertools.count() if code not in listed)
        codes = (code for code in (*listed, unlisted) if (code in sharing[name]) == state)
        return max(codes, key=lambda code: sum((code in sharing[n]) == wanted[n] for n in sharing))
