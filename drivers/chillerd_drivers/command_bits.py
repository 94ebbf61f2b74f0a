"""Commands that are bits of one register. To write one is to write them all.

A device's reads may lag its writes. So a bit that was written counts as written, and not as read,
until a read has shown it or the lag must be over. Other people's bits are always taken as read.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from chillerd_drivers.link import Link
from chillerd_drivers.points import Point, Words

_LONGEST_LAG_S = 10.0


@dataclass(frozen=True, slots=True)
class _Unseen:
    value: bool
    at: float
    ambiguous: bool
    """An earlier write is unseen too, so a stale read could match by chance."""


class OwnBits:
    def __init__(self, link: Link, points: Mapping[str, Point]) -> None:
        registers: dict[tuple[int, int], dict[str, Point]] = {}
        for name, point in points.items():
            if point.bit is not None:
                registers.setdefault((link.device_of(point), point.address), {})[name] = point
        self._sharing = {name: bits for bits in registers.values() for name in bits}
        self._unseen: dict[str, _Unseen] = {}
        self._last: dict[str, bool] = {}

    def begin_cycle(self) -> None:
        since = time.monotonic() - _LONGEST_LAG_S
        self._unseen = {name: bit for name, bit in self._unseen.items() if bit.at > since}

    def seen(self, name: str, value: float | None) -> None:
        if name in self._sharing and value is not None:
            self._last[name] = bool(value)
            bit = self._unseen.get(name)
            if bit and bit.value == bool(value) and not bit.ambiguous:
                del self._unseen[name]

    def written(self, name: str, value: float) -> None:
        if name in self._sharing:
            earlier = self._unseen.get(name)
            ambiguous = earlier is not None and (earlier.ambiguous or earlier.value != bool(value))
            self._unseen[name] = _Unseen(bool(value), time.monotonic(), ambiguous)
            self._last[name] = bool(value)

    def can_be_read(self, name: str) -> bool:
        """Whether `name` is a bit of a register that shows what it holds."""
        return any(point.readable for point in self._sharing.get(name, {}).values())

    def around(self, name: str, read: Words | None) -> Words | None:
        """The register into which the bit `name` goes: as it was `read`, if it could be."""
        for other, point in self._sharing.get(name, {}).items():
            if other in self._unseen:
                read = point.encode(self._unseen[other].value, read)
            elif not point.readable:
                read = point.encode(self._last.get(other, False), read)
        return read
