"""The service's clock. It never reads the wall clock, and never runs ahead of real time."""

import time
from collections.abc import Callable


class Clock:
    def __init__(self, uptime: Callable[[], float] = time.monotonic) -> None:
        self.uptime = uptime
        self._offset = -uptime()

    def now(self) -> float:
        return self.uptime() + self._offset

    def resume(self, saved_now: float, saved_uptime: float) -> None:
        """Carry on from an earlier process, counting only the time that has surely passed.

        Without a reboot, that is the growth in uptime. After one, at least the whole uptime has
        passed, so the growth is still a safe figure where the reboot cannot be told.
        """
        uptime = self.uptime()
        passed = uptime - saved_uptime if uptime >= saved_uptime else uptime
        self._offset = saved_now + passed - uptime
