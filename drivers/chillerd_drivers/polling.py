"""Reading named points around whatever is dead, refused or slow.

Points that touch are read in one request, whatever their groups. If that request fails, each group
is asked alone. A group that fails alone is then read apart, and last, until it answers again.
"""

import time
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from chillerd_drivers.connection import Connection
from chillerd_drivers.errors import (
    PASSING,
    BusyError,
    DroppedError,
    MisaddressedError,
    NotSentError,
    OutOfTimeError,
    RequestError,
    UnansweredError,
)
from chillerd_drivers.link_settings import Link, ReadGroup
from chillerd_drivers.outages import Outages
from chillerd_drivers.points import Point, Words
from chillerd_drivers.read_blocks import Block, merge, reshape

# How long a request that was refused stays split, before it is tried whole again.
_RESHAPED_FOR_CYCLES = 10
# How long each cycle opens a new socket, after an idle one may have been dropped.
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
        self,
        link: Link,
        points: Mapping[str, Point],
        connection: Connection,
        outages: Outages,
        *,
        brief: bool,
    ) -> None:
        self._link, self._points, self._connection = link, points, connection
        self._outages, self._brief = outages, brief
        self._cycle = 1
        self._idle = True
        self._fresh_sockets_until = 0
        self._unanswered_at: dict[Block, float] = {}
        self._failing: set[Block] = set()
        self._reshaped: dict[Block, _Reshaped] = {}

    def begin_cycle(self) -> None:
        self._cycle += 1
        self._idle = True
        if self._cycle < self._fresh_sockets_until:
            self._connection.close()
        self._reshaped = {b: r for b, r in self._reshaped.items() if r.until_cycle > self._cycle}

    def read(self, names: Iterable[str]) -> dict[str, Answer]:
        blocks = merge(self._link, {name: self._points[name] for name in names})
        # Points in no group go first: their reply shows that the gateway itself is there.
        blocks.sort(key=lambda block: any(source.group for source in block.sources))
        pending, answers = self._in_turn(blocks), dict[str, Answer]()
        while pending:
            block = pending.popleft()
            if block in self._reshaped:
                pending.extendleft(reversed(self._reshaped[block].blocks))
            elif dead := self._outages.known_dead(block.sources[0]):
                answers |= dict.fromkeys(block.names, dead)
            else:
                try:
                    answers |= self._read_block(block)
                except NotSentError as error:
                    self._outages.not_sent(error)
                    unread = (name for rest in (block, *pending) for name in rest.names)
                    answers |= dict.fromkeys(unread, self._cause(error, answers.values()))
                    break
                except RequestError as error:
                    if not (instead := self._instead_of(block, error)):
                        answers |= dict.fromkeys(block.names, error)
                    pending = self._in_turn([*instead, *pending])
        self._outages.end_read()
        return answers

    def _in_turn(self, blocks: Iterable[Block]) -> deque[Block]:
        """What has failed is asked apart and last, so that it starves nothing else."""
        outages, parts = self._outages, list[Block]()
        for block in blocks:
            suspects = [source for source in block.sources if outages.is_suspect(source)]
            parts += self._split(block, suspects) if suspects and block.is_shared else [block]
        parts.sort(key=lambda b: (outages.turn(b.sources[0]), self._unanswered_at.get(b, 0)))
        return deque(parts)

    def _split(self, block: Block, apart: Iterable[ReadGroup]) -> list[Block]:
        return merge(self._link, {name: self._points[name] for name in block.names}, apart)

    def _read_block(self, block: Block) -> dict[str, Answer]:
        words = self._fetch(block)
        for source in block.sources:
            self._outages.answered(source)
        self._unanswered_at.pop(block, None)
        self._failing.discard(block)
        points = ((name, self._points[name]) for name in block.names)
        return {name: words[p.address - block.address :][: p.width] for name, p in points}

    def _fetch(self, block: Block) -> Words:
        """One more try, if the failure may pass. A shared block has that try group by group."""
        reused, idle, self._idle = self._connection.is_open, self._idle, False
        request = block.device, block.table, block.address, block.count
        try:
            return self._connection.read(*request)
        except PASSING:
            if block.is_shared or block in self._failing or self._outages.was_silent(block.device):
                raise
        except BusyError:
            raise
        except DroppedError:
            if not reused:
                raise
        except UnansweredError:
            # A socket that sat idle may have been dropped without a word.
            if reused and idle and self._brief:
                self._fresh_sockets_until = self._cycle + _FRESH_SOCKETS_FOR_CYCLES
            if not (reused and idle) or self._brief or block.is_shared:
                raise
        return self._connection.read(*request)

    def _instead_of(self, block: Block, error: RequestError) -> list[Block]:
        """Take note of a failure. Returns the other requests, if any, that may get its points."""
        # One bad address must not blind its neighbours.
        if isinstance(error, MisaddressedError) and (blocks := reshape(block, self._points)):
            for source in block.sources:
                self._outages.answered(source)
            self._reshaped[block] = _Reshaped(blocks, self._cycle + _RESHAPED_FOR_CYCLES)
            return blocks
        if block.is_shared:
            self._outages.shared_read_failed(block.device, error)
            return self._split(block, block.sources)
        self._failing.add(block)
        if isinstance(error, UnansweredError):
            self._unanswered_at[block] = time.monotonic()
        self._outages.read_failed(block.sources[0], error)
        return []

    def _cause(self, error: RequestError, answers: Iterable[Answer]) -> RequestError:
        """Where no request has been answered, what the time went on says more than that it went."""
        first = next((answer for answer in answers if isinstance(answer, RequestError)), None)
        if first and isinstance(error, OutOfTimeError) and not self._outages.any_answered:
            return NotSentError(f"the cycle's I/O time ran out on other points: {first}")
        return error
