"""Writing log lines without ever making control wait for their reader."""

import contextlib
import os
import queue
import select
import threading

_BACKLOG_LINES = 2000  # kept for a reader that is slow
_FLUSH_S = 2.0  # how long an exit waits for that reader


class LogQueue:
    """Lines queue for a thread of their own. While the reader is stuck, new ones are dropped."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._lines: queue.Queue[bytes | None] = queue.Queue(_BACKLOG_LINES)
        self._dropped = 0
        self.failure: OSError | None = None
        """Why the last line could not be written. The service goes on regardless."""
        self._thread = threading.Thread(target=self._drain, name="log", daemon=True)
        self._thread.start()

    def send(self, line: str) -> None:
        try:
            self._lines.put_nowait(f"{line}\n".encode(errors="backslashreplace"))
        except queue.Full:
            self._dropped += 1

    def take_dropped(self) -> int:
        """How many lines were lost, once there is room again to say so."""
        if self._lines.qsize() > _BACKLOG_LINES // 2:
            return 0
        dropped, self._dropped = self._dropped, 0
        return dropped

    def close(self) -> None:
        with contextlib.suppress(queue.Full):
            self._lines.put(None, timeout=_FLUSH_S)
            self._thread.join(_FLUSH_S)

    def _drain(self) -> None:
        while (line := self._lines.get()) is not None:
            try:
                while line:
                    select.select([], [self._descriptor], [])
                    line = line[os.write(self._descriptor, line) :]
                self.failure = None
            except OSError as error:  # closed, or the disk is full
                self.failure = error
