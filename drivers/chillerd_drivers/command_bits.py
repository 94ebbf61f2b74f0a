"""Points that are bits of one register. To write one is to write them all.

A device's reads may lag its writes. So a bit that was written counts as written, and not as read,
until a read has shown it or the lag must be over. Other people's bits are always taken as read.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from chillerd_drivers.link_settings import Link
from chillerd_drivers.points import Point, Table, Words

# How long a device's reads may go on showing a register as it was before a write.
_LONGEST_LAG_S = 10.0


@dataclass(frozen=True, slots=True)
class _Unseen:
    value: bool
    at: float
    ambiguous: bool
    """An earlier write is unseen too, so a stale read could match by chance."""


class OwnBits:
    def __init__(self, link: Link, points: Mapping[str, Point]) -> None:
        self._points = {name: point for name, point in points.items() if point.bit is not None}
        in_word: dict[tuple[int, Table, int], list[str]] = {}
        for name, point in self._points.items():
            word = link.device_of(point), point.table, point.bit_place[0]
            in_word.setdefault(word, []).append(name)
        self._sharing = {
            name: [
                other
                for address in range(point.address, point.address + point.width)
                for other in in_word.get((link.device_of(point), point.table, address), ())
            ]
            for name, point in self._points.items()
        }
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
        return any(self._points[other].readable for other in self._sharing.get(name, ()))

    def is_offline(self, name: str, words: Words) -> bool:
        """Whether the register of the bit `name` reads as that of an offline device does."""
        neighbours = [self._points[other] for other in self._sharing.get(name, ())]
        return name in self._points and self._points[name].shows_offline(words, neighbours)

    def around(self, name: str, read: Words | None) -> Words | None:
        """The register into which the bit `name` goes: as it was `read`, if it could be."""
        if (point := self._points.get(name)) is None:
            return None
        words = list(read or [0] * point.width)
        for other in self._sharing[name]:
            if other in self._unseen:
                value = self._unseen[other].value
            elif not self._points[other].readable:
                value = self._last.get(other, False)
            else:
                continue
            address, mask = self._points[other].bit_place
            index = address - point.address
            words[index] = words[index] | mask if value else words[index] & ~mask
        return tuple(words)
