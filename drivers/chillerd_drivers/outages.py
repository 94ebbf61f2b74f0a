"""Which units, and which groups of points on a unit, have stopped answering.

A protocol gateway may show several machines as one unit, and fail every request that touches one
that is offline. So a unit's silence is first put down to the group that was asked. The whole unit
is given up for the cycle only if it has no other group, or was silent in the last cycle too.
"""

from collections.abc import Iterable

from chillerd_drivers.errors import (
    BusyError,
    NoPathError,
    RefusedError,
    RequestError,
    UnansweredError,
    UnreachableError,
)
from chillerd_drivers.link_settings import ReadGroup


class Outages:
    """With `brief`, other gateways wait for this one, so it is given up sooner."""

    def __init__(self, sources: Iterable[ReadGroup], *, brief: bool) -> None:
        self._brief = brief
        self._sources: dict[int, set[ReadGroup]] = {}
        for source in sources:
            self._sources.setdefault(source.device, set()).add(source)
        self._cycle = 1
        # The last cycle in which each failed, for as long as it has not recovered.
        self._unit_silent_in: dict[int, int] = {}
        self._source_failed_in: dict[ReadGroup, int] = {}
        # What has happened in this cycle.
        self._answered: set[ReadGroup] = set()
        self._unheard: dict[int, RequestError] = {}  # units that were asked, and have not answered
        self._dead_units: dict[int, RequestError] = {}
        self._dead_groups: dict[ReadGroup, RequestError] = {}
        self._unreachable: RequestError | None = None

    def begin_cycle(self) -> None:
        self._unit_silent_in |= dict.fromkeys(self._unheard, self._cycle)
        self._source_failed_in = {
            source: cycle
            for source, cycle in self._source_failed_in.items()
            if cycle == self._cycle or source not in self._answered
        }
        self._cycle += 1
        self._answered, self._unheard, self._unreachable = set(), {}, None
        self._dead_units, self._dead_groups = {}, {}

    @property
    def any_answered(self) -> bool:
        return bool(self._answered)

    def known_dead(self, source: ReadGroup) -> RequestError | None:
        """Why `source` is not worth another timeout in this cycle."""
        return (
            self._unreachable
            or self._dead_units.get(source.device)
            or self._dead_groups.get(source)
        )

    def was_silent(self, device: int) -> bool:
        """Whether it was silent in an earlier cycle, and has not answered since."""
        return device in self._unit_silent_in

    def is_suspect(self, source: ReadGroup) -> bool:
        """Whether its points must be kept out of the requests for other groups."""
        return source in self._source_failed_in or self.was_silent(source.device)

    def turn(self, source: ReadGroup) -> tuple[int, int]:
        """A sort key: the more lately a source has failed, the later it is asked."""
        device = source.device
        unit = self._cycle if device in self._unheard else self._unit_silent_in.get(device, 0)
        return unit, self._source_failed_in.get(source, 0)

    def answered(self, source: ReadGroup) -> None:
        self._answered.add(source)
        self._unheard.pop(source.device, None)
        self._unit_silent_in.pop(source.device, None)

    def shared_read_failed(self, device: int, error: RequestError) -> None:
        """A read of several groups has failed, and it is not yet known for which."""
        if isinstance(error, UnansweredError) and not self._sources[device] & self._answered:
            self._unheard[device] = error

    def read_failed(self, source: ReadGroup, error: RequestError) -> None:
        self._source_failed_in[source] = self._cycle
        if isinstance(error, RefusedError):
            self.answered(source)
        elif isinstance(error, UnansweredError) and source not in self._answered:
            if source.group is not None:
                self._dead_groups[source] = error
            self.shared_read_failed(source.device, error)
            if source.device in self._unheard and self._speaks_for_its_unit(source):
                self._dead_units[source.device] = error
                spoke = self._answered or isinstance(error, NoPathError | BusyError)
                if self._brief and not spoke:
                    self._unreachable = error

    def end_read(self) -> None:
        """A unit that has answered nothing by now is given up for the cycle."""
        self._dead_units |= self._unheard

    def write_failed(self, source: ReadGroup, error: RequestError) -> None:
        if isinstance(error, UnansweredError):
            self._answered.discard(source)

    def not_sent(self, error: RequestError) -> None:
        if isinstance(error, UnreachableError):
            self._unreachable = error

    def _speaks_for_its_unit(self, source: ReadGroup) -> bool:
        alone = self._sources[source.device] == {source}
        return alone or self.was_silent(source.device) or (self._brief and source.group is None)
