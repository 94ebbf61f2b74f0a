"""Where a value lives on a device, and how it is packed into 16-bit words."""

import math
import struct
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

from chillerd_drivers.errors import UnsafeValueError

Words = tuple[int, ...]
ADDRESSES = 65536
_ROUNDING = 1e-7  # of a float32


class Table(StrEnum):
    COIL = "coil"
    DISCRETE = "discrete"
    INPUT = "input"
    HOLDING = "holding"

    @property
    def holds_bits(self) -> bool:
        return self in (Table.COIL, Table.DISCRETE)

    @property
    def writable(self) -> bool:
        return self in (Table.COIL, Table.HOLDING)


class DataType(StrEnum):
    UINT16 = "uint16"
    INT16 = "int16"
    UINT32 = "uint32"
    INT32 = "int32"
    FLOAT32 = "float32"
    FLOAT64 = "float64"

    @property
    def is_float(self) -> bool:
        return self in (DataType.FLOAT32, DataType.FLOAT64)


class Order(StrEnum):
    """A is the most significant byte. CDAB reverses the words, and BADC the bytes within each."""

    ABCD = "ABCD"
    CDAB = "CDAB"
    BADC = "BADC"
    DCBA = "DCBA"


class WriteFunction(StrEnum):
    SINGLE = "single"
    MULTIPLE = "multiple"


_FORMATS = {kind: struct.Struct(f">{code}") for kind, code in zip(DataType, "HhIifd", strict=True)}
_PREFIXES = {Table.COIL: 0, Table.DISCRETE: 1, Table.INPUT: 3, Table.HOLDING: 4}
_DEAD_SENSOR = frozenset(
    bytes.fromhex(text) for text in ("7fff", "8000", "ffff", "7fffffff", "80000000", "ffffffff")
)
# As a status word, 0x8000 is only its top bit, and may well be meant.
_OFFLINE_STATUS = frozenset(code for code in _DEAD_SENSOR if code[-1])


def parse_register(number: int) -> tuple[Table, int]:
    """The table and wire address of a manual's number: 40001 and 400001 are holding address 0."""
    prefix, ordinal = divmod(number, 100_000 if number >= 100_000 else 10_000)
    for table, its_prefix in _PREFIXES.items():
        if prefix == its_prefix and 1 <= ordinal <= ADDRESSES:
            return table, ordinal - 1
    raise ValueError(
        f"{number} is not a register number. Coils count from 1, discrete inputs from 10001, "
        "input registers from 30001 and holding registers from 40001 (or 100001, 300001, 400001)"
    )


