"""Reading and writing named points within a cycle's deadline, around whatever is dead."""

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from chillerd_drivers.blocks import Block, io_deadline_s, merge, reading_time_s
from chillerd_drivers.connection import Connection
from chillerd_drivers.failures import (
    DroppedError,
    NotSentError,
    PointError,
    RefusedError,
    RequestError,
    UnansweredError,
)
from chillerd_drivers.link import Link
from chillerd_drivers.points import Point, Words


@dataclass(frozen=True, slots=True)
class Reading:
    value: float | None
    words: Words = ()
    """Empty if no valid reply came."""
    error: str | None = None
    refused: bool = False
    """The device is there, and answered with a Modbus exception."""


class Gateway:
    """A cycle is `begin_cycle`, one `read` of everything, and then writes and their read-back."""

    def __init__(self, link: Link, points: Mapping[str, Point]) -> None:
        self._link, self._points = link, dict(points)
        self._connection = Connection(link)
        self._reading_s = reading_time_s(link, points)
        self._writing_s = io_deadline_s(link, points) - self._reading_s
        self._first_read = self._idle = True
        self._answered: set[int] = set()
        self._silent: dict[int, RequestError] = {}
        self._unanswered_at: dict[Block, float] = {}
        self._split: set[Block] = set()

    def begin_cycle(self) -> None:
        self._first_read = self._idle = True
        self._connection.deadline = time.monotonic() + self._reading_s

    def read(self, names: Iterable[str]) -> dict[str, Reading]:
        """Every named point's reading. A failure is a reading with an error, never an exception."""
        wanted = {name: self._points[name] for name in names}
        # What was silent last time is asked last, and in turn, so that it starves nothing else.
        blocks = sorted(
            merge(self._link, wanted),
            key=lambda block: (block.device in self._silent, self._unanswered_at.get(block, 0.0)),
        )
        if self._first_read:
            self._answered, self._silent = set(), {}
        readings: dict[str, Reading] = {}
        try:
            for block in blocks:
                readings |= self._read_block(block)
        except NotSentError as error:
            readings = {name: self._failed(name, error) for name in wanted} | readings
        if self._first_read:
            self._first_read = False
            self._connection.deadline += self._writing_s
        return {name: readings[name] for name in wanted}

    def write(self, name: str, value: float) -> None:
        """Send one write, once. A wide value goes in a single request."""
        point, sent = self._points[name], False
        device = self._link.device_of(point)
        try:
            if device in self._silent:
                raise self._silent[device].with_traceback(None)
            current = None
            if point.bit is not None:
                current = self._connection.read(device, point.table, point.address, point.width)
            words, sent = point.encode(value, current), True
            how = point.write_function or self._link.write_function
            self._connection.write(device, point.table, point.address, words, how)
        except RequestError as error:
            raise PointError(self._about(name, error), sent=sent and error.sent) from None
        except ValueError as error:
            message = self._about(name, f"{error}; check its type and scale")
            raise PointError(message, sent=False) from None

    def close(self) -> None:
        self._connection.close()

    def _read_block(self, block: Block) -> dict[str, Reading]:
        if block.device in self._silent:
            return {name: self._failed(name, self._silent[block.device]) for name in block.names}
        if block in self._split:
            singles = (merge(self._link, {name: self._points[name]})[0] for name in block.names)
            return {name: r for single in singles for name, r in self._read_block(single).items()}
        try:
            words = self._fetch(block)
        except NotSentError:
            raise
        except RequestError as error:
            self._note(block, error)
            if block in self._split:
                return self._read_block(block)
            return {name: self._failed(name, error) for name in block.names}
        self._answered.add(block.device)
        self._unanswered_at.pop(block, None)
        return {name: self._decode(name, words, block.address) for name in block.names}

    def _fetch(self, block: Block) -> Words:
        """A socket that sat idle may have been dropped without a word: that earns one more try."""
        reused, idle, self._idle = self._connection.is_open, self._idle, False
        request = block.device, block.table, block.address, block.count
        try:
            return self._connection.read(*request)
        except (DroppedError, UnansweredError) as error:
            if not (reused and (idle or isinstance(error, DroppedError))):
                raise
        return self._connection.read(*request)

    def _note(self, block: Block, error: RequestError) -> None:
        if isinstance(error, RefusedError):
            self._answered.add(block.device)
            if len(block.names) > 1:  # one bad address must not blind its neighbours
                self._split.add(block)
        elif isinstance(error, UnansweredError):
            self._unanswered_at[block] = time.monotonic()
            if block.device not in self._answered:
                self._silent[block.device] = error

    def _decode(self, name: str, block: Words, start: int) -> Reading:
        point = self._points[name]
        words = block[point.address - start :][: point.width]
        try:
            return Reading(point.decode(words), words)
        except ValueError as error:
            return Reading(None, words, self._about(name, error))

    def _failed(self, name: str, error: RequestError) -> Reading:
        return Reading(None, (), self._about(name, error), isinstance(error, RefusedError))

    def _about(self, name: str, problem: object) -> str:
        point = self._points[name]
        return f"{name} at {point.place} of device {self._link.device_of(point)}: {problem}"
