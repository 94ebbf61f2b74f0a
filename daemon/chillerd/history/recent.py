"""The latest cycles' load and power, for the service's own page."""

import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import TypeAdapter, ValidationError

from chillerd.history.database import has_tables

_MOST_CYCLES = 20_000  # a day of cycles five seconds apart
_LATEST = """
SELECT at, json_extract(json, '$.unit'), load, measured_kw, power_kw
FROM (SELECT * FROM cycles ORDER BY id DESC LIMIT ?) AS latest JOIN setups ON setups.id = setup
WHERE at > ? AND at < ? AND load IS NOT NULL ORDER BY at
"""


class RecentCycle(NamedTuple):
    at: float
    unit: Literal["RT", "kW"]
    load: float
    measured_kw: float | None
    power_kw: float | None


def recent_cycles(path: Path, since: float, until: float) -> list[RecentCycle]:
    """Empty if the file cannot be read; the recorder raises the alarm for that.

    Only SQLite may open the file here. If this process closed it by any other means, the
    recorder would lose its locks.
    """
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as db:
            rows = db.execute(_LATEST, (_MOST_CYCLES, since, until)) if has_tables(db) else ()
            return TypeAdapter(list[RecentCycle]).validate_python(list(rows))
    except (sqlite3.Error, UnicodeDecodeError, ValidationError):
        return []
