"""history.sqlite: its tables, and the writing of them.

The file is in WAL mode, so that a reader never holds the writer up, and each commit is synced.
"""

import itertools
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import numpy as np

from chillerd.atomic_files import create_if_missing
from chillerd.history.rows import READINGS, CycleRow, HistoryEntry, Setup

FILE_NAME = "history.sqlite"
VERSION = 1
"""In `PRAGMA user_version`. A column may be added; any other change needs a new version."""
PACKED = np.dtype("<f4")
"""`cycles.chillers` is a ChillerRow of these for each chiller, with NaN for what is unknown.

A table with a row for each chiller would take far more room, and longer to read.
"""

LOCK_WAIT_S = 1.0  # how long to wait for another program that has locked the file

_PRUNED_FIRST, _PRUNED_MOST = 50, 5000  # cycles in one deletion: the first, and the largest
_TABLES = f"""
BEGIN IMMEDIATE;
CREATE TABLE setups (id INTEGER PRIMARY KEY, json TEXT NOT NULL UNIQUE);
CREATE TABLE cycles (
    id INTEGER PRIMARY KEY, setup INTEGER NOT NULL REFERENCES setups,
    at REAL NOT NULL, utc_offset_s INTEGER NOT NULL, span_s REAL NOT NULL,
    mode TEXT NOT NULL, reason TEXT NOT NULL,
    trial_day INTEGER, trial_hour INTEGER, bas_day INTEGER,
    load REAL, condition REAL, supply_c REAL, setpoint_c REAL, return_c REAL, flow_l_s REAL,
    measured_kw REAL, power_kw REAL, baseline_kw REAL, unmet_load REAL,
    chillers BLOB NOT NULL
);
CREATE TABLE changes (
    cycle INTEGER NOT NULL, chiller TEXT NOT NULL, start INTEGER NOT NULL, reason TEXT NOT NULL
);
CREATE TABLE alarms (
    first_cycle INTEGER NOT NULL, last_cycle INTEGER NOT NULL,
    alarm TEXT NOT NULL, subject TEXT NOT NULL, detail TEXT NOT NULL
);
CREATE INDEX alarms_standing ON alarms (last_cycle);
PRAGMA user_version = {VERSION};
COMMIT;
"""
_COLUMNS = (*CycleRow._fields, *READINGS)
_ADD_CYCLE = (
    f"INSERT INTO cycles (setup, chillers, {', '.join(_COLUMNS)}) "
    f"VALUES (?, ?{', ?' * len(_COLUMNS)})"
)
_NEXT_TO_PRUNE = (
    "SELECT max(id) FROM "
    "(SELECT id FROM cycles WHERE id > ? AND id <= ? AND trial_day IS NULL ORDER BY id LIMIT ?)"
)
_PRUNE = (
    "DELETE FROM cycles WHERE id > :done AND id <= :until AND trial_day IS NULL",
    "DELETE FROM changes WHERE cycle <= :until AND cycle NOT IN (SELECT id FROM cycles)",
    "DELETE FROM alarms WHERE last_cycle <= :until "
    "AND NOT EXISTS (SELECT 1 FROM cycles WHERE id BETWEEN first_cycle AND last_cycle)",
)


class DamagedError(sqlite3.DatabaseError):
    """The file is not a whole history."""


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    damaged = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
    # SQLite's own message quotes a damaged schema, and is then no text.
    return isinstance(error, DamagedError | UnicodeDecodeError) or code in damaged


def has_tables(connection: sqlite3.Connection) -> bool:
    """False for a new file. Any other that this release cannot use is an error."""
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise sqlite3.NotSupportedError(f"a later release wrote it (version {version})")
    tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    if version == VERSION and tables >= {"setups", "cycles", "changes", "alarms"}:
        return True
    if version or tables:
        raise DamagedError("it lacks the tables of a history")
    return False


def missing_columns(connection: sqlite3.Connection) -> list[str]:
    """Those of points that the catalogue has gained since the file was last written."""
    present = {row[1] for row in connection.execute("PRAGMA table_info(cycles)")}
    return [column for column in READINGS if column not in present]


def file_signature(path: Path) -> tuple[int, ...] | None:
    """It changes whenever the file is written, replaced or removed."""
    try:
        stat = path.stat()
    except OSError:
        return None
    return stat.st_ino, stat.st_size, stat.st_mtime_ns


