"""Running one job at a time, every interval, whatever the wall clock does.

APScheduler plans by the wall clock. Its interval trigger stalls when that clock steps back, and
lists every missed run when it steps forward. So the trigger here only ever says "an interval from
now", and `keep_time` pulls a run forward when the monotonic clock says that it is due.
"""

import logging
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

_OVERDUE_INTERVALS = 1.25


class _FromNow(BaseTrigger):  # type: ignore[misc]
    def __init__(self, interval_s: Callable[[], float]) -> None:
        self._interval_s = interval_s

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + timedelta(seconds=self._interval_s())


class Ticker:
    def __init__(self, job: Callable[[], None], interval_s: Callable[[], float]) -> None:
        self._run, self._interval_s = job, interval_s
        self._began = time.monotonic()
        self._busy = self._wanted = False
        # It warns of each run that it skips during a long cycle. The service logs the overrun.
        quiet = logging.getLogger("chillerd.scheduler")
        quiet.setLevel(logging.ERROR)
        self._scheduler = BackgroundScheduler(
            timezone=UTC, logger=quiet, executors={"default": ThreadPoolExecutor(1)}
        )
        self._job = self._scheduler.add_job(
            self._tick,
            _FromNow(interval_s),
            next_run_time=datetime.now(UTC),
            misfire_grace_time=None,
            max_instances=1,
        )

    def start(self) -> None:
        self._scheduler.start()

    def run_soon(self) -> None:
        """Ask for a run at the next `keep_time`, or straight after the one in progress."""
        self._wanted = True

    def keep_time(self) -> None:
        """Call this often, from the thread that started the ticker."""
        overdue = time.monotonic() - self._began > _OVERDUE_INTERVALS * self._interval_s()
        if (overdue or self._wanted) and not self._busy:
            self._job.modify(next_run_time=datetime.now(UTC))

    def stop(self) -> None:
        """Returns when the run in progress has ended."""
        self._scheduler.shutdown(wait=True)

    def _tick(self) -> None:
        self._busy, self._wanted, self._began = True, False, time.monotonic()
        try:
            self._run()
        finally:
            self._busy = False
