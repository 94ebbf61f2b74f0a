"""Deciding whether to believe the exponent of a point that has a band.

A wrong exponent makes a write ten times too large or too small, and the write then reads back as
it was meant. So an exponent is judged by the numbers that its registers already hold:

1. At first, it is believed if it brings those numbers near their bands.
2. A new exponent is believed if it does that, and the numbers have changed with it.
3. The old exponent is doubted if a number has moved tenfold, and away from its band.

Points that share an exponent register are judged together. A register that holds 0, or cannot be
read, shows nothing. If there are no others, the first exponent must be taken on trust. But 0 is
also what a blank register reads, so it is taken only where too small a value is still in the band.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from chillerd_drivers.link_settings import Link
from chillerd_drivers.points import Point, Table, Words

# "Near a band" is a range of ten to one, so that only one exponent fits. A band that is wider than
# this ratio counts from its top, which leaves room for a value half as large again as the top.
_WIDEST_RATIO = 4.5
# An exponent that nothing confirms must make the top of the band at least this many counts.
_FEWEST_COUNTS = 50


@dataclass(slots=True)
class _ExponentRegister:
    points: dict[str, Point] = field(default_factory=dict)
    held: dict[str, float] = field(default_factory=dict)
    """Each point's raw number, as last read. NaN where its device is offline."""
    believed: float | None = None
    held_when_believed: dict[str, float] = field(default_factory=dict)

    @property
    def numbers(self) -> dict[str, float]:
        """Those that say something about the exponent."""
        return {name: raw for name, raw in self.held.items() if raw and math.isfinite(raw)}

    def doubt(self, exponent: float) -> str | None:
        numbers = self.numbers
        near = {n for n, raw in numbers.items() if _is_near_band(self.points[n], raw, exponent)}
        far, before = numbers.keys() - near, self.held_when_believed
        if self.believed is None:
            if not numbers:
                return self._doubt_of_blank(exponent)
            if len(near) <= len(far):
                name = min(far)
                value = numbers[name] * self.points[name].at_power(exponent).scale
                return (
                    f"{name} would then hold {value + self.points[name].offset:g}; "
                    "check exponent and scale, or set a usual value at the device"
                )
        elif exponent != self.believed:
            if sum(numbers[name] != before.get(name) for name in near) <= len(far):
                return (
                    f"it was {self.believed:g}, and no value has changed to match; "
                    "if the change is real, set a usual value at the device, or restart"
                )
        elif moved := [name for name in far if _is_rescaled(before.get(name, 0), numbers[name])]:
            return f"{min(moved)} has moved tenfold without it; set a usual value at the device"
        return None

    def believe(self, exponent: float) -> None:
        self.believed = exponent
        self.held_when_believed |= self.numbers

    def _doubt_of_blank(self, exponent: float) -> str | None:
        if self.held and not any(map(math.isfinite, self.held.values())):
            return "the device seems to be offline"
        for point in self.points.values():
            least, most = _sizes(point)
            coarse = _FEWEST_COUNTS * point.at_power(exponent).resolution > most
            if exponent == 0 and (least > 0 or coarse):
                return (
                    "a blank register reads the same, and no value confirms it; "
                    "if it is always 0, remove exponent from this point"
                )
        return None


class ExponentCheck:
    """Points with no band, or no exponent, are passed over."""

    def __init__(self, link: Link, points: Mapping[str, Point]) -> None:
        registers: dict[tuple[int, Table, int], _ExponentRegister] = {}
        self._register_of: dict[str, _ExponentRegister] = {}
        for name, point in points.items():
            if point.band and (source := point.exponent):
                place = link.device_of(source), source.table, source.address
                register = self._register_of[name] = registers.setdefault(
                    place, _ExponentRegister()
                )
                register.points[name] = point

    def covers(self, name: str) -> bool:
        return name in self._register_of

    def seen(self, name: str, words: Words | None) -> None:
        """Say what a point holds; None if it gave no reply. Do so for all before `judge`."""
        if register := self._register_of.get(name):
            register.held.pop(name, None)
            if words:
                point = register.points[name]
                register.held[name] = math.nan if point.is_dead_code(words) else point.unpack(words)

    def judge(self, name: str, exponent: float) -> str | None:
        """Why `exponent` is not believed, or None if it is."""
        if (register := self._register_of.get(name)) is None:
            return None
        if doubt := register.doubt(exponent):
            return f"its exponent reads {exponent:g}, which is not believed: {doubt}"
        if exponent or register.numbers:  # a blank may yet be filled in
            register.believe(exponent)
        return None

    def written(self, name: str, exponent: float | None, words: Words) -> None:
        """A number that was written under an exponent is no evidence for another."""
        if exponent is not None and (register := self._register_of.get(name)):
            register.believe(exponent)
            register.held_when_believed[name] = register.points[name].unpack(words)


def _sizes(point: Point) -> tuple[float, float]:
    """The least and the greatest distance of its band from the value of a raw 0."""
    low, high = (bound - point.offset for bound in point.band or (0.0, 0.0))
    return max(low, -high, 0.0), max(high, -low)


def _is_near_band(point: Point, raw: float, exponent: float) -> bool:
    least, most = _sizes(point)
    top = math.sqrt(10 * max(least, most / _WIDEST_RATIO) * most)
    return top / 10 < abs(raw * point.at_power(exponent).scale) <= top


def _is_rescaled(before: float, now: float) -> bool:
    """Whether they differ by a power of ten, to within one count of the smaller."""
    small, large = sorted((abs(before), abs(now)))
    if not (small > 0 and math.isfinite(large / small)):
        return False
    decades = round(math.log10(large / small))
    return decades > 0 and abs(large / 10.0**decades - small) < min(1.0, small / 10)