def keep_aside(path: Path) -> Path:
    """Rename a damaged file, with its journal, to a name that is free."""
    names = (path.with_name(f"{path.stem}.damaged-{n}.sqlite") for n in itertools.count(1))
    aside = next(name for name in names if not name.exists())
    for suffix in ("-wal", "-shm", "-journal", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{aside}{suffix}")
    return aside


class Database:
    """The one writer. Any method may raise sqlite3.Error."""

    def __init__(self, path: Path | None) -> None:
        """With no path, it is kept in memory."""
        if path:
            create_if_missing(path)
        db = sqlite3.connect(path or ":memory:", timeout=LOCK_WAIT_S, isolation_level=None)
        self.connection = db
        try:
            new = not has_tables(db)
            if new:
                db.execute("PRAGMA auto_vacuum = FULL")  # what is pruned goes back to the disk
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = FULL")
            db.execute("PRAGMA wal_autocheckpoint = 100")  # so a copy of the file alone is recent
            db.execute("PRAGMA journal_size_limit = 1000000")
            if new:
                db.executescript(_TABLES)
            # Each is one small transaction, whatever the file's size: no row is rewritten.
            for column in missing_columns(db):
                db.execute(f"ALTER TABLE cycles ADD COLUMN {column} REAL")
        except Exception:
            db.close()
            raise

    def check(self) -> None:
        """Appending touches few pages, and would not notice damage in the rest."""
        (verdict,) = self.connection.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise DamagedError(verdict.splitlines()[-1])

    def append(self, entries: Iterable[HistoryEntry]) -> None:
        """All of them, or none."""
        with self._transaction():
            for setup, run in itertools.groupby(entries, lambda entry: entry.setup):
                setup_id = self._id_of(setup)
                for entry in run:
                    self._add(entry, setup_id)

    def prune(self, keep_s: float) -> None:
        """Deletes the cycles older than `keep_s`, except a trial's, which its result needs.

        Even a deletion needs room on the disk. So the first is small, and each frees room for a
        larger one.
        """
        db, last = self.connection, self._last_expired(keep_s)
        done, count = 0, _PRUNED_FIRST
        while True:
            (until,) = db.execute(_NEXT_TO_PRUNE, (done, last, count)).fetchone()
            if until is None:
                return
            with self._transaction():
                for statement in _PRUNE:
                    db.execute(statement, {"done": done, "until": until})
            db.execute("PRAGMA wal_checkpoint(PASSIVE)")
            done, count = until, min(2 * count, _PRUNED_MOST)

    def empty_journal(self) -> None:
        """For a file that was moved: its journal stays, and must not be applied to a new file."""
        with suppress(sqlite3.Error):
            self.connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def close(self) -> None:
        self.connection.close()

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self.connection.execute("BEGIN IMMEDIATE")
        with self.connection:
            yield

    def _last_expired(self, keep_s: float) -> int:
        """Age is counted in recorded time, so that a wrong wall clock deletes nothing."""
        age_s = 0.0
        newest_first = "SELECT id, CAST(span_s AS REAL) FROM cycles ORDER BY id DESC"
        with closing(self.connection.execute(newest_first)) as cycles:
            for cycle, span_s in cycles:
                if (age_s := age_s + span_s) > keep_s:
                    return int(cycle)
        return 0

    def _id_of(self, setup: Setup) -> int:
        db, given = self.connection, (setup.model_dump_json(),)
        db.execute("INSERT OR IGNORE INTO setups (json) VALUES (?)", given)
        return int(db.execute("SELECT id FROM setups WHERE json = ?", given).fetchone()[0])

    def _add(self, entry: HistoryEntry, setup_id: int) -> None:
        db = self.connection
        with np.errstate(over="ignore"):
            chillers = np.array(entry.chillers, PACKED).tobytes()
        readings = map(entry.readings.get, READINGS)
        cycle = db.execute(_ADD_CYCLE, (setup_id, chillers, *entry.cycle, *readings)).lastrowid
        for change in entry.changes:
            db.execute("INSERT INTO changes VALUES (?, ?, ?, ?)", (cycle, *change))
        for alarm in entry.alarms:
            stood = db.execute(
                "UPDATE alarms SET last_cycle = :cycle "
                "WHERE last_cycle >= :cycle - 1 AND alarm = :alarm AND subject = :subject",
                {"cycle": cycle, **alarm._asdict()},
            )
            if not stood.rowcount:
                db.execute("INSERT INTO alarms VALUES (?, ?, ?, ?, ?)", (cycle, cycle, *alarm))
