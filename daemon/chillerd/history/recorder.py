"""Recording cycles without ever making control wait for the disk."""

import math
import threading
import time
from collections import deque
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from chillerd.control.alarms import Alarm, AlarmKind
from chillerd.control.cycle_result import CycleResult
from chillerd.control.policy import Policy
from chillerd.control.state import HOUR_S, State
from chillerd.history.database import FILE_NAME, Database, is_damage, keep_aside
from chillerd.history.row_builder import RowBuilder
from chillerd.history.rows import HistoryEntry
from chillerd.settings import Settings

DAY_S = 24 * HOUR_S
BACKLOG_CYCLES = 1500
STALLED_S = 60.0
_WRITTEN_AT_ONCE = 200
_DAMAGE_SHOWN_CYCLES = 15
_FLUSH_S = 5.0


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
        self._busy_since = math.inf
        self._tried = 0
        self._failure: str | None = None
        self._damage = 0, ""
        """The count of cycles until which to tell of it, and what to tell."""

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
        except Exception as error:  # a cycle that failed for this would starve the watchdog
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
        except Exception as error:  # this thread must live, or the gap would go untold
            self._close_database()
            return str(error) or repr(error)
        finally:
            self._left_as = self._signature()
        return None

    def _write(self) -> None:
        if self._signature() != self._left_as:  # somebody has moved, removed or overwritten it
            if self._database:
                self._database.empty_journal()
            self._close_database()
            self._since_upkeep_s = math.inf
        database = self._database = self._database or Database(self._path)
        upkeep_due = self._since_upkeep_s >= DAY_S
        if upkeep_due:
            database.check()
            self._since_upkeep_s = 0.0
        while entries := list(islice(self._unwritten, _WRITTEN_AT_ONCE)):
            database.append(entries)
            for _ in entries:
                self._since_upkeep_s += self._unwritten.popleft().cycle.span_s
        if upkeep_due and (keep_s := self._keep_s):
            database.prune(keep_s)

    def _signature(self) -> tuple[int, ...] | None:
        try:
            stat = self._path.stat()
        except OSError:
            return None
        return stat.st_ino, stat.st_size, stat.st_mtime_ns

    def _close_database(self) -> None:
        if self._database:
            self._database.close()
            self._database = None
