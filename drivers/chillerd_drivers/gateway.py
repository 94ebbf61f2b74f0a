"""Reading and writing named points, within the time that a cycle allows a gateway."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from chillerd_drivers.command_bits import OwnBits
from chillerd_drivers.connection import Connection
from chillerd_drivers.errors import (
    NotSentError,
    PointError,
    RefusedError,
    RequestError,
    UnsafeValueError,
)
from chillerd_drivers.exponent_checks import ExponentCheck
from chillerd_drivers.link_settings import Link
from chillerd_drivers.outages import Outages
from chillerd_drivers.points import Point, Words, exponent_of, with_exponents
from chillerd_drivers.polling import Answer, Poller
from chillerd_drivers.read_blocks import reading_time_s, writing_time_s
from chillerd_drivers.sending import Sender


@dataclass(frozen=True, slots=True)
class Reading:
    value: float | None
    words: Words = ()
    """Empty if no valid reply came."""
    error: str | None = None
    refused: bool = False
    """The device is there, and answered with a Modbus exception."""
    exponent: float = 0
    """What the point's `exponent` read."""


class Gateway:
    """A cycle is `begin_cycle`, a `read` of everything, and then writes and their read-back.

    Its time is spent only while it is at work, so waiting for another gateway costs it none.
    `brief` is for a gateway that others wait for.
    """

    def __init__(self, link: Link, points: Mapping[str, Point], *, brief: bool = False) -> None:
        self._link = link
        self._points = with_exponents(points)
        self._connection = Connection(link)
        self._outages = Outages(map(link.source_of, self._points.values()), brief=brief)
        self._poller = Poller(link, self._points, self._connection, self._outages, brief=brief)
        self._sender = Sender(link, self._connection, self._outages)
        self._bits = OwnBits(link, points)
        self._exponents = ExponentCheck(link, points)
        self._reading_s, self._writing_s = (
            reading_time_s(link, points),
            writing_time_s(link, points),
        )
        self._left_s = self._kept_for_writing_s = 0.0
        self._until = math.inf

    def begin_cycle(self, until: float = math.inf) -> None:
        """Nothing runs past `until`, on the monotonic clock."""
        self._left_s, self._kept_for_writing_s = self._reading_s, self._writing_s
        self._until = until
        for part in (self._outages, self._poller, self._sender, self._bits):
            part.begin_cycle()

    def read(self, names: Iterable[str]) -> dict[str, Reading]:
        """Every named point's reading. A failure is a reading with an error, never an exception."""
        names = list(names)
        exponents = [exponent_of(name) for name in names if self._points[name].exponent]
        with self._on_the_clock():
            answers = self._poll(names + exponents)
        readings = {name: self._reading(name, answers) for name in names}
        for name, reading in readings.items():
            self._bits.seen(name, reading.value)
        return readings

    def assume(self, name: str, value: float) -> None:
        """Say what a bit holds that cannot be read, so that writing its neighbours keeps it."""
        self._bits.seen(name, value)

    def write(self, name: str, value: float) -> None:
        """Carry out one write, or raise a PointError. A wide value goes in a single request."""
        point = self._points[name]
        self._left_s, self._kept_for_writing_s = self._left_s + self._kept_for_writing_s, 0.0
        with self._on_the_clock():
            try:
                words, exponent = self._words_for(name, value)
            except (RequestError, UnsafeValueError) as error:
                raise PointError(self._about(name, error), sent=False) from None
            except ValueError as error:
                message = self._about(name, f"{error}; check its type and scale")
                raise PointError(message, sent=False) from None
            sent = True
            try:
                self._sender.send(point, words)
            except RequestError as error:
                self._outages.not_sent(error)
                sent, message = error.sent, self._about(name, error)
                raise PointError(message, sent=sent, refused=error.refused) from None
            finally:
                if sent:
                    self._bits.written(name, value)
                    self._exponents.written(name, exponent, words)

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def _on_the_clock(self) -> Iterator[None]:
        deadline = self._connection.deadline = min(time.monotonic() + self._left_s, self._until)
        try:
            yield
        finally:
            self._left_s = max(deadline - time.monotonic(), 0.0)

    def _poll(self, names: Iterable[str]) -> dict[str, Answer]:
        answers = self._poller.read(names)
        for name, answer in answers.items():
            self._exponents.seen(name, None if isinstance(answer, RequestError) else answer)
        return answers

    def _fetch(self, *names: str) -> Words:
        """The first point's words, read afresh. Raises if any of the points gives no reply."""
        answers, words = self._poll(names), []
        for name in names:
            if isinstance(answer := answers[name], RequestError):
                raise answer
            words.append(answer)
        return words[0]

    def _words_for(self, name: str, value: float) -> tuple[Words, float | None]:
        """What to send, and the exponent that it depends on, if any."""
        point = self._points[name]
        if dead := self._outages.known_dead(self._link.source_of(point)):
            raise NotSentError(str(dead))
        if point.flag:
            read = self._fetch(name) if self._bits.can_be_read(name) else None
            if read and self._bits.is_offline(name, read):  # writing it back would set every bit
                raise UnsafeValueError(f"it was not sent: {_offline(read)}")
            return point.encode(value, self._bits.around(name, read)), None
        if point.exponent is None or value == point.offset:  # a raw 0 needs no exponent
            return point.encode_within_limits(value), None
        witness = [name] if point.readable and self._exponents.covers(name) else []
        exponent = point.exponent.decode(self._fetch(exponent_of(name), *witness))
        if doubt := self._exponents.judge(name, exponent):
            raise UnsafeValueError(f"{value:g} was not sent: {doubt}")
        return point.at_power(exponent).encode_within_limits(value), exponent

    def _reading(self, name: str, answers: Mapping[str, Answer]) -> Reading:
        point, words, exponent = self._points[name], answers[name], 0.0
        if isinstance(words, RequestError):
            return Reading(None, (), self._about(name, words), isinstance(words, RefusedError))
        if self._bits.is_offline(name, words):
            return Reading(None, words, self._about(name, _offline(words)))
        if point.exponent:
            power = self._reading(exponent_of(name), answers)
            if power.value is None:
                return Reading(None, words, power.error)
            point, exponent = point.at_power(power.value), power.value
            if (doubt := self._exponents.judge(name, exponent)) and any(words):
                return Reading(None, words, self._about(name, doubt), exponent=exponent)
        try:
            return Reading(point.decode(words), words, exponent=exponent)
        except ValueError as error:
            return Reading(None, words, self._about(name, error))

    def _about(self, name: str, problem: object) -> str:
        point, link = self._points[name], self._link
        through = f" on gateway {link.name}" if link.name else ""
        return f"{name}{through} at {point.place} of device {link.device_of(point)}: {problem}"


def _offline(words: Words) -> str:
    shown = "".join(f"{word:04X}" for word in words)
    return f"its register reads 0x{shown}, which means that the device is offline"
