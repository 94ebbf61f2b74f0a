"""A rig that records, on a wall clock of its own; and made-up entries, for a history by hand."""

import resource
import signal
from contextlib import closing, contextmanager
from datetime import datetime

from structlog.testing import capture_logs

from chillerd.analysis.report.summary import report_on
from chillerd.clock import Clock
from chillerd.history.consistent_read import read_history
from chillerd.history.database import FILE_NAME, Database
from chillerd.history.reader import ALL_TIME
from chillerd.history.recorder import Recorder
from chillerd.history.rows import READINGS, ChillerRow, CycleRow, HistoryEntry
from chillerd.service.cycle import Cycle
from chillerd.service.state_file import Store
from tests.support.rig import Rig

NOON = "2027-06-01 12:00"


class RecordingRig(Rig):
    def __init__(self, settings, state_dir, load, at=NOON):
        self.wall_offset_s = datetime.fromisoformat(at).timestamp()
        self.path, self.recorder = state_dir / FILE_NAME, None
        super().__init__(settings, state_dir, load)

    def restart(self, *, down_s=0):
        if self.recorder:
            self.recorder.close()
        if down_s:
            self.sim.advance(down_s)
        clock = Clock(lambda: self.sim.now, lambda: self.sim.now + self.wall_offset_s)
        store, self.recorder = Store(self.state_dir, clock), Recorder(self.state_dir)
        with capture_logs():
            self.cycle = Cycle(self.settings, store, clock, self._connect, self.recorder)

    def report(self):
        """Of all that it has recorded, after a restart."""
        self.restart()
        return read_report(self.path, self.settings)


def read_report(path, settings, span=ALL_TIME):
    return read_history(path, lambda history: history and report_on(history, span, settings.plant))


def entry(setup, at, *, span_s=60.0, load=1000.0, measured_kw=600.0, running=True, **fields):
    """All the chillers run, and share the load and the power evenly."""
    count = len(setup.chillers)
    row = dict.fromkeys(CycleRow._fields) | {"mode": "optimizing", "reason": "optimal"}
    row |= {"at": at, "utc_offset_s": 0, "span_s": span_s, "load": load, "measured_kw": measured_kw}
    each = ChillerRow(running, load and load / count, measured_kw and measured_kw / count, 1, 1, 1)
    readings = {column: fields.pop(column) for column in READINGS if column in fields}
    return HistoryEntry(setup, CycleRow(**row | fields), (each,) * count, readings=readings)


@contextmanager
def no_file_may_grow():
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def write_entries(path, entries):
    with closing(Database(path)) as database:
        database.append(entries)
    return path
