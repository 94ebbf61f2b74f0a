"""Merging points into read requests, and the time that a cycle's requests may take."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto

from chillerd_drivers.link_settings import Framing, Link, ReadGroup
from chillerd_drivers.points import Point, Table, with_exponents

_MOST_BITS, _MOST_REGISTERS = 2000, 125

# Each half of a cycle may lose this many whole timeouts, on top of a usual reply time a request.
_TIMEOUTS_READING, _TIMEOUTS_WRITING = 3, 2
_USUAL_REPLY_TIMEOUTS = 0.05


class Shape(Enum):
    """The ways to ask for points, in the order in which they are tried."""

    MERGED = auto()
    BYTE = auto()
    """Eight bits, from a multiple of eight."""
    SINGLE = auto()


@dataclass(frozen=True, slots=True)
class Block:
    """One read request."""

    device: int
    table: Table
    address: int
    count: int
    names: tuple[str, ...]
    sources: tuple[ReadGroup, ...]
    shape: Shape = Shape.MERGED

    @property
    def is_shared(self) -> bool:
        """Whether it reads the points of several groups."""
        return len(self.sources) > 1


def merge(link: Link, points: Mapping[str, Point], apart: Iterable[ReadGroup] = ()) -> list[Block]:
    """Only points that touch are merged: a device may refuse a read that spans a hole.

    Each source in `apart` is merged with no other.
    """
    singles: dict[ReadGroup | None, list[Block]] = {source: [] for source in (None, *apart)}
    for name, point in points.items():
        source = link.source_of(point)
        single = Block(source.device, point.table, point.address, point.width, (name,), (source,))
        singles[source if source in singles else None].append(single)
    return [block for each in singles.values() for block in _joined(each)]


def _joined(singles: list[Block]) -> list[Block]:
    blocks: list[Block] = []
    for block in sorted(singles, key=lambda b: (b.device, b.table, b.address)):
        last = blocks[-1] if blocks else None
        if last and (last.device, last.table) == (block.device, block.table):
            count = max(last.count, block.address + block.count - last.address)
            most = _MOST_BITS if block.table.holds_bits else _MOST_REGISTERS
            if block.address <= last.address + last.count and count <= most:
                names, sources = last.names + block.names, last.sources + block.sources
                blocks[-1] = replace(
                    last, count=count, names=names, sources=(*dict.fromkeys(sources),)
                )
                continue
        blocks.append(block)
    return blocks


def reshape(block: Block, points: Mapping[str, Point]) -> list[Block]:
    """The next way, if any, to ask for a block whose address or quantity is refused."""

    def sources(names: list[str]) -> tuple[ReadGroup, ...]:
        return tuple(dict.fromkeys(ReadGroup(block.device, points[name].group) for name in names))

    by_bytes = block.table.holds_bits and block.shape is Shape.MERGED
    spans: dict[tuple[int, int], list[str]] = {}
    for name in block.names:
        point = points[name]
        span = (point.address // 8 * 8, 8) if by_bytes else (point.address, point.width)
        spans.setdefault(span, []).append(name)
    shape = Shape.BYTE if by_bytes else Shape.SINGLE
    if list(spans) == [(block.address, block.count)]:
        return reshape(replace(block, shape=shape), points) if by_bytes else []
    return [
        Block(block.device, block.table, *span, tuple(names), sources(names), shape)
        for span, names in spans.items()
    ]


def reading_time_s(link: Link, points: Mapping[str, Point]) -> float:
    """Enough to read each point alone, should the device refuse merged reads."""
    return _time_s(
        link, _TIMEOUTS_READING + _moved_to_reading(link, points), len(with_exponents(points))
    )


def writing_time_s(link: Link, points: Mapping[str, Point]) -> float:
    """Enough to write each command, and to read it back."""
    commands = [point for point in points.values() if point.command]
    requests = sum(2 + (point.bit is not None) + 2 * bool(point.exponent) for point in commands)
    unlocks = len({link.device_of(point) for point in commands}) if link.unlock else 0
    return _time_s(link, _TIMEOUTS_WRITING - _moved_to_reading(link, points), requests + unlocks)


def io_deadline_s(link: Link, points: Mapping[str, Point]) -> float:
    """The most that one gateway's I/O takes in a cycle."""
    return reading_time_s(link, points) + writing_time_s(link, points)


def _moved_to_reading(link: Link, points: Mapping[str, Point]) -> int:
    """Finding a silent group on a unit takes two timeouts, and under RTU each costs double."""
    sources = {link.source_of(point) for point in points.values()}
    return link.framing is Framing.RTU and len(sources) > len({each.device for each in sources})


def _time_s(link: Link, timeouts: int, requests: int) -> float:
    per_request_s = link.request_gap_s + _USUAL_REPLY_TIMEOUTS * link.timeout_s
    return timeouts * (link.timeout_s + link.connect_delay_s) + requests * per_request_s
