"""How to reach a gateway, and how to treat it."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import NamedTuple

from chillerd_drivers.points import Point, WriteFunction


class ReadGroup(NamedTuple):
    """The points of one group on one unit. They fail together."""

    device: int
    group: str | None


class Framing(StrEnum):
    TCP = "tcp"
    RTU = "rtu"


@dataclass(frozen=True, slots=True)
class Unlock:
    """A word that opens a device to writes. With no `device_id`, each device has its own."""

    point: Point
    value: int

    def point_for(self, device: int) -> Point:
        return replace(self.point, device_id=device) if self.point.device_id is None else self.point


@dataclass(frozen=True, slots=True)
class Link:
    host: str
    port: int = 502
    device_id: int = 1
    timeout_s: float = 3.0
    framing: Framing = Framing.TCP
    write_function: WriteFunction = WriteFunction.SINGLE
    connect_delay_s: float = 0.0
    request_gap_s: float = 0.0
    unlock: Unlock | None = None
    name: str | None = None
    """What messages call it, where a plant has several."""

    @property
    def endpoint(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    def device_of(self, point: Point) -> int:
        return self.device_id if point.device_id is None else point.device_id

    def source_of(self, point: Point) -> ReadGroup:
        return ReadGroup(self.device_of(point), point.group)

    def is_broadcast(self, device: int) -> bool:
        """On a serial line, every unit carries out a write to unit 0, and none replies."""
        return device == 0 and self.framing is Framing.RTU
