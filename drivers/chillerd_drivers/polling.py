"""Reading named points around whatever is dead, refused or slow, and learning what that is."""

import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from chillerd_drivers.connection import Connection
from chillerd_drivers.errors import (
    BusyError,
    DeviceFailureError,
    DroppedError,
    MisaddressedError,
    NoPathError,
    NotSentError,
    OutOfTimeError,
    RefusedError,
    RequestError,
    UnansweredError,
    UnreachableError,
)
from chillerd_drivers.link import Link
from chillerd_drivers.points import Point, Words
from chillerd_drivers.read_blocks import Block, merge, reshape

_RESHAPED_FOR_CYCLES = 10
_FRESH_SOCKETS_FOR_CYCLES = 1000

Answer = Words | RequestError


@dataclass(frozen=True, slots=True)
class _Reshaped:
    blocks: list[Block]
    until_cycle: int


class Poller:
    """With `brief`, a gateway behind which nothing answers gets only one timeout a cycle.

    That leaves no time to try a new socket, in case the old one was dropped without a word while
    it sat idle. So after such a silence, each cycle begins on a new one for a good while.
    """

    def __init__(
        self, link: Link, points: Mapping[str, Point], connection: Connection, *, brief: bool
    ) -> None:
        self._link, self._points, self._connection, self._brief = link, points, connection, brief
        self._cycle = 1
        self._idle = True
        self._fresh_sockets_until = 0
        self._answered: set[int] = set()
        self._silent: dict[int, RequestError] = {}
        self._last_silent: dict[int, int] = {}  # the cycle, for a device not heard from since
        self._unreachable: RequestError | None = None
        self._unanswered_at: dict[Block, float] = {}
        self._failing: set[Block] = set()
        self._reshaped: dict[Block, _Reshaped] = {}

    def begin_cycle(self) -> None:
        still = {d: at for d, at in self._last_silent.items() if d not in self._answered}
        self._last_silent = still | dict.fromkeys(self._silent, self._cycle)
        self._cycle += 1
        self._idle = True
        if self._cycle < self._fresh_sockets_until:
            self._connection.close()
        self._answered, self._silent, self._unreachable = set(), {}, None
        self._reshaped = {b: r for b, r in self._reshaped.items() if r.until_cycle > self._cycle}

    def read(self, names: Iterable[str]) -> dict[str, Answer]:
        # What was silent last time is asked last, and in turn, so that it starves nothing else.
        blocks = merge(self._link, {name: self._points[name] for name in names})
        blocks.sort(
            key=lambda b: (self._last_silent.get(b.device, 0), self._unanswered_at.get(b, 0))
        )
        pending, answers = deque(blocks), dict[str, Answer]()
        while pending:
            block = pending.popleft()
            if block not in self._reshaped:
                try:
                    answers |= self._read_block(block)
                except NotSentError as error:
                    unread = (name for rest in (block, *pending) for name in rest.names)
                    return answers | dict.fromkeys(unread, self._cause(error, answers.values()))
            if block in self._reshaped:
                pending.extendleft(reversed(self._reshaped[block].blocks))
        return answers

    def known_dead(self, device: int) -> RequestError | None:
        """Why `device` is not worth another timeout in this cycle."""
        return self._unreachable or self._silent.get(device)

    def write_failed(self, device: int, error: RequestError) -> None:
        if isinstance(error, UnreachableError):
            self._unreachable = error
        elif isinstance(error, UnansweredError):
            self._answered.discard(device)

    def _read_block(self, block: Block) -> dict[str, Answer]:
        if dead := self.known_dead(block.device):
            return dict.fromkeys(block.names, dead)
        try:
            words = self._fetch(block)
        except RequestError as error:
            self._note(block, error)
            if isinstance(error, NotSentError):
                raise
            return {} if block in self._reshaped else dict.fromkeys(block.names, error)
        self._answered.add(block.device)
        self._unanswered_at.pop(block, None)
        self._failing.discard(block)
        points = ((name, self._points[name]) for name in block.names)
        return {name: words[p.address - block.address :][: p.width] for name, p in points}

    def _fetch(self, block: Block) -> Words:
        reused, idle, self._idle = self._connection.is_open, self._idle, False
        request = block.device, block.table, block.address, block.count
        try:
            return self._connection.read(*request)
        except (DeviceFailureError, NoPathError):  # these pass, unless they came last time too
            if block in self._failing or block.device in self._last_silent:
                raise
        except BusyError:
            raise
        except (DroppedError, UnansweredError) as error:
            # A socket that sat idle may have been dropped without a word.
            if not (reused and (idle or isinstance(error, DroppedError))):
                raise
            if self._brief and not isinstance(error, DroppedError):
                self._fresh_sockets_until = self._cycle + _FRESH_SOCKETS_FOR_CYCLES
                raise
        return self._connection.read(*request)

    def _note(self, block: Block, error: RequestError) -> None:
        self._failing.add(block)
        if isinstance(error, UnreachableError):
            self._unreachable = error
        elif isinstance(error, RefusedError):
            self._answered.add(block.device)
            # One bad address must not blind its neighbours.
            if isinstance(error, MisaddressedError) and (blocks := reshape(block, self._points)):
                self._reshaped[block] = _Reshaped(blocks, self._cycle + _RESHAPED_FOR_CYCLES)
        elif isinstance(error, UnansweredError):
            self._unanswered_at[block] = time.monotonic()
            if block.device not in self._answered:
                self._silent[block.device] = error
            spoke = self._answered or isinstance(error, NoPathError | BusyError)
            if self._brief and not spoke:
                self._unreachable = error

    def _cause(self, error: RequestError, answers: Iterable[Answer]) -> RequestError:
        """Where no request has been answered, what the time went on says more than that it went."""
        first = next((answer for answer in answers if isinstance(answer, RequestError)), None)
        if first and isinstance(error, OutOfTimeError) and not self._answered:
            return NotSentError(f"the cycle's I/O time ran out on other points: {first}")
        return error
