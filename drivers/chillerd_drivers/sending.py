"""One write on the wire: the unlock before it, and a second try if its failure may pass."""

from chillerd_drivers.connection import Connection
from chillerd_drivers.errors import (
    PASSING,
    NotSentError,
    RequestError,
)
from chillerd_drivers.link_settings import Link, Unlock
from chillerd_drivers.outages import Outages
from chillerd_drivers.points import Point, Table, Words


class Sender:
    def __init__(self, link: Link, connection: Connection, outages: Outages) -> None:
        self._link, self._connection, self._outages = link, connection, outages
        self._failing: set[tuple[int, Table, int]] = set()
        self._unlocked: dict[int, int] = {}  # each unit, and on which socket
        self._not_unlocked: dict[int, RequestError] = {}

    def begin_cycle(self) -> None:
        self._unlocked, self._not_unlocked = {}, {}

    def send(self, point: Point, words: Words) -> None:
        """The RequestError says whether the write may have been carried out."""
        unlock, device = self._link.unlock, self._link.device_of(point)
        locked = self._unlock(unlock, device) if unlock else None
        try:
            self._write(point, words)
        except RequestError as error:
            self._outages.write_failed(self._link.source_of(point), error)
            if locked:
                error.args = (f"{error}. Before that, {locked}",)
                error.refused = False  # it may take the same value once it is unlocked
            raise

    def _unlock(self, unlock: Unlock, for_device: int) -> str | None:
        """Once a cycle; and again on a new socket, to which a device may have tied it.

        Returns what went wrong, if it failed. The write is tried all the same, since it may not
        need the unlock. Only a unit that refuses its own unlock is not written to.
        """
        point = unlock.point_for(for_device)
        device = self._link.device_of(point)
        self._connection.make_ready()
        if self._unlocked.get(device) == self._connection.opened:
            return None
        error = self._not_unlocked.get(device)
        if (error := error or self._outages.known_dead(self._link.source_of(point))) is None:
            try:
                self._write(point, point.encode(unlock.value))
            except NotSentError:
                raise
            except RequestError as failure:
                error = self._not_unlocked[device] = failure
            else:
                self._unlocked[device] = self._connection.opened
                return None
        problem = f"the unlock at {point.place} of device {device} failed: {error}"
        if device == for_device and error.refused and not error.sent:
            raise NotSentError(problem)
        return problem

    def _write(self, point: Point, words: Words) -> None:
        """Writing the same words twice does no harm. A point that failed last time gets one try."""
        place = self._link.device_of(point), point.table, point.address
        how = point.write_function or self._link.write_function
        failed_before = place in self._failing
        self._failing.add(place)
        try:
            self._connection.write(*place, words, how)
        except PASSING as first:
            if failed_before:
                raise
            try:
                self._connection.write(*place, words, how)
            except RequestError as second:
                raise (second if second.sent else first) from None
        self._failing.discard(place)
