"""The service's clock. It never runs ahead of real time, whatever the wall clock does."""

import time
from collections.abc import Callable


class Clock:
    def __init__(
        self, uptime: Callable[[], float] = time.monotonic, wall: Callable[[], float] = time.time
    ) -> None:
        self.uptime = uptime
        self.wall = wall
        """Unix time, which may step. It dates things, and measures no duration."""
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