@dataclass(frozen=True, slots=True)
class Point:
    """value = raw × scale + offset; or, for a flag, 1.0 or 0.0."""

    table: Table
    address: int
    type: DataType = DataType.UINT16
    order: Order = Order.ABCD
    scale: float = 1.0
    offset: float = 0.0
    flag: bool = False
    command: bool = False
    """It holds what a client wrote, so no value of it means a dead sensor."""
    bit: int | None = None
    values: tuple[int, ...] | None = None
    on: int = 1
    off: int = 0
    invalid: tuple[float, ...] = ()
    min: float | None = None
    max: float | None = None
    device_id: int | None = None
    write_function: WriteFunction | None = None
    readable: bool = True
    """False for a command whose own address does not show what was written."""
    exponent: "Point | None" = None
    """Holds a power of ten that multiplies `scale`."""
    band: tuple[float, float] | None = field(default=None, compare=False)
    """Nothing outside it is written. It also shows whether an `exponent` can be right."""
    floor: float | None = field(default=None, compare=False)
    """A value at or above it is never rounded to below it. A lower value may still be written."""
    group: str | None = field(default=None, compare=False)
    """Points of one group fail together, as those of one machine behind a protocol gateway do."""

    def at_power(self, exponent: float) -> "Point":
        """The plain point that this is while its `exponent` reads so."""
        return replace(self, scale=self.scale * 10.0**exponent, exponent=None)

    @property
    def resolution(self) -> float:
        """The least change that it can hold; 0 for a float."""
        return 0.0 if self.type.is_float else abs(self.scale)

    @property
    def width(self) -> int:
        return 1 if self.table.holds_bits else _FORMATS[self.type].size // 2

    @property
    def register(self) -> str:
        """Its number as manuals print it."""
        return f"{_PREFIXES[self.table]}{self.address + 1:0{4 if self.address < 9999 else 5}d}"

    @property
    def place(self) -> str:
        return f"{self.table} {self.address} (register {self.register})"

    @property
    def bit_place(self) -> tuple[int, int]:
        """For a `bit`: the address of the word that holds it, and its mask there."""
        return next((self.address + i, word) for i, word in enumerate(self.encode(1)) if word)

    def shows_offline(self, words: Sequence[int], neighbours: Iterable["Point"]) -> bool:
        """For a `bit`: whether its register is all ones, as that of an offline device is.

        It is not, if each of those ones is a bit that `neighbours` gives a meaning to.
        """
        if self._bytes(words) not in _OFFLINE_STATUS:
            return False
        unexplained = dict(enumerate(words, self.address))
        for address, mask in (point.bit_place for point in neighbours):
            unexplained[address] = unexplained.get(address, 0) & ~mask
        return any(unexplained.values())

    def is_dead_code(self, words: Sequence[int]) -> bool:
        """Whether `words` are one of the usual codes for a dead sensor."""
        return self._bytes(words) in _DEAD_SENSOR

    def decode(self, words: Sequence[int]) -> float:
        """The value in `words`. The ValueError says why they are no reading."""
        raw = self.unpack(words)
        # The manual may give a signed value's code in hexadecimal, or a float's in few digits.
        if any(self._is_code(words, raw, code) for code in self.invalid):
            raise ValueError(f"it reads {raw:g}, which is listed under invalid")
        meant = self.command or self.bit is not None or raw in (*(self.values or ()), self.on)
        if not math.isfinite(raw) or (not meant and self.is_dead_code(words)):
            raise ValueError(f"it reads 0x{self._bytes(words).hex().upper()}: a dead sensor")
        if self.flag:
            return float(self._is_set(raw))
        value = raw * self.scale + self.offset
        slack = _ROUNDING * abs(value)
        if self.min is not None and value + slack < self.min:
            raise ValueError(f"it reads {value:g}, below its min of {self.min:g}")
        if self.max is not None and value - slack > self.max:
            raise ValueError(f"it reads {value:g}, above its max of {self.max:g}")
        return value

    def encode(self, value: float, current: Sequence[int] | None = None) -> Words:
        """The words for `value`; a `bit` changes only itself in `current`. Nothing is wrapped."""
        if self.bit is not None:
            held = int.from_bytes(self._bytes(current)) if current else 0
            held = held | 1 << self.bit if value else held & ~(1 << self.bit)
            return self._words(held.to_bytes(2 * self.width))
        if self.flag:
            return self.pack(self.on if value else self.off)
        return self.pack((value - self.offset) / self.scale)

    def encode_within_limits(self, value: float) -> Words:
        """The words to write for a number. UnsafeValueError if they would be outside its limits."""
        words = self._rounded_inward(value)
        held, (low, high) = self._value_of(words), self._limits(value)
        if not _is_within(held, low, high):
            raise UnsafeValueError(f"{held:g} was not sent: it is outside {low:g} to {high:g}")
        return words

    def quantize(self, value: float) -> float:
        """What reads back once `value` is written."""
        if self.flag:
            return float(bool(value))
        if self.exponent:  # its resolution is not known until it is read
            return value
        return self._value_of(self._rounded_inward(value))

    def pack(self, raw: float) -> Words:
        if self.table.holds_bits:
            return (int(bool(raw)),)
        try:
            if math.isfinite(raw):
                packed = _FORMATS[self.type].pack(raw if self.type.is_float else round(raw))
                return self._words(packed)
        except (struct.error, OverflowError):
            pass
        raise ValueError(f"the raw value {raw:g} does not fit {self.type}")

    def unpack(self, words: Sequence[int]) -> float:
        if self.table.holds_bits:
            return words[0]
        raw: float = _FORMATS[self.type].unpack(self._bytes(words))[0]
        return raw

    def _value_of(self, words: Sequence[int]) -> float:
        return self.unpack(words) * self.scale + self.offset

    def _limits(self, value: float) -> tuple[float, float]:
        low, high = self.band or (-math.inf, math.inf)
        if self.min is not None:
            low = max(low, self.min)
        if self.floor is not None and _is_within(value, self.floor, math.inf):
            low = max(low, self.floor)
        return low, high if self.max is None else min(high, self.max)

    def _rounded_inward(self, value: float) -> Words:
        """The nearest count; or the next one, if only the rounding would cross a limit."""
        words, (low, high) = self.encode(value), self._limits(value)
        held = self._value_of(words)
        if _is_within(value, low, high) and not _is_within(held, low, high):
            return self.encode(held + math.copysign(self.resolution, value - held))
        return words

    def _is_set(self, raw: float) -> bool:
        if self.bit is not None:
            return bool(int(raw) >> self.bit & 1)
        if self.values is not None:
            return raw in self.values
        return raw != 0 if (self.on, self.off) == (1, 0) else raw == self.on

    def _is_code(self, words: Sequence[int], raw: float, code: float) -> bool:
        close = self.type.is_float and math.isclose(raw, code, rel_tol=1e-6)
        return close or code in (raw, int.from_bytes(self._bytes(words)))

    def _bytes(self, words: Sequence[int]) -> bytes:
        return struct.pack(f">{len(words)}H", *self._reordered(words))

    def _words(self, packed: bytes) -> Words:
        return self._reordered(struct.unpack(f">{len(packed) // 2}H", packed))

    def _reordered(self, words: Sequence[int]) -> Words:
        """Wire order to ABCD, or back: each order is its own inverse."""
        if self.order in (Order.BADC, Order.DCBA):
            words = [(word & 0xFF) << 8 | word >> 8 for word in words]
        return tuple(reversed(words) if self.order in (Order.CDAB, Order.DCBA) else words)


def _is_within(value: float, low: float, high: float) -> bool:
    slack = _ROUNDING * max(abs(value), 1.0)
    return low - slack <= value <= high + slack


def exponent_of(name: str) -> str:
    return f"{name}.exponent"


def with_exponents(points: Mapping[str, Point]) -> dict[str, Point]:
    """`points`, and each one's exponent under a name of its own."""
    return {**points} | {
        exponent_of(name): replace(point.exponent, group=point.group)
        for name, point in points.items()
        if point.exponent
    }
