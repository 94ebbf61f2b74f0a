"""The device's side of a set of points: just the mapped addresses, in four tables."""

import contextlib
import itertools
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from chillerd_drivers.points import Point, Table, Words, exponent_of, with_exponents

_Cell = tuple[int | None, Table, int]


class Memory:
    """A simulation reads and sets every point each step, so it works only on what has changed."""

    def __init__(self, points: Mapping[str, Point], device_id: int = 1) -> None:
        self._points = {
            name: replace(point, device_id=device_id) if point.device_id is None else point
            for name, point in with_exponents(points).items()
        }
        self._own = {
            name: [(point.device_id, point.table, point.address + i) for i in range(point.width)]
            for name, point in self._points.items()
        }
        self._users: dict[_Cell, list[str]] = {}
        for name, point in self._points.items():
            for cell in self._own[name] + (self._own[exponent_of(name)] if point.exponent else []):
                self._users.setdefault(cell, []).append(name)
        self._cells = dict.fromkeys(self._users, 0)
        self._decoded: dict[str, tuple[float | None, Words]] = {}
        self._last_set: dict[str, float | None] = {}
        self._lock = threading.RLock()
        self.devices = frozenset(point.device_id for point in self._points.values())
        self.client_writes = 0
        self.watchers: dict[str, Callable[[], None]] = {}
        """Each is called when the point of that name has changed."""

    def fetch(self, device: int | None, table: Table, address: int, count: int) -> Words:
        """KeyError if any address is not mapped."""
        with self._lock:
            return tuple(self._cells[device, table, address + i] for i in range(count))

    def store(self, device: int | None, table: Table, address: int, words: Sequence[int]) -> None:
        with self._lock:
            self.fetch(device, table, address, len(words))
            changed = self._put([(device, table, address + i) for i in range(len(words))], words)
        self._tell(changed)

    def read(self, name: str) -> tuple[float | None, Words]:
        """Its value, or None for no reading, and its words."""
        if (known := self._decoded.get(name)) is not None:
            return known
        with self._lock:
            value, words = None, tuple([self._cells[cell] for cell in self._own[name]])
            with contextlib.suppress(ValueError):
                value = self._plain(name).decode(words)
            self._decoded[name] = value, words
        return value, words

    def words(self, name: str) -> Words:
        return self.read(name)[1]

    def get(self, name: str) -> float | None:
        return self.read(name)[0]

    def set(self, name: str, value: float | None) -> None:
        """None is a dead sensor, and so is a value that the register cannot hold."""
        if self._last_set.get(name, math.nan) == value:
            return
        with self._lock:
            changed = self._put(self._own[name], self._encode(name, value))
            self._last_set[name] = value
        self._tell(changed)

    def _put(self, cells: Sequence[_Cell], words: Sequence[int]) -> list[str]:
        changed = []
        for cell, word in zip(cells, words, strict=True):
            if self._cells[cell] != word:
                self._cells[cell] = word
                changed += self._users[cell]
        for name in changed:
            self._decoded.pop(name, None)
            self._last_set.pop(name, None)
        return changed

    def _tell(self, changed: Sequence[str]) -> None:
        for name in changed:
            if name in self.watchers:
                self.watchers[name]()

    def _plain(self, name: str) -> Point:
        point = self._points[name]
        return point.at_power(self.get(exponent_of(name)) or 0) if point.exponent else point

    def _encode(self, name: str, value: float | None) -> Words:
        point = self._plain(name)
        if value is not None and point.values is not None and not point.command:
            return point.pack(self._status_code(name, bool(value)))
        if value is not None and math.isfinite(value):
            with contextlib.suppress(ValueError):
                return point.encode(value, None if point.bit is None else self._other_bits(name))
        return (0xFFFF,) * point.width

    def _other_bits(self, name: str) -> Words | None:
        """None if the register shows a dead sensor, so that setting one bit ends that."""
        users = {other for cell in self._own[name] for other in self._users[cell]}
        bits = (point for other in users if (point := self._points[other]).bit is not None)
        words = self.words(name)
        return None if self._points[name].shows_offline(words, bits) else words

    def _status_code(self, name: str, state: bool) -> int:
        """A code for `state` that also keeps true any other flag that shares the register."""
        users = ((other, self._points[other]) for other in self._users[self._own[name][0]])
        sharing = {other: p.values for other, p in users if p.values is not None}
        wanted = {other: bool(self.get(other)) for other in sharing} | {name: state}
        listed = [code for values in sharing.values() for code in values]
        unlisted = next(code for code in itertools.count() if code not in listed)
        codes = (code for code in (*listed, unlisted) if (code in sharing[name]) == state)
        return max(codes, key=lambda code: sum((code in sharing[n]) == wanted[n] for n in sharing))
