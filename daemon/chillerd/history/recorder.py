"""Recording cycles without ever making control wait for the disk."""

import math
import sqlite3
import threading
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.cycle_result import CycleResult
from chillerd.control.policy import Policy
from chillerd.control.state import HOUR_S, State
from chillerd.history.database import FILE_NAME, Database, file_signature, is_damage, keep_aside
from chillerd.history.row_builder import RowBuilder
from chillerd.history.rows import HistoryEntry
from chillerd.settings import Settings

DAY_S = 24 * HOUR_S
BACKLOG_CYCLES = 1500  # cycles that wait in memory while the file cannot be written
STALLED_S = 60.0  # a write that takes longer than this raises the alarm
_WRITTEN_AT_ONCE = 200  # cycles of a backlog in one transaction
_DAMAGE_SHOWN_CYCLES = 15  # how long the alarm stands after a damaged file is replaced
_FLUSH_S = 5.0  # how long a stopping service waits for the last write


class Recorder:
    """Entries queue for a thread of their own. While it cannot write, the newest are kept."""

    def __init__(self, directory: Path) -> None:
        self._path = directory / FILE_NAME
        self._rows = RowBuilder()
        self._keep_s = 0.0
        self._queued: deque[HistoryEntry] = deque(maxlen=BACKLOG_CYCLES)
        self._wake = threading.Event()
        self._closing = False
        self._count = 0
        self._unqueued: str | None = None
        self._thread = threading.Thread(target=self._drain, name="history", daemon=True)

        # Only that thread sets these.
        self._unwritten: deque[HistoryEntry] = deque(maxlen=BACKLOG_CYCLES)
        self._database: Database | None = None
        self._left_as: tuple[int, ...] | None = None
        self._since_upkeep_s = math.inf
        self._pruned_to_s: float | None = None
        """The `keep_s` of today's prune. None until one has succeeded."""
        self._busy_since = math.inf
        self._tried = 0
        self._failure: str | None = None
        self._damage = 0, ""
        """The cycle count at which the alarm about damage ends, and its text."""

    def configure(self, settings: Settings, policy: Policy) -> None:
        self._rows.configure(settings, policy)
        self._keep_s = settings.history.keep_days * DAY_S

    def record(
        self, result: CycleResult, real: State, fields: Mapping[str, Any], wall: float
    ) -> None:
        if not self._keep_s:
            return
        try:
            self._queued.append(self._rows.entry(result, real, fields, wall))
            self._unqueued = None
        except Exception as error:  # the history must never fail a cycle
            self._unqueued = repr(error)
        self._count += 1
        self._wake.set()
        if self._thread.ident is None:
            self._thread.start()

    @property
    def alarm(self) -> Alarm | None:
        until, damage = self._damage
        trouble = self._unqueued or self._failure or (damage if self._count < until else None)
        if time.monotonic() - self._busy_since > STALLED_S:
            trouble = "the disk does not answer"
        if not (trouble and self._keep_s):
            return None
        return Alarm(AlarmKind.HISTORY_NOT_SAVED, detail=f"{self._path}: {trouble}")

    @property
    def idle(self) -> bool:
        """Every cycle so far has been written, or has failed to be."""
        return self._tried == self._count

    def close(self) -> None:
        """Write what is queued, unless that takes long."""
        self._closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_FLUSH_S)

    def _drain(self) -> None:
        last_round = False
        while not last_round:
            self._wake.wait()
            self._wake.clear()
            last_round, count = self._closing, self._count
            while self._queued:
                self._unwritten.append(self._queued.popleft())
            self._busy_since = time.monotonic()
            self._failure = self._try_to_write()
            self._busy_since, self._tried = math.inf, count
        self._close_database()

    def _try_to_write(self) -> str | None:
        """What went wrong, if anything did."""
        try:
            try:
                self._write()
            except Exception as error:
                if not is_damage(error):
                    raise
                self._close_database()
                damage = f"{error}. It is kept as {keep_aside(self._path).name}"
                self._damage = self._count + _DAMAGE_SHOWN_CYCLES, damage
                self._write()
        except Exception as error:  # this thread must go on, to raise the alarm and to try again
            self._close_database()
            return str(error) or repr(error)
        finally:
            self._left_as = file_signature(self._path)
        return None

    def _write(self) -> None:
        if file_signature(self._path) != self._left_as:  # somebody moved, removed or overwrote it
            if self._database:
                self._database.empty_journal()
            self._close_database()
            self._since_upkeep_s = math.inf
        database = self._database = self._database or Database(self._path)
        if self._since_upkeep_s >= DAY_S:
            database.check()
            self._since_upkeep_s, self._pruned_to_s = 0.0, None
        try:
            self._append(database)
        except sqlite3.OperationalError:
            with suppress(sqlite3.OperationalError):
                self._prune(database)  # on a full disk, this may make room for the next attempt
            raise
        self._prune(database)

    def _append(self, database: Database) -> None:
        while entries := list(islice(self._unwritten, _WRITTEN_AT_ONCE)):
            database.append(entries)
            for _ in entries:
                self._since_upkeep_s += self._unwritten.popleft().cycle.span_s

    def _prune(self, database: Database) -> None:
        """Once a day, when `keep_days` changes, and in every cycle after a failure."""
        if (keep_s := self._keep_s) and keep_s != self._pruned_to_s:
            database.prune(keep_s)
            self._pruned_to_s = keep_s

    def _close_database(self) -> None:
        if self._database:
            self._database.close()
            self._database = None
